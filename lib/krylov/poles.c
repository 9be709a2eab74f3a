/* Adaptive poles (Druskin and Simoncini, 2011). The residual of a shifted system (sE − A) x = b on
 * the space is proportional to Π |s − σ_j| / Π |s − λ_i|, over the poles σ and the Ritz values λ.
 * The next pole is where that is largest, among points that outline the mirror image of the
 * spectrum. */
#include "lib/krylov/space.h"

#include "lib/dense/factor.h"

#include <lapacke.h>
#include <math.h>

enum { REAL_CANDIDATES = 200 };
/* A complex pole costs four times a real one, and is no better unless it is this far off the axis.
 */
#define SMALLEST_SLOPE 0.7

static lyric_status ritz_values(mat values, const krylov_space *space, pool *memory,
                                lyric_error *error) {
    const int r = space->basis.cols;
    const mat a = mat_new(memory, r, r), l = mat_new(memory, r, r);
    TRY(pool_status(memory, error));
    mat_copy(a, mat_block(space->a_projected, 0, 0, r, r));
    if (space->mass == E_DEFINITE) {
        mat_copy(l, mat_block(space->e_projected, 0, 0, r, r));
        if (!cholesky_factor(l)) {
            return SOLVER_FAILED(error, "E is too ill-conditioned to be projected");
        }
        lower_solve(a, l, AS_IS);
        lower_solve_right(a, l, TRANSPOSED);
    }
    const int info = space->symmetric
                         ? LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', r, a.v, a.ld, values.v)
                         : LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', r, a.v, a.ld, values.v,
                                         &AT(values, 0, 1), NULL, 1, NULL, 1);
    return info == 0 ? LYRIC_OK : SOLVER_FAILED(error, "the projected eigenproblem failed");
}

/* Unstable Ritz values count as their stable mirror images, which is where feedback moves them. */
static double log_residual(double complex s, mat ritz, const krylov_space *space) {
    double sum = 0;
    for (int j = 0; j < space->pole_count; j++) {
        const pole *p = &space->poles[j];
        sum += p->columns * log(cabs(s - p->value) * cabs(s - conj(p->value))) / 2;
    }
    for (int i = 0; i < ritz.rows; i++) {
        const double x = creal(s) + fabs(AT(ritz, i, 0)), y = cimag(s) - AT(ritz, i, 1);
        sum -= log(x * x + y * y) / 2;
    }
    return sum;
}

static double complex best_candidate(mat ritz, const krylov_space *space, double slowest_rate) {
    double smallest = INFINITY, largest = 0;
    for (int i = 0; i < ritz.rows; i++) {
        const double size = hypot(AT(ritz, i, 0), AT(ritz, i, 1));
        smallest = fmin(smallest, size);
        largest = fmax(largest, size);
    }
    /* The first Ritz values lie far inside the spectrum, so the first pole looks for its slow end.
     */
    smallest = space->pole_count == 0 ? slowest_rate : smallest + slowest_rate;
    largest += 2 * slowest_rate;
    double complex best = smallest;
    double worst = -INFINITY;
    for (int k = 0; k < REAL_CANDIDATES + ritz.rows; k++) {
        const int i = k - REAL_CANDIDATES;
        const double complex s =
            i < 0 ? smallest * pow(largest / smallest, k / (REAL_CANDIDATES - 1.0))
                  : fabs(AT(ritz, i, 0)) + slowest_rate + I * AT(ritz, i, 1);
        if (i < 0 || cimag(s) > SMALLEST_SLOPE * creal(s)) {
            const double residual = log_residual(s, ritz, space);
            best = residual > worst ? s : best;
            worst = fmax(worst, residual);
        }
    }
    return best;
}

lyric_status choose_pole(double complex *next, const krylov_space *space, double slowest_rate,
                         lyric_error *error) {
    pool memory = {0};
    const mat ritz = mat_new(&memory, space->basis.cols, 2);
    const lyric_status status = ritz_values(ritz, space, &memory, error);
    if (status == LYRIC_OK) {
        *next = best_candidate(ritz, space, slowest_rate);
    }
    pool_free(&memory);
    return status;
}
