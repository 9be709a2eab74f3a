/* The Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer, 1999). With L the Lyapunov
 * operator of J = A − X G, and D = F(s + h, X) − F(s, X),
 *
 *     (I − γhL) K₁ = F(s, X) + γ D,
 *     (I − γhL) K₂ = F(s + h, X + h K₁) − 2 K₁ − γ D,
 *
 * and the result is X + h (3 K₁ + K₂) / 2. It has order 2 with any L, so also beside an N(t, X). */
#include "integrators/stepper.h"
#include "lib/algebraic/schur.h"

#define GAMMA (1 + M_SQRT1_2)
/* A step is refused at this share of the rate that would be turned into decay. */
#define NEAR_STALLING 0.8

typedef struct {
    stepper base;
    schur jacobian;
    bool is_factored, has_fixed_steps;
    mat k1, k2, change;
} ros2;

/* k = (I − γhL)⁻¹ k. False if that is singular. */
static bool solve_stage(const ros2 *self, mat k, double h) {
    mat_scale(k, -1 / (GAMMA * h), k);
    return schur_solve(&self->jacobian, k, 1 / (2 * GAMMA * h)) && mat_is_finite(k);
}

/* The method turns growth at a rate above 1/(γ² h) into decay, and so would stall at a pole of X.
 */
static bool may_hide_a_pole(const ros2 *self, double h) {
    const form *f = self->base.form;
    const bool may_escape = self->has_fixed_steps && !f->definite && f->has_quadratic;
    for (int i = 0; i < f->n && may_escape && self->is_factored; i++) {
        if (2 * self->jacobian.real[i] * h > NEAR_STALLING / (GAMMA * GAMMA)) {
            return true;
        }
    }
    return false;
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    ros2 *self = (ros2 *)base;
    form *f = base->form;
    const double s = request->s, h = request->h;
    const bool depends_on_time = f->varies || f->has_nonlinear;
    TRY(depends_on_time ? form_rhs(f, self->change, s + h, request->x, error) : LYRIC_OK);
    TRY(form_rhs(f, self->k1, s, request->x, error));
    if (f->a_varies || !form_is_linear(f) || !self->is_factored) {
        const linop j = form_jacobian(f, request->x);
        self->is_factored = schur_factor(&self->jacobian, &j);
    }
    if (may_hide_a_pole(self, h)) {
        return fail_near_pole(f, s, error);
    }
    if (depends_on_time) {
        mat_add(self->change, -1, self->k1);
        mat_add(self->k1, GAMMA, self->change);
    }
    bool solved = self->is_factored && solve_stage(self, self->k1, h);
    mat_combine(request->next, 1, request->x, h, self->k1);
    if (solved) {
        TRY(form_rhs(f, self->k2, s + h, request->next, error));
        mat_add(self->k2, -2, self->k1);
        mat_add(self->k2, -GAMMA, self->change);
        solved = solve_stage(self, self->k2, h);
    }
    mat_add(request->next, h / 2, self->k1);
    mat_add(request->next, solved ? h / 2 : NAN, self->k2);
    return LYRIC_OK;
}

static void restart(stepper *base) {
    ((ros2 *)base)->is_factored = false;
}

stepper *ros2_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.attempt = attempt, .restart = restart};
    ros2 *self = POOL_NEW(memory, ros2, 1);
    if (!self) {
        return NULL;
    }
    *self = (ros2){.base = {.ops = &ops, .form = f, .control = request->control},
                   .jacobian = schur_new(memory, f->n, f->monitor),
                   .has_fixed_steps = request->options->steps > 0,
                   .k1 = mat_new(memory, f->n, f->n),
                   .k2 = mat_new(memory, f->n, f->n),
                   .change = mat_new(memory, f->n, f->n)};
    return memory->exhausted ? NULL : &self->base;
}
