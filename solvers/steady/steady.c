/* The steady state in dense storage: the X with A X + X Aᵀ + Q − X G X = 0 that makes A − X G
 * stable.
 *
 * Doubling, or an invariant subspace, gives a first X. Newton's method then refines it, with X and
 * the residual in double-double and from the user's own factors. The last correction is the error
 * estimate. */
#include "solvers/solve.h"

#include "lib/algebraic/doubling.h"
#include "lib/algebraic/modes.h"
#include "lib/algebraic/schur.h"
#include "lib/operator/balance.h"
#include "lib/wide/inverse.h"
#include "problems/slope.h"

#include <stdlib.h>

/* Newton's method stops after so many corrections, or after so many that have not shrunk to that
 * share. */
enum { MOST_CORRECTIONS = 100, CORRECTIONS_WITHOUT_GAIN = 4 };
#define LEAST_GAIN_OF_CORRECTION 0.9
/* After a correction this small, what is left is below the rounding of the result. */
#define LAST_CORRECTION 1e-10
/* A Schur form is kept while it gains a digit a time, and X has moved by less than the second
 * share. */
#define SLOWEST_CONTRACTION 0.1
#define LARGEST_MOVE 1e-3
/* Doubling must give the first X, and a correction, to these accuracies. A closed loop that needs
 * more doublings than the second has gets a Schur form, which tells whether it is marginal. */
static const doubling_goal first_goal = {1e-14, 30}, correction_goal = {1e-6, 16};
/* Beyond this order, `flow` in double-double would take hours. */
enum { LARGEST_BY_FLOW = 500 };
/* A closed loop with a mode this slow, beside its fastest, may be marginal. */
#define SUSPECT_RATE 1e-6
/* A state, or a gain, counts as at least so much of the rest. */
#define LEAST_STATE 1e-24
#define LEAST_STATE_OF_MANY 1e-4
#define LEAST_GAIN 1e-20

typedef struct {
    solve base;
    pool memory;  /* of the last move, like all the rest */
    bool refined; /* or else the first X will do, and has no estimate */
    form form;
    riccati_data data; /* with G divided, and Q multiplied, by `scale` */
    double scale;
    wide x, w, jacobian, residual, work;
    wide_inverse closed_loop;
    solution_map map;
    bool doubles; /* the corrections come from that, and not from the Schur form */
    schur schur;
    double abscissa, radius;
    mat earlier_k, earlier_feedforward, rows;
} steady;

double steady_horizon(const equation_terms *parts, mat work) {
    const double horizon =
        1 / SLOWEST_RATE /
        balanced_rate(&parts->a->data, parts->e ? &parts->e->data : NULL, work.v);
    return horizon > 1 / NEAR_OVERFLOW && horizon < NEAR_OVERFLOW ? horizon : 1;
}

static lyric_status load(steady *s, lyric_error *error) {
    const run_request *request = &s->base.request;
    pool *memory = &s->memory;
    form *f = &s->form;
    equation_terms parts;
    TRY(problem_terms(&parts, request->problem, error));
    s->rows = mat_new(memory, parts.n, 2);
    TRY(pool_status(memory, error));
    const form_request reduced = {request->problem,
                                  0,
                                  steady_horizon(&parts, s->rows),
                                  request->linear & GIVES_FEEDFORWARD,
                                  s->refined,
                                  request->monitor};
    TRY(form_create(f, memory, &reduced, error));
    const int n = f->n;
    s->data = (riccati_data){form_dense(f).a.high, mat_new(memory, n, n), mat_new(memory, n, n)};
    s->x = wide_new_in(memory, n, n, s->refined);
    if (s->refined) {
        s->jacobian = wide_new(memory, n, n);
        s->residual = wide_new(memory, n, n);
        s->work = wide_new(memory, n, n);
        s->map = map_new(memory, n, 0, false, request->monitor);
        s->earlier_k = mat_new(memory, n, f->gain_width);
    }
    if (reduced.tracks) {
        s->w = wide_new(memory, n, 1);
        s->closed_loop = wide_inverse_new(memory, n, true);
        s->earlier_feedforward = mat_new(memory, f->gain_width, 1);
    }
    TRY(pool_status(memory, error));
    TRY(form_load(f, s->x, (form_style){.extended = s->refined, .even_parts = true}, error));
    linop_to_dense(s->data.g, 1, &f->g);
    linop_to_dense(s->data.q, 1, &f->q);
    const double g = mat_max_abs(s->data.g), q = mat_max_abs(s->data.q), a = mat_max_abs(s->data.a);
    const double ratio = g > 0 && q > 0 ? sqrt(g) / sqrt(q) : g > 0 ? g / a : a / q;
    s->scale = ratio > 0 && isfinite(ratio) ? ldexp(1, ilogb(ratio)) : 1;
    mat_scale(s->data.g, 1 / s->scale, s->data.g);
    mat_scale(s->data.q, s->scale, s->data.q);
    return LYRIC_OK;
}

