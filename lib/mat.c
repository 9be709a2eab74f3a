/* Entry-by-entry operations on dense matrices. */
#include "lib/mat.h"

#include <string.h>

/* Transposing by tiles keeps both the rows and the columns in the first-level cache. */
enum { TILE = 32 };

void mat_zero(mat y) {
    for (int j = 0; j < y.cols; j++) {
        memset(&AT(y, 0, j), 0, (size_t)y.rows * sizeof(double));
    }
}

void mat_identity(mat y, double diagonal) {
    mat_zero(y);
    mat_add_diagonal(y, diagonal);
}

void mat_add_diagonal(mat y, double shift) {
    for (int i = 0; i < min_int(y.rows, y.cols); i++) {
        AT(y, i, i) += shift;
    }
}

void mat_copy(mat y, mat x) {
    for (int j = 0; j < y.cols && y.v != x.v; j++) {
        memcpy(&AT(y, 0, j), &AT(x, 0, j), (size_t)y.rows * sizeof(double));
    }
}

VECTORISED void mat_scale(mat y, double a, mat x) {
    for (int j = 0; j < y.cols; j++) {
#pragma omp simd
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) = a * AT(x, i, j);
        }
    }
}

VECTORISED void mat_combine(mat y, double a, mat x, double b, mat z) {
    for (int j = 0; j < y.cols; j++) {
#pragma omp simd
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) = a * AT(x, i, j) + b * AT(z, i, j);
        }
    }
}

void mat_add(mat y, double a, mat x) {
    mat_combine(y, a, x, 1, y);
}

void mat_transpose(mat y, mat x) {
    for (int j0 = 0; j0 < y.cols; j0 += TILE) {
        for (int i0 = 0; i0 < y.rows; i0 += TILE) {
            for (int j = j0; j < min_int(j0 + TILE, y.cols); j++) {
                for (int i = i0; i < min_int(i0 + TILE, y.rows); i++) {
                    AT(y, i, j) = AT(x, j, i);
                }
            }
        }
    }
}

void mat_orient(mat y, mat x, orientation how) {
    if (how == TRANSPOSED) {
        mat_transpose(y, x);
    } else {
        mat_copy(y, x);
    }
}

void mat_add_transpose(mat y, double a) {
    for (int j0 = 0; j0 < y.cols; j0 += TILE) {
        for (int i0 = j0; i0 < y.rows; i0 += TILE) {
            for (int j = j0; j < min_int(j0 + TILE, y.cols); j++) {
                for (int i = max_int(i0, j); i < min_int(i0 + TILE, y.rows); i++) {
                    AT(y, i, j) = AT(y, j, i) = a * AT(y, i, j) + a * AT(y, j, i);
                }
            }
        }
    }
}

void mat_mirror(mat y) {
    for (int j0 = 0; j0 < y.cols; j0 += TILE) {
        for (int i0 = 0; i0 <= j0; i0 += TILE) {
            for (int j = j0; j < min_int(j0 + TILE, y.cols); j++) {
                for (int i = i0; i < min_int(i0 + TILE, j); i++) {
                    AT(y, i, j) = AT(y, j, i);
                }
            }
        }
    }
}

void mat_scale_sides(mat y, const double *left, const double *right) {
    for (int j = 0; j < y.cols; j++) {
        const double column = right ? right[j] : 1;
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) *= left ? left[i] * column : column;
        }
    }
}
