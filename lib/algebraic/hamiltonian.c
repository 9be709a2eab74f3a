#include "lib/algebraic/hamiltonian.h"

#include "lib/dense/factor.h"

#include <lapacke.h>

enum { MOST_ITERATIONS = 60 };
/* The iteration converges quadratically, so the change after this one would be rounding. */
#define LAST_CHANGE 1e-7
#define WITHOUT_SCALING 1e-2
#define NOT_A_SUBSPACE 1e-5

mat hamiltonian_new(pool *memory, const riccati_data *data) {
    const int n = data->a.rows;
    const mat h = mat_new(memory, 2 * n, 2 * n);
    if (h.v) {
        mat_transpose(mat_block(h, 0, 0, n, n), data->a);
        mat_scale(mat_block(h, 0, 0, n, n), -1, mat_block(h, 0, 0, n, n));
        mat_copy(mat_block(h, 0, n, n, n), data->g);
        mat_copy(mat_block(h, n, 0, n, n), data->q);
        mat_copy(mat_block(h, n, n, n, n), data->a);
    }
    return h;
}

/* Z ← (Z / c + c Z⁻¹) / 2, where c is the geometric mean of the eigenvalues' moduli. */
static bool iterate_to_sign(mat z, pool *scratch, monitor *run_monitor) {
    const mat lu = mat_new(scratch, z.rows, z.rows), next = mat_new(scratch, z.rows, z.rows);
    int *pivots = POOL_NEW(scratch, int, z.rows);
    double change = 1;
    for (int k = 0; k < MOST_ITERATIONS && !scratch->exhausted && !monitor_cancelled(run_monitor);
         k++) {
        mat_copy(lu, z);
        if (!lu_invert(next, lu, pivots)) {
            return false;
        }
        double logarithm = 0;
        for (int i = 0; i < z.rows && change > WITHOUT_SCALING; i++) {
            logarithm += log(fabs(AT(lu, i, i))) / z.rows;
        }
        mat_combine(next, exp(logarithm) / 2, next, exp(-logarithm) / 2, z);
        mat_add(z, -1, next);
        change = mat_norm(z) / mat_norm(next);
        mat_copy(z, next);
        run_monitor->products += 8 * 4.0 / 3;
        if (!(change > LAST_CHANGE)) {
            return change <= LAST_CHANGE;
        }
    }
    return false;
}

/* (sign − I) [I; X] = 0, in the sense of least squares. */
bool subspace_by_sign(mat x, const riccati_data *data, pool *scratch, monitor *run_monitor) {
    const int n = x.rows;
    const mat z = hamiltonian_new(scratch, data);
    if (!z.v || !iterate_to_sign(z, scratch, run_monitor) || fabs(mat_trace(z)) > 1) {
        return false;
    }
    mat_add_diagonal(z, -1);
    const double size = mat_norm(z);
    if (LAPACKE_dgels(LAPACK_COL_MAJOR, 'N', 2 * n, n, n, &AT(z, 0, n), z.ld, z.v, z.ld) != 0) {
        return false;
    }
    mat_scale(x, -1, mat_block(z, 0, 0, n, n));
    mat_symmetrize(x);
    return mat_is_finite(x) && mat_norm(mat_block(z, n, 0, n, n)) <= NOT_A_SUBSPACE * size;
}

static lapack_logical in_right_half_plane(const double *real, const double *imaginary) {
    (void)imaginary;
    return *real > 0;
}

bool subspace_by_schur(mat x, const riccati_data *data, pool *scratch, monitor *run_monitor) {
    const int n = x.rows;
    const mat h = hamiltonian_new(scratch, data), z = mat_new(scratch, 2 * n, 2 * n);
    const mat eigenvalues = mat_new(scratch, 2 * n, 2);
    inverse top = inverse_new(scratch, n);
    int unstable = 0;
    if (scratch->exhausted ||
        LAPACKE_dgees(LAPACK_COL_MAJOR, 'V', 'S', in_right_half_plane, 2 * n, h.v, h.ld, &unstable,
                      eigenvalues.v, &AT(eigenvalues, 0, 1), z.v, z.ld) != 0 ||
        unstable != n) {
        return false;
    }
    run_monitor->products += 8 * 12.5;
    mat_transpose(top.lu, mat_block(z, 0, 0, n, n));
    if (!inverse_factor(&top)) {
        return false;
    }
    mat_transpose(x, mat_block(z, n, 0, n, n));
    inverse_apply(x, &top);
    mat_symmetrize(x);
    return true;
}