typedef enum { BY_DOUBLING, BY_SIGN, BY_SCHUR, FROM_ZERO } first_method;

static lyric_status first_x(bool *found, steady *s, first_method way, lyric_error *error) {
    const riccati_data data = {s->data.a, form_is_linear(&s->form) ? NO_MAT : s->data.g, s->data.q};
    pool scratch = {0};
    mat_zero(s->x.high);
    *found = way == BY_DOUBLING
                 ? solve_by_doubling(s->x.high, &s->map, &data, first_goal)
                 : way == FROM_ZERO || (way == BY_SIGN ? subspace_by_sign : subspace_by_schur)(
                                           s->x.high, &s->data, &scratch, s->form.monitor);
    s->doubles = way == BY_DOUBLING;
    const lyric_status status = pool_status(&scratch, error);
    pool_free(&scratch);
    mat_scale(s->x.high, 1 / s->scale, s->x.high);
    mat_mirror(s->x.high);
    mat_zero(s->x.low);
    return monitor_cancelled(s->form.monitor) ? CANCELLED(error) : status;
}

/* False unless the closed loop is stable. */
static bool factor_closed_loop(steady *s) {
    const linop j = linop_of_dense(s->jacobian.high);
    s->schur = s->schur.t.v ? s->schur : schur_new(&s->memory, j.n, s->form.monitor);
    if (s->memory.exhausted || !schur_factor(&s->schur, &j)) {
        return false;
    }
    schur_even_blocks(&s->schur);
    s->abscissa = -INFINITY;
    s->radius = 0;
    for (int i = 0; i < j.n; i++) {
        s->abscissa = fmax(s->abscissa, s->schur.real[i]);
        s->radius = fmax(s->radius, hypot(s->schur.real[i], s->schur.imaginary[i]));
    }
    return s->abscissa < 0;
}

/* Against the diagonal of X, entry by entry. The correction is overwritten. */
static double change_of_x(const steady *s, mat correction) {
    const mat x = s->x.high;
    const double share = x.rows > LARGEST_ENTRYWISE ? LEAST_STATE_OF_MANY : LEAST_STATE;
    const double largest = mat_max_abs(x) + TINY;
    for (int i = 0; i < x.rows; i++) {
        const double row = mat_max_abs(mat_cols(x, i, 1));
        s->rows.v[i] =
            1 / sqrt(fmax(fabs(AT(x, i, i)), row * (row / largest)) + share * largest + TINY);
    }
    mat_scale_sides(correction, s->rows.v, s->rows.v);
    return mat_max_abs(correction);
}

/* The w with (A − X G) w + p + X d = 0; NaN if the closed loop is singular. */
static void find_w(steady *s) {
    snapshot c;
    snapshot_take(&c, &s->form, 0, NULL, NULL);
    slope_jacobian(s->jacobian, &c, s->x, s->work);
    wide_copy(s->w, wide_cols(s->form.inputs, 0, 1));
    wide_mul(s->w, 1, s->x, wide_cols(s->form.inputs, 1, 1), AS_IS, 1);
    const bool invertible = wide_inverse_factor(&s->closed_loop, s->jacobian, 0);
    if (invertible) {
        wide_inverse_apply(s->w, &s->closed_loop);
    }
    wide_scale(s->w, invertible ? -1 : NAN);
}

/* The change from `earlier`, which becomes `now`, over the size of that. */
static double change_since(mat earlier, mat now, double least) {
    earlier = mat_reshape(earlier, now.rows, now.cols);
    mat_add(earlier, -1, now);
    const double change = mat_norm(earlier) / (mat_norm(now) + least + TINY);
    mat_copy(earlier, now);
    return change;
}

/* The gain that X would give if nothing in it were small or cancelled. */
static double gain_bound(const steady *s) {
    const mat x = s->x.high, largest = mat_cols(s->rows, 0, 1);
    for (int i = 0; i < x.rows; i++) {
        largest.v[i] = mat_max_abs(mat_cols(x, i, 1));
    }
    return mat_norm(s->form.sensing) * form_norm_with_mass(&s->form, largest, s->rows);
}

