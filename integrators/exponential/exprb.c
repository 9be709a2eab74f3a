/* Exponential Rosenbrock methods (Hochbruck, Ostermann and Schweitzer, 2009). L is the derivative
 * of the whole right-hand side F: the Lyapunov operator of J = A − X G. The remainder then has the
 * value N = Q + X G X and the slope V = ∂F/∂t. */
#include "integrators/exponential/tableau.h"

/* clang-format off */
const tableau exprb2_tableau = {1, {{1, FROM_B, NO_TERMS}}};

const tableau exprb3_tableau = {2, {
    {1, FROM_B,  NO_TERMS},
    {1, FROM_U2, TERMS({3, 1, {2}})},
}};

/* U3 − h φ_1[D2] is b(1), which need not be computed twice. */
const tableau exprb4_tableau = {3, {
    {0.5, FROM_B,  NO_TERMS},
    {1,   FROM_B,  TERMS({1, 1, {1}})},
    {1,   FROM_U3, TERMS({1, 1, {-1}}, {3, 1, {16, -2}}, {4, 1, {-48, 12}})},
}};

/* exprb53s3 of Luan and Ostermann. */
const tableau exprb5_tableau = {3, {
    {0.5, FROM_B, NO_TERMS},
    {0.9, FROM_B, TERMS({3, 0.9, {729.0 / 125}}, {3, 0.5, {27.0 / 25}})},
    {1,   FROM_B, TERMS({3, 1, {18, -250.0 / 81}}, {4, 1, {-60, 500.0 / 27}})},
}};
/* clang-format on */

/* The share of a step between the times at which F is taken for ∂F/∂t. */
#define DIFFERENCE_SPAN (1.0 / 64)
/* A difference of a higher order would be lost in rounding. */
enum { LEAST_DIFFERENCE = 2, HIGHEST_DIFFERENCE = 6 };

/* The weight of F(s + kδ) in δ F'(s), by the one-sided difference of that order. */
static double difference_weight(int k, int order) {
    double binomial = 1, harmonic = 0;
    for (int j = 1; j <= order; j++) {
        binomial *= j <= k ? (j - 1.0 - order) / j : 1;
        harmonic += 1.0 / j;
    }
    return k == 0 ? -harmonic : -binomial / k;
}

/* The difference stays inside the step, and so clear of any break. Its error enters a step times
 * h², so a method of order p needs one of order p − 1. */
static lyric_status time_derivative(engine *self, const step *request, lyric_error *error) {
    const int order = min_int(max_int(self->order - 1, LEAST_DIFFERENCE), HIGHEST_DIFFERENCE);
    form *f = self->base.form;
    const double delta = DIFFERENCE_SPAN * request->h;
    mat_zero(self->slope);
    if (delta < 4 * (f->time.is_coarse ? f->time.resolution : f->time.margin)) {
        return LYRIC_OK; /* t itself cannot resolve the difference */
    }
    for (int k = order; k >= 0; k--) {
        const double s = request->s + k * delta;
        TRY((f->a_varies ? form_rhs : form_remainder)(f, self->work, s, request->x, error));
        mat_add(self->slope, difference_weight(k, order) / delta, self->work);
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
