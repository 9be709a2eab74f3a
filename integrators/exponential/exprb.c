/* Exponential Rosenbrock methods (Hochbruck, Ostermann and Schweitzer, 2009). L is the derivative
 * of the whole right-hand side F: the Lyapunov operator of J = A − X G. The remainder then has the
 * value N = Q + X G X and the slope V = ∂F/∂t. */
#include "integrators/exponential/tableau.h"

/* clang-format off */
const tableau exprb2_tableau = {1, {{1, FROM_B, {{0}}}}};

const tableau exprb3_tableau = {2, {
    {1, FROM_B,  {{0}}},
    {1, FROM_U2, {{3, 1, {2}}}},
}};

/* U3 − h φ_1[D2] is b(1), which need not be computed twice. */
const tableau exprb4_tableau = {3, {
    {0.5, FROM_B,  {{0}}},
    {1,   FROM_B,  {{1, 1, {1}}}},
    {1,   FROM_U3, {{1, 1, {-1}}, {3, 1, {16, -2}}, {4, 1, {-48, 12}}}},
}};
/* clang-format on */

/* The share of a step over which ∂F/∂t is taken. */
#define DIFFERENCE_SPAN (1.0 / 64)

/* A one-sided difference of second order, which stays inside the step and so clear of any break.
 * Its error is of order h², which the stages then see as part of D: every method keeps its order.
 */
static lyric_status time_derivative(engine *self, const step *request, lyric_error *error) {
    static const double weights[] = {-1.5, 2, -0.5};
    form *f = self->base.form;
    const double delta = DIFFERENCE_SPAN * request->h;
    mat_zero(self->slope);
    if (delta < 4 * (f->time.is_coarse ? f->time.resolution : f->time.margin)) {
        return LYRIC_OK; /* t itself cannot resolve the difference */
    }
    for (int k = 2; k >= 0; k--) {
        const double s = request->s + k * delta;
        TRY((f->a_varies ? form_rhs : form_remainder)(f, self->work, s, request->x, error));
        mat_add(self->slope, weights[k] / delta, self->work);
    }
    return LYRIC_OK;
}

static lyric_status split(engine *self, const step *request, lyric_error *error) {
    form *f = self->base.form;
    if (self->slope.v) {
        TRY(time_derivative(self, request, error));
    }
    TRY(form_at(f, request->s, error));
    mat_zero(self->value);
    form_add_forcing(f, self->value, 1, request->x);
    if (f->a_varies || !form_is_linear(f) || !self->operator_set) {
        engine_freeze(self, form_jacobian(f, request->x));
    }
    return LYRIC_OK;
}

/* With constant coefficients D = −(U − X) G (U − X), which has no cancellation. */
static lyric_status constant_defect(engine *self, mat d, const step *request, double c, mat u,
                                    lyric_error *error) {
    (void)c;
    (void)error;
    mat_combine(self->work, 1, u, -1, request->x);
    mat_zero(d);
    form_add_quadratic(self->base.form, d, -1, self->work);
    return LYRIC_OK;
}

stepper *exprb_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    const mat slope = f->varies ? mat_new(memory, f->n, f->n) : NO_MAT;
    engine *self = engine_new(memory, request);
    if (!self) {
        return NULL;
    }
    self->slope = slope;
    self->split = split;
    self->defect = f->varies ? engine_defect : constant_defect;
    return &self->base;
}
