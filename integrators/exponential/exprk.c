/* Exponential Runge-Kutta methods (Hochbruck and Ostermann, 2005). L is the Lyapunov operator of A,
 * frozen at the start of the step if it varies. A constant A is analysed once, and the kernel keeps
 * its exponentials from step to step. */
#include "integrators/exponential/tableau.h"

/* clang-format off */
const tableau expeuler_tableau = {1, {{1, FROM_B, NO_TERMS}}};

const tableau exprk2_tableau = {2, {
    {1, FROM_B,  NO_TERMS},
    {1, FROM_U2, TERMS({2, 1, {1}})},
}};

const tableau exprk3_tableau = {3, {
    {1.0 / 3, FROM_B, NO_TERMS},
    {2.0 / 3, FROM_B, TERMS({2, 2.0 / 3, {4.0 / 3}})},
    {1,       FROM_B, TERMS({2, 1, {0, 1.5}})},
}};

const tableau exprk4_tableau = {5, {
    {0.5, FROM_B,  NO_TERMS},
    {0.5, FROM_U2, TERMS({2, 0.5, {1}})},
    {1,   FROM_B,  TERMS({2, 1, {1, 1}})},
    {0.5, FROM_U2, TERMS({2, 0.5, {0.5, 0.5, -0.25}}, {3, 0.5, {-0.5, -0.5, 0.5}},
                         {2, 1, {0.25, 0.25, -0.25}}, {3, 1, {-1, -1, 1}})},
    {1,   FROM_B,  TERMS({2, 1, {0, 0, -1, 4}}, {3, 1, {0, 0, 4, -8}})},
}};
/* clang-format on */

static lyric_status split(engine *self, const step *request, lyric_error *error) {
    form *f = self->base.form;
    TRY(form_remainder(f, self->value, request->s, request->x, error));
    if (f->a_varies || !self->operator_set) {
        engine_freeze(self, form_jacobian(f, NO_MAT));
    }
    return LYRIC_OK;
}

/* With a constant A, L[u] cancels from the definition of D. */
static lyric_status constant_defect(engine *self, mat d, const step *request, double c, mat u,
                                    lyric_error *error) {
    TRY(form_remainder(self->base.form, d, request->s + c * request->h, u, error));
    mat_add(d, -1, self->value);
    return LYRIC_OK;
}

stepper *exprk_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    engine *self = engine_new(memory, request);
    if (!self) {
        return NULL;
    }
    self->split = split;
    self->defect = f->a_varies ? engine_defect : constant_defect;
    return &self->base;
}