/* Hands out the present X, and returns by how much that has changed the gain and the feedforward.
 * The coefficients are constant, so nothing can fail. */
static double hand_out(steady *s) {
    form_output *out = &s->base.values;
    if (s->w.high.v) {
        find_w(s);
    }
    form_to_user(out, &s->form, s->x, s->w, NO_WIDE, 0, NULL);
    if (!s->refined || !out->k.v) {
        return 0;
    }
    const double least = LEAST_GAIN * mat_norm(s->form.sensing);
    return fmax(
        change_since(s->earlier_k, out->k, LEAST_GAIN * gain_bound(s)),
        change_since(s->earlier_feedforward, out->feedforward, least * mat_norm(s->w.high)));
}

/* Turns the residual into the error of X. False unless the closed loop is stable. */
static bool find_correction(steady *s, bool is_stale) {
    const mat residual = s->residual.high;
    if (s->doubles &&
        solve_by_doubling(residual, &s->map, &(riccati_data){s->jacobian.high, NO_MAT, residual},
                          correction_goal)) {
        mat_scale(residual, -1, residual);
        return true;
    }
    is_stale = is_stale || s->doubles;
    s->doubles = false;
    return (!is_stale || factor_closed_loop(s)) && schur_solve(&s->schur, residual, 0);
}

/* False if X does not stabilise. */
static bool refine(steady *s) {
    double previous = INFINITY, best = INFINITY;
    bool is_stale = true;
    snapshot c;
    snapshot_take(&c, &s->form, 0, NULL, NULL);
    hand_out(s);
    for (int k = 0, idle = 0; k < MOST_CORRECTIONS && idle < CORRECTIONS_WITHOUT_GAIN; k++) {
        wide_zero(s->residual);
        slope_add_extended(s->residual, s->jacobian, &s->form, &c, s->x, s->work);
        if (!find_correction(s, is_stale) || !mat_is_finite(s->residual.high) ||
            monitor_cancelled(s->form.monitor)) {
            return false;
        }
        mat_zero(s->residual.low);
        wide_add(s->x, -1, s->residual);
        wide_mirror(s->x);
        const double norm = mat_norm(s->residual.high);
        const double change = fmax(change_of_x(s, s->residual.high), hand_out(s));
        s->base.error = change + DBL_EPSILON;
        if (change <= fmin(LAST_CORRECTION, s->base.request.options.rtol)) {
            break;
        }
        is_stale = norm > SLOWEST_CONTRACTION * previous ||
                   (norm > LARGEST_MOVE * mat_norm(s->x.high) && !form_is_linear(&s->form));
        idle = norm < LEAST_GAIN_OF_CORRECTION * best ? 0 : idle + 1;
        best = fmin(best, previous = norm);
    }
    return s->base.error < 1 || mat_norm(s->residual.high) == 0;
}

/* The last resort: `flow` in double-double, over a long horizon from a definite X. Both forms have
 * the same units. */
static lyric_status follow_flow(steady *s, driver **run, lyric_error *error) {
    const timeline *axis = &s->form.time;
    run_request request = {s->base.request.problem, 0, axis->horizon, LYRIC_OPTIONS_INIT,
                           .monitor = s->form.monitor};
    request.options.method = LYRIC_FLOW;
    TRY(driver_create(run, &request, true, error));
    TRY(driver_reset(
        *run, (run_settings){.checked = true, .extended = true, .provisional = true, .rtol = 1},
        error));
    wide_identity((*run)->now.x, 1 / s->scale);
    TRY(driver_advance(*run, axis->finish, 0, error));
    wide_copy(s->x, (*run)->now.x);
    return LYRIC_OK;
}

/* Whether the Schur form has the damping of the slowest modes right. Those dominate the P with
 * J P + P Jᵀ = I, so a step of refinement would change P altogether if one were undamped. */
static bool damping_is_resolved(steady *s) {
    const wide p = s->work, residual = s->residual;
    wide_identity(p, 1);
    const bool solved = schur_solve(&s->schur, p.high, 0);
    wide_identity(residual, -0.5);
    wide_mul(residual, 1, s->jacobian, p, AS_IS, 1);
    wide_symmetrize(residual);
    return solved && schur_solve(&s->schur, residual.high, 0) &&
           mat_norm(residual.high) <= LARGEST_MOVE * mat_norm(p.high);
}

