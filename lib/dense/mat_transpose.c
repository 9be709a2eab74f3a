/* Transposing, by 4×4 blocks in registers and by tiles that stay in the first-level cache. */
#include "lib/dense/lanes.h"
#include "lib/dense/mat.h"

enum { TILE = 32 };

/* The block of y at (i, j) from that of x at (j, i). */
ALWAYS_INLINE void transpose_block(mat y, mat x, int i, int j) {
    lanes rows[LANES];
    load_rows(rows, &AT(x, j, i), (size_t)x.ld);
#pragma GCC unroll 4
    for (int k = 0; k < LANES; k++) {
        LANES_AT(&AT(y, i, j + k)) = rows[k];
    }
}

VECTORISED void mat_transpose(mat y, mat x) {
    const int rows = y.rows / LANES * LANES, cols = y.cols / LANES * LANES;
    for (int i0 = 0; i0 < rows; i0 += TILE) {
        for (int j = 0; j < cols; j += LANES) {
            for (int i = i0; i < min_int(i0 + TILE, rows); i += LANES) {
                transpose_block(y, x, i, j);
            }
        }
    }
    for (int j = 0; j < y.cols; j++) {
        for (int i = j < cols ? rows : 0; i < y.rows; i++) {
            AT(y, i, j) = AT(x, j, i);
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

void mat_add_oriented(mat y, double a, mat x, orientation how) {
    if (how == AS_IS) {
        mat_add(y, a, x);
        return;
    }
    for (int j = 0; j < y.cols; j++) {
        for (int i = 0; i < y.rows; i++) {
            AT(y, i, j) += a * AT(x, j, i);
        }
    }
}

/* The entry above the diagonal from its mirror image, or the reverse. */
ALWAYS_INLINE void mirror_entry(mat y, int i, int j, bool upward) {
    AT(y, upward ? i : j, upward ? j : i) = AT(y, upward ? j : i, upward ? i : j);
}

ALWAYS_INLINE void mirror_inside_block(mat y, int first, bool upward) {
#pragma GCC unroll 4
    for (int j = 1; j < LANES; j++) {
#pragma GCC unroll 4
        for (int i = 0; i < j; i++) {
            mirror_entry(y, first + i, first + j, upward);
        }
    }
}

ALWAYS_INLINE void mirror(mat y, bool upward) {
    const int n = y.rows / LANES * LANES;
    for (int i0 = 0; i0 < n; i0 += TILE) {
        for (int j = i0; j < n; j += LANES) {
            for (int i = i0; i < min_int(i0 + TILE, j); i += LANES) {
                transpose_block(y, y, upward ? i : j, upward ? j : i);
            }
        }
    }
    for (int j = 0; j < n; j += LANES) {
        mirror_inside_block(y, j, upward);
    }
    for (int j = n; j < y.cols; j++) {
        for (int i = 0; i < j; i++) {
            mirror_entry(y, i, j, upward);
        }
    }
}

VECTORISED void mat_mirror(mat y) {
    mirror(y, true);
}

VECTORISED void mat_mirror_upper(mat y) {
    mirror(y, false);
}

/* The block at (i, j) of y = a (x + xᵀ) + plus. */
ALWAYS_INLINE void form_block(mat y, double a, mat x, mat plus, int i, int j) {
    lanes rows[LANES];
    load_rows(rows, &AT(x, j, i), (size_t)x.ld);
#pragma GCC unroll 4
    for (int k = 0; k < LANES; k++) {
        lanes sum = a * LANES_AT(&AT(x, i, j + k)) + a * rows[k];
        if (plus.v) {
            sum += LANES_AT(&AT(plus, i, j + k));
        }
        LANES_AT(&AT(y, i, j + k)) = sum;
    }
}

VECTORISED void mat_add_transpose(mat y, double a, mat plus) {
    const int n = y.rows / LANES * LANES;
    for (int i0 = 0; i0 < n; i0 += TILE) {
        for (int j = 0; j < min_int(i0 + TILE, n); j += LANES) {
            for (int i = max_int(i0, j); i < min_int(i0 + TILE, n); i += LANES) {
                form_block(y, a, y, plus, i, j);
                if (i == j) {
                    mirror_inside_block(y, i, true);
                } else {
                    transpose_block(y, y, j, i);
                }
            }
        }
    }
    for (int i = n; i < y.rows; i++) {
        for (int j = 0; j <= i; j++) {
            AT(y, i, j) = AT(y, j, i) =
                a * AT(y, i, j) + a * AT(y, j, i) + (plus.v ? AT(plus, i, j) : 0);
        }
    }
}

VECTORISED void mat_add_transpose_lower(mat y, mat x, mat plus) {
    const int n = y.rows / LANES * LANES;
    for (int j = 0; j < n; j += LANES) {
        for (int i = j; i < n; i += LANES) {
            form_block(y, 1, x, plus, i, j);
        }
    }
    for (int i = n; i < y.rows; i++) {
        for (int j = 0; j <= i; j++) {
            AT(y, i, j) = AT(x, i, j) + AT(x, j, i) + (plus.v ? AT(plus, i, j) : 0);
        }
    }
}
