/* Products of dense matrices, on BLAS. */
#include "lib/mat.h"

#include <cblas.h>

static enum CBLAS_TRANSPOSE to_cblas(orientation how) {
    return how == TRANSPOSED ? CblasTrans : CblasNoTrans;
}

void mat_mul(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b, double beta) {
    const int inner = op_a == TRANSPOSED ? a.rows : a.cols;
    if (c.rows == 0 || c.cols == 0) {
        return;
    }
    if (c.cols == 1 && inner > 0) {
        cblas_dgemv(CblasColMajor, to_cblas(op_a), a.rows, a.cols, alpha, a.v, a.ld, b.v,
                    op_b == TRANSPOSED ? b.ld : 1, beta, c.v, 1);
    } else if (c.rows == 1 && inner > 0) {
        cblas_dgemv(CblasColMajor, op_b == TRANSPOSED ? CblasNoTrans : CblasTrans, b.rows, b.cols,
                    alpha, b.v, b.ld, a.v, op_a == TRANSPOSED ? 1 : a.ld, beta, c.v, c.ld);
    } else {
        cblas_dgemm(CblasColMajor, to_cblas(op_a), to_cblas(op_b), c.rows, c.cols, inner, alpha,
                    a.v, a.ld, b.v, b.ld, beta, c.v, c.ld);
    }
}

/* The lower triangle by block columns: OpenBLAS 0.3.21 has no dgemmt. */
void mat_mul_symmetric(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b,
                       double beta) {
    const int n = c.rows;
    const int width = n < SMALL_ORDER ? n : (n + 3) / 4;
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

/* With p = t + tᵀ, t lower triangular, f p fᵀ = (f t) fᵀ + f (f t)ᵀ. */
void mat_congruence(mat y, mat f, mat p, double beta, mat work) {
    if (f.rows < SMALL_ORDER || f.cols < SMALL_ORDER) {
        mat_mul(work, 1, f, AS_IS, p, AS_IS, 0);
        mat_mul_symmetric(y, 1, work, AS_IS, f, TRANSPOSED, beta);
        return;
    }
    mat_copy(work, f);
    cblas_dscal(p.rows, 0.5, p.v, p.ld + 1);
    cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, work.rows,
                work.cols, 1, p.v, p.ld, work.v, work.ld);
    cblas_dscal(p.rows, 2, p.v, p.ld + 1);
    cblas_dsyr2k(CblasColMajor, CblasLower, CblasNoTrans, y.rows, f.cols, 1, work.v, work.ld, f.v,
                 f.ld, beta, y.v, y.ld);
    mat_mirror(y);
}
