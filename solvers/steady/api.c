/* The algebraic equations A X + X Aᵀ + Q − X G X = 0, with and without G, in one call on arrays. */
#include "lib/algebraic/schur.h"
#include "lib/error.h"
#include "lib/operator/balance.h"
#include "lib/sparse/user_matrix.h"
#include "solvers/steady/steady.h"

#include <lyric/lyric.h>

static lyric_status check_result(mat x, lyric_error *error) {
    return x.rows >= 1 && x.v && x.ld >= x.rows
               ? LYRIC_OK
               : BAD_INPUT(error,
                           "X needs n >= 1 and an array with a leading dimension of n or more");
}

/* Unlike the steady state, this does not ask for a stable A. */
static lyric_status solve_lyapunov(mat x, mat given_a, mat given_q, pool *memory,
                                   lyric_error *error) {
    const int n = x.rows;
    monitor work = {0};
    TRY(check_result(x, error));
    const mat a = mat_new(memory, n, n), y = mat_new(memory, n, n);
    double *units = POOL_NEW(memory, double, n), *inverse_units = POOL_NEW(memory, double, n);
    const double *zeros = POOL_NEW(memory, double, n);
    schur factors = schur_new(memory, n, &work);
    TRY(pool_status(memory, error));
    TRY(mat_import(a, given_a.v, given_a.ld, false, "A", error));
    TRY(mat_import(y, given_q.v, given_q.ld, true, "Q", error));
    balance_states(units, a, zeros, zeros, SLOWEST_RATE * mat_max_abs(a));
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

static lyric_status solve_riccati(mat x, const lyric_problem *problem, lyric_solver **solver,
                                  lyric_error *error) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.storage = LYRIC_STORAGE_DENSE;
    const lyric_record *record = NULL;
    TRY(lyric_solver_create_steady(solver, problem, &options, error));
    TRY(lyric_solver_advance(*solver, &record, 0, error));
    /* The caller has no other way to learn of a warning. */
    const char *warning = lyric_solver_statistics(*solver)->warning;
    if (warning) {
        return SOLVER_FAILED(error, "%s", warning);
    }
    mat_copy(x, mat_view(record->x, x.rows, x.rows, x.rows));
    return LYRIC_OK;
}

/* The problem remembers what its setters refuse. */
lyric_status lyric_algebraic_riccati(double *x, int ldx, int n, const double *a, int lda,
                                     const double *g, int ldg, const double *q, int ldq,
                                     lyric_error *error) {
    lyric_problem *problem = NULL;
    lyric_solver *solver = NULL;
    TRY(check_result(mat_view(x, n, n, ldx), error));
    TRY(lyric_problem_create(&problem, LYRIC_RICCATI, error));
    lyric_problem_set_dense(problem, LYRIC_A, n, n, a, lda, NULL);
    lyric_problem_set_dense(problem, LYRIC_G, n, n, g, ldg, NULL);
    lyric_problem_set_dense(problem, LYRIC_Q, n, n, q, ldq, NULL);
    const lyric_status status = solve_riccati(mat_view(x, n, n, ldx), problem, &solver, error);
    lyric_solver_free(solver);
    lyric_problem_free(problem);
    return status;
}
