/* Adaptive poles (Druskin and Simoncini, 2011). The residual of a shifted system (sE − A) x = b on
 * the space is proportional to Π |s − σ_j| / Π |s − λ_i|, over the poles σ and the Ritz values λ.
 * The next pole is where that is largest, among points that outline the mirror image of the
 * spectrum. */
#include "lib/krylov/space.h"

#include <math.h>

enum { REAL_CANDIDATES = 200 };
/* A pole stays this share of its real part away from an eigenvalue. */
#define CLEARANCE 0.1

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

/* An unstable eigenvalue is its own mirror image. If its mode is locked, a solve there would give
 * nothing else. */
static double complex keep_clear(double complex s, mat ritz) {
    for (int i = 0; i < ritz.rows; i++) {
        if (cabs(s - (AT(ritz, i, 0) + I * AT(ritz, i, 1))) < CLEARANCE * creal(s)) {
            return s + 2 * CLEARANCE * creal(s);
        }
    }
    return s;
}

lyric_status choose_pole(double complex *next, const krylov_space *space, double slowest_rate,
                         lyric_error *error) {
    pool memory = {0};
    const mat ritz = mat_new(&memory, space->basis.cols, 2);
    const lyric_status status = ritz_values(ritz, space, &memory, error);
    if (status == LYRIC_OK) {
        *next = best_candidate(ritz, space, slowest_rate);
        *next = space->locked > 0 ? keep_clear(*next, ritz) : *next;
    }
    pool_free(&memory);
    return status;
}
