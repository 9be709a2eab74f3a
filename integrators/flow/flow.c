/* `flow`: the exact solution for constant coefficients, and how far its map may be doubled.
 *
 * Two things stop the doubling short of a whole step. Φ grows when a mode is unstable that Q does
 * not excite, and the formula then cancels. With indefinite data, the formula passes through a pole
 * of X without any sign of it. Both are met by centring: Y = X − X(s) solves a Riccati equation in
 * A − X(s) G and F(X(s)), from Y = 0. Its Φ decays as soon as X(s) stabilises, and its H Γ stays
 * small until a pole is near. Growth that centring does not cure is allowed for, more each time,
 * so the cost stays logarithmic in the horizon. A second run measures what that does to the error.
 *
 * In discrete time, the shortest map is that of one step, and there are no poles to pass through.
 */
#include "integrators/flow/flow.h"

/* Rounding errors grow with ‖Φ‖², and one doubling can square ‖Φ‖. */
typedef struct {
    double first_growth, most_growth;
    double gentle_ratio; /* if a doubling raised ‖Φ‖ by no more, the next will not square it */
    double least_share;  /* X + Y cancels, so X may fall only to this before the next centring */
} limits;

static const limits in_double = {8, 1e6, 3, 1.0 / 16}, in_extended = {100, 1e60, 30, 1e-5};
/* Each centring that does not cure the growth allows this much more of it. */
#define RELAXATION 30.0
/* For x' = 1 + x², H Γ = −tan² h reaches −1 halfway to the pole. */
#define CURVATURE_ALLOWED 0.4
/* The steps close in on a pole, and have met it when they are this share of s. */
#define STEP_AT_A_POLE 1e-12
/* Spans that differ only by the rounding of s, and by less than this share, have one map. */
#define SAME_SPAN 1e-10
/* So many steps cost about as much as a new map; and so many are the most that one map is worth. */
enum { STEPS_BEFORE_CENTRING = 32, MOST_STEPS = 1 << 18 };
/* Up to so many discrete steps are taken one by one, since doubling needs a second run to check it.
 */
enum { MOST_SINGLE_TICKS = 256 };

static const limits *limits_of(const flow *self) {
    return self->base.form->extended ? &in_extended : &in_double;
}

/* Whether X + y has lost too much of X: of its norm or, in double-double, of any state. */
static bool decays(const flow *self, mat y) {
    const mat x = self->x.high, sum = self->map.work[0];
    const double share = limits_of(self)->least_share;
    mat_combine(sum, 1, x, 1, y);
    for (int i = 0; i < x.rows && self->base.form->extended && self->base.form->definite; i++) {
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
           (self->map.linear || self->base.form->definite || self->tick ||
            map_curvature(&self->map) <= CURVATURE_ALLOWED);
}

static void double_up(flow *self, double growth_allowed) {
    while (self->levels > 0 && !monitor_cancelled(self->map.monitor) &&
           may_double(self, growth_allowed) && flow_double(self)) {
    }
}

/* Equally spaced outputs differ in their last bits, and share a map. */
static bool same_span(const form *f, double a, double b) {
    return fabs(a - b) <= fmin(f->time.resolution, SAME_SPAN * a);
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
            return mat_max_abs(self->x.high) > NEAR_OVERFLOW
                       ? fail_overflow(f, from, from + h, error)
                       : fail_rounding(f, from, error);
        }
        if (!mat_is_finite(y)) {
            return fail_overflow(f, from, from + h, error);
        }
        if (!mat_is_finite(self->columns.high)) {
            return fail_closed_loop(f, from + h, error);
        }
    }
    *span = count == all && !self->tick ? 0 : *span - count * h;
    return LYRIC_OK;
}

