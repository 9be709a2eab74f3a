#include "lib/dense/factor.h"

#include "lib/dense/small.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

static void triangular_solve(mat b, enum CBLAS_SIDE side, mat lower, orientation how) {
    cblas_dtrsm(CblasColMajor, side, CblasLower, how == TRANSPOSED ? CblasTrans : CblasNoTrans,
                CblasNonUnit, b.rows, b.cols, 1, lower.v, lower.ld, b.v, b.ld);
}

/* OpenBLAS's dtrsm solves its diagonal blocks without vectors, which can take half of its time. So
 * the triangle is halved until it is small, and products do the rest. */
static void solve_by_halves(mat b, mat lu, lu_part part) {
    if (b.rows <= LARGEST_SMALL) {
        small_lu_solve(b, lu, NULL, part);
        return;
    }
    const int top = (b.rows + 31) / 32 * 16, start[] = {0, top}, size[] = {top, b.rows - top};
    const int first = part == LU_UPPER, second = 1 - first;
    const mat solved = mat_block(b, start[first], 0, size[first], b.cols);
    const mat rest = mat_block(b, start[second], 0, size[second], b.cols);
    solve_by_halves(solved, mat_block(lu, start[first], start[first], solved.rows, solved.rows),
                    part);
    mat_mul(rest, -1, mat_block(lu, start[second], start[first], rest.rows, solved.rows), AS_IS,
            solved, AS_IS, 1);
    solve_by_halves(rest, mat_block(lu, start[second], start[second], rest.rows, rest.rows), part);
}

bool lu_factor(mat a, int *pivots) {
    return a.rows <= LARGEST_SMALL
               ? small_lu_factor(a, pivots)
               : LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, a.rows, a.cols, a.v, a.ld, pivots) == 0;
}

/* This is dgetrs, which in OpenBLAS wakes every thread however small the system is. */
void lu_solve(mat b, mat lu, const int *pivots) {
    if (b.rows <= LARGEST_SMALL) {
        small_lu_solve(b, lu, pivots, LU_BOTH);
        return;
    }
    for (int j = 0; j < b.cols; j++) {
        for (int i = 0; i < b.rows; i++) {
            const double kept = AT(b, i, j);
            AT(b, i, j) = AT(b, pivots[i] - 1, j);
            AT(b, pivots[i] - 1, j) = kept;
        }
    }
    solve_by_halves(b, lu, LU_LOWER);
    solve_by_halves(b, lu, LU_UPPER);
}

bool lu_invert(mat y, mat a, int *pivots) {
    const bool is_regular = lu_factor(a, pivots);
    mat_identity(y, 1);
    lu_solve(y, a, pivots);
    return is_regular;
}

bool cholesky_factor(mat a) {
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', a.rows, a.v, a.ld) == 0;
}

void lower_solve(mat b, mat lower, orientation how) {
    triangular_solve(b, CblasLeft, lower, how);
}

void lower_solve_right(mat b, mat lower, orientation how) {
    triangular_solve(b, CblasRight, lower, how);
}

void lower_multiply(mat b, mat lower, orientation how) {
    cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, how == TRANSPOSED ? CblasTrans : CblasNoTrans,
                CblasNonUnit, b.rows, b.cols, 1, lower.v, lower.ld, b.v, b.ld);
}

/* Cholesky with diagonal pivoting. LAPACK's dpstrf overwrites a and cannot stop at a given rank. */
int low_rank_factor(mat z, mat a, double *work) {
    const int n = a.rows;
    double *remainder = work;
    double negligible = 0;
    for (int i = 0; i < n; i++) {
        remainder[i] = AT(a, i, i);
        negligible = fmax(negligible, 8 * DBL_EPSILON * remainder[i]);
    }
    for (int rank = 0;; rank++) {
        int pivot = 0;
        for (int i = 1; i < n; i++) {
            pivot = remainder[i] > remainder[pivot] ? i : pivot;
        }
        if (remainder[pivot] <= negligible) {
            return rank;
        }
        if (rank == z.cols) {
            return -1;
        }
        const mat column = mat_cols(z, rank, 1);
        mat_copy(column, mat_cols(a, pivot, 1));
        if (rank > 0) {
            mat_mul(column, -1, mat_cols(z, 0, rank), AS_IS, mat_block(z, pivot, 0, 1, rank),
                    TRANSPOSED, 1);
        }
        mat_scale(column, 1 / sqrt(remainder[pivot]), column);
        for (int i = 0; i < n; i++) {
            remainder[i] -= column.v[i] * column.v[i];
        }
        remainder[pivot] = 0;
    }
}

bool is_semidefinite(mat a, double sign, mat work) {
    const int n = a.rows;
    for (int i = 0; i < n; i++) {
        if (sign * AT(a, i, i) < 0) {
            return false;
        }
    }
    if (mat_is_diagonal(a)) {
        return true;
    }
    mat_scale(work, sign, a);
    for (int i = 0; i < n; i++) {
        const bool unused = AT(a, i, i) == 0 && mat_is_zero(mat_cols(a, i, 1));
        AT(work, i, i) = unused ? 1 : AT(work, i, i) * (1 + 16 * (n + 16) * DBL_EPSILON);
    }
    return cholesky_factor(work);
}

inverse inverse_new(pool *memory, int n) {
    return (inverse){.lu = mat_new(memory, n, n),
                     .row_scale = POOL_NEW(memory, double, n),
                     .column_scale = POOL_NEW(memory, double, n),
                     .work = POOL_NEW(memory, double, 4 * (size_t)n),
                     .pivots = POOL_NEW(memory, int, n),
                     .integer_work = POOL_NEW(memory, int, n)};
}

bool inverse_factor(inverse *a) {
    const mat lu = a->lu;
    double row_ratio = 0, column_ratio = 0, largest = 0, reciprocal_condition = 0;
    if (LAPACKE_dgeequb_work(LAPACK_COL_MAJOR, lu.rows, lu.cols, lu.v, lu.ld, a->row_scale,
                             a->column_scale, &row_ratio, &column_ratio, &largest) != 0) {
        return false;
    }
    mat_scale_sides(lu, a->row_scale, a->column_scale);
    const double norm = mat_norm_1(lu);
    if (!lu_factor(lu, a->pivots)) {
        return false;
    }
    /* Most weights are diagonal, and LAPACK's estimate would be most of their work. */
    if (mat_is_diagonal(lu)) {
        reciprocal_condition = 1;
        for (int i = 0; i < lu.rows; i++) {
            reciprocal_condition = smaller(reciprocal_condition, fabs(AT(lu, i, i)) / norm);
        }
    } else {
        LAPACKE_dgecon_work(LAPACK_COL_MAJOR, '1', lu.rows, lu.v, lu.ld, norm,
                            &reciprocal_condition, a->work, a->integer_work);
    }
    a->condition = 1 / reciprocal_condition;
    return reciprocal_condition > 4 * DBL_EPSILON;
}

void inverse_apply(mat b, const inverse *a) {
    mat_scale_sides(b, a->row_scale, NULL);
    lu_solve(b, a->lu, a->pivots);
    mat_scale_sides(b, a->column_scale, NULL);
}
