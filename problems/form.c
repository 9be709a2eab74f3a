/* Running the chain of reductions, which gives the coefficients of the one form at any time. */
#include "lib/operator/balance.h"
#include "problems/reduction.h"

/* A term is cheaper in its factors if they have at most this share of n columns. */
#define THIN_SHARE 0.25
/* A perturbed form changes each unit by up to this share. */
#define UNIT_PERTURBATION (1.0 / 16)
/* So many values of what is inverted are checked before any step is taken. Each E costs n³. */
enum { WEIGHT_SAMPLES = 240, MASS_SAMPLES = 16 };

static linop_workspace workspace_new(pool *memory, int n, int width, bool extended) {
    const wide both = wide_new_in(memory, n, 2 * width, extended);
    return (linop_workspace){wide_new_in(memory, n, n, extended),
                             both,
                             mat_view(both.high.v, n, width, n),
                             both.high.v ? mat_cols(both.high, width, width) : NO_MAT,
                             mat_new(memory, n, width),
                             linop_sparse_workspace(memory, n)};
}

static void find_what_varies(reduction *r, bool tracks) {
    const equation_terms *parts = &r->parts;
    const bool mass = coefficient_varies(parts->e), forcing = weighted_varies(&parts->forcing);
    const bool g = weighted_varies(&parts->quadratic) || coefficient_varies(parts->feedthrough) ||
                   (parts->feedthrough && forcing) || (mass && parts->backward) ||
                   (r->coordinates.is_singular && coefficient_varies(parts->cross));
    const bool cross = has_cross_term(parts) && (g || mass || coefficient_varies(parts->cross));
    const bool q = forcing || cross || (mass && !parts->backward);
    const bool inputs =
        tracks && (g || q || coefficient_varies(problem_matrix(r->problem, LYRIC_REFERENCE)) ||
                   coefficient_varies(problem_matrix(r->problem, LYRIC_DRIFT)));
    const bool tick = r->problem->traits->is_discrete &&
                      (weighted_varies(&parts->sensor) || coefficient_varies(parts->sensor_cross) ||
                       (parts->sensor_feedthrough &&
                        (coefficient_varies(parts->sensor_feedthrough) || q || inputs)));
    r->varying = PART_TICK * tick + PART_MASS * mass + PART_G * g + PART_Q * q +
                 PART_INPUTS * inputs + PART_A * (coefficient_varies(parts->a) || mass || cross) +
                 PART_NOISE * (parts->noise && (coefficient_varies(parts->noise) || mass));
    r->varying_in_gain =
        r->varying & (PART_MASS + PART_G + PART_Q * cross + PART_INPUTS * !!parts->feedthrough);
}

static void allocate(reduction *r, pool *memory, bool tracks, bool extended) {
    const equation_terms *parts = &r->parts;
    const int n = parts->n, m = gain_width(parts), g_width = term_width(&parts->quadratic);
    r->weights = weights_new(memory, parts, &r->coordinates, r->reading, extended);
    r->system = system_terms_new(memory, parts);
    r->a_pattern = pattern_new(memory, n);
    r->a = workspace_new(memory, n, 0, extended);
    r->g = workspace_new(memory, n, g_width, extended);
    r->q = workspace_new(memory, n, forcing_width(parts), extended);
    r->jacobian = workspace_new(memory, n, g_width, false);
    if (tracks) {
        r->inputs = wide_new_in(memory, n, 2, extended);
        r->reference = wide_new_in(memory, parts->forcing.width, 1, extended);
        r->direct_feedforward = wide_new_in(memory, 1, m, extended);
        r->feedforward = wide_new_in(memory, 1, m, extended);
    }
    r->work = wide_new_in(memory, n, n, extended);
    r->user_x = wide_new_in(memory, n, n, extended);
    r->user_phi = wide_new_in(memory, n, n, extended);
    r->thin[0] = wide_new_in(memory, n, m, extended);
    r->thin[1] = wide_new_in(memory, n, m, extended);
    r->user_k = m == 0 ? NO_MAT : parts->backward ? mat_new(memory, m, n) : mat_new(memory, n, m);
    r->noise = parts->noise ? mat_new(memory, n, parts->noise->cols) : NO_MAT;
    r->nonlinear = general_term(r->problem) ? mat_new(memory, n, n) : NO_MAT;
    if (r->problem->traits->is_discrete && parts->sensor.present) {
        tick_allocate(r, memory, tracks, extended);
    }
    r->columns = mat_new(memory, n, 3);
    r->labels = POOL_NEW(memory, int, n);
}

