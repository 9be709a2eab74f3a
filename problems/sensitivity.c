#include "problems/sensitivity.h"

#include "problems/restated.h"

int sensitivity_count(const coefficient *c) {
    return !c ? 0 : c->kind == CONSTANT ? 1 : c->samples.count;
}

sensitivities sensitivities_new(pool *memory, const lyric_problem *user) {
    sensitivities self = {.user = user};
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const coefficient *c = problem_matrix(user, k);
        if (sensitivity_count(c) > 0) {
            self.of[k] = mat_new(memory, c->rows * c->cols,
                                 c->kind == CONSTANT ? 1 : sample_terms(&c->samples));
        }
    }
    return self;
}

static mat term_of(mat all, const coefficient *c, int k) {
    return mat_reshape(mat_cols(all, k, 1), c->rows, c->cols);
}

typedef struct {
    mat g;
    orientation how;
    double sign;
    instant when;
} share;

/* An instant between two doubles has a part of each. */
static void add_to_terms(mat all, const coefficient *c, share part) {
    const instant when = part.when;
    double scale = 1;
    coefficient_scale(&scale, c, when, NULL);
    if (c->kind == CONSTANT) {
        mat_add_oriented(term_of(all, c, 0), part.sign * scale, part.g, part.how);
        return;
    }
    for (int side = 0; side <= (when.share != 0); side++) {
        int index[MOST_SAMPLE_PLACES];
        double weight[MOST_SAMPLE_PLACES];
        const double factor = part.sign * scale * (side ? when.share : 1 - when.share);
        sample_weights(index, weight, &c->samples, side ? when.beside : when.t);
        for (int k = 0; k < sample_places(&c->samples); k++) {
            mat_add_oriented(term_of(all, c, index[k]), factor * weight[k], part.g, part.how);
        }
    }
}

/* A matrix that a restatement has not put together is its parent's. */
static void pass_on(const sensitivities *self, const lyric_problem *problem, lyric_matrix which,
                    share whole) {
    if (problem == self->user) {
        if (self->of[which].v) {
            add_to_terms(self->of[which], &problem->matrices[which], whole);
        }
        return;
    }
    const composite *m = problem->restatement ? &problem->restatement->matrices[which] : NULL;
    if (!m || !m->owner) {
        pass_on(self, problem->parent, which, whole);
        return;
    }
    for (const block *b = m->blocks; b < m->blocks + MOST_BLOCKS; b++) {
        if (b->c && b->c == problem_matrix(problem->parent, b->c->which)) {
            const int rows = b->how == AS_IS ? b->c->rows : b->c->cols,
                      cols = b->how == AS_IS ? b->c->cols : b->c->rows;
            const mat g = whole.how == AS_IS ? mat_block(whole.g, b->i, b->j, rows, cols)
                                             : mat_block(whole.g, b->j, b->i, cols, rows);
            pass_on(self, problem->parent, b->c->which,
                    (share){g, whole.how == b->how ? AS_IS : TRANSPOSED,
                            b->is_negated ? -whole.sign : whole.sign, whole.when});
        }
    }
}

void sensitivity_add(const sensitivities *self, const lyric_problem *problem, lyric_matrix which,
                     mat g, orientation how, instant when) {
    pass_on(self, problem, which, (share){g, how, 1, when});
}

/* The curvatures are linear in the samples, so each sample's part in them is found by itself. */
static void fold_curvatures(mat all, const sample_grid *grid, mat work) {
    const int count = grid->count;
    const mat unit = mat_reshape(mat_cols(work, 0, 1), 1, count),
              response = mat_reshape(mat_cols(work, 1, 1), 1, count);
    for (int k = 0; k < count; k++) {
        mat_zero(unit);
        unit.v[k] = 1;
        spline_curvatures(response, grid, unit, &AT(work, 0, 2));
        mat_mul(mat_cols(all, k, 1), 1, mat_cols(all, count, count), AS_IS,
                mat_reshape(response, count, 1), AS_IS, 1);
    }
}

double sensitivity_hand_out(double *y, const sensitivities *self, lyric_matrix which) {
    const coefficient *c = problem_matrix(self->user, which);
    const mat all = self->of[which];
    const int count = sensitivity_count(c);
    if (count == 0) {
        return 0;
    }
    pool scratch = {0};
    const mat value = mat_new(&scratch, c->rows, c->cols), work = mat_new(&scratch, count, 3);
    double norm = scratch.exhausted ? NAN : 0;
    if (all.cols > count && !isnan(norm)) {
        fold_curvatures(all, &c->samples, work);
    }
    for (int k = 0; k < count && !scratch.exhausted; k++) {
        const mat g = term_of(all, c, k);
        if (lyric_matrix_is_symmetric(which)) {
            mat_symmetrize(g);
        }
        const user_matrix given =
            c->kind == CONSTANT ? c->data : user_matrix_of_dense(term_of(c->sample_values, c, k));
        user_matrix_to_dense(value, 1, &given, AS_IS);
        for (int i = 0; i < all.rows; i++) {
            value.v[i] *= g.v[i];
        }
        norm = hypot(norm, mat_norm(value));
    }
    if (y) {
        mat_copy(mat_view(y, all.rows, count, all.rows), mat_cols(all, 0, count));
    }
    pool_free(&scratch);
    return norm;
}
