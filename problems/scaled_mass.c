#include "problems/scaled_mass.h"

#include "problems/derived.h"

static double divided(double t, void *user) {
    const struct divided_scale *self = user;
    const coefficient *c = self->matrix;
    return (c->scale ? c->scale(t, c->scale_user) : 1) /
           pow(self->e->scale(t, self->e->scale_user), self->power);
}

static void divide(scaled_mass *self, lyric_problem *plain, const coefficient *c, int power) {
    if (c) {
        self->scales[c->which] = (struct divided_scale){c, self->e, power};
        plain->matrices[c->which].scale = divided;
        plain->matrices[c->which].scale_user = &self->scales[c->which];
    }
}

static lyric_status check_sign(const coefficient *e, double start, double end, lyric_error *error) {
    enum { CELLS = 1024 };
    double first = 0, scale = 0;
    TRY(coefficient_scale(&first, e, start, error));
    for (int k = 0; k <= CELLS; k++) {
        const double t = k == CELLS ? end : start + (end - start) * k / CELLS;
        TRY(coefficient_scale(&scale, e, t, error));
        if (scale == 0 || (scale > 0) != (first > 0)) {
            return BAD_INPUT(error, "E must stay invertible, but its scale reaches 0 by t = %.10g",
                             t);
        }
    }
    return LYRIC_OK;
}

lyric_status scaled_mass_load(scaled_mass *self, lyric_problem *plain, const equation_terms *parts,
                              double start, double end, lyric_error *error) {
    self->e = parts->e;
    self->backward = parts->backward;
    problem_borrow(plain, parts->e);
    plain->matrices[LYRIC_E].scale = NULL;
    divide(self, plain, parts->a, 1);
    if (parts->backward) {
        divide(self, plain, parts->quadratic.factor, 1);
    } else {
        const weighted *forcing = &parts->forcing;
        divide(self, plain, forcing->factor ? forcing->factor : forcing->weight,
               forcing->factor ? 1 : 2);
        divide(self, plain, parts->cross, 1);
    }
    return check_sign(parts->e, start, end, error);
}

lyric_status scaled_mass_output(mat *x, mat *k, scaled_mass *self, double t, lyric_error *error) {
    mat *changed = self->backward ? x : k;
    double scale = 1;
    if (!changed->v) {
        return LYRIC_OK;
    }
    TRY(coefficient_scale(&scale, self->e, t, error));
    if (!self->output.v || self->output.rows != changed->rows) {
        pool_free(&self->memory);
        self->output = mat_new(&self->memory, changed->rows, changed->cols);
        TRY(pool_status(&self->memory, error));
    }
    mat_scale(self->output, self->backward ? 1 / scale / scale : scale, *changed);
    *changed = self->output;
    return LYRIC_OK;
}