lyric_status form_create(form *f, pool *memory, const form_request *request, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const bool tracks = request->tracks && (problem_tracks(problem) || problem->data.v);
    reduction *r = POOL_NEW(memory, reduction, 1);
    if (!r) {
        return NO_MEMORY(error);
    }
    equation_terms *parts = &r->parts;
    r->problem = problem;
    TRY(problem_terms(parts, problem, error));
    r->reading = coefficient_work_new(memory, problem);
    r->coordinates = coordinates_new(memory, parts, r->reading, request->may_extend);
    TRY(r->coordinates.is_singular ? singular_admit(r, memory, error) : LYRIC_OK);
    parts->forcing.needs_factor = parts->feedthrough || parts->sensor_feedthrough ||
                                  (tracks && problem_matrix(problem, LYRIC_REFERENCE));
    find_what_varies(r, tracks);
    allocate(r, memory, tracks, request->may_extend);
    const coefficient *sensor = parts->has_gain ? parts->quadratic.factor : NULL;
    *f = (form){.n = parts->n,
                .gain_width = gain_width(parts),
                .may_extend = request->may_extend,
                .sensing = sensor ? r->g.v : NO_MAT,
                .varies = r->varying != 0,
                .a_varies = r->varying & PART_A,
                .has_quadratic = parts->quadratic.present,
                .has_nonlinear = general_term(problem),
                .is_unsurveyed = problem->nonlinear,
                .has_events = parts->sensor.present,
                .sensor_varies = weighted_varies(&parts->sensor) || coefficient_varies(parts->e),
                .sensing_is_rounded =
                    sensor && sensor->kind == FUNCTION &&
                    !(sensor->samples.count > 0 && sensor->samples.kind == LYRIC_HOLD),
                .output_magnifies = mass_is_on_the_right(&r->coordinates),
                .units = r->coordinates.units,
                .time = timeline_bare(problem, request->start, request->end),
                .monitor = request->monitor,
                .chain = r};
    f->observed = observation_new(memory, problem, f->n, request->may_extend);
    if (f->observed && tracks) {
        r->tick.rho = f->observed->rho;
    }
    f->survey = survey_new(memory, &f->time, problem, tracks ? ALL_MATRICES : PLAIN_MATRICES);
    return pool_status(memory, error);
}

static bool stays_factored(const form *f, const linop_workspace *workspace) {
    const int width = workspace->u.cols;
    if (f->chain->style.for_slopes) {
        return workspace == &f->chain->g && width <= f->n;
    }
    return !f->extended && !f->time.is_discrete && width <= THIN_SHARE * f->n &&
           f->n >= SMALLEST_SPARSE;
}

/* Makes an operator of the factors in the workspace, and of the term's weight if it has no factor.
 */
static lyric_status assemble(linop *result, form *f, const linop_workspace *workspace,
                             const term *value, coordinate_map map, instant when,
                             lyric_error *error) {
    const reduction *r = f->chain;
    const int width = workspace->u.cols;
    const wide dense = wide_in(workspace->dense, f->extended), factors = workspace->factors;
    const bool has_factor = value->f.high.v;
    *result = (linop){.n = f->n};
    if (!value->spec.present || (has_factor && mat_is_zero(workspace->v))) {
        wide_zero(f->extended ? dense : NO_WIDE);
        return LYRIC_OK;
    }
    if (has_factor && stays_factored(f, workspace)) {
        *result = (linop){.n = f->n, .u = workspace->u, .v = workspace->v, .work = workspace->work};
        return LYRIC_OK;
    }
    if (!has_factor) {
        TRY(coefficient_at(dense, value->spec.weight, AS_IS, when, r->reading, error));
        coordinates_congruence(dense, &r->coordinates, map);
    }
    if (width > 0) {
        wide_mul_symmetric(dense, 1, wide_cols(factors, 0, width), wide_cols(factors, width, width),
                           TRANSPOSED, !has_factor);
    }
    *result = r->style.for_slopes || f->time.is_discrete
                  ? linop_of_dense(dense.high)
                  : linop_detect(dense.high, workspace->sparse);
    return LYRIC_OK;
}

/* A filter's known input is its p. */
static lyric_status evaluate_known_input(form *f, instant when, lyric_error *error) {
    const reduction *r = f->chain;
    const wide p = wide_cols(f->inputs, 0, 1);
    wide_zero(f->inputs);
    if (r->parts.drift) {
        TRY(coefficient_at(p, r->parts.drift, AS_IS, when, r->reading, error));
        coordinates_apply(p, &r->coordinates, MAP_FORCING);
    }
    return LYRIC_OK;
}

/* With the reference r, the feedforward at w = 0 is u₀ = R̃⁻¹ Dᵀ Q r. Then p = −(F − K₀ Dᵀ) Q r and
 * d = drift + B u₀. What the drift passes to the output is taken from r, and what it passes to the
 * cross term from Dᵀ Q r. */
