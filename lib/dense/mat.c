/* Entry-by-entry operations on dense matrices. */
#include "lib/dense/mat.h"

#include "lib/dense/lanes.h"

#include <string.h>

/* So many numbers fit in the registers. */
enum { STRIP = 32 };

void mat_zero(mat y) {
    y = mat_is_packed(y) ? mat_flattened(y) : y;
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
    y = mat_is_packed(y) && x.ld == y.ld ? mat_flattened(y) : y;
    for (int j = 0; j < y.cols && y.v != x.v; j++) {
        memcpy(&AT(y, 0, j), &AT(x, 0, j), (size_t)y.rows * sizeof(double));
    }
}

mat mat_duplicate(pool *memory, mat x) {
    const mat copy = mat_new(memory, x.rows, x.cols);
    if (copy.v) {
        mat_copy(copy, x);
    }
    return copy;
}

VECTORISED void mat_scale(mat y, double a, mat x) {
    y = mat_is_packed(y) && x.ld == y.ld ? mat_flattened(y) : y;
    for (int j = 0; j < y.cols; j++) {
#pragma omp simd
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) = a * AT(x, i, j);
        }
    }
}

VECTORISED void mat_combine(mat y, double a, mat x, double b, mat z) {
    y = mat_is_packed(y) && x.ld == y.ld && z.ld == y.ld ? mat_flattened(y) : y;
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

ALWAYS_INLINE void sum_strip(double *y, const double *first, int count, const double *weights,
                             const double *const *terms, size_t at, const size_t vectors) {
    lanes sum[STRIP / LANES];
    sum_lanes(sum, first, count, weights, terms, at, vectors);
#pragma GCC unroll 8
    for (size_t v = 0; v < vectors; v++) {
        LANES_AT(y + at + v * LANES) = sum[v];
    }
}

ALWAYS_INLINE void sum_range(double *y, const double *first, int count, const double *weights,
                             const double *const *terms, size_t at, size_t end) {
    for (; at + STRIP <= end; at += STRIP) {
        sum_strip(y, first, count, weights, terms, at, STRIP / LANES);
    }
    for (; at + STRIP / 2 <= end; at += STRIP / 2) {
        sum_strip(y, first, count, weights, terms, at, STRIP / 2 / LANES);
    }
    for (; at + LANES <= end; at += LANES) {
        sum_strip(y, first, count, weights, terms, at, 1);
    }
    for (; at < end; at++) {
        double sum = 0;
        for (int k = 0; k < count; k++) {
            sum += weights[k] * terms[k][at];
        }
        y[at] = first ? sum + first[at] : sum;
    }
}

VECTORISED void vector_sum(double *y, const double *first, int count, const double *weights,
                           const double *const *terms, size_t length) {
    sum_range(y, first, count, weights, terms, 0, length);
}

/* A small matrix is in the first-level cache, where reading half of it saves less than the mirror
 * costs. */
VECTORISED void symmetric_sum(mat y, const double *first, int count, const double *weights,
                              const double *const *terms) {
    const size_t rows = (size_t)y.rows, n = (size_t)y.cols, line = STRIP / 4;
    if (n <= LARGEST_WHOLE_SUM) {
        sum_range(y.v, first, count, weights, terms, 0, rows * n);
        return;
    }
    for (size_t j = 0; j < n; j++) {
        sum_range(y.v, first, count, weights, terms, j * rows + j / line * line, (j + 1) * rows);
    }
    mat_mirror(mat_block(y, 0, 0, y.cols, y.cols));
}

VECTORISED void mat_scale_sides(mat y, const double *left, const double *right) {
    for (int j = 0; j < y.cols; j++) {
        const double column = right ? right[j] : 1;
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) *= left ? left[i] * column : column;
        }
    }
}

VECTORISED void mat_drop_negligible(mat y) {
    enum { LEAST_ORDER = 96, BAND = 512 };
    double roots[BAND];
    const double least = y.rows >= LEAST_ORDER && fabs(mat_trace(y)) > 1e-200 ? DBL_MIN : 0;
    for (int first = 0; first < y.rows && y.rows >= LEAST_ORDER; first += BAND) {
        const int rows = min_int(BAND, y.rows - first);
        for (int i = 0; i < rows; i++) {
            roots[i] = sqrt(fabs(AT(y, first + i, first + i))) * 0x1p-224;
        }
        for (int j = 0; j < y.cols; j++) {
            double *column = &AT(y, first, j);
            const double root = sqrt(fabs(AT(y, j, j))) * 0x1p-224;
#pragma omp simd
            for (int i = 0; i < rows; i++) {
                column[i] = fabs(column[i]) < roots[i] * root + least ? 0 : column[i];
            }
        }
    }
}

void mat_perturb(mat y, uint64_t seed) {
    for (int j = 0; j < y.cols; j++) {
        for (int i = j; i < y.rows; i++) {
            const double factor = 1 + 2 * DBL_EPSILON * random_uniform(&seed);
            AT(y, i, j) *= factor;
            AT(y, j, i) *= i == j ? 1 : factor;
        }
    }
}
