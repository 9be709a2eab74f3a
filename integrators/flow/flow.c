/* `flow`: the exact solution for constant coefficients, and how far its map may be doubled.
 *
 * Two things stop the doubling short of a whole step. Φ grows when a mode is unstable that Q does
 * not excite, and the formula then cancels. With indefinite data, the formula passes through a pole
 * of X without any sign of it. Both are met by centring: Y = X − X(s) solves a Riccati equation in
 * A − X(s) G and F(X(s)), from Y = 0. Its Φ decays as soon as X(s) stabilises, and its H Γ stays
 * small until a pole is near. */
#include "integrators/flow/map.h"
#include "integrators/stepper.h"

#include <math.h>

/* Rounding errors grow with ‖Φ‖², and one doubling can square ‖Φ‖. */
#define GROWTH_ALLOWED 8.0
#define LINEAR_GROWTH_ALLOWED 1e60 /* nothing is inverted; only 0 · Inf must not arise */
/* For x' = 1 + x², H Γ = −tan² h reaches −1 halfway to the pole. */
#define CURVATURE_ALLOWED 0.4
enum { SMALLEST_THIN = 64, STEPS_BEFORE_CENTRING = 32 };

typedef struct {
    stepper base;
    flow_map map;
    double growth_ceiling; /* as far as rtol lets GROWTH_ALLOWED be raised */
    double built_for;      /* the span that the map divides, or 0 if it is centred */
    int levels;            /* span = 2^levels steps of the map */
    bool was_thin;         /* some of its doublings may have been */
    mat centred_forcing, departure;
} flow;

/* X + Y cancels when X decays, so it may lose only a few digits before the next centring. */
static bool decays(const flow_map *map, mat centre) {
    mat_combine(map->work[0], 1, centre, 1, map->offset);
    return mat_norm(map->work[0]) < mat_norm(centre) / 16;
}

static bool may_double(flow *self, double growth_allowed, mat centre) {
    const flow_map *map = &self->map;
    if (map->linear) {
        return mat_max_abs(map->phi.matrix) <= LINEAR_GROWTH_ALLOWED;
    }
    if (mat_norm(map->phi.matrix) > growth_allowed && flow_map_growth(map) > growth_allowed) {
        return false;
    }
    if (centre.v && decays(map, centre)) {
        return false;
    }
    return self->base.form->definite || flow_map_curvature(map) <= CURVATURE_ALLOWED;
}

static void double_up(flow *self, double growth_allowed, mat centre) {
    while (self->levels > 0 && !self->map.meter->cancelled &&
           may_double(self, growth_allowed, centre) && flow_map_double(&self->map)) {
        self->levels--;
    }
}

static lyric_status build(flow *self, const linop *a, const linop *q, double s, double span,
                          double growth_allowed, mat centre, lyric_error *error) {
    const form *f = self->base.form;
    self->built_for = 0;
    self->levels = flow_map_start(&self->map, a, &f->g, q, span);
    double_up(self, growth_allowed, centre);
    return self->levels < 0 ? fail_overflow(f, s, s + span, error) : LYRIC_OK;
}

/* Equally spaced outputs differ in their last bits, and share a map. */
static bool same_span(const form *f, double a, double b) {
    return fabs(a - b) <= fmin(4 * DBL_EPSILON * f->time.horizon, 1e-10 * a);
}

static lyric_status build_plain(flow *self, double s, double span, lyric_error *error) {
    const form *f = self->base.form;
    if (same_span(f, span, self->built_for)) {
        return LYRIC_OK;
    }
    /* Thin factors drop what is small here, which after balancing may be large to the user. */
    const bool thin =
        f->definite > 0 && !f->balanced && f->n >= SMALLEST_THIN && !linop_is_zero(&f->g);
    if (same_span(f, span, 2 * self->built_for)) {
        self->levels++;
        double_up(self, GROWTH_ALLOWED, NO_MAT);
    } else {
        self->map.thin = self->was_thin = thin;
        TRY(build(self, &f->a, &f->q, s, span, GROWTH_ALLOWED, NO_MAT, error));
    }
    /* What the thin factors dropped must not grow large over the horizon. */
    if (self->was_thin &&
        log(flow_map_growth(&self->map)) * 2 * f->time.horizon / self->map.h > log(1e3)) {
        self->map.thin = self->was_thin = false;
        TRY(build(self, &f->a, &f->q, s, span, GROWTH_ALLOWED, NO_MAT, error));
    }
    self->built_for = span;
    return LYRIC_OK;
}

