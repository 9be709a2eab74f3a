/* Step-size control for the one-step methods: by the embedded estimate where there is one, and
 * by step doubling elsewhere. Either way the better of the two results is kept. */
#include "integrators/driver/driver.h"

#include <math.h>

#define SAFETY 0.85
#define MOST_GROWTH 5.0
#define MOST_SHRINKING 0.05
/* A smaller increase is not worth the exponentials that the kernel has kept. */
#define LEAST_GROWTH 1.2

/* Fills `next` and `estimate`. The estimate is O(h^exponent). */
static lyric_status attempt(driver *self, double h, int *exponent, lyric_error *error) {
    const double s = self->at.s;
    const int order = self->scheme->order;
    if (self->scheme->policy == STEPS_EMBEDDED) {
        const step request = {s, h, self->x, self->next, self->estimate};
        *exponent = order;
        TRY(self->stepper->ops->try_step(self->stepper, &request, error));
        return monitor_cancelled(self->form.monitor) ? CANCELLED(error) : LYRIC_OK;
    }
    *exponent = order + 1;
    TRY(driver_try(self, self->estimate, s, h, self->x, error));
    TRY(driver_try(self, self->half, s, h / 2, self->x, error));
    if (!mat_is_finite(self->half)) {
        mat_copy(self->next, self->half);
        return LYRIC_OK;
    }
    TRY(driver_try(self, self->next, s + h / 2, h / 2, self->half, error));
    /* Richardson's correction. The whole difference serves as the estimate, because the order drops
     * on stiff problems. */
    mat_combine(self->estimate, 1, self->next, -1, self->estimate);
    mat_add(self->next, 1 / (ldexp(1, order) - 1), self->estimate);
    return LYRIC_OK;
}

static double user_norm(driver *self, mat x) {
    return mat_norm(form_to_user(&self->form, x, self->user_x));
}

/* The estimate over what the tolerance allows. If the states were balanced, the step must pass in
 * the balanced units too, or those with small values would go unchecked. */
static double error_ratio(driver *self) {
    const lyric_options *options = &self->options;
    const double balanced_size = mat_norm(self->next);
    if (!isfinite(balanced_size)) {
        return INFINITY;
    }
    const double start_size = mat_norm(self->x);
    const double least = fmax(self->at.floor, DBL_EPSILON * start_size / options->rtol);
    const double lift = balanced_size > 0 ? fmax(1, least / balanced_size) : 1;
    const double size = user_norm(self, self->next), estimate = user_norm(self, self->estimate);
    const double allowed = options->atol + options->rtol * lift * size + TINY;
    if (!self->form.balanced || size == 0) {
        return estimate / allowed;
    }
    return fmax(estimate, mat_norm(self->estimate) / balanced_size * size) / allowed;
}

/* The exponential takes care of the linear part, so the first guess is bold. */
static double first_step(const driver *self) {
    return self->form.time.horizon * fmin(0.1, pow(self->options.rtol, 1.0 / self->scheme->order));
}

lyric_status adaptive_step(driver *self, double stop, lyric_error *error) {
    position *at = &self->at;
    const double s = at->s, left = stop - s;
    at->h = at->h > 0 ? at->h : first_step(self);
    TRY(mat_is_zero(self->x) ? driver_raise_floor(self, stop, error) : LYRIC_OK);
    for (bool retried = false;; retried = true) {
        if (at->h < fmax(2 * rounding_of(s), TINY)) {
            return fail_stalled(&self->form, s, self->x, self->next, error);
        }
        /* Split what is left evenly, rather than end on a sliver. */
        const double longest = timeline_limit_step(&self->form.time, s, fmin(at->h, left));
        const double parts = ceil(left / longest * (1 - 1e-9));
        const double h = parts <= 2 ? left / parts : longest;
        int exponent = 1;
        TRY(attempt(self, h, &exponent, error));
        const double ratio = error_ratio(self);
        const double factor = fmax(MOST_SHRINKING, SAFETY * pow(ratio, -1.0 / exponent));
        if (ratio <= 1) {
            const double proposal = fmin(h * factor, (retried ? 1 : MOST_GROWTH) * at->h);
            at->h = proposal >= at->h && proposal < LEAST_GROWTH * at->h ? at->h : proposal;
            at->floor = mat_norm(self->next) > at->floor ? 0 : at->floor;
            driver_accept(self, parts == 1 ? stop : s + h);
            return LYRIC_OK;
        }
        at->rejected++;
        at->h = h * factor;
    }
}
