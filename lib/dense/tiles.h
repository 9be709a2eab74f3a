/* A compact store for a matrix whose top square is symmetric, and whose sizes are multiples of
 * four: the 4×4 tiles on and below the diagonal, one after another. A sum of many such matrices
 * reads half the memory, and reads it in order. */
#ifndef LIB_DENSE_TILES_H
#define LIB_DENSE_TILES_H

#include "lib/dense/mat.h"

enum { TILE_ORDER = 4 };

static inline int whole_tiles(int count) {
    return (count + TILE_ORDER - 1) / TILE_ORDER * TILE_ORDER;
}

/* The numbers in the tiles of a matrix of this shape. */
static inline size_t tiles_length(mat shape) {
    return (size_t)shape.cols * (size_t)(shape.rows - (shape.cols - TILE_ORDER) / 2);
}

void tiles_from_mat(double *y, mat x);
/* y = half + halfᵀ − left rightᵀ + plus. Rows below the top square get no transpose. */
void tiles_from_half(double *y, mat half, mat left, mat right, const double *plus);
/* y = first + Σ weights[k] terms[k], with both triangles. `first` may be NULL, for zero. */
void tiles_sum(mat y, const double *first, int count, const double *weights,
               const double *const *terms);

#endif
