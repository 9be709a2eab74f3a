/* The algebraic Lyapunov equation in one call on arrays. */
#include "lib/algebraic/hamiltonian.h"
#include "lib/algebraic/schur.h"
#include "lib/error.h"
#include "lib/operator/balance.h"
#include "lib/sparse/user_matrix.h"

#include <lyric/lyric.h>

/* Unlike the steady state, this does not ask for a stable A. */
static lyric_status solve_lyapunov(mat x, mat given_a, mat given_q, pool *memory,
                                   lyric_error *error) {
    const int n = x.rows;
    monitor work = {0};
    TRY(check_solution_array(x, error));
    const mat a = mat_new(memory, n, n), y = mat_new(memory, n, n);
    double *units = POOL_NEW(memory, double, n),
           *inverse_units = POOL_NEW(memory, double, 2 * (size_t)n);
    const double *zeros = POOL_NEW(memory, double, n);
    schur factors = schur_new(memory, n, &work);
    TRY(pool_status(memory, error));
    TRY(mat_import(a, given_a.v, given_a.ld, false, "A", error));
    TRY(mat_import(y, given_q.v, given_q.ld, true, "Q", error));
    const user_matrix plant = user_matrix_of_dense(a);
    balance_states(units, a, zeros, zeros,
                   SLOWEST_RATE * balanced_rate(&plant, NULL, inverse_units));
    for (int i = 0; i < n; i++) {
        inverse_units[i] = 1 / units[i];
    }
    mat_scale_sides(a, inverse_units, units);
    mat_scale_sides(y, inverse_units, inverse_units);
    const linop system = linop_of_dense(a);
    if (!schur_factor(&factors, &system) || !schur_solve(&factors, y, 0)) {
        return SOLVER_FAILED(error, "the Lyapunov equation is singular: two eigenvalues of A add "
                                    "up to zero");
    }
    mat_scale_sides(y, units, units);
    mat_mirror(y);
    if (!mat_is_finite(y)) {
        return SOLVER_FAILED(error, "overflow: X is not finite in double precision");
    }
    mat_scale(x, -1, y);
    return LYRIC_OK;
}

lyric_status lyric_algebraic_lyapunov(double *x, int ldx, int n, const double *a, int lda,
                                      const double *q, int ldq, lyric_error *error) {
    pool memory = {0};
    const lyric_status status = solve_lyapunov(mat_view(x, n, n, ldx), mat_view(a, n, n, lda),
                                               mat_view(q, n, n, ldq), &memory, error);
    pool_free(&memory);
    return status;
}
