/* Sparse matrices in compressed columns, with sorted rows and no repeated entry. */
#ifndef LIB_SPARSE_SPARSE_H
#define LIB_SPARSE_SPARSE_H

#include "lib/dense/mat.h"

typedef struct sparse {
    int rows, cols;
    int64_t *start; /* cols + 1 offsets; NULL: the matrix is absent */
    int64_t *row;
    double *value;
} sparse;

static inline int64_t sparse_count(sparse a) {
    return a.start[a.cols];
}

sparse sparse_new(pool *memory, int rows, int cols, int64_t capacity);
sparse sparse_identity(pool *memory, int n, double diagonal);

/* Fills y with the non-zeros of op(x); false if they are more than `capacity`. */
bool sparse_from_dense(sparse y, int64_t capacity, mat x, orientation how);
void sparse_add_to_dense(mat y, double alpha, sparse a, orientation how); /* y += alpha op(a) */

/* a = diag(left) a diag(right) */
void sparse_scale(sparse a, const double *left, const double *right);

/* y = op(a) x */
void sparse_mul(mat y, sparse a, orientation how, mat x);

int64_t sparse_find(sparse a, int i, int j); /* where an entry is stored, or -1 */
double sparse_entry(sparse a, int i, int j);
bool sparse_is_identity(sparse a);
bool sparse_is_symmetric(sparse a); /* to rounding */

/* Entries gathered in any order; repeated ones add up. Start from {rows, cols}. */
typedef struct triplets {
    int rows, cols;
    size_t count, capacity;
    struct triplet {
        int i, j;
        double value;
    } * entries;
    bool exhausted;
} triplets;

/* A zero is skipped, whatever its indices. */
void triplets_add(triplets *list, int i, int j, double value);
/* Adds alpha op(a) with its first entry at (i, j). */
void triplets_add_sparse(triplets *list, int i, int j, double alpha, sparse a, orientation how);
/* Takes time linear in the entries and the dimensions, and frees the list. */
sparse triplets_compress(pool *memory, triplets *list);
void triplets_free(triplets *list);

#endif
