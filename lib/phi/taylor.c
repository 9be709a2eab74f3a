/* The paper's Algorithms 1 and 2 with no fast path, for comparison and as a check on the others. */
#include "lib/phi/paths.h"

#include <math.h>

typedef struct {
    int degree; /* m + l */
    int scaling;
} parameters;

/* Algorithm 1. */
static parameters choose_parameters(const power_bounds *bounds, double h, int l) {
    for (int k = 0;; k++) {
        const taylor_degree candidate = taylor_degrees[k];
        const double excess = fabs(h) * bounds_alpha(bounds, candidate.degree) / candidate.theta;
        if (candidate.degree >= l && excess <= 1) {
            return (parameters){candidate.degree, 0};
        }
        if (candidate.degree == 25) {
            return (parameters){candidate.degree, (int)ceil(log2(excess))};
        }
    }
}

/* y = e p eᵀ, where y may be p. */
static void congruence(phi_kernel *kernel, mat y, mat e, mat p) {
    mat_mul(kernel->work[0], 1, e, AS_IS, p, AS_IS, 0);
    mat_mul(y, 1, kernel->work[0], AS_IS, e, TRANSPOSED, 0);
    mat_symmetrize(y);
    kernel->monitor->products += 2;
}

/* t[k] = φ_k(h L)[q] for lowest ≤ k ≤ l, by Horner's rule (3.12) and the recurrence (3.13). */
static void truncated_series(phi_kernel *kernel, const mat *t, int lowest, int l, int degree,
                             double h, mat q) {
    mat sum = kernel->work[0], next = kernel->work[1];
    mat_scale(sum, inverse_factorial(degree), q);
    for (int k = degree; k >= lowest && !monitor_cancelled(kernel->monitor); k--) {
        if (k < degree) {
            lyapunov_apply(next, h, &kernel->a, sum);
            mat_add(next, inverse_factorial(k), q);
            mat_swap(&sum, &next);
            kernel->monitor->products++;
        }
        if (k <= l) {
            mat_copy(t[k], sum);
        }
    }
}

/* (3.15) for lowest ≤ k ≤ l. Going down leaves the φ_j with j < k as they were. */
static void double_argument(phi_kernel *kernel, const mat *t, int lowest, int l, mat e) {
    const mat sum = kernel->work[1];
    for (int k = l; k >= lowest; k--) {
        congruence(kernel, sum, e, t[k]);
        for (int j = 1; j <= k; j++) {
            mat_add(sum, inverse_factorial(k - j), t[j]);
        }
        mat_scale(t[k], ldexp(1, -k), sum);
    }
}

/* Algorithm 2. Returns φ_l(h L)[q], in the kernel's workspace. */
static mat philyap(phi_kernel *kernel, double h, int l, mat q) {
    const parameters chosen = choose_parameters(&kernel->bounds, h, l);
    const int s = chosen.scaling;
    const double scaled = ldexp(h, -s);
    mat t[PHI_MAX_ORDER + 1] = {kernel->w[0]};
    for (int k = 1; k <= l; k++) {
        t[k] = kernel->w[k - 1];
    }
    if (l > 0) {
        const int degree = max_int(chosen.degree, bounds_degree(&kernel->bounds, h, s, l));
        truncated_series(kernel, t, s == 0 ? l : 1, l, degree, scaled, q);
        if (s == 0) {
            return t[l];
        }
    }
    mat e = kernel->ladder.rung[0].matrix, square = kernel->ladder.rung[1].matrix;
    kernel->monitor->products += expm1_taylor(e, scaled, &kernel->a, chosen.degree, kernel->work);
    mat_add_diagonal(e, 1);
    for (int i = 1; i <= s && !monitor_cancelled(kernel->monitor); i++) {
        if (l > 0) {
            double_argument(kernel, t, i == s ? l : 1, l, e);
        }
        if (i < s || l == 0) {
            mat_mul(square, 1, e, AS_IS, e, AS_IS, 0);
            mat_swap(&e, &square);
            kernel->monitor->products++;
        }
    }
    if (l == 0) {
        congruence(kernel, t[0], e, q);
    }
    return t[l];
}

void taylor_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms) {
    mat_zero(y);
    for (int l = 0; l <= PHI_MAX_ORDER; l++) {
        if (terms->q[l].v) {
            mat_add(y, terms->weight[l], philyap(kernel, h, l, terms->q[l]));
        }
    }
    mat_mirror(y);
}
