/* The adjoint where the coefficients vary. It is a Lyapunov equation in the time that is left, with
 * Jᵀ as its A, and `hybrid` solves it. Each leg of the tape is one stretch of that. */
#include "solvers/gradient/adjoint.h"

/* Gauss's rule of order 10 on [0, 1]. */
enum { GAUSS_NODES = 5 };
static const double gauss_nodes[GAUSS_NODES] = {0.046910077030668004, 0.23076534494715845, 0.5,
                                                0.76923465505284155, 0.95308992296933200},
                    gauss_weights[GAUSS_NODES] = {0.11846344252809454, 0.23931433524968324,
                                                  0.28444444444444444, 0.23931433524968324,
                                                  0.11846344252809454};

struct curves {
    form *along;
    const leg *present;
    double length; /* of the tape */
    lyric_problem *problem;
    driver *run;
    mat x, lambda, work;
    setter_fault fault;
};

static double share_of_curve(const curves *self, double left) {
    return fmin(1, fmax(0, (self->length - left - self->present->s) / self->present->h));
}

static int turned_jacobian(double *values, double left, void *context) {
    curves *self = context;
    form *f = self->along;
    const int n = f->n;
    const double theta = share_of_curve(self, left);
    self->fault.status = form_at(f, self->present->s + theta * self->present->h, &self->fault.why);
    if (self->fault.status != LYRIC_OK) {
        return 1;
    }
    if (f->has_quadratic) {
        leg_curve_at(self->x, self->present, theta);
    }
    const linop j = form_jacobian(f, f->has_quadratic ? self->x : NO_MAT);
    const mat dense = mat_reshape(self->work, n, n);
    linop_to_dense(dense, 1, &j);
    mat_transpose(mat_view(values, n, n, self->x.rows), dense);
    return 0;
}

static lyric_status list_breaks(const curves *self, const leg *last, pool *memory,
                                lyric_error *error) {
    int count = 0;
    for (const leg *past = last; past; past = past->earlier) {
        count++;
    }
    double *breaks = POOL_NEW(memory, double, count), *next = breaks;
    TRY(pool_status(memory, error));
    for (const leg *past = last; past; past = past->earlier) {
        *next++ = self->length - past->s;
    }
    return lyric_problem_set_breaks(self->problem, count, breaks, error);
}

static lyric_status create(adjoint *owner, const leg *first, lyric_error *error) {
    pool *memory = &owner->memory;
    const int order = owner->lambda.rows;
    curves *self = owner->curves = POOL_NEW(memory, curves, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (curves){&owner->run->form,
                     first,
                     owner->run->tape->last->s,
                     .x = mat_new(memory, order, order),
                     .lambda = mat_new(memory, order, order),
                     .work = mat_new(memory, order, order)};
    TRY(lyric_problem_create(&self->problem, LYRIC_LYAPUNOV, error));
    self->problem->is_surveyed = true;
    TRY(list_breaks(self, first, memory, error));
    TRY(lyric_problem_set_function(self->problem, LYRIC_A, order, order, turned_jacobian, self,
                                   error));
    run_request request = {self->problem, 0, self->length, LYRIC_OPTIONS_INIT,
                           .monitor = self->along->monitor};
    request.options.method = LYRIC_HYBRID;
    request.options.rtol = owner->run->options.rtol;
    TRY(driver_create(&self->run, &request, false, error));
    return driver_reset(self->run, (run_settings){.rtol = request.options.rtol}, error);
}

/* Over the step that Λ has just taken. */
static lyric_status integrate(const adjoint *owner, lyric_error *error) {
    const curves *self = owner->curves;
    const partials *d = owner->d;
    const linear_position *last = &self->run->at.last;
    const leg *curve = self->present;
    for (int k = 0; k < GAUSS_NODES; k++) {
        const double theta = share_of_curve(self, last->s + gauss_nodes[k] * last->h),
                     weight = gauss_weights[k] * last->h;
        TRY(driver_interpolate(self->run, gauss_nodes[k], error));
        const mat lambda =
            form_in_users_units(&self->run->form, self->run->between.x.high, self->lambda);
        leg_curve_at(self->x, curve, theta);
        mat_mul(self->work, weight, lambda, AS_IS, self->x, AS_IS, 0);
        mat_add(d->q, weight, lambda);
        mat_add(d->a, 2, self->work);
        if (self->along->has_quadratic) {
            mat_mul_symmetric(d->g, -1, self->x, AS_IS, self->work, AS_IS, 1);
        }
        TRY(pullback_commit(
            owner->pull,
            timeline_instant(&self->along->time, curve->inside, curve->s + theta * curve->h), false,
            error));
    }
    return LYRIC_OK;
}

static lyric_status follow(adjoint *owner, const leg *curve, bool has_jumped, lyric_error *error) {
    TRY(owner->curves ? LYRIC_OK : create(owner, curve, error));
    curves *self = owner->curves;
    driver *run = self->run;
    const double end = self->length - curve->s - SAME_BREAK * run->form.time.resolution;
    self->present = curve;
    if (has_jumped) {
        mat_copy(run->now.x.high, owner->lambda);
        form_state_from_user(&run->form, run->now.x);
        events_after_jump(run);
    }
    while (run->at.s < end) {
        double left = 0;
        TRY(driver_step(run, &left, 0, error));
        TRY(mat_is_zero(run->now.x.high) ? LYRIC_OK : integrate(owner, error));
    }
    mat_copy(owner->lambda, form_in_users_units(&run->form, run->now.x.high, owner->lambda));
    return LYRIC_OK;
}

lyric_status curves_through(adjoint *self, const leg *curve, bool has_jumped, lyric_error *error) {
    const lyric_status status = follow(self, curve, has_jumped, error);
    const setter_fault *fault = self->curves ? &self->curves->fault : NULL;
    if (status != LYRIC_OK && fault && fault->status != LYRIC_OK) {
        error_set(error, "%s", fault->why.message);
        return fault->status;
    }
    if (status == LYRIC_SOLVER_FAILED) {
        error_prefix(error,
                     "no gradient was found; in the adjoint, whose t is the time that is left: ");
    }
    return status;
}

void curves_free(curves *self) {
    if (self) {
        driver_free(self->run);
        lyric_problem_free(self->problem);
    }
}