static lyric_status build_centred(flow *self, mat x, double s, double span, double growth_allowed,
                                  lyric_error *error) {
    form *f = self->base.form;
    TRY(form_rhs(f, self->centred_forcing, s, x, error));
    const linop a = form_jacobian(f, x), q = linop_of_dense(self->centred_forcing);
    self->map.thin = false;
    return build(self, &a, &q, s, span, growth_allowed, x, error);
}

/* Applies the map at most `limit` times from (s, x) into y, and takes that time off *span. */
static lyric_status repeat(flow *self, mat y, mat x, double limit, double s, double *span,
                           lyric_error *error) {
    const form *f = self->base.form;
    const double all = ldexp(1, self->levels), h = self->map.h;
    const int64_t count = (int64_t)fmin(all, limit);
    for (int64_t k = 0; k < count; k++) {
        if (f->meter->cancelled) {
            return CANCELLED(error);
        }
        if (!flow_map_apply(&self->map, y, k == 0 ? x : y)) {
            return SOLVER_FAILED(error,
                                 "X is too large beside 1/G for double precision at t = %.8g",
                                 timeline_user(&f->time, s + (double)k * h));
        }
        if (!mat_is_finite(y)) {
            return fail_overflow(f, s + (double)k * h, s + (double)(k + 1) * h, error);
        }
    }
    *span = (double)count == all ? 0 : *span - (double)count * h;
    return LYRIC_OK;
}

static lyric_status try_step(stepper *base, const step *request, lyric_error *error) {
    flow *self = (flow *)base;
    const form *f = base->form;
    const mat x = request->next;
    const bool linear = linop_is_zero(&f->g);
    double span = request->h, growth_allowed = GROWTH_ALLOWED;
    double limit = f->definite ? STEPS_BEFORE_CENTRING : 1;
    if (f->definite || linear) {
        TRY(build_plain(self, request->s, span, error));
        TRY(repeat(self, x, request->x, linear ? 1e18 : limit, request->s, &span, error));
    } else {
        mat_copy(x, request->x);
    }
    while (span > 0) {
        const double s = request->s + (request->h - span);
        if (f->meter->allowance > 0 && f->meter->products > f->meter->allowance) {
            return SOLVER_FAILED(error, "the allowance of work is spent");
        }
        TRY(build_centred(self, x, s, span, growth_allowed, error));
        if (!f->definite && self->levels > 0 && self->map.h < 1e-12 * s) {
            return fail_stalled(base->form, s, x, self->departure, error);
        }
        /* Growth that centring does not cure is met with longer runs, and with what rtol allows. */
        limit = f->definite && !decays(&self->map, x) ? fmin(2 * limit, 1e15) : 1;
        mat_zero(self->departure);
        TRY(repeat(self, self->departure, self->departure, limit, s, &span, error));
        mat_add(x, 1, self->departure);
        growth_allowed = fmin(1.5 * growth_allowed, self->growth_ceiling);
    }
    return LYRIC_OK;
}

static void restart(stepper *base) {
    ((flow *)base)->built_for = 0;
}

stepper *flow_new(pool *memory, form *f, const method *scheme, const lyric_options *options) {
    static const stepper_ops ops = {.try_step = try_step, .restart = restart};
    (void)scheme;
    flow *self = POOL_NEW(memory, flow, 1);
    if (!self) {
        return NULL;
    }
    *self = (flow){.base = {.ops = &ops, .form = f},
                   .map = flow_map_new(memory, f->n, f->meter),
                   .growth_ceiling = fmax(GROWTH_ALLOWED, pow(options->rtol / DBL_EPSILON, 0.25)),
                   .centred_forcing = mat_new(memory, f->n, f->n),
                   .departure = mat_new(memory, f->n, f->n)};
    return memory->exhausted ? NULL : &self->base;
}
