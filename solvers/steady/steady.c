#include "solvers/steady/steady.h"

#include "lib/algebraic/schur.h"
#include "problems/wide_form.h"

enum { MOST_CORRECTIONS = 100, CORRECTIONS_WITHOUT_GAIN = 4, LARGEST_BY_FLOW = 500 };
/* After a correction this small, what is left is below the rounding of the result. */
#define LAST_CORRECTION 1e-10
/* A closed loop with a mode this slow, beside its fastest, may be marginal. */
#define SUSPECT_RATE 1e-6
/* A state, or a gain, counts as at least so much of the rest. */
#define LEAST_STATE 1e-24
#define LEAST_STATE_OF_MANY 1e-4
#define LEAST_GAIN 1e-20

typedef struct {
    const steady_request *request;
    steady_state *out;
    form form;
    riccati_data data; /* with G divided, and Q multiplied, by `evener` */
    double evener;
    wide x, jacobian, residual;
    wide_form exact;
    schur schur;
    double abscissa, radius;
    mat earlier_k;
} solve;

double steady_horizon(const equation_terms *parts) {
    const double mass = parts->e ? mat_max_abs(user_matrix_values(&parts->e->data)) : 1;
    const double horizon = 1e12 * mass / mat_max_abs(user_matrix_values(&parts->a->data));
    return horizon > 1e-200 && horizon < 1e200 ? horizon : 1;
}

static lyric_status load(solve *s, pool *memory, lyric_error *error) {
    form *f = &s->form;
    equation_terms parts;
    TRY(problem_terms(&parts, s->request->problem, error));
    TRY(form_create(f, memory, s->request->problem, 0, steady_horizon(&parts), s->request->monitor,
                    error));
    const int n = f->n, m = gain_width(&parts);
    s->data = (riccati_data){f->a_workspace.dense, mat_new(memory, n, n), mat_new(memory, n, n)};
    s->x = wide_new(memory, n, n);
    result *found = &s->out->result;
    found->x = mat_new(&s->out->memory, n, n);
    found->k =
        m == 0 ? NO_MAT : mat_new(&s->out->memory, parts.backward ? m : n, parts.backward ? n : m);
    TRY(pool_status(memory, error));
    TRY(pool_status(&s->out->memory, error));
    f->style = (form_style){.diagonal_units = s->request->refined, .even_parts = true};
    TRY(form_load(f, s->x.high, error));
    linop_to_dense(s->data.g, 1, &f->g);
    linop_to_dense(s->data.q, 1, &f->q);
    const double g = mat_max_abs(s->data.g), q = mat_max_abs(s->data.q), a = mat_max_abs(s->data.a);
    const double ratio = g > 0 && q > 0 ? sqrt(g) / sqrt(q) : g > 0 ? g / a : a / q;
    s->evener = ratio > 0 && isfinite(ratio) ? ldexp(1, ilogb(ratio)) : 1;
    mat_scale(s->data.g, 1 / s->evener, s->data.g);
    mat_scale(s->data.q, s->evener, s->data.q);
    return LYRIC_OK;
}

static lyric_status first_x(bool *found, solve *s, subspace_method *subspace, lyric_error *error) {
    pool scratch = {0};
    *found = subspace(s->x.high, &s->data, &scratch, s->request->monitor);
    const lyric_status status = pool_status(&scratch, error);
    pool_free(&scratch);
    mat_scale(s->x.high, 1 / s->evener, s->x.high);
    mat_zero(s->x.low);
    return monitor_cancelled(s->request->monitor) ? CANCELLED(error) : status;
}

static lyric_status hand_out_unrefined(solve *s, pool *memory, lyric_error *error) {
    const result *found = &s->out->result;
    gain g = gain_new(memory, &s->form.parts);
    TRY(pool_status(memory, error));
    mat_copy(found->x, form_to_user(&s->form, s->x.high, found->x));
    mat_mirror(found->x);
    if (found->k.v) {
        TRY(gain_at(&g, found->x, 0, error));
        mat_copy(found->k, g.k);
    }
    return LYRIC_OK;
}

