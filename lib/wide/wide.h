/* Dense matrices in double-double arithmetic: each entry is the unevaluated sum of two doubles, and
 * has about 31 digits. The rounding error of a product is small entry by entry, as it is in BLAS,
 * so nothing here depends on units.
 *
 * A matrix without a low part is an ordinary one, and each function works in the precision of its
 * result. So one piece of code serves both precisions. */
#ifndef LIB_WIDE_WIDE_H
#define LIB_WIDE_WIDE_H

#include "lib/dense/mat.h"

#define WIDE_ROUNDOFF 0x1p-104
#define WIDE_PRODUCT_WORTH 15.0 /* what a product counts as, in those of dgemm */

/* `high` alone is the matrix rounded to double. */
typedef struct wide {
    mat high, low;
} wide;

#define NO_WIDE ((wide){NO_MAT, NO_MAT})

static inline wide wide_new(pool *memory, int rows, int cols) {
    return (wide){mat_new(memory, rows, cols), mat_new(memory, rows, cols)};
}

static inline wide wide_new_in(pool *memory, int rows, int cols, bool extended) {
    return (wide){mat_new(memory, rows, cols), extended ? mat_new(memory, rows, cols) : NO_MAT};
}

/* m itself, or its high part alone. */
static inline wide wide_in(wide m, bool extended) {
    return (wide){m.high, extended ? m.low : NO_MAT};
}

static inline wide wide_of(mat m) {
    return (wide){m, NO_MAT};
}

static inline wide wide_block(wide m, int i, int j, int rows, int cols) {
    return (wide){mat_block(m.high, i, j, rows, cols),
                  m.low.v ? mat_block(m.low, i, j, rows, cols) : NO_MAT};
}

static inline wide wide_cols(wide m, int first, int count) {
    return wide_block(m, 0, first, m.high.rows, count);
}

static inline wide wide_reshape(wide m, int rows, int cols) {
    return (wide){mat_reshape(m.high, rows, cols),
                  m.low.v ? mat_reshape(m.low, rows, cols) : NO_MAT};
}

/* Workspace in the shape and the precision of `model`, or of its transpose. */
static inline wide wide_like(wide workspace, wide model, orientation how) {
    const mat m = model.high;
    return wide_reshape(wide_in(workspace, model.low.v), how == AS_IS ? m.rows : m.cols,
                        how == AS_IS ? m.cols : m.rows);
}

/* Entry by entry (wide.c). Outputs may alias inputs, except in wide_transpose. */
void wide_zero(wide y);
void wide_zero_state(wide y, int i); /* its row and its column */
void wide_identity(wide y, double diagonal);
void wide_set(wide y, mat x);
void wide_copy(wide y, wide x);
void wide_transpose(wide y, wide x);
void wide_orient(wide y, wide x, orientation how);
void wide_add(wide y, double a, wide x); /* y += a x */
void wide_add_diagonal(wide y, double shift);
void wide_scale(wide y, double a);
void wide_divide(wide y, double a);
void wide_symmetrize(wide y);
void wide_mirror(wide y);
/* y = diag(units)^left y diag(units)^right, for the powers −1, 0 and 1. */
void wide_scale_sides(wide y, const double *units, int left, int right);

/* wide_mul.c. c = alpha a op(b) + beta c, where alpha is 1 or −1 and beta is 0 or 1. The zeros of b
 * cost nothing. */
void wide_mul(wide c, double alpha, wide a, wide b, orientation op_b, double beta);
/* The same when the result is known to be symmetric. */
void wide_mul_symmetric(wide c, double alpha, wide a, wide b, orientation op_b, double beta);

/* Overwrites a by its LU factors; false if a pivot is zero. In double-double, pivots are chosen as
 * if each row had been divided by its entry of `row_sizes`, which are overwritten. */
bool wide_lu_factor(wide a, int *pivots, double *row_sizes);
/* b = a⁻¹ b */
void wide_lu_solve(wide b, wide lu, const int *pivots);

#endif
