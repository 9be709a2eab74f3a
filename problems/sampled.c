/* A coefficient that is given by samples. To the solvers it is a function, and a combination. */
#include "problems/problem.h"

static void weigh(int *index, double *weight, double t, const void *context) {
    sample_weights(index, weight, &((const coefficient *)context)->samples, t);
}

static mat term_of(const coefficient *c, int k) {
    return mat_reshape(mat_cols(c->sample_values, k, 1), c->rows, c->cols);
}

static lyric_status allocate(coefficient *c, sample_grid grid) {
    const int count = sample_terms(&grid);
    pool_free(&c->memory);
    c->samples = (sample_grid){0};
    grid.times = POOL_NEW(&c->memory, double, 2 * (size_t)grid.count); /* with workspace */
    c->sample_values = mat_new(&c->memory, c->rows * c->cols, count);
    user_matrix *matrices = POOL_NEW(&c->memory, user_matrix, count);
    const user_matrix **terms = POOL_NEW(&c->memory, const user_matrix *, count);
    combination *sum = POOL_NEW(&c->memory, combination, 1);
    TRY(pool_status(&c->memory, &c->why));
    for (int k = 0; k < count; k++) {
        matrices[k] = user_matrix_of_dense(term_of(c, k));
        terms[k] = &matrices[k];
    }
    c->samples = grid;
    *sum = (combination){sample_places(&grid), count, terms, weigh, c, true};
    coefficient_set_combination(c, sum);
    return LYRIC_OK;
}

lyric_status coefficient_store_samples(coefficient *c, sample_grid grid, const double *values) {
    const char *name = lyric_matrix_name(c->which);
    TRY(c->samples.count > 0 ? LYRIC_OK : allocate(c, grid));
    double *times = (double *)c->samples.times;
    for (int k = 0; k < grid.count; k++) {
        times[k] = grid.times[k];
        const double *sample = values ? values + (size_t)k * (size_t)c->sample_values.rows : NULL;
        if (mat_import(term_of(c, k), sample, c->rows, lyric_matrix_is_symmetric(c->which), name,
                       &c->why) != LYRIC_OK) {
            error_append(&c->why, " (in the sample at t = %.10g)", times[k]);
            return LYRIC_BAD_INPUT;
        }
    }
    if (grid.kind == LYRIC_CUBIC) {
        spline_curvatures(mat_cols(c->sample_values, grid.count, grid.count), &c->samples,
                          c->sample_values, times + grid.count);
    }
    return LYRIC_OK;
}