/* False unless the closed loop is stable. */
static bool factor_closed_loop(solve *s) {
    const linop j = linop_of_dense(s->jacobian.high);
    if (!schur_factor(&s->schur, &j)) {
        return false;
    }
    s->abscissa = -INFINITY;
    s->radius = 0;
    for (int i = 0; i < j.n; i++) {
        s->abscissa = fmax(s->abscissa, s->schur.real[i]);
        s->radius = fmax(s->radius, hypot(s->schur.real[i], s->schur.imaginary[i]));
    }
    return s->abscissa < 0;
}

/* Against the diagonal of X, entry by entry. The correction is overwritten. */
static double change_of_x(const solve *s, mat correction) {
    const mat x = s->x.high;
    const double share = x.rows > LARGEST_ENTRYWISE ? LEAST_STATE_OF_MANY : LEAST_STATE;
    const double largest = mat_max_abs(x) + TINY;
    double *scale = s->exact.row_sizes;
    for (int i = 0; i < x.rows; i++) {
        const double row = mat_max_abs(mat_cols(x, i, 1));
        scale[i] =
            1 / sqrt(fmax(fabs(AT(x, i, i)), row * (row / largest)) + share * largest + TINY);
    }
    mat_scale_sides(correction, scale, scale);
    return mat_max_abs(correction);
}

/* Hands out the present X, and returns by how much that has changed the gain. */
static double hand_out(const solve *s) {
    const result *found = &s->out->result;
    mat_copy(s->earlier_k, found->k);
    wide_form_to_user(&s->exact, found->x, found->k, s->x);
    mat_add(s->earlier_k, -1, found->k);
    const double least = LEAST_GAIN * mat_norm(found->x) * mat_norm(s->exact.sensing.high) *
                         (s->exact.e.high.v ? mat_max_abs(s->exact.e.high) : 1);
    return mat_norm(s->earlier_k) / (mat_norm(found->k) + least + TINY);
}

/* A Schur form is kept while it gains a digit a time. False if X does not stabilise. */
static bool refine(solve *s) {
    double previous = INFINITY, best = INFINITY;
    bool is_stale = true;
    hand_out(s);
    for (int k = 0, idle = 0; k < MOST_CORRECTIONS && idle < CORRECTIONS_WITHOUT_GAIN; k++) {
        wide_form_centre(&s->exact, s->jacobian, s->residual, s->x);
        s->request->monitor->products += 2 * WIDE_PRODUCT_WORTH;
        if ((is_stale && !factor_closed_loop(s)) || !schur_solve(&s->schur, s->residual.high, 0) ||
            !mat_is_finite(s->residual.high) || monitor_cancelled(s->request->monitor)) {
            return false;
        }
        mat_zero(s->residual.low);
        wide_add(s->x, -1, s->residual);
        const double norm = mat_norm(s->residual.high);
        const double change = fmax(change_of_x(s, s->residual.high), hand_out(s));
        s->out->error = change + DBL_EPSILON;
        if (change <= fmin(LAST_CORRECTION, s->request->rtol)) {
            break;
        }
        is_stale = norm > previous / 10 ||
                   (norm > 1e-3 * mat_norm(s->x.high) && !form_is_linear(&s->form));
        idle = norm < 0.9 * best ? 0 : idle + 1;
        best = fmin(best, previous = norm);
    }
    return s->out->error < 1 || mat_norm(s->residual.high) == 0;
}

static lyric_status prepare_refinement(solve *s, pool *memory, lyric_error *error) {
    const int n = s->form.n;
    const mat k = s->out->result.k;
    s->exact = wide_form_new(memory, &s->form);
    s->jacobian = wide_new(memory, n, n);
    s->residual = wide_new(memory, n, n);
    s->schur = schur_new(memory, n, s->request->monitor);
    s->earlier_k = k.v ? mat_new(memory, k.rows, k.cols) : NO_MAT;
    TRY(pool_status(memory, error));
    return wide_form_load(&s->exact, s->x, error);
}

