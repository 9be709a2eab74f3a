/* Evaluating a combination, and storing one that a caller states as a sum. */
#include "problems/problem.h"

int combination_evaluate(double *values, double t, void *context) {
    const combination *sum = context;
    const mat y = mat_view(values, sum->terms[0]->rows, sum->terms[0]->cols, sum->terms[0]->rows);
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    sum->weigh(index, weight, t, sum->context);
    for (int p = 0; p < sum->places; p++) {
        const user_matrix *term = sum->terms[index[p]];
        if (term->dense.v) {
            mat_add(y, weight[p], term->dense);
        } else {
            sparse_add_to_dense(y, weight[p], term->sparse, AS_IS);
        }
    }
    return 0;
}

/* The terms of a symmetric matrix need not be symmetric, so it takes the way of a function, which
 * is checked at each time. */
void coefficient_set_combination(coefficient *c, combination *sum) {
    c->function = combination_evaluate;
    c->function_user = sum;
    c->combination = lyric_matrix_is_symmetric(c->which) ? (combination){0} : *sum;
}

typedef struct {
    combination sum;
    lyric_matrix_function weights;
    void *user;
    user_matrix matrices[MAX_PLACES];
    const user_matrix *terms[MAX_PLACES];
} stated_sum;

/* A failure of the callback becomes a weight that is not finite. */
static void weigh(int *index, double *weight, double t, const void *context) {
    const stated_sum *self = context;
    mat_zero(mat_view(weight, self->sum.count, 1, self->sum.count));
    const bool failed = self->weights(weight, t, self->user) != 0;
    for (int p = 0; p < self->sum.count; p++) {
        index[p] = p;
        weight[p] = failed ? NAN : weight[p];
    }
}

lyric_status coefficient_store_sum(coefficient *c, sparse side_by_side,
                                   lyric_matrix_function weights, void *user) {
    const int count = side_by_side.cols / c->cols;
    pool_free(&c->memory);
    stated_sum *self = POOL_NEW(&c->memory, stated_sum, 1);
    TRY(pool_status(&c->memory, &c->why));
    *self = (stated_sum){
        {count, count, self->terms, weigh, self, false}, .weights = weights, .user = user};
    for (int k = 0; k < count; k++) {
        sparse term = side_by_side;
        term.cols = c->cols;
        term.start += (size_t)k * (size_t)c->cols;
        triplets list = {.rows = c->rows, .cols = c->cols};
        triplets_add_sparse(&list, 0, 0, 1, term, AS_IS);
        self->matrices[k] = user_matrix_of_sparse(triplets_compress(&c->memory, &list));
        self->terms[k] = &self->matrices[k];
        TRY(pool_status(&c->memory, &c->why));
        TRY(user_matrix_check_finite(self->terms[k], lyric_matrix_name(c->which), &c->why));
    }
    coefficient_set_combination(c, &self->sum);
    return LYRIC_OK;
}
