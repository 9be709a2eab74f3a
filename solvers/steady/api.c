/* The algebraic Riccati equation in one call on arrays. */
#include "lib/algebraic/modes.h"

#include <lyric/lyric.h>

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
    TRY(check_solution_array(mat_view(x, n, n, ldx), error));
    TRY(lyric_problem_create(&problem, LYRIC_RICCATI, error));
    lyric_problem_set_dense(problem, LYRIC_A, n, n, a, lda, NULL);
    lyric_problem_set_dense(problem, LYRIC_G, n, n, g, ldg, NULL);
    lyric_problem_set_dense(problem, LYRIC_Q, n, n, q, ldq, NULL);
    const lyric_status status = solve_riccati(mat_view(x, n, n, ldx), problem, &solver, error);
    lyric_solver_free(solver);
    lyric_problem_free(problem);
    return status;
}
