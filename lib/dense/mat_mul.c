/* Products of dense matrices, on BLAS. */
#include "lib/dense/mat.h"

#include "lib/dense/small.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* Up to this size the operands stay in the cache as they are, and packing them only costs. A
 * narrower product than the other two does not fill a tile of our kernel. */
enum { LARGEST_UNPACKED = 64, FEWEST_UNPACKED_ROWS = 12, FEWEST_UNPACKED_COLUMNS = 4 };

static enum CBLAS_TRANSPOSE to_cblas(orientation how) {
    return how == TRANSPOSED ? CblasTrans : CblasNoTrans;
}

/* With AVX-512, OpenBLAS has kernels of its own that do not pack their operands. */
static bool blas_multiplies_unpacked(void) {
    const char *kernel = openblas_get_corename();
    return strcmp(kernel, "SkylakeX") == 0 || strcmp(kernel, "Cooperlake") == 0;
}

/* Thin products count too, as long as their matrices fit in the first-level cache. */
static bool is_small(mat c, int inner) {
    const double work = (double)c.rows * c.cols * inner;
    if (c.cols == 1 && inner > LARGEST_SMALL) {
        return false;
    }
    if (work <= (c.rows >= 4 ? 1.25 * LARGEST_SMALL * LARGEST_SMALL * LARGEST_SMALL : 64)) {
        return true;
    }
    return c.rows >= FEWEST_UNPACKED_ROWS && c.cols >= FEWEST_UNPACKED_COLUMNS &&
           max_int(max_int(c.rows, c.cols), inner) <= LARGEST_UNPACKED &&
           !blas_multiplies_unpacked();
}

/* With AVX-512, OpenBLAS multiplies without packing up to a million multiplications, and is then
 * half as fast again. A product of a few times that size is cut into panels that qualify. */
static int panel_width(mat c, int inner) {
    enum { UNPACKED = 1000000, KERNEL_COLUMNS = 6 };
    const double per_column = (double)c.rows * inner, work = per_column * c.cols;
    if (work <= UNPACKED || work > 3 * UNPACKED || per_column > UNPACKED / 40.0) {
        return c.cols;
    }
    return blas_multiplies_unpacked()
               ? (int)(UNPACKED / per_column) / KERNEL_COLUMNS * KERNEL_COLUMNS
               : c.cols;
}

void mat_mul(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b, double beta) {
    const int inner = op_a == TRANSPOSED ? a.rows : a.cols;
    if (c.rows == 0 || c.cols == 0) {
        return;
    }
    if (op_a == AS_IS && is_small(c, inner)) {
        small_mul(c, alpha, a, b, op_b, beta);
    } else if (c.cols == 1 && inner > 0) {
        cblas_dgemv(CblasColMajor, to_cblas(op_a), a.rows, a.cols, alpha, a.v, a.ld, b.v,
                    op_b == TRANSPOSED ? b.ld : 1, beta, c.v, 1);
    } else if (c.rows == 1 && inner > 0) {
        cblas_dgemv(CblasColMajor, op_b == TRANSPOSED ? CblasNoTrans : CblasTrans, b.rows, b.cols,
                    alpha, b.v, b.ld, a.v, op_a == TRANSPOSED ? 1 : a.ld, beta, c.v, c.ld);
    } else {
        const int width = panel_width(c, inner);
        for (int j = 0; j < c.cols; j += width) {
            cblas_dgemm(CblasColMajor, to_cblas(op_a), to_cblas(op_b), c.rows,
                        min_int(width, c.cols - j), inner, alpha, a.v, a.ld,
                        op_b == TRANSPOSED ? b.v + j : &AT(b, 0, j), b.ld, beta, &AT(c, 0, j),
                        c.ld);
        }
    }
}

/* The lower triangle by block columns: OpenBLAS 0.3.21 has no dgemmt. */
void mat_mul_symmetric(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b,
                       double beta) {
    const int n = c.rows;
    const int inner = op_a == TRANSPOSED ? a.rows : a.cols;
    const int width = n >= SMALL_ORDER ? (n + 3) / 4 : n >= 48 && inner >= 48 ? 24 : n;
    for (int j = 0; j < n; j += width) {
        const int cols = min_int(width, n - j);
        const mat left =
            op_a == TRANSPOSED ? mat_cols(a, j, n - j) : mat_block(a, j, 0, n - j, a.cols);
        const mat right =
            op_b == TRANSPOSED ? mat_block(b, j, 0, cols, b.cols) : mat_cols(b, j, cols);
        mat_mul(mat_block(c, j, j, n - j, cols), alpha, left, op_a, right, op_b, beta);
    }
    mat_mirror(c);
}

/* A power of two that lifts f p fᵀ towards overflow, if the first column of f suggests that its
 * terms would be subnormal. It changes no digit. */
static double headroom(mat f, mat p) {
    double least = INFINITY;
    for (int i = 0; i < f.rows; i++) {
        least = smaller(least, fabs(f.v[i]));
    }
    if (least > 1e-60) {
        return 1;
    }
    const double size = fmax(1, f.cols * mat_max_abs(f));
    const double largest = size * size * fmax(1, mat_max_abs(p));
    return largest < 0x1p900 ? ldexp(1, 900 - ilogb(largest)) : 1;
}

/* With p = t + tᵀ, t lower triangular, f p fᵀ = (f t) fᵀ + f (f t)ᵀ. */
void mat_congruence(mat y, mat f, mat p, double beta, mat work) {
    if (f.rows < SMALL_ORDER || f.cols < SMALL_ORDER) {
        mat_mul(work, 1, f, AS_IS, p, AS_IS, 0);
        mat_mul_symmetric(y, 1, work, AS_IS, f, TRANSPOSED, beta);
        return;
    }
    const double lift = headroom(f, p);
    mat_scale(work, lift, f);
    cblas_dscal(p.rows, 0.5, p.v, p.ld + 1);
    cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, work.rows,
                work.cols, 1, p.v, p.ld, work.v, work.ld);
    cblas_dscal(p.rows, 2, p.v, p.ld + 1);
    cblas_dsyr2k(CblasColMajor, CblasLower, CblasNoTrans, y.rows, f.cols, 1 / lift, work.v, work.ld,
                 f.v, f.ld, beta, y.v, y.ld);
    mat_mirror(y);
}
