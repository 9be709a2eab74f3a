/* Matrix BDF methods (Dieci, 1992). A step solves X − γ F(s + h, X) = B, an algebraic Riccati
 * equation in A − I/(2γ), where B combines earlier values. */
#include "integrators/stepper.h"
#include "lib/algebraic/newton.h"

#include <math.h>

enum { MAX_ORDER = 4 };
/* An extrapolation that moves X by more than this share of it has overshot. */
#define OVERSHOOT 0.1
/* A part of the wrong sign runs away if it grows by this share of itself in a step. */
#define RUNAWAY 0.01
/* A right-hand side that changes by less than this share at a break is continuous there. */
#define LEAST_JUMP 1e-9

typedef struct {
    stepper base;
    int order;
    newton newton;
    struct {
        double count, time[MAX_ORDER - 1]; /* newest first */
    } past;
    mat earlier[MAX_ORDER - 1];
    mat known, trial; /* B, and the starter's sub-steps */
    double s, gamma;  /* of the equation being solved */
} bdf;

static lyric_status residual(void *context, mat r, mat x, lyric_error *error) {
    bdf *self = context;
    TRY(form_rhs(self->base.form, r, self->s, x, error));
    /* The difference comes first: it is exact when X is close to B. */
    for (int j = 0; j < x.cols; j++) {
        for (int i = 0; i < x.rows; i++) {
            AT(r, i, j) -= (AT(x, i, j) - AT(self->known, i, j)) / self->gamma;
        }
    }
    return LYRIC_OK;
}

static linop jacobian(void *context, mat x) {
    return form_jacobian(((bdf *)context)->base.form, x);
}

/* Solves x − gamma F(s, x) = known, from the guess in x. */
static lyric_status solve_implicit(bdf *self, mat x, double s, double gamma, lyric_error *error) {
    self->s = s;
    self->gamma = gamma;
    const riccati_equation equation = {residual, jacobian, self, 1 / (2 * gamma)};
    const lyric_status status = newton_solve(&self->newton, x, &equation, error);
    if (status == LYRIC_SOLVER_FAILED) {
        const form *f = self->base.form;
        error_append(error, " in the step to t = %.8g; take more steps%s",
                     timeline_user(&f->time, s),
                     f->definite ? "" : ", unless X blows up (a finite escape time) near there");
    }
    return status;
}

/* The formula on any grid: the polynomial through the new value and the last `order` ones has the
 * derivative F at the new time. */
static lyric_status multistep(bdf *self, const step *request, int order, lyric_error *error) {
    double age[MAX_ORDER] = {request->h}, reciprocal_gamma = 1 / request->h;
    for (int j = 1; j < order; j++) {
        age[j] = request->s - self->past.time[j - 1] + request->h;
        reciprocal_gamma += 1 / age[j];
    }
    mat_zero(self->known);
    for (int j = 0; j < order; j++) {
        double weight = 1 / (age[j] * reciprocal_gamma);
        for (int i = 0; i < order; i++) {
            weight *= i == j ? 1 : age[i] / (age[i] - age[j]);
        }
        mat_add(self->known, weight, j == 0 ? request->x : self->earlier[j - 1]);
    }
    mat_copy(request->next, request->x);
    return solve_implicit(self, request->next, request->s + request->h, 1 / reciprocal_gamma,
                          error);
}

/* A starting value of the method's own order: implicit Euler in 1, 2, ... sub-steps, extrapolated
 * to the step zero. In a fast transient that would overshoot, and could leave X indefinite, so the
 * finest sub-steps then stand as they are. */
static lyric_status extrapolated_euler(bdf *self, const step *request, lyric_error *error) {
    mat_zero(request->next);
    for (int parts = 1; parts <= self->order; parts++) {
        /* The Schur form at the end of a fast transient could lead to the wrong root. */
        self->newton.factored = self->newton.factored &&
                                (parts == 1 || 2 * mat_norm(self->trial) > mat_norm(request->x));
        mat_copy(self->trial, request->x);
        for (int k = 1; k <= parts; k++) {
            mat_copy(self->known, self->trial);
            TRY(solve_implicit(self, self->trial, request->s + request->h * k / parts,
                               request->h / parts, error));
        }
        double weight = 1;
        for (int other = 1; other <= self->order; other++) {
            weight *= other == parts ? 1 : (double)parts / (parts - other);
        }
        mat_add(request->next, weight, self->trial);
    }
    const double size = mat_dot(self->trial, self->trial);
    mat_combine(self->known, 1, request->next, -1, self->trial);
    if (request->s > 0 && mat_dot(self->known, self->known) > OVERSHOOT * OVERSHOOT * size) {
        mat_copy(request->next, self->trial);
    }
    return LYRIC_OK;
}

