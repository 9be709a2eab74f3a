#include "lib/balance.h"

#include <math.h>

enum { MAX_SWEEPS = 100 };
#define SPREAD_WORTH_MENDING 32.0

static double largest(const double *values, int n) {
    return mat_max_abs(mat_view(values, n, 1, n));
}

/* Osborne's step for state i: the power of two that brings what grows with d_i, its column of A and
 * G_ii, closest to what shrinks. `own` counts on both sides, which keeps a one-way coupling from
 * being scaled without end. */
static double best_factor(int i, const double *d, mat a, double g, double q, double own) {
    double column = 0, row = 0;
    for (int k = 0; k < a.rows; k++) {
        column += k == i ? 0 : fabs(AT(a, k, i)) / d[k];
        row += k == i ? 0 : fabs(AT(a, i, k)) * d[k];
    }
    double trial = d[i];
    for (int tries = 0; tries < 64; tries++) {
        const double grows = own + (column + g * trial) * trial;
        const double shrinks = own + (row + q / trial) / trial;
        if (shrinks > 16 * grows) {
            trial *= 2;
        } else if (grows > 16 * shrinks) {
            trial /= 2;
        } else {
            break;
        }
    }
    return trial;
}

bool balance_states(double *d, mat a, const double *g, const double *q, double slowest_rate) {
    const int n = a.rows;
    for (int i = 0; i < n; i++) {
        d[i] = 1;
    }
    /* Symmetry between coupled states shows that they share a unit, and is worth keeping. */
    if (mat_is_nearly_symmetric(a) && !mat_is_diagonal(a)) {
        return false;
    }
    /* A common factor of all units sets G against Q. Without one of them, the other has no say. */
    const double g_size = largest(g, n), q_size = largest(q, n);
    const double level = sqrt(g_size) * sqrt(q_size);
    const double g_weight = level > 0 ? level / g_size : 0;
    const double q_weight = level > 0 ? level / q_size : 0;
    bool changed = true;
    for (int sweep = 0; sweep < MAX_SWEEPS && changed; sweep++) {
        changed = false;
        for (int i = 0; i < n; i++) {
            const double factor = best_factor(i, d, a, g_weight * fabs(g[i]), q_weight * fabs(q[i]),
                                              fabs(AT(a, i, i)) + slowest_rate);
            changed = changed || factor != d[i];
            d[i] = factor;
        }
    }
    double smallest = d[0];
    for (int i = 1; i < n; i++) {
        smallest = fmin(smallest, d[i]);
    }
    const double spread = largest(d, n) / smallest;
    const bool worthwhile = spread >= SPREAD_WORTH_MENDING && spread < 1e100;
    for (int i = 0; i < n && !worthwhile; i++) {
        d[i] = 1;
    }
    return worthwhile;
}
