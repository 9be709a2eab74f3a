/* A coefficient that is given by samples. To the solvers it is a function, and a combination. */
#include "problems/problem.h"

static void weigh(int *index, double *weight, double t, const void *context) {
    sample_weights(index, weight, &((const coefficient *)context)->samples, t);
}

static int evaluate(double *values, double t, void *user) {
    const coefficient *c = user;
    int index[MOST_SAMPLE_PLACES];
    double weight[MOST_SAMPLE_PLACES];
    const double *terms[MOST_SAMPLE_PLACES];
    sample_weights(index, weight, &c->samples, t);
    for (int p = 0; p < sample_places(&c->samples); p++) {
        terms[p] = &AT(c->sample_values, 0, index[p]);
    }
    vector_sum(values, NULL, sample_places(&c->samples), weight, terms,
               (size_t)c->sample_values.rows);
    return 0;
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
    TRY(pool_status(&c->memory, &c->why));
    for (int k = 0; k < count; k++) {
        matrices[k] = user_matrix_of_dense(term_of(c, k));
        terms[k] = &matrices[k];
    }
    c->samples = grid;
    c->function = evaluate;
    c->function_user = c;
    /* A symmetric matrix takes the way of a function, which keeps it exactly so. */
    c->combination = lyric_matrix_is_symmetric(c->which)
                         ? (combination){0}
                         : (combination){sample_places(&grid), count, terms, weigh, c};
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
