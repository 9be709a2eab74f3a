#include "lib/algebraic/newton.h"

#include <math.h>

/* Far from the solution, Newton's method only halves the error. */
enum { MAX_ITERATIONS = 200, ITERATIONS_WHEN_FRESH = 3 };
#define CONVERGED (8 * DBL_EPSILON)
/* A correction this small that no longer shrinks is the rounding error of the residual. */
#define NOISE 1e-9

newton newton_new(pool *memory, int n, monitor *run_monitor) {
    return (newton){.schur = schur_new(memory, n, run_monitor),
                    .correction = mat_new(memory, n, n)};
}

static lyric_status refresh(newton *solver, mat x, const riccati_equation *equation,
                            lyric_error *error) {
    const linop j = equation->jacobian(equation->context, x);
    solver->factored = schur_factor(&solver->schur, &j);
    solver->wasted = 0;
    return solver->factored ? LYRIC_OK : SOLVER_FAILED(error, "Newton's method diverged");
}

lyric_status newton_solve(newton *solver, mat x, const riccati_equation *equation,
                          lyric_error *error) {
    const mat delta = solver->correction;
    double previous = INFINITY;
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        if (monitor_cancelled(solver->schur.monitor)) {
            return CANCELLED(error);
        }
        TRY(equation->residual(equation->context, delta, x, error));
        const bool fresh =
            !solver->factored || solver->wasted * SCHUR_SOLVE_COST > SCHUR_FACTOR_COST;
        if (fresh) {
            TRY(refresh(solver, x, equation, error));
        }
        const bool solved = schur_solve(&solver->schur, delta, equation->sigma);
        const double size = solved ? mat_norm(delta) : NAN, rate = size / previous;
        if (fresh && !isfinite(size)) {
            return SOLVER_FAILED(error, "Newton's method met a singular or overflowing Lyapunov "
                                        "equation");
        }
        if (rate > 0.5 && size <= (fresh ? NOISE : 1e-4 * NOISE) * mat_norm(x)) {
            return LYRIC_OK;
        }
        if (!fresh && !(rate <= 0.5)) {
            solver->factored = false;
            continue;
        }
        mat_add(x, -1, delta);
        const double remaining = rate > 0 && rate < 0.5 ? size * rate / (1 - rate) : size;
        if (remaining <= CONVERGED * mat_norm(x)) {
            return LYRIC_OK;
        }
        solver->wasted += iteration + 1 >= ITERATIONS_WHEN_FRESH;
        previous = size;
    }
    return SOLVER_FAILED(error, "Newton's method did not converge in %d iterations",
                         MAX_ITERATIONS);
}
