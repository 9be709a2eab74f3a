/* What `flow` adds to the forecast of its error.
 *
 * The first run adds a bound in the norm of the balanced units, which is meant to be too high: if
 * it vouches for a result, nothing more is needed. Later runs are compared with each other instead.
 * They add one rounding of each entry, only to see whether the equation magnifies it out of range.
 */
#include "integrators/flow/flow.h"

/* The bound counts one rounding for each product, which has several. */
#define BOUND_MARGIN 16.0
/* Beyond this peak of ‖Φ‖², the errors of Φ itself count, which grow with its square. */
#define HARMLESS_PEAK 64.0
/* Beyond these shares of X, an error may have left the range in which it is linear. */
#define RANGE_OF_BOUND 0.03
/* The true errors may be 1e4 times one rounding, and grow 1e4 times within a step. */
#define RANGE_OF_ONE_ROUNDING 1e-10
/* Between events the equation is linear, so no step can hide a growth. */
#define RANGE_BETWEEN_EVENTS 1e-6

static void measure_map(flow *self) {
    self->growth = map_growth(&self->map);
    self->peak = fmax(self->peak, self->growth);
    self->gamma_norm = NAN;
}

void rounding_of_start(flow *self) {
    self->earlier_growth = self->peak = self->doublings = self->lasting = 1;
    measure_map(self);
}

/* The errors of the short steps pile up for as long as Φ has not decayed. */
void rounding_of_doubling(flow *self) {
    self->lasting *= 1 + fmin(1, self->growth * self->growth);
    self->doublings *= 2;
    self->earlier_growth = self->growth;
    measure_map(self);
}

/* An error of Γ reaches X through X itself, and I + X Γ is that badly conditioned. */
static double bound(flow *self, double size_before) {
    if (isnan(self->gamma_norm)) {
        self->gamma_norm = self->map.linear ? 0 : mat_norm(self->map.gamma);
        self->offset_norm = mat_norm(self->map.offset);
    }
    const double built = fmax(self->offset_norm, self->centred ? mat_norm(self->x.high) : 0);
    const double carried = self->growth * self->growth * size_before;
    const double overshoot =
        self->peak * self->peak * fmax(1, self->peak * self->peak / HARMLESS_PEAK);
    const double errors = overshoot * (self->lasting * built + self->doublings * carried);
    const double condition = 1 + fmax(built, carried > 0 ? size_before : 0) * self->gamma_norm;
    return BOUND_MARGIN * UNIT_ROUNDOFF * form_conditioning(self->base.form) * condition * errors;
}

/* Sets the sizes of the states: those of X, or of H if they are larger and `with_offset`. */
static void state_sizes(const flow *self, bool with_offset) {
    const error_control *c = self->base.control;
    const double *unit = self->base.form->units;
    const mat x = self->x.high, y = self->departure.high;
    const double least = self->base.form->definite ? 0 : mat_max_abs(x);
    for (int i = 0; i < x.rows; i++) {
        const double own = fabs(AT(x, i, i) + (self->centred ? AT(y, i, i) : 0));
        const double offset = with_offset || least == 0 ? fabs(AT(self->map.offset, i, i)) : 0;
        c->size[i] = larger(larger(own, least), offset) * unit[i] * unit[i];
    }
}

static void watch(const flow *self) {
    const error_control *c = self->base.control;
    const double range = c->settings.level == 0        ? RANGE_OF_BOUND
                         : self->base.form->has_events ? RANGE_BETWEEN_EVENTS
                                                       : RANGE_OF_ONE_ROUNDING;
    const int n = self->map.n;
    const double *unit = self->base.form->units;
    double largest = 0;
    for (int i = 0; i < n && c->measure.tail > 0; i++) {
        largest = larger(largest, c->size[i] / (unit[i] * unit[i]));
    }
    for (int i = 0; i < n; i++) {
        c->size[i] = larger(c->size[i], c->measure.tail * largest * unit[i] * unit[i]) + TINY;
    }
    measure_factor_states(c->error, &c->measure, c->forecast.z);
    forecast_watch(&c->forecast, c->error, c->size, range);
}

double rounding_before(flow *self) {
    const error_control *c = self->base.control;
    if (c->settings.level > 0) {
        state_sizes(self, true);
        mat_scale(sizes_view(c, c->error), c->measure.roundoff, sizes_view(c, c->size));
        forecast_add(&c->forecast, c->error, NO_MAT, NULL);
        watch(self);
    }
    return mat_norm(self->centred ? self->departure.high : self->x.high);
}

/* The bound is on the norm, and is shared out among the states. */
void rounding_after(flow *self, double size_before) {
    const error_control *c = self->base.control;
    const double *unit = self->base.form->units;
    if (c->settings.level == 0) {
        const double share = bound(self, size_before) / sqrt(self->map.n);
        for (int i = 0; i < self->map.n; i++) {
            c->error[i] = share * unit[i] * unit[i];
        }
        forecast_add(&c->forecast, c->error, NO_MAT, NULL);
    }
    state_sizes(self, false);
    watch(self);
}