/* The formula is ill-conditioned on a step much longer than those before it. */
static bool history_suffices(const bdf *self, const step *request) {
    double later = request->s;
    for (int j = 0; j < self->order - 1; j++) {
        if (j >= self->past.count || later - self->past.time[j] < request->h / 4) {
            return false;
        }
        later = self->past.time[j];
    }
    return true;
}

/* Whether x has the wrong sign where G acts, and so much of it that it would run away. */
static bool would_escape(bdf *self, mat x, double h) {
    const form *f = self->base.form;
    if (!f->definite || linop_is_zero(&f->g)) {
        return false;
    }
    linop_mul(self->trial, 1, x, &f->g, AS_IS, 0);
    linop_to_dense(self->known, 1, &f->g);
    for (int i = 0; i < f->n; i++) {
        const double gxg = mat_dot(mat_cols(self->known, i, 1), mat_cols(self->trial, i, 1));
        if (f->definite * (h * gxg + RUNAWAY * AT(self->known, i, i)) < 0) {
            return form_stays_definite(self->base.form, self->s);
        }
    }
    return false;
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    bdf *self = (bdf *)base;
    /* One Euler step costs BDF2 nothing of its order, but one after every jump would. */
    if (self->order == 1 || (self->order == 2 && request->s == 0)) {
        return multistep(self, request, 1, error);
    }
    const lyric_status status = history_suffices(self, request)
                                    ? multistep(self, request, self->order, error)
                                    : extrapolated_euler(self, request, error);
    if (status == LYRIC_OK ? !would_escape(self, request->next, request->h)
                           : status != LYRIC_SOLVER_FAILED) {
        return status;
    }
    /* After a fast decay B is indefinite, and the formula has no proper root. Euler's has one. */
    self->newton.factored = false;
    return multistep(self, request, 1, error);
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    bdf *self = (bdf *)base;
    (void)error;
    for (int j = self->order - 2; j > 0; j--) {
        mat_swap(&self->earlier[j], &self->earlier[j - 1]);
        self->past.time[j] = self->past.time[j - 1];
    }
    if (self->order > 1) {
        mat_copy(self->earlier[0], request->x);
        self->past.time[0] = request->s;
        self->past.count++;
    }
    return LYRIC_OK;
}

/* Whether the right-hand side is continuous where the present stretch begins. */
static bool only_bends(bdf *self) {
    form *f = self->base.form;
    const stretch after = f->inside;
    if (self->past.count == 0 || f->has_events) {
        return false;
    }
    f->inside = (stretch){0, after.from};
    const bool known = form_rhs(f, self->known, after.from, self->earlier[0], NULL) == LYRIC_OK;
    f->inside = after;
    if (!known || form_rhs(f, self->trial, after.from, self->earlier[0], NULL) != LYRIC_OK) {
        return false;
    }
    mat_add(self->trial, -1, self->known);
    return mat_norm(self->trial) <= LEAST_JUMP * mat_norm(self->known);
}

static void prepare(stepper *base) {
    ((bdf *)base)->past.count = 0;
}

/* At a bend only the second derivative of X jumps. BDF2 keeps its order through that, and the
 * higher formulas do not. */
static void restart(stepper *base) {
    bdf *self = (bdf *)base;
    if (self->order != 2 || !only_bends(self)) {
        self->past.count = 0;
        self->newton.factored = false;
    }
}

static int history(stepper *base, mat *parts) {
    bdf *self = (bdf *)base;
    parts[0] = mat_view((double *)&self->past, MAX_ORDER, 1, MAX_ORDER);
    for (int j = 1; j < self->order; j++) {
        parts[j] = self->earlier[j - 1];
    }
    return self->order;
}

stepper *bdf_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.prepare = prepare,
                                    .attempt = attempt,
                                    .accept = accept,
                                    .restart = restart,
                                    .history = history};
    bdf *self = POOL_NEW(memory, bdf, 1);
    if (!self) {
        return NULL;
    }
    *self = (bdf){.base = {.ops = &ops, .form = f, .control = request->control},
                  .order = request->scheme->order,
                  .newton = newton_new(memory, f->n, f->monitor),
                  .known = mat_new(memory, f->n, f->n),
                  .trial = mat_new(memory, f->n, f->n)};
    for (int j = 0; j < self->order - 1; j++) {
        self->earlier[j] = mat_new(memory, f->n, f->n);
    }
    return memory->exhausted ? NULL : &self->base;
}
