/* Strang splitting: half a step of X' = −X G X, a whole one of X' = A X + X Aᵀ + Q, and the other
 * half. Both flows are exact, and taking the coefficients at the middle of the step keeps order 2.
 */
#include "integrators/stepper.h"
#include "lib/algebraic/schur.h"
#include "lib/dense/factor.h"
#include "lib/phi/kernel.h"

/* Rounding can give a double real eigenvalue an imaginary part of this share. */
#define NEARLY_REAL 1e-6

typedef struct {
    stepper base;
    phi_kernel *kernel;
    bool operator_set, has_fixed_steps;
    linop frozen;
    mat between, work;
    int *pivots;
    schur spectrum;
} strang;

/* I + τ X G passes through a singular matrix on the way from I if it has a real eigenvalue that is
 * not positive. Semidefinite data rule that out. */
static bool passes_a_pole(strang *self, mat xg) {
    const form *f = self->base.form;
    const linop product = linop_of_dense(xg);
    if ((f->definite && !f->varies) || mat_norm_1(xg) < 1 ||
        !schur_factor(&self->spectrum, &product)) {
        return false;
    }
    for (int i = 0; i < f->n; i++) {
        if (self->spectrum.real[i] <= -1 &&
            fabs(self->spectrum.imaginary[i]) < NEARLY_REAL * -self->spectrum.real[i]) {
            return true;
        }
    }
    return false;
}

/* x = (I + τ x G)⁻¹ x. False at a pole. */
static bool quadratic_flow(strang *self, mat x, double tau) {
    form *f = self->base.form;
    if (linop_is_zero(&f->g) || !mat_is_finite(x)) {
        return true;
    }
    linop_mul(self->work, tau, x, &f->g, AS_IS, 0);
    f->monitor->products += linop_products(&f->g) + 4.0 / 3;
    if (passes_a_pole(self, self->work)) {
        return false;
    }
    for (int i = 0; i < f->n; i++) {
        AT(self->work, i, i) += 1;
    }
    if (!lu_factor(self->work, self->pivots)) {
        return false;
    }
    lu_solve(x, self->work, self->pivots);
    mat_symmetrize(x);
    return true;
}

static void linear_flow(strang *self, mat y, mat x, double h) {
    form *f = self->base.form;
    if (f->a_varies || !self->operator_set) {
        self->frozen = form_jacobian(f, NO_MAT);
        phi_set_operator(self->kernel, &self->frozen);
        self->operator_set = true;
    }
    linop_to_dense(self->work, 1, &f->q);
    phi_terms sum = {0};
    phi_term(&sum, 0, 1, x);
    phi_term(&sum, 1, h, self->work);
    phi_sum(self->kernel, y, h, &sum);
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    strang *self = (strang *)base;
    TRY(form_at(base->form, request->s + request->h / 2, error));
    mat_copy(self->between, request->x);
    if (quadratic_flow(self, self->between, request->h / 2)) {
        linear_flow(self, request->next, self->between, request->h);
        if (quadratic_flow(self, request->next, request->h / 2)) {
            return LYRIC_OK;
        }
    }
    request->next.v[0] = NAN; /* so an adaptive step is tried again */
    return self->has_fixed_steps ? fail_near_pole(base->form, request->s, error) : LYRIC_OK;
}

static void restart(stepper *base) {
    ((strang *)base)->operator_set = false;
}

stepper *strang_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.attempt = attempt, .restart = restart};
    strang *self = POOL_NEW(memory, strang, 1);
    if (!self) {
        return NULL;
    }
    *self = (strang){.base = {.ops = &ops, .form = f, .control = request->control},
                     .kernel = phi_kernel_new(memory, f->n, 1,
                                              phi_path_of(request->options->kernel), f->monitor),
                     .has_fixed_steps = request->options->steps > 0,
                     .between = mat_new(memory, f->n, f->n),
                     .work = mat_new(memory, f->n, f->n),
                     .pivots = POOL_NEW(memory, int, f->n),
                     .spectrum = schur_new(memory, f->n, f->monitor)};
    return memory->exhausted ? NULL : &self->base;
}
