#include "problems/derived.h"

lyric_status derivation_begin(derivation *self, lyric_equation equation,
                              const lyric_problem *parent, lyric_error *error) {
    TRY(lyric_problem_create(&self->problem, equation, error));
    self->problem->parent = parent;
    return LYRIC_OK;
}

void derivation_add(derivation *self, lyric_matrix which, int rows, int cols, formula *evaluate,
                    bool varies) {
    const mat value = varies ? mat_view(NULL, rows, cols, rows) : mat_new(self->memory, rows, cols);
    self->matrices[which] = (derived){evaluate, self->context, which, varies, value, {""}};
}

static int call(double *values, double t, void *user) {
    derived *d = user;
    const mat y = mat_view(values, d->value.rows, d->value.cols, d->value.rows);
    return (int)d->evaluate(y, d->which, t, d->context, &d->why);
}

static lyric_status load(lyric_problem *problem, derived *d, double t, lyric_error *error) {
    const mat y = d->value;
    if (d->varies) {
        TRY(lyric_problem_set_function(problem, d->which, y.rows, y.cols, call, d, error));
        problem->matrices[d->which].cause = &d->why;
        return LYRIC_OK;
    }
    mat_zero(y);
    TRY(d->evaluate(y, d->which, t, d->context, error));
    return lyric_problem_set_dense(problem, d->which, y.rows, y.cols, y.v, y.ld, error);
}

lyric_status derivation_load(derivation *self, double t, lyric_error *error) {
    TRY(pool_status(self->memory, error));
    for (int k = 0; k < MATRIX_COUNT; k++) {
        derived *d = &self->matrices[k];
        TRY(d->evaluate ? load(self->problem, d, t, error) : LYRIC_OK);
    }
    return LYRIC_OK;
}

void problem_borrow(lyric_problem *problem, const coefficient *c) {
    problem->matrices[c->which] = *c;
    problem->matrices[c->which].memory = (pool){0};
    problem->revision++;
}

lyric_status coefficient_or(mat y, const coefficient *c, double absent, double t,
                            lyric_error *error) {
    if (!c) {
        mat_identity(y, absent);
        return LYRIC_OK;
    }
    return coefficient_at(y, c, AS_IS, t, NO_MAT, error);
}
