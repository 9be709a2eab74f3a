/* A matrix as a user gave it: dense or sparse. */
#ifndef LIB_SPARSE_USER_MATRIX_H
#define LIB_SPARSE_USER_MATRIX_H

#include "lib/sparse/sparse.h"

typedef struct user_matrix {
    int rows, cols;
    mat dense; /* exactly one of the two is present */
    sparse sparse;
} user_matrix;

static inline user_matrix user_matrix_of_dense(mat a) {
    return (user_matrix){.rows = a.rows, .cols = a.cols, .dense = a};
}

static inline user_matrix user_matrix_of_sparse(sparse a) {
    return (user_matrix){.rows = a.rows, .cols = a.cols, .sparse = a};
}

static inline double user_matrix_entry(const user_matrix *a, int i, int j) {
    return a->dense.v ? AT(a->dense, i, j) : sparse_entry(a->sparse, i, j);
}

/* The number of stored entries in column j, and the row and the value of the k-th. */
static inline int user_matrix_stored(const user_matrix *a, int j) {
    return a->dense.v ? a->rows : (int)(a->sparse.start[j + 1] - a->sparse.start[j]);
}

static inline int user_matrix_stored_row(const user_matrix *a, int k, int j) {
    return a->dense.v ? k : (int)a->sparse.row[a->sparse.start[j] + k];
}

static inline double user_matrix_stored_value(const user_matrix *a, int k, int j) {
    return a->dense.v ? AT(a->dense, k, j) : a->sparse.value[a->sparse.start[j] + k];
}

/* The stored values, as a dense view. */
mat user_matrix_values(const user_matrix *a);
/* y = alpha op(a) */
void user_matrix_to_dense(mat y, double alpha, const user_matrix *a, orientation how);
/* Adds alpha op(a) to a list, with its first entry at (i, j). */
void user_matrix_to_triplets(triplets *list, int i, int j, double alpha, const user_matrix *a,
                             orientation how);
sparse user_matrix_to_sparse(pool *memory, const user_matrix *a, orientation how);
/* y = op(a) x */
void user_matrix_mul(mat y, const user_matrix *a, orientation how, mat x);
/* Refuses NaN and Inf, naming the entry. */
lyric_status user_matrix_check_finite(const user_matrix *a, const char *name, lyric_error *error);
/* Refuses a square matrix that is not symmetric up to rounding, naming the entries. */
lyric_status user_matrix_check_symmetric(const user_matrix *a, const char *name,
                                         lyric_error *error);

/* Refuses compressed columns from a caller whose arrays do not fit each other. */
lyric_status sparse_check_pattern(sparse a, const char *name, lyric_error *error);
/* Overwrites the values of `stored`; false unless its pattern holds every non-zero of a. */
bool sparse_refill(sparse stored, sparse a);

/* Copies an array from a caller of the public API into y, after checking it. */
lyric_status mat_import(mat y, const double *values, int ld, bool symmetric, const char *name,
                        lyric_error *error);

#endif
