/* Entry-by-entry operations on double-double matrices. */
#include "lib/wide/number.h"

void wide_zero(wide y) {
    mat_zero(y.high);
    mat_zero(y.low);
}

void wide_zero_state(wide y, int i) {
    wide_zero(wide_cols(y, i, 1));
    wide_zero(wide_block(y, i, 0, 1, y.high.cols));
}

void wide_identity(wide y, double diagonal) {
    mat_identity(y.high, diagonal);
    mat_zero(y.low);
}

void wide_set(wide y, mat x) {
    mat_copy(y.high, x);
    mat_zero(y.low);
}

void wide_orient(wide y, wide x, orientation how) {
    mat_orient(y.high, x.high, how);
    if (y.low.v) {
        mat_orient(y.low, x.low, how);
    }
}

void wide_copy(wide y, wide x) {
    wide_orient(y, x, AS_IS);
}

void wide_transpose(wide y, wide x) {
    wide_orient(y, x, TRANSPOSED);
}

void wide_mirror(wide y) {
    mat_mirror(y.high);
    mat_mirror(y.low);
}

VECTORISED void wide_add(wide y, double a, wide x) {
    if (!y.low.v) {
        mat_add(y.high, a, x.high);
        return;
    }
    for (int j = 0; j < y.high.cols; j++) {
        for (int i = 0; i < y.high.rows; i++) {
            set_entry(y, i, j,
                      normalised(accumulated(entry_of(y, i, j), entry_of(x, i, j), number_of(a))));
        }
    }
}

void wide_add_diagonal(wide y, double shift) {
    if (!y.low.v) {
        mat_add_diagonal(y.high, shift);
        return;
    }
    for (int i = 0; i < y.high.rows; i++) {
        const wide_number sum = exact_sum(AT(y.high, i, i), shift);
        set_entry(y, i, i, exact_sum(sum.high, sum.low + AT(y.low, i, i)));
    }
}

VECTORISED static void multiply(wide y, wide_number a) {
    if (!y.low.v) {
        mat_scale(y.high, a.high, y.high);
        return;
    }
    for (int j = 0; j < y.high.cols; j++) {
        for (int i = 0; i < y.high.rows; i++) {
            set_entry(y, i, j, product_of(entry_of(y, i, j), a));
        }
    }
}

void wide_scale(wide y, double a) {
    multiply(y, number_of(a));
}

void wide_divide(wide y, double a) {
    multiply(y, quotient_of(number_of(1), number_of(a)));
}

VECTORISED void wide_symmetrize(wide y) {
    if (!y.low.v) {
        mat_symmetrize(y.high);
        return;
    }
    for (int j = 0; j < y.high.cols; j++) {
        for (int i = j + 1; i < y.high.rows; i++) {
            const wide_number half = {AT(y.high, i, j) / 2, AT(y.low, i, j) / 2};
            const wide_number mean =
                normalised(accumulated(half, entry_of(y, j, i), number_of(0.5)));
            set_entry(y, i, j, mean);
            set_entry(y, j, i, mean);
        }
    }
}

void wide_scale_sides(wide y, const double *units, int left, int right) {
    for (int i = 0; i < y.high.rows && left != 0; i++) {
        (left > 0 ? wide_scale : wide_divide)(wide_block(y, i, 0, 1, y.high.cols), units[i]);
    }
    for (int j = 0; j < y.high.cols && right != 0; j++) {
        (right > 0 ? wide_scale : wide_divide)(wide_block(y, 0, j, y.high.rows, 1), units[j]);
    }
}