/* One map for the departure from the present X, or for X itself if the equation is linear. */
static lyric_status next_round(flow *self, double growth_allowed, int limit, double s, double *span,
                               lyric_error *error) {
    form *f = self->base.form;
    const bool linear = form_is_linear(f);
    TRY(flow_start(self, !linear, s, *span, error));
    double_up(self, growth_allowed);
    if (!f->definite && !linear && !self->tick && self->levels > 0 &&
        self->map.h < STEP_AT_A_POLE * s) {
        return fail_stalled(f, s, self->x.high, self->departure.high, error);
    }
    if (linear) {
        mat_copy(self->departure.high, self->x.high);
    }
    TRY(repeat(self, f->definite || linear ? limit : 1, s, span, error));
    if (linear) {
        mat_combine(self->departure.high, 1, self->x.high, -1, self->departure.high);
    } else {
        wide_add(self->x, 1, self->departure);
        mat_mirror(self->x.high);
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
            if (self->columns.high.cols == 0 &&
                mat_max_abs(self->departure.high) <= DBL_EPSILON * mat_max_abs(self->x.high)) {
                return LYRIC_OK;
            }
            if (self->base.control->settings.provisional || limit == MOST_STEPS) {
                return fail_rounding(f, end - span, error);
            }
            limit *= 2;
        }
        growth_allowed =
            fmin(most, (self->growth > growth_allowed ? RELAXATION : 1) * growth_allowed);
    }
    return LYRIC_OK;
}

/* A step that was not accepted must leave no trace in the forecast. */
static void begin(flow *self, const step *request) {
    const mat z = self->base.control->forecast.z;
    mat_copy(self->pending ? z : self->probes, self->pending ? self->probes : z);
    self->pending = true;
    self->columns = request->columns;
    self->x = step_end(request);
    wide_copy(self->x, step_start(request));
}

/* The last discrete step is always taken by itself, for its gain. */
static lyric_status take_ticks(flow *self, double s, double count, double growth_allowed,
                               lyric_error *error) {
    form *f = self->base.form;
    const double doubled = !f->varies && !f->observed && count > MOST_SINGLE_TICKS ? count - 1 : 0;
    if (doubled > 0) {
        self->base.control->is_blind = true;
        TRY(finish(self, s, doubled, growth_allowed, error));
    }
    for (int64_t k = (int64_t)doubled; k < (int64_t)count; k++) {
        const double from = s + (double)k;
        TRY(monitor_cancelled(f->monitor)
                ? CANCELLED(error)
                : tick_apply(self->tick, self->x, self->columns, from, error));
        if (!isfinite(mat_trace(self->x.high))) {
            return fail_overflow(f, from, from + 1, error);
        }
    }
    return mat_is_finite(self->columns.high) ? LYRIC_OK : fail_closed_loop(f, s + count, error);
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    flow *self = (flow *)base;
    const bool linear = form_is_linear(base->form);
    /* Where nothing is inverted, only 0 · Inf must not arise. */
    const double growth_allowed = linear ? in_extended.most_growth : limits_of(self)->first_growth;
    double span = request->h;
    begin(self, request);
    if (self->tick) {
        return take_ticks(self, request->s, span, growth_allowed, error);
    }
    if (base->form->definite || linear) {
        TRY(build_plain(self, request->s, span, growth_allowed, error));
        TRY(repeat(self, STEPS_BEFORE_CENTRING, request->s, &span, error));
    }
    return finish(self, request->s + (request->h - span), span, growth_allowed, error);
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    (void)request, (void)error;
    ((flow *)base)->pending = false;
    return LYRIC_OK;
}

/* The coefficients are constant, so the map outlasts a break. */
static void prepare(stepper *base) {
    flow *self = (flow *)base;
    self->built_for = self->series.count = 0;
    self->pending = false;
}

stepper *flow_new(pool *memory, const stepper_request *request) {
    static const stepper_ops ops = {.prepare = prepare, .attempt = attempt, .accept = accept};
    form *f = request->form;
    const int n = f->n, carried = request->columns + PROBES;
    flow *self = POOL_NEW(memory, flow, 1);
    if (!self) {
        return NULL;
    }
    *self = (flow){.base = {.ops = &ops, .form = f, .control = request->control},
                   .map = map_new(memory, n, carried, f->may_extend, f->monitor),
                   .tick = request->tick,
                   .series = f->has_events && !request->tick ? map_series_new(memory, n)
                                                             : (map_series){0},
                   .departure = wide_new_in(memory, n, n, f->may_extend),
                   .forcing = wide_new_in(memory, n, n, f->may_extend),
                   .jacobian = f->may_extend ? wide_new(memory, n, n) : NO_WIDE,
                   .work = f->may_extend ? wide_new(memory, n, n) : NO_WIDE,
                   .inputs = wide_new_in(memory, n, 2, f->may_extend),
                   .carried = wide_new_in(memory, n, carried, f->may_extend),
                   .probes = mat_new(memory, n, PROBES)};
    return memory->exhausted ? NULL : &self->base;
}
