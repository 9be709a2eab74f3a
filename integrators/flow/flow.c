/* `flow`: the exact solution for constant coefficients, and how far its map may be doubled.
 *
 * Two things stop the doubling short of a whole step. Φ grows when a mode is unstable that Q does
 * not excite, and the formula then cancels. With indefinite data, the formula passes through a pole
 * of X without any sign of it. Both are met by centring: Y = X − X(s) solves a Riccati equation in
 * A − X(s) G and F(X(s)), from Y = 0. Its Φ decays as soon as X(s) stabilises, and its H Γ stays
 * small until a pole is near. Growth that centring does not cure is allowed for, more each time,
 * so the cost stays logarithmic in the horizon. The checker measures what that does to the error.
 */
#include "integrators/flow/flow.h"

/* Rounding errors grow with ‖Φ‖², and one doubling can square ‖Φ‖. */
typedef struct {
    double first_growth, most_growth;
    double gentle_ratio; /* if a doubling raised ‖Φ‖ by no more, the next will not square it */
    double least_share;  /* X + Y cancels, so X may fall only to this before the next centring */
} limits;

static const limits in_double = {8, 1e6, 3, 1.0 / 16}, in_extended = {100, 1e60, 30, 1e-5};
#define RELAXATION 30.0
/* For x' = 1 + x², H Γ = −tan² h reaches −1 halfway to the pole. */
#define CURVATURE_ALLOWED 0.4
enum { STEPS_BEFORE_CENTRING = 32, MOST_STEPS = 1 << 18 };

static const limits *limits_of(const flow *self) {
    return flow_is_extended(self) ? &in_extended : &in_double;
}

/* Whether X + y has lost too much of X: of its norm or, in double-double, of any state. */
static bool decays(const flow *self, mat y) {
    const mat x = self->x.high, sum = self->map.work[0];
    const double share = limits_of(self)->least_share;
    mat_combine(sum, 1, x, 1, y);
    for (int i = 0; i < x.rows && flow_is_extended(self) && self->base.form->definite; i++) {
        if (fabs(AT(sum, i, i)) < share * fabs(AT(x, i, i)) && fabs(AT(x, i, i)) > TINY) {
            return true;
        }
    }
    return mat_norm(sum) < share * mat_norm(x) && mat_norm(x) > TINY;
}

static bool may_double(const flow *self, double growth_allowed) {
    const limits *limit = limits_of(self);
    const double gentle = fmin(limit->gentle_ratio * self->earlier_growth, limit->most_growth);
    return self->growth <= fmax(growth_allowed, gentle) &&
           !(self->centred && decays(self, self->map.offset)) &&
           (self->map.linear || self->base.form->definite ||
            flow_map_curvature(&self->map) <= CURVATURE_ALLOWED);
}

static void double_up(flow *self, double growth_allowed) {
    while (self->levels > 0 && !monitor_cancelled(self->map.monitor) &&
           may_double(self, growth_allowed) && flow_double(self)) {
    }
}

/* Equally spaced outputs differ in their last bits, and share a map. */
static bool same_span(const form *f, double a, double b) {
    return fabs(a - b) <= fmin(4 * DBL_EPSILON * f->time.horizon, 1e-10 * a);
}

static lyric_status build_plain(flow *self, double s, double span, double growth_allowed,
                                lyric_error *error) {
    const form *f = self->base.form;
    if (same_span(f, span, self->built_for)) {
        return LYRIC_OK;
    }
    if (same_span(f, span, 2 * self->built_for)) {
        self->levels++;
    } else {
        TRY(flow_start(self, false, s, span, error));
    }
    double_up(self, growth_allowed);
    self->built_for = span;
    return LYRIC_OK;
}

/* Applies the map at most `limit` times from s, and takes that time off *span. */
static lyric_status repeat(flow *self, int limit, double s, double *span, lyric_error *error) {
    form *f = self->base.form;
    const mat y = self->centred ? self->departure.high : self->x.high;
    const double all = ldexp(1, self->levels), h = self->map.h;
    int count = 0;
    while (count < fmin(all, limit) && !(count > 0 && self->centred && decays(self, y))) {
        const double from = s + count++ * h;
        if (monitor_cancelled(f->monitor)) {
            return CANCELLED(error);
        }
        if (!flow_apply(self)) {
            return mat_max_abs(self->x.high) > 1e140 ? fail_overflow(f, from, from + h, error)
                                                     : fail_rounding(f, from, error);
        }
        if (!mat_is_finite(y)) {
            return fail_overflow(f, from, from + h, error);
        }
    }
    *span = count == all ? 0 : *span - count * h;
    return LYRIC_OK;
}