static bool from_zero(mat x, const riccati_data *data, pool *scratch, monitor *run_monitor) {
    (void)data, (void)scratch, (void)run_monitor;
    mat_zero(x);
    return true;
}

/* The last resort: `flow` in double-double, over a long horizon from a definite X. */
static lyric_status follow_flow(solve *s, driver **run, lyric_error *error) {
    const double horizon = s->form.time.horizon;
    run_request request = {s->request->problem, 0, horizon, LYRIC_OPTIONS_INIT,
                           .monitor = s->request->monitor};
    request.options.method = LYRIC_FLOW;
    TRY(driver_create(run, &request, error));
    TRY(driver_reset(
        *run, (effort){.checked = true, .extended = true, .provisional = true, .rtol = 1}, error));
    const wide x = (*run)->stepper->ops->extended_x((*run)->stepper);
    const double *ours = s->form.coordinates.right_inverse,
                 *theirs = (*run)->form.coordinates.right_inverse;
    wide_zero(x);
    wide_add_diagonal(x, 1 / s->evener);
    wide_scale_sides(x, ours, 1, 1);
    wide_scale_sides(x, theirs, -1, -1);
    TRY(driver_advance(*run, s->form.parts.backward ? 0 : horizon, error));
    wide_copy(s->x, x);
    wide_scale_sides(s->x, theirs, 1, 1);
    wide_scale_sides(s->x, ours, -1, -1);
    return LYRIC_OK;
}

/* B itself where there is one, since in G a cheap input may drown a costly one. */
static mat inputs_of(const solve *s) {
    const mat b = form_inputs(&s->form);
    return b.v && b.cols <= b.rows ? b : s->data.g;
}

static lyric_status find_by_flow(solve *s, lyric_error *error) {
    TRY(find_faulty_mode(&s->data, inputs_of(s), s->request, error));
    if (s->request->refined && s->form.definite > 0 && s->form.n <= LARGEST_BY_FLOW) {
        driver *run = NULL;
        const lyric_status status = follow_flow(s, &run, error);
        driver_free(run);
        if ((status == LYRIC_OK && refine(s)) || status == LYRIC_NO_MEMORY) {
            return status;
        }
    }
    return monitor_cancelled(s->request->monitor) ? CANCELLED(error)
                                                  : explain_no_solution(&s->data, error);
}

static lyric_status find(solve *s, pool *memory, lyric_error *error) {
    TRY(load(s, memory, error));
    const bool refined = s->request->refined, linear = refined && form_is_linear(&s->form);
    subspace_method *const methods[] = {subspace_by_sign, subspace_by_schur, from_zero};
    TRY(refined ? prepare_refinement(s, memory, error) : LYRIC_OK);
    for (int k = linear ? 2 : 0; k < LENGTH(methods) - !refined; k++) {
        bool found = false;
        TRY(first_x(&found, s, methods[k], error));
        if (found && !refined) {
            return hand_out_unrefined(s, memory, error);
        }
        if (found && refine(s)) {
            const bool suspect =
                -s->abscissa < SUSPECT_RATE * s->radius || s->out->error > s->request->rtol;
            return suspect
                       ? find_marginal_mode(&s->data, inputs_of(s), s->request, s->abscissa, error)
                       : LYRIC_OK;
        }
    }
    return find_by_flow(s, error);
}

lyric_status steady_solve(steady_state *self, const steady_request *request, lyric_error *error) {
    pool memory = {0};
    pool_free(&self->memory);
    *self = (steady_state){0};
    solve s = {.request = request, .out = self};
    const lyric_status status = find(&s, &memory, error);
    pool_free(&memory);
    return status;
}
