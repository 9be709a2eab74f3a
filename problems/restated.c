#include "problems/restated.h"

static int evaluate(double *values, double t, void *context) {
    const composite *m = context;
    restated *self = m->owner;
    const mat y = mat_view(values, m->rows, m->cols, m->rows);
    for (const block *b = m->blocks; b < m->blocks + MOST_BLOCKS; b++) {
        const int rows = !b->c ? b->order : b->how == AS_IS ? b->c->rows : b->c->cols;
        const int cols = !b->c ? b->order : b->how == AS_IS ? b->c->cols : b->c->rows;
        const mat part = mat_view(self->part, rows, cols, rows);
        self->fault.status = coefficient_at(wide_of(part), b->c, b->how, instant_of(t),
                                            self->reading, &self->fault.why);
        if (self->fault.status != LYRIC_OK) {
            return 1;
        }
        mat_scale(mat_block(y, b->i, b->j, rows, cols), b->is_negated ? -1 : 1, part);
    }
    return 0;
}

lyric_status restated_set(restated *self, lyric_matrix which, composite m, lyric_error *error) {
    composite *kept = &self->matrices[which];
    bool varies = false;
    *kept = m;
    kept->owner = self;
    for (int k = 0; k < MOST_BLOCKS; k++) {
        varies = varies || coefficient_varies(m.blocks[k].c);
    }
    if (varies) {
        return lyric_problem_set_function(self->problem, which, m.rows, m.cols, evaluate, kept,
                                          error);
    }
    mat_zero(mat_view(self->value, m.rows, m.cols, m.rows));
    evaluate(self->value, 0, kept);
    return (m.rows != m.cols && lyric_matrix_is_symmetric(which) ? lyric_problem_set_factor
                                                                 : lyric_problem_set_dense)(
        self->problem, which, m.rows, m.cols, self->value, m.rows, error);
}

const coefficient *restated_root(restated *self, const coefficient *c) {
    coefficient *root = &self->roots[c->which == LYRIC_QF];
    *root = (coefficient){CONSTANT, LYRIC_C, c->rows, c->data.cols, .data = c->data};
    return root;
}

lyric_status restated_pad(restated *self, lyric_matrix which, int first, int rows,
                          lyric_error *error) {
    const coefficient *c = problem_matrix(self->user, which);
    if (!c) {
        return LYRIC_OK;
    }
    const coefficient *root = c->kind == FACTOR ? restated_root(self, c) : c;
    const bool is_factor = c->kind == FACTOR && root->cols < rows,
               is_square = lyric_matrix_is_symmetric(which) && !is_factor;
    const block whole = {is_factor ? root : c, first, is_square ? first : 0, 0, AS_IS, false};
    return restated_set(
        self, which, (composite){rows, is_square ? rows : whole.c->cols, .blocks = {whole}}, error);
}

lyric_status restated_create(restated **made, const lyric_problem *user, lyric_error *error) {
    const coefficient *c = problem_matrix(user, LYRIC_C);
    const size_t n = (size_t)lyric_problem_order(user),
                 widest = (size_t)max_int(c ? c->rows : 0, (int)n) +
                          (size_t)user->matrices[LYRIC_B].cols + n + 1;
    pool memory = {0};
    restated *self = *made = POOL_NEW(&memory, restated, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    self->user = user;
    self->value = POOL_NEW(&memory, double, widest *widest);
    self->part = POOL_NEW(&memory, double, widest *widest);
    self->reading = coefficient_work_new(&memory, user);
    self->memory = memory;
    TRY(pool_status(&memory, error));
    TRY(lyric_problem_create(&self->problem, user->equation, error));
    self->problem->parent = user;
    self->problem->restatement = self;
    return LYRIC_OK;
}

lyric_status restated_blame(restated *self, lyric_status status, lyric_error *error) {
    if (!self) {
        return status;
    }
    const lyric_status cause = self->fault.status;
    self->fault.status = LYRIC_OK;
    if (status == LYRIC_OK || cause == LYRIC_OK) {
        return status;
    }
    error_set(error, "%s", self->fault.why.message);
    return cause;
}

void restated_free(restated *self) {
    if (self) {
        lyric_problem_free(self->problem);
        pool_free(&self->memory);
    }
}