/* Fails with the name of a mode that rules out a stabilising solution, if there is one. */
static lyric_status blame_mode(steady *s, double abscissa, lyric_error *error) {
    const lyric_problem *problem = s->base.request.problem;
    const mat range = form_range_of_g(&s->form);
    const mat inputs = isfinite(abscissa) && damping_is_resolved(s) ? NO_MAT
                       : range.v                                    ? range
                                                                    : s->data.g;
    faulty_mode mode;
    TRY(find_faulty_mode(&mode, &s->data, inputs, abscissa, s->form.monitor, error));
    if (mode.fault == MODE_NONE) {
        return LYRIC_OK;
    }
    error_set(error, "there is no stabilising solution: the mode with the eigenvalue %.6g",
              mode.real);
    if (mode.imaginary != 0) {
        error_append(error, " ± %.6gi", fabs(mode.imaginary));
    }
    if (!s->base.request.projected) {
        error_append(error, " (mostly state %d)", mode.state + 1);
    }
    const bool has_cross = problem_matrix(problem, LYRIC_S) || problem_matrix(problem, LYRIC_D);
    error_append(error, " %s%s",
                 mode.fault == MODE_UNEXCITED ? problem->traits->unexcited_mode
                                              : problem->traits->unreached_mode,
                 has_cross ? ", once the cross term is taken into A and Q" : "");
    return LYRIC_SOLVER_FAILED;
}

static lyric_status find_by_flow(steady *s, lyric_error *error) {
    TRY(blame_mode(s, INFINITY, error));
    if (s->refined && s->form.definite > 0 && s->form.n <= LARGEST_BY_FLOW) {
        driver *run = NULL;
        const lyric_status status = follow_flow(s, &run, error);
        driver_free(run);
        if ((status == LYRIC_OK && refine(s)) || status == LYRIC_NO_MEMORY) {
            return status;
        }
    }
    return monitor_cancelled(s->form.monitor) ? CANCELLED(error)
                                              : explain_no_solution(&s->data, error);
}

static lyric_status find(steady *s, lyric_error *error) {
    TRY(load(s, error));
    const double rtol = s->base.request.options.rtol;
    for (first_method way = s->refined ? BY_DOUBLING : BY_SIGN;
         way <= (s->refined ? FROM_ZERO : BY_SCHUR); way++) {
        bool found = false;
        way = way == BY_SIGN && s->refined && form_is_linear(&s->form) ? FROM_ZERO : way;
        TRY(first_x(&found, s, way, error));
        if (found && !s->refined) {
            hand_out(s);
            return LYRIC_OK;
        }
        if (found && refine(s) && (way != BY_DOUBLING || s->base.error <= rtol)) {
            const bool suspect =
                !s->doubles && (-s->abscissa < SUSPECT_RATE * s->radius || s->base.error > rtol);
            return suspect ? blame_mode(s, s->abscissa, error) : LYRIC_OK;
        }
    }
    return find_by_flow(s, error);
}

static lyric_status reset(solve *base, lyric_error *error) {
    steady *s = (steady *)base;
    (void)error;
    pool_free(&s->memory);
    *s = (steady){.base = {.ops = base->ops, .request = base->request},
                  .refined = !base->request.rounding_is_known};
    return LYRIC_OK;
}

static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    (void)wanted;
    *t = 0;
    TRY(reset(base, error));
    const lyric_status status = find((steady *)base, error);
    TRY(pool_status(&((steady *)base)->memory, error));
    TRY(status);
    base->within_tolerance = base->error <= PROMISED_RTOLS * base->request.options.rtol;
    return mat_is_finite(base->values.feedforward)
               ? LYRIC_OK
               : SOLVER_FAILED(error,
                               "the closed loop is too close to singular for a steady feedforward");
}

static void explain(const solve *base, lyric_error *text) {
    (void)base;
    error_set(text, "the equation is close to having no stabilising solution");
}

static void report(const solve *base, lyric_statistics *statistics) {
    statistics->storage = LYRIC_STORAGE_DENSE;
    statistics->products = base->request.monitor->products;
    report_structure(statistics, ((const steady *)base)->form.structure);
}

static double gain_share(const solve *base) {
    const steady *s = (const steady *)base;
    const double norm = mat_norm(base->values.k) + TINY;
    return fmin(1, norm / (tail_of_gain(base->request.options.rtol) * gain_bound(s)));
}

static void destroy(solve *base) {
    pool_free(&((steady *)base)->memory);
    free(base);
}

lyric_status steady_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move, reset, explain, report, destroy, .gain_share = gain_share};
    steady *self = calloc(1, sizeof *self);
    if (!self) {
        return NO_MEMORY(error);
    }
    self->base = (solve){.ops = &ops, .request = *request};
    *made = &self->base;
    return LYRIC_OK;
}