static lyric_status evaluate_inputs(form *f, instant when, lyric_error *error) {
    reduction *r = f->chain;
    const coefficient *reference = problem_matrix(r->problem, LYRIC_REFERENCE),
                      *drift = r->parts.drift;
    passage *through = drift ? r->weights.passage : NULL;
    const wide p = wide_cols(f->inputs, 0, 1), d = wide_cols(f->inputs, 1, 1);
    const wide value = wide_in(r->reference, f->extended),
               direct = wide_in(r->direct_feedforward, f->extended);
    wide_zero(f->inputs);
    wide_zero(direct);
    if (drift) {
        TRY(coefficient_at(d, drift, AS_IS, when, r->reading, error));
        coordinates_apply(d, &r->coordinates, MAP_QUADRATIC);
    }
    wide_zero(value);
    TRY(reference ? coefficient_at(value, reference, AS_IS, when, r->reading, error) : LYRIC_OK);
    if (through) {
        TRY(passage_at(through, THROUGH_DRIFT, when, error));
        wide_add(value, -1, passed_to_output(through, 1));
        wide_add(wide_reshape(direct, f->gain_width, 1), -1, passed_to_cross(through, 1));
        wide_mul(p, 1, r->weights.cross_gain, direct, TRANSPOSED, 0);
    }
    if (reference || through) {
        wide_mul(p, -1, wide_cols(r->q.factors, r->q.u.cols, value.high.rows), value, AS_IS, 1);
    }
    if ((reference || through) && r->parts.feedthrough) {
        wide_mul(direct, 1, wide_reshape(value, 1, value.high.rows), r->weights.qd, AS_IS, 1);
        weights_divide(direct, &r->weights, direct);
        wide_mul(d, 1, wide_cols(r->g.factors, 0, f->gain_width), direct, TRANSPOSED, 1);
    }
    return LYRIC_OK;
}

lyric_status form_evaluate(form *f, instant when, unsigned parts, lyric_error *error) {
    reduction *r = f->chain;
    weights *w = &r->weights;
    const wide a = wide_in(r->a.dense, f->extended);
    r->evaluated_at.t = parts ? NAN : r->evaluated_at.t;
    if (parts & r->varying & PART_MASS) {
        TRY(coordinates_at(&r->coordinates, when, f->extended, error));
    }
    if (parts & PART_G) {
        TRY(weights_quadratic(wide_in(r->g.factors, f->extended), w, when, error));
        TRY(assemble(&f->g, f, &r->g, &w->quadratic, MAP_QUADRATIC, when, error));
    }
    if (parts & PART_Q) {
        TRY(weights_forcing(wide_in(r->q.factors, f->extended), w, when, error));
        TRY(assemble(&f->q, f, &r->q, &w->forcing, MAP_FORCING, when, error));
    }
    if (parts & PART_A) {
        TRY(system_at(a, &r->system, &r->parts, &r->coordinates, when, error));
        if (has_cross_term(&r->parts)) {
            wide_mul(a, -1, w->cross_gain, wide_cols(r->g.factors, 0, f->gain_width), TRANSPOSED,
                     1);
        }
        /* An A that has once been dense is not searched for zeros again. */
        if (f->a.base != BASE_DENSE) {
            f->a = f->time.is_discrete ? linop_of_dense(a.high) : linop_detect(a.high, r->a.sparse);
        }
    }
    TRY(parts & PART_NOISE && r->parts.noise ? noise_at(r, when, error) : LYRIC_OK);
    TRY(parts & PART_INPUTS && f->inputs.high.v
            ? (f->observed ? evaluate_known_input : evaluate_inputs)(f, when, error)
            : LYRIC_OK);
    return parts & PART_TICK && r->tick.u.high.v ? tick_evaluate(f, when, error) : LYRIC_OK;
}

lyric_status form_at(form *f, double s, lyric_error *error) {
    reduction *r = f->chain;
    if (f->varies) {
        const instant when = timeline_instant(&f->time, f->inside, s);
        if (when.t != r->evaluated_at.t || when.share != r->evaluated_at.share) {
            TRY(form_evaluate(f, when, r->varying, error));
            r->evaluated_at = when;
        }
    }
    return LYRIC_OK;
}

/* x = [−c I]ᵀ Qf [−c I], where Qf is its last rows and columns. */
static lyric_status centre_final_cost(wide x, const reduction *r, lyric_error *error) {
    const wide shift = wide_in(r->user_phi, x.low.v), work = wide_in(r->work, x.low.v);
    const int n = r->problem->centre->rows;
    const wide c = wide_reshape(work, n, 1);
    TRY(coefficient_at(c, r->problem->centre, AS_IS, instant_of(0), r->reading, error));
    wide_identity(shift, 1);
    wide_scale(c, -1);
    wide_transpose(wide_block(shift, 0, 1, 1, n), c);
    wide_mul(work, 1, shift, x, AS_IS, 0);
    wide_mul_symmetric(x, 1, work, shift, TRANSPOSED, 0);
    return LYRIC_OK;
}