/* One map for the departure from the present X, or for X itself if the equation is linear. */
static lyric_status next_round(flow *self, double growth_allowed, int limit, double s, double *span,
                               lyric_error *error) {
    form *f = self->base.form;
    const bool linear = form_is_linear(f);
    TRY(flow_start(self, !linear, s, *span, error));
    double_up(self, growth_allowed);
    if (!f->definite && !linear && self->levels > 0 && self->map.h < 1e-12 * s) {
        return fail_stalled(f, s, self->x.high, self->departure.high, error);
    }
    if (linear) {
        mat_copy(self->departure.high, self->x.high);
    }
    TRY(repeat(self, f->definite || linear ? limit : 1, s, span, error));
    if (linear) {
        mat_combine(self->departure.high, 1, self->x.high, -1, self->departure.high);
    } else {
        flow_settle(self);
    }
    return LYRIC_OK;
}

/* Φ grows for ever only along an unstable mode in which X is zero. The rest of X then comes to
 * rest, or is followed in ever longer runs of steps. */
static lyric_status finish(flow *self, double s, double span, double growth_allowed,
                           lyric_error *error) {
    form *f = self->base.form;
    const double end = s + span, most = fmax(growth_allowed, limits_of(self)->most_growth);
    int limit = STEPS_BEFORE_CENTRING;
    while (span > 0) {
        if (f->monitor->allowance > 0 && f->monitor->products > f->monitor->allowance) {
            return SOLVER_FAILED(error, "the allowance of work is spent");
        }
        TRY(next_round(self, growth_allowed, limit, end - span, &span, error));
        if (span > 0 && self->growth > most) {
            if (mat_max_abs(self->departure.high) <= DBL_EPSILON * mat_max_abs(self->x.high)) {
                return LYRIC_OK;
            }
            if (self->base.control->effort.provisional || limit == MOST_STEPS) {
                return fail_rounding(f, end - span, error);
            }
            limit *= 2;
        }
        growth_allowed =
            fmin(most, (self->growth > growth_allowed ? RELAXATION : 1) * growth_allowed);
    }
    return LYRIC_OK;
}

static lyric_status try_step(stepper *base, const step *request, lyric_error *error) {
    flow *self = (flow *)base;
    const bool linear = form_is_linear(base->form);
    /* Where nothing is inverted, only 0 · Inf must not arise. */
    const double growth_allowed = linear ? in_extended.most_growth : limits_of(self)->first_growth;
    double span = request->h;
    flow_begin(self, request);
    if (base->form->definite || linear) {
        TRY(build_plain(self, request->s, span, growth_allowed, error));
        TRY(repeat(self, STEPS_BEFORE_CENTRING, request->s, &span, error));
    }
    return finish(self, request->s + (request->h - span), span, growth_allowed, error);
}

/* The coefficients are constant, so the map outlasts a break. */
static void restart(stepper *base) {
    (void)base;
}

static wide extended_x(stepper *base) {
    return ((flow *)base)->extended->kept;
}

stepper *flow_new(pool *memory, form *f, const method *scheme, const lyric_options *options) {
    static const stepper_ops ops = {.prepare = flow_prepare,
                                    .reserve_extended = flow_reserve_extended,
                                    .extended_x = extended_x,
                                    .user_output = flow_user_output,
                                    .try_step = try_step,
                                    .accept = flow_keep,
                                    .restart = restart};
    (void)scheme, (void)options;
    flow *self = POOL_NEW(memory, flow, 1);
    if (!self) {
        return NULL;
    }
    *self = (flow){.base = {.ops = &ops, .form = f},
                   .map = flow_map_new(memory, f->n, f->monitor),
                   .forcing.high = mat_new(memory, f->n, f->n),
                   .departure.high = mat_new(memory, f->n, f->n),
                   .probes = mat_new(memory, f->n, PROBES)};
    return memory->exhausted ? NULL : &self->base;
}
