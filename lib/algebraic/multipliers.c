#include "lib/algebraic/multipliers.h"

#include "lib/dense/eigen.h"

/* A multiplier this near the circle may be on it: a double one moves by the root of the rounding.
 */
#define NEAR_THE_CIRCLE 1e-6
/* A mode with less than this share of the terms of vᵀ M v is left out by M. */
#define LEFT_OUT 1e-10

/* For a real mode v has one column, and for a complex one two. */
static bool leaves_out(mat m, mat v) {
    double sum = 0, size = 0, largest = mat_max_abs(m);
    for (int k = 0; k < v.cols; k++) {
        for (int j = 0; j < m.cols; j++) {
            for (int i = 0; i < m.rows; i++) {
                sum += AT(v, i, k) * AT(m, i, j) * AT(v, j, k);
                size += fabs(AT(v, i, k) * AT(m, i, j) * AT(v, j, k));
            }
        }
    }
    return fabs(sum) <= LEFT_OUT * (size + LEFT_OUT * largest);
}

static int largest_row(mat v) {
    int row = 0;
    for (int i = 1; i < v.rows; i++) {
        row = mat_norm(mat_block(v, i, 0, 1, v.cols)) > mat_norm(mat_block(v, row, 0, 1, v.cols))
                  ? i
                  : row;
    }
    return row;
}

static void choose_mode(faulty_mode *found, mat values, mat left, mat right, mat gamma,
                        mat offset) {
    *found = (faulty_mode){0};
    for (int k = 0, width = 1; k < values.rows; k += width) {
        const double real = AT(values, k, 0), imaginary = AT(values, k, 1),
                     size = hypot(real, imaginary);
        width = imaginary == 0 ? 1 : 2;
        faulty_mode mode = {MODE_NONE, real, imaginary, largest_row(mat_cols(right, k, width))};
        if (size >= 1 - NEAR_THE_CIRCLE && leaves_out(gamma, mat_cols(right, k, width))) {
            mode.fault = MODE_UNREACHED;
        } else if (fabs(size - 1) <= NEAR_THE_CIRCLE &&
                   leaves_out(offset, mat_cols(left, k, width))) {
            mode.fault = MODE_UNEXCITED;
        }
        const bool is_alike = (mode.fault == MODE_NONE) == (found->fault == MODE_NONE);
        if (is_alike ? size >= hypot(found->real, found->imaginary) : mode.fault != MODE_NONE) {
            *found = mode;
        }
    }
}

lyric_status find_faulty_multiplier(faulty_mode *found, mat phi, mat gamma, mat offset,
                                    lyric_error *error) {
    const int n = phi.rows;
    pool memory = {0};
    const mat copy = mat_duplicate(&memory, phi), left = mat_new(&memory, n, n),
              right = mat_new(&memory, n, n), values = mat_new(&memory, n, 2);
    lyric_status status = pool_status(&memory, error);
    if (status == LYRIC_OK) {
        status = eigen_decompose(values, left, right, copy)
                     ? LYRIC_OK
                     : SOLVER_FAILED(error, "there is no stabilising solution that could be found");
    }
    if (status == LYRIC_OK) {
        choose_mode(found, values, left, right, gamma, offset);
    }
    pool_free(&memory);
    return status;
}
