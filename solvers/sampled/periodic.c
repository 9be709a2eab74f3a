/* The solve of a periodic problem: one period, by a run that repeats, in which `end` is `start`
 * again. The steady state in discrete time, or with instants every h, is that of a period of one
 * step. */
#include "solvers/sampled/wrapper.h"

typedef struct {
    wrapper base;
    lyric_problem *period;
    mat instants; /* room for the readings, or for the one instant of a steady state */
    mat phi;
} periodic;

static bool is_steady(const solve *base) {
    return base->request.options.method == LYRIC_STEADY;
}

/* A reading at the end of the period is one at its start. */
static mat list_readings(const periodic *self, const run_request *request) {
    timeline axis = timeline_bare(request->problem, request->start, request->end);
    timeline_list_events(&axis, request->problem->measurements);
    int count = 0;
    for (int k = 0; k < axis.events.rows && count == 0; k++) {
        const double s = timeline_elapsed(&axis, axis.events.v[k]);
        self->instants.v[0] = request->start;
        count = s <= axis.margin || s >= axis.horizon - axis.margin;
    }
    for (int k = 0; k < axis.events.rows; k++) {
        const double s = timeline_elapsed(&axis, axis.events.v[k]);
        if (s > axis.margin && s < axis.horizon - axis.margin) {
            self->instants.v[count++] = axis.events.v[k];
        }
    }
    return mat_block(self->instants, 0, 0, count, 1);
}

static lyric_status reset(solve *base, lyric_error *error) {
    periodic *self = (periodic *)base;
    run_request request = base->request;
    const lyric_problem *user = request.problem;
    lyric_problem *period = self->period;
    problem_borrow_coefficients(period, user);
    period->hold = user->hold;
    period->measurements = user->measurements.v ? list_readings(self, &request) : NO_MAT;
    if (is_steady(base)) {
        request.end = user->every > 0 ? user->every : 1;
        request.options.method = LYRIC_AUTO;
        request.options.kernel = LYRIC_KERNEL_AUTO;
        request.options.steps = 0;
    }
    if (user->every > 0) {
        *(user->traits->takes_hold ? &period->hold : &period->measurements) = self->instants;
    }
    request.problem = period;
    request.repeats = true;
    TRY(wrapper_begin(&self->base, request, "continuous time with no period, hold or readings",
                      error));
    base->run = request.revisits ? base->run : NULL;
    return LYRIC_OK;
}

/* The record of the end has that of the start, and its own Phi. */
static lyric_status move_to_end(periodic *self, unsigned wanted, lyric_error *error) {
    solve *base = &self->base.base;
    double start = base->request.start, end = base->request.end, error_of_phi = 0;
    bool phi_is_within = true;
    if (wanted & GIVES_PHI) {
        TRY(wrapper_move(&self->base, &end, GIVES_PHI, error));
        mat_copy(self->phi, base->values.phi);
        error_of_phi = base->error;
        phi_is_within = base->within_tolerance;
    }
    TRY(wrapper_move(&self->base, &start, wanted, error));
    base->values.phi = wanted & GIVES_PHI ? self->phi : NO_MAT;
    base->error = fmax(base->error, error_of_phi);
    base->within_tolerance = base->within_tolerance && phi_is_within;
    return LYRIC_OK;
}

/* The run goes back and forth, so only an owner that revisits may see it. */
static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    periodic *self = (periodic *)base;
    const run_request *request = &base->request;
    *t = is_steady(base) ? 0 : *t;
    if (isnan(*t)) {
        return BAD_INPUT(error, "a periodic problem takes no single steps; advance it to a time");
    }
    const bool is_end = !is_steady(base) && wanted &&
                        *t >= request->end - timeline_margin(request->start, request->end);
    const lyric_status status =
        is_end ? move_to_end(self, wanted, error) : wrapper_move(&self->base, t, wanted, error);
    base->run = request->revisits ? base->run : NULL;
    return status;
}

static void destroy(solve *base) {
    lyric_problem *period = ((periodic *)base)->period;
    wrapper_destroy(base);
    lyric_problem_free(period);
}

lyric_status periodic_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move, reset, wrapper_explain, wrapper_report, .destroy = destroy};
    const int n = request->linear & GIVES_PHI ? lyric_problem_order(request->problem) : 0;
    pool memory = {0};
    periodic *self = POOL_NEW(&memory, periodic, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self =
        (periodic){.base.base = {.ops = &ops, .request = *request},
                   .instants = mat_new(&memory, max_int(request->problem->measurements.rows, 1), 1),
                   .phi = mat_new(&memory, n, n)};
    self->base.memory = memory;
    *made = &self->base.base;
    TRY(pool_status(&memory, error));
    TRY(lyric_problem_create(&self->period, request->problem->equation, error));
    return reset(*made, error);
}