/* Evaluates all coefficients, and X(0), in the coordinates as they stand. */
static lyric_status evaluate_start(form *f, wide x, instant when, bool extended,
                                   lyric_error *error) {
    reduction *r = f->chain;
    f->extended = extended;
    f->inputs = wide_in(r->inputs, extended);
    f->a.base = BASE_NONE;
    weights_reset(&r->weights, extended, r->style.perturbation);
    system_terms_forget(&r->system);
    TRY(form_evaluate(f, when, ALL_PARTS, error));
    r->evaluated_at = when;
    x = wide_in(x, extended);
    wide_zero(x);
    if (r->parts.initial) {
        TRY(coefficient_at(x, r->parts.initial, AS_IS, when, r->reading, error));
        TRY(r->problem->centre ? centre_final_cost(x, r, error) : LYRIC_OK);
        coordinates_congruence(x, &r->coordinates, r->parts.backward ? MAP_FORCING : MAP_STATE);
    }
    return LYRIC_OK;
}

/* Chooses units from the coefficients and from x = X(0). False if they are fine as they are. */
static bool balance(form *f, mat x) {
    reduction *r = f->chain;
    double *d = &AT(r->columns, 0, 0), *g = &AT(r->columns, 0, 1), *q = &AT(r->columns, 0, 2);
    term_diagonal(g, &f->g, &r->g);
    term_diagonal(q, &f->q, &r->q);
    const user_matrix a = user_matrix_of_dense(r->a.dense.high);
    f->balanced = balance_states(d, a.dense, g, q, 1 / f->time.horizon);
    if (r->style.even_parts) {
        for (int i = 0; i < f->n; i++) {
            q[i] = fabs(q[i]) + fabs(AT(x, i, i)) / f->time.horizon;
        }
        f->balanced = balance_parts(d, &a, NULL, g, q, r->labels) || f->balanced;
    }
    uint64_t seed = r->style.perturbation;
    for (int i = 0; i < f->n && r->style.perturbation; i++) {
        d[i] *= 1 + UNIT_PERTURBATION * random_uniform(&seed);
    }
    if (f->balanced || r->style.perturbation) {
        coordinates_rescale(&r->coordinates, d);
    }
    return f->balanced || r->style.perturbation;
}

static lyric_status check_inverses(form *f, lyric_error *error) {
    reduction *r = f->chain;
    weights_reset(&r->weights, false, 0);
    for (int k = 0; k <= WEIGHT_SAMPLES && r->varying & (PART_G | PART_MASS); k++) {
        const instant when =
            instant_of(timeline_user(&f->time, f->time.horizon * k / WEIGHT_SAMPLES));
        TRY(weights_invert(&r->weights, when, error));
        if (r->varying & PART_MASS && k % (WEIGHT_SAMPLES / MASS_SAMPLES) == 0) {
            TRY(coordinates_at(&r->coordinates, when, false, error));
        }
    }
    return LYRIC_OK;
}

lyric_status form_load(form *f, wide x, form_style style, lyric_error *error) {
    reduction *r = f->chain;
    const equation_terms *parts = &r->parts;
    const mat a = r->a.dense.high;
    r->style = style;
    r->largest_nonlinear = -1;
    f->gave_up_at = NAN;
    if (f->observed) {
        f->observed->likelihood = (struct likelihood){0};
    }
    TRY(survey_take(&f->survey, &f->time, r->problem, style.tolerance, error));
    f->inside = timeline_stretch(&f->time, 0);
    const instant when = timeline_instant(&f->time, f->inside, 0);
    const bool may_be_symmetric = parts->e && !style.diagonal_units && !style.extended;
    TRY(may_be_symmetric ? coefficient_at(wide_of(a), parts->a, AS_IS, when, r->reading, error)
                         : LYRIC_OK);
    TRY(r->coordinates.is_singular ? singular_split(f, error) : LYRIC_OK);
    TRY(coordinates_load(&r->coordinates, when, may_be_symmetric && mat_is_nearly_symmetric(a),
                         style.extended, style.perturbation, error));
    TRY(check_inverses(f, error));
    if (style.for_slopes) {
        system_marks(a, parts, &r->coordinates, r->work.high);
        pattern_find(&r->a_pattern, a);
    }
    TRY(evaluate_start(f, x, when, false, error));
    if (balance(f, x.high) || style.extended) {
        TRY(evaluate_start(f, x, when, style.extended, error));
    }
    form_find_sign(f, x.high);
    return LYRIC_OK;
}

dense_terms form_dense(const form *f) {
    return (dense_terms){f->chain->a.dense, f->chain->g.dense, f->chain->q.dense};
}

mat form_range_of_g(const form *f) {
    return f->sensing.v && f->gain_width <= f->n ? f->chain->g.u : NO_MAT;
}
