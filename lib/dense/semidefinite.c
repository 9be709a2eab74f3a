#include "lib/dense/semidefinite.h"

#include "lib/dense/factor.h"

#include <lapacke.h>

#define LARGEST_DROPPED 1e-6
enum { LAPACK_COLUMNS = 66, VECTORS = 3 };

mat semidefinite_work_new(pool *memory, int n) {
    return mat_new(memory, n, n + VECTORS + LAPACK_COLUMNS);
}

/* A diagonal entry that is lost in rounding counts as what its row implies. */
static void state_roots(double *root, mat x, double *largest) {
    for (int j = 0; j < x.cols; j++) {
        largest[j] = mat_max_abs(mat_cols(x, j, 1)) + TINY;
    }
    for (int i = 0; i < x.rows; i++) {
        double size = fabs(AT(x, i, i));
        for (int j = 0; j < x.cols; j++) {
            size = fmax(size, AT(x, j, i) * (AT(x, j, i) / largest[j]));
        }
        root[i] = sqrt(size);
    }
}

/* Cholesky's method can magnify a negative part without bound. So where it fails, that part is cut
 * from the eigenvalues, and an orthogonal matrix makes the square root triangular. */
static double factor_by_eigenvalues(mat l, mat x, mat work) {
    const int n = x.rows, length = LAPACK_COLUMNS * n;
    const mat v = mat_cols(work, 0, n);
    double *root = &AT(work, 0, n), *scale = root + n, *values = scale + n, *rest = values + n;
    state_roots(root, x, scale);
    for (int i = 0; i < n; i++) {
        scale[i] = root[i] > sqrt(TINY) ? 1 / root[i] : 0;
    }
    mat_copy(v, x);
    mat_scale_sides(v, scale, scale);
    if (LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', n, v.v, v.ld, values, rest, length) != 0) {
        return INFINITY;
    }
    const double dropped = fmax(0, -values[0]);
    for (int i = 0; i < n; i++) {
        values[i] = sqrt(fmax(0, values[i]));
    }
    mat_scale_sides(v, NULL, values);
    LAPACKE_dgelqf_work(LAPACK_COL_MAJOR, n, n, v.v, v.ld, values, rest, length);
    for (int j = 0; j < n; j++) {
        values[j] = AT(v, j, j) < 0 ? -1 : 1;
    }
    mat_copy(l, v);
    mat_scale_sides(l, root, values);
    return dropped;
}

double semidefinite_factor(mat l, mat x, mat work) {
    mat_copy(l, x);
    const double dropped = cholesky_factor(l) ? 0 : factor_by_eigenvalues(l, x, work);
    for (int j = 1; j < l.cols; j++) {
        mat_zero(mat_block(l, 0, j, j, 1));
    }
    return dropped;
}

double semidefinite_restore(mat x, mat l, mat work) {
    const double dropped = semidefinite_factor(l, x, work);
    if (dropped > 0 && dropped < LARGEST_DROPPED) {
        mat_mul_symmetric(x, 1, l, AS_IS, l, TRANSPOSED, 0);
        return dropped;
    }
    return 0;
}
