/* Bounds on the powers of L, and the Taylor degrees that follow from them. */
#include "lib/phi/paths.h"

#include <math.h>

static power_bounds uniform_bounds(double alpha) {
    power_bounds bounds;
    for (int p = 0; p <= MAX_ALPHA; p++) {
        bounds.alpha[p] = alpha;
    }
    return bounds;
}

/* (3.36): ‖L^p‖^(1/p) ≤ d_p = 2 max_j (‖A^j‖ ‖A^(p-j)‖)^(1/p). The factor 2 stays outside the root,
 * where Algorithm 1 as printed has it inside. */
power_bounds bounds_from_powers(const linop *a, double *work) {
    const double scale = linop_power_norm_1(a, 1, 1, work);
    if (!(scale > DBL_MIN && scale < INFINITY)) {
        return uniform_bounds(2 * scale);
    }
    double norm[MAX_ALPHA + 2] = {1, 1}, d[MAX_ALPHA + 2] = {0, 2 * scale};
    for (int p = 2; p <= MAX_ALPHA + 1; p++) {
        /* A power that underflowed is only known to be below the smallest double. */
        norm[p] = fmax(linop_power_norm_1(a, scale, p, work), DBL_MIN);
        double largest = 0;
        for (int j = 0; j <= p; j++) {
            largest = fmax(largest, norm[j] * norm[p - j]);
        }
        d[p] = 2 * scale * pow(largest, 1.0 / p);
    }
    power_bounds bounds = {{0}};
    for (int p = 1; p <= MAX_ALPHA; p++) {
        bounds.alpha[p] = fmax(d[p], d[p + 1]);
    }
    return bounds;
}

/* ‖L‖ ≤ 2‖A‖₂ costs a tenth of the estimates above, and is sharper unless A is far from normal. */
power_bounds bounds_quick(const linop *a, double *work) {
    const double norm = linop_norm_2(a, work);
    power_bounds bounds = uniform_bounds(2 * norm);
    if (norm > DBL_MIN && linop_growth(a, norm, work) < 0.1) {
        const power_bounds sharper = bounds_from_powers(a, work);
        for (int p = 1; p <= MAX_ALPHA; p++) {
            bounds.alpha[p] = fmin(bounds.alpha[p], sharper.alpha[p]);
        }
    }
    return bounds;
}

double bounds_alpha(const power_bounds *bounds, int k) {
    double alpha = bounds->alpha[1];
    for (int p = 2; p <= MAX_ALPHA && p * (p - 1) <= k; p++) {
        alpha = bounds->alpha[p] < alpha ? bounds->alpha[p] : alpha;
    }
    return alpha;
}

/* The paper's θ bounds the error of exp alone. Cutting every series at the same total degree d
 * leaves φ_l only d - l + 1 terms, which is too few when there is little scaling: for l = 8 and
 * ‖hL‖ = 0.08, Algorithm 1 gives an error of 1e-4. With τ = 2^-s and a = τ‖hL‖, the first term lost
 * from φ_j enters φ_l with the relative size
 *
 *     a^(d-j+1) / (d+1)! · τ^(j-1) l! / (l-j)!,
 *
 * and this function keeps the largest of them below rounding. */
int bounds_degree(const power_bounds *bounds, double h, int s, int l) {
    enum { MAX_DEGREE = 120 };
    const double tau = ldexp(1, -s);
    double a = -1, lost = 0;
    for (int d = l; d < MAX_DEGREE; d++) {
        const double whole = fabs(h) * bounds_alpha(bounds, d - l + 1);
        if (whole * tau == a) {
            lost *= a / (d + 1);
        } else {
            /* From one j to the next the size changes by (l - j) / ‖hL‖: find the peak. */
            a = whole * tau;
            int j = 1;
            lost = l * inverse_factorial(d + 1);
            for (; j < l && l - j > whole; j++) {
                lost *= tau * (l - j);
            }
            lost *= pow(a, d - j + 1);
        }
        if (lost <= UNIT_ROUNDOFF) {
            return d;
        }
    }
    return MAX_DEGREE;
}
