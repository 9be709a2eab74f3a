/* The error of a one-step method: its embedded estimate where it has one, and step doubling
 * elsewhere. Either way the better of the two results is kept, and judged by its norm. */
#include "integrators/stepper.h"

/* A smaller increase of h is not worth the exponentials that the kernel has kept. */
#define LEAST_GROWTH 1.2
/* The exponential takes care of the linear part, so the first step may be this share of the
 * horizon. */
#define BOLDEST_START 0.1

typedef struct {
    stepper base;
    const method *scheme;
    double atol;
    mat estimate, work;
} adaptive;

static lyric_status by_doubling(const adaptive *self, const step *request, lyric_error *error) {
    stepper *inner = self->base.inner;
    const double s = request->s, h = request->h;
    TRY(plain_step(inner, self->estimate, s, h, request->x, error));
    TRY(plain_step(inner, self->work, s, h / 2, request->x, error));
    if (!mat_is_finite(self->work)) {
        mat_copy(request->next, self->work);
        return LYRIC_OK;
    }
    TRY(plain_step(inner, request->next, s + h / 2, h / 2, self->work, error));
    /* Richardson's correction. The whole difference serves as the estimate, because the order drops
     * on stiff problems. */
    mat_combine(self->estimate, 1, request->next, -1, self->estimate);
    mat_add(request->next, 1 / (ldexp(1, self->scheme->order) - 1), self->estimate);
    return LYRIC_OK;
}

static double user_norm(const adaptive *self, mat x) {
    return mat_norm(form_in_users_units(self->base.form, x, self->work));
}

/* The estimate over what the tolerance allows. If the states were balanced, the step must pass in
 * the balanced units too, or those with small values would go unchecked. */
static double error_ratio(const adaptive *self, const step *request) {
    const error_control *control = self->base.control;
    const double rtol = control->settings.rtol, balanced_size = mat_norm(request->next);
    if (!isfinite(balanced_size)) {
        return INFINITY;
    }
    const double least = fmax(control->floor, DBL_EPSILON * mat_norm(request->x) / rtol);
    const double lift = balanced_size > 0 ? fmax(1, least / balanced_size) : 1;
    const double size = user_norm(self, request->next), estimate = user_norm(self, self->estimate);
    const double allowed = self->atol + rtol * lift * size + TINY;
    if (!self->base.form->balanced || size == 0) {
        return estimate / allowed;
    }
    return fmax(estimate, mat_norm(self->estimate) / balanced_size * size) / allowed;
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    const adaptive *self = (adaptive *)base;
    const bool embedded = self->scheme->error == ERROR_EMBEDDED;
    if (method_is_exact(self->scheme, base->form)) {
        return base->inner->ops->attempt(base->inner, request, error);
    }
    request->estimate = embedded ? self->estimate : NO_MAT;
    TRY(embedded ? base->inner->ops->attempt(base->inner, request, error)
                 : by_doubling(self, request, error));
    request->ratio = error_ratio(self, request);
    request->order = self->scheme->order + !embedded;
    return LYRIC_OK;
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    (void)base, (void)error;
    const double proposal = request->factor * request->h;
    if (proposal >= request->planned && proposal < LEAST_GROWTH * request->planned) {
        request->factor = request->planned / request->h;
    }
    return LYRIC_OK;
}

static double first_step(const stepper *base) {
    const double share =
        pow(base->control->settings.rtol, 1.0 / ((const adaptive *)base)->scheme->order);
    return base->form->time.horizon * fmin(BOLDEST_START, share);
}

stepper *adaptive_new(pool *memory, const stepper_request *request, stepper *inner) {
    static const stepper_ops ops = {.first_step = first_step, .attempt = attempt, .accept = accept};
    const int n = request->form->n;
    adaptive *self = POOL_NEW(memory, adaptive, 1);
    if (!self) {
        return NULL;
    }
    *self = (adaptive){{&ops, request->form, request->control, inner},
                       request->scheme,
                       request->options->atol,
                       mat_new(memory, n, n),
                       mat_new(memory, n, n)};
    return memory->exhausted ? NULL : &self->base;
}
