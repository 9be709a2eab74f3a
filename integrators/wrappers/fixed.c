/* A watch for fixed steps that have gone unstable. The user chose the step, so mere inaccuracy is
 * no failure; a result that is not even of the right kind is. */
#include "integrators/stepper.h"

/* A negative diagonal entry of this share of X is beyond any error of a stable step. */
#define WRONG_SIGN 0.25
/* An increment reverses the last if their cosine is below this, and it is no less than that share
 * of X. */
#define REVERSAL (-0.5)
#define LEAST_INCREMENT 1e-6
/* A zigzag is suspect after so many reversals, unless it has shrunk to this share meanwhile. */
enum { REVERSALS_SUSPECT = 4 };
#define DYING_ZIGZAG 0.9
/* It is the solution's own if two half steps agree with a whole one to this share of it. */
#define AGREEMENT 0.1

typedef struct {
    stepper base;
    const method *scheme;
    struct {
        double peak, increment, reversals, zigzag;
    } seen;
    mat increment, last_increment, work;
} fixed;

static lyric_status fail_unstable(const fixed *self, double s, const char *symptom,
                                  lyric_error *error) {
    form *f = self->base.form;
    f->gave_up_at = s;
    return SOLVER_FAILED(
        error, "%s with %d fixed steps is unstable at t = %.8g: %s; take more steps%s",
        self->scheme->name, self->base.control->settings.steps, timeline_user(&f->time, s), symptom,
        self->scheme->error == ERROR_UNKNOWN ? "" : ", or remove solver.steps");
}

/* Semidefinite data keep X semidefinite. */
static bool has_wrong_sign(const form *f, mat x, double size) {
    for (int i = 0; i < f->n && f->definite && !f->varies; i++) {
        if (f->definite * AT(x, i, i) < -WRONG_SIGN * size) {
            return true;
        }
    }
    return false;
}

/* Near a pole, X more than doubles within a step, and the quadratic term is what drives it. */
static lyric_status check_pole(const fixed *self, const step *request, lyric_error *error) {
    form *f = self->base.form;
    const mat x = request->next, work = self->work;
    const double h = request->h, s = request->s + h, size = mat_dot(x, x);
    TRY(form_rhs(f, work, s, x, error));
    if (!(h * mat_dot(x, work) >= size) || size == 0) {
        return LYRIC_OK;
    }
    mat_zero(work);
    form_add_quadratic(f, work, -1, x);
    if (h * mat_dot(x, work) < size) {
        return LYRIC_OK;
    }
    if (form_stays_definite(f, s)) {
        return fail_unstable(self, s, "X blows up, though the data are semidefinite", error);
    }
    return fail_near_pole(f, s, error);
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    fixed *self = (fixed *)base;
    const form *f = base->form;
    TRY(base->inner->ops->attempt(base->inner, request, error));
    if (method_is_exact(self->scheme, f) || monitor_cancelled(f->monitor)) {
        return LYRIC_OK;
    }
    const double size = mat_norm(request->next), end = request->s + request->h;
    self->seen.peak = fmax(self->seen.peak, mat_norm(request->x));
    if (!isfinite(size)) {
        return fail_unstable(self, end, "X has overflowed", error);
    }
    if (has_wrong_sign(f, request->next, fmax(size, self->seen.peak))) {
        return fail_unstable(self, end, "X is far from semidefinite", error);
    }
    const bool may_escape = (!f->definite || f->varies) && f->has_quadratic;
    return may_escape ? check_pole(self, request, error) : LYRIC_OK;
}

/* An unstable step can also settle into a bounded zigzag. A solution may zigzag too, so two half
 * steps decide: they agree with a whole one unless the zigzag is the method's. */
static lyric_status check_zigzag(fixed *self, const step *request, lyric_error *error) {
    const double s = request->s, h = request->h;
    mat_combine(self->increment, 1, request->next, -1, request->x);
    const double size = mat_norm(self->increment);
    const bool reversed =
        mat_dot(self->increment, self->last_increment) < REVERSAL * size * self->seen.increment;
    self->seen.reversals =
        reversed && size > LEAST_INCREMENT * self->seen.peak ? self->seen.reversals + 1 : 0;
    self->seen.zigzag =
        self->seen.reversals == 1 ? fmin(size, self->seen.increment) : self->seen.zigzag;
    self->seen.increment = size;
    mat_swap(&self->increment, &self->last_increment);
    if (self->seen.reversals < REVERSALS_SUSPECT) {
        return LYRIC_OK;
    }
    self->seen.reversals = 0;
    if (size < DYING_ZIGZAG * self->seen.zigzag) {
        return LYRIC_OK;
    }
    TRY(plain_step(self->base.inner, self->work, s, h / 2, request->x, error));
    TRY(plain_step(self->base.inner, self->increment, s + h / 2, h / 2, self->work, error));
    mat_add(self->increment, -1, request->next);
    return mat_norm(self->increment) < AGREEMENT * size
               ? LYRIC_OK
               : fail_unstable(self, s + h, "X zigzags from step to step", error);
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    fixed *self = (fixed *)base;
    if (self->scheme->tableau && (base->form->a_varies || !form_is_linear(base->form))) {
        TRY(check_zigzag(self, request, error));
    }
    return base->inner->ops->accept ? base->inner->ops->accept(base->inner, request, error)
                                    : LYRIC_OK;
}

static void prepare(stepper *base) {
    fixed *self = (fixed *)base;
    self->seen.peak = self->seen.increment = self->seen.reversals = 0;
}

static int history(stepper *base, mat *parts) {
    fixed *self = (fixed *)base;
    const int length = sizeof self->seen / sizeof(double);
    parts[0] = mat_view((double *)&self->seen, length, 1, length);
    return 1 + (base->inner->ops->history ? base->inner->ops->history(base->inner, parts + 1) : 0);
}

stepper *fixed_new(pool *memory, const stepper_request *request, stepper *inner) {
    static const stepper_ops ops = {
        .prepare = prepare, .attempt = attempt, .accept = accept, .history = history};
    const int n = request->form->n;
    fixed *self = POOL_NEW(memory, fixed, 1);
    if (!self) {
        return NULL;
    }
    *self = (fixed){{&ops, request->form, request->control, inner},
                    request->scheme,
                    .increment = mat_new(memory, n, n),
                    .last_increment = mat_new(memory, n, n),
                    .work = mat_new(memory, n, n)};
    return memory->exhausted ? NULL : &self->base;
}
