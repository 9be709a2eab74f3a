/* Modified scaling and squaring for a whole sum in one pass.
 *
 * With g(θ) the forcing of kernel.h, let W_j(τ) = Σ_k τ^k φ_k(τ h L)[w_{k+j} Q_{k+j}] be the
 * response to its j-th derivative over [0, τ]. Then
 *
 *     W_j(2τ) = Φ W_j(τ) Φᵀ + Σ_i τ^i/i! W_{j+i}(τ),   Φ = exp(τ h A),
 *
 * which for a single term is the paper's (3.11). */
#include "lib/phi/paths.h"

#include <math.h>

/* A larger scaled ‖hL‖ would lose digits to cancellation in the series. */
#define LARGEST_ARGUMENT 4.0

static int exp_degree(const power_bounds *bounds, double step) {
    int k = 0;
    while (k + 1 < TAYLOR_DEGREES &&
           fabs(step) * bounds_alpha(bounds, taylor_degrees[k].degree) / 2 >
               taylor_degrees[k].theta) {
        k++;
    }
    return taylor_degrees[k].degree;
}

static squaring_plan plan_for(const phi_kernel *kernel, double h, const phi_terms *terms, int s) {
    const int order = phi_order(terms);
    const double base = ldexp(h, -s), pass = 10.0 / kernel->n;
    const double congruence = (kernel->n < SMALL_ORDER ? 2 : 1.6) + 4 * pass;
    const bool kept = ladder_has(&kernel->ladder, base);
    squaring_plan plan = {.scaling = s, .exp_degree = exp_degree(&kernel->bounds, base)};
    double start = 0;
    for (int k = 1; k <= order; k++) {
        if (terms->q[k].v) {
            start +=
                (bounds_degree(&kernel->bounds, h, s, k) - 1) * (linop_cost(&kernel->a) + pass);
        }
    }
    if (!kept && (s > 0 || terms->q[0].v)) {
        start += expm1_cost(&kernel->a, plan.exp_degree);
    }
    const double doubling = 1 + pass + order * (congruence + order * pass / 2);
    plan.cost = INFINITY;
    for (int r = 0; r <= min_int(s, 6); r++) {
        const double steps = ldexp(1, r) - (terms->q[0].v ? 0 : 1);
        const double cost = start + (s - r) * doubling + steps * (congruence + order * pass);
        if (cost < plan.cost) {
            plan.cost = cost;
            plan.stepped = r;
        }
    }
    plan.cost -= kept ? (s - plan.stepped) * (1 + pass) : 0;
    return plan;
}

squaring_plan squaring_choose(const phi_kernel *kernel, double h, const phi_terms *terms) {
    const double size = fabs(h) * bounds_alpha(&kernel->bounds, PHI_MAX_ORDER);
    const int least = size > LARGEST_ARGUMENT ? (int)ceil(log2(size / LARGEST_ARGUMENT)) : 0;
    squaring_plan best = plan_for(kernel, h, terms, least);
    /* Below an argument of 1/16, halving it saves less than the doubling costs. */
    for (int s = least + 1; ldexp(size, -s) > 1.0 / 16; s++) {
        const squaring_plan plan = plan_for(kernel, h, terms, s);
        best = plan.cost < best.cost ? plan : best;
    }
    return best;
}

/* Adds the share of the term φ_k to every W_j(τ): Horner's rule passes through φ_k, ..., φ_1. */
static void start_term(phi_kernel *kernel, double h, int s, int k, double weight, mat q) {
    const int degree = bounds_degree(&kernel->bounds, h, s, k);
    mat sum = kernel->work[0], next = kernel->work[1];
    mat_scale(sum, inverse_factorial(degree), q);
    for (int j = degree; !monitor_cancelled(kernel->monitor); j--) {
        if (j <= k) {
            mat_add(kernel->w[k - j], ldexp(weight, -s * j), sum);
        }
        if (j == (s == 0 ? k : 1)) {
            return;
        }
        lyapunov_apply(next, ldexp(h, -s), &kernel->a, sum);
        mat_add(next, inverse_factorial(j - 1), q);
        mat_swap(&sum, &next);
        kernel->monitor->products += linop_products(&kernel->a);
    }
}

/* y += Σ_{i ≥ first} θ^i/i! w[i] */
static void add_shifted(mat y, const mat *w, int first, int count, double theta) {
    for (int i = first; i < count; i++) {
        const double weight = pow(theta, i) * inverse_factorial(i);
        if (weight != 0) {
            mat_add(y, weight, w[i]);
        }
    }
}

static void propagate(phi_kernel *kernel, mat y, mat phi, double beta) {
    mat_drop_negligible(y);
    mat_congruence(y, phi, y, beta, kernel->work[0]);
    kernel->monitor->products += CONGRUENCE_PRODUCTS;
}

void squaring_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms, squaring_plan plan) {
    const int order = phi_order(terms), s = plan.scaling, top = s - plan.stepped;
    const double base = ldexp(h, -s);
    const mat *w = kernel->w;
    for (int j = 0; j < order; j++) {
        mat_zero(w[j]);
    }
    for (int k = 1; k <= order; k++) {
        if (terms->q[k].v) {
            start_term(kernel, h, s, k, terms->weight[k], terms->q[k]);
        }
    }

    /* Once ‖Φ‖² is below rounding, Φ W Φᵀ vanishes beside W at this level and all later ones. */
    bool decayed = false;
    for (int level = 0; level < top && order > 0; level++) {
        const mat phi = decayed ? NO_MAT : ladder_climb(kernel, base, plan.exp_degree, level);
        decayed = decayed || mat_dot(phi, phi) < UNIT_ROUNDOFF / 16;
        for (int j = 0; j < order && !monitor_cancelled(kernel->monitor); j++) {
            if (!decayed) {
                propagate(kernel, w[j], phi, 1);
            }
            add_shifted(w[j], w + j, 1, order - j, ldexp(1, level - s));
        }
    }

    /* A doubling costs `order` congruences and a step only one, so the end is reached in steps. */
    const int steps = 1 << plan.stepped;
    const bool initial = terms->q[0].v;
    const mat phi = initial || (steps > 1 && !decayed)
                        ? ladder_climb(kernel, base, plan.exp_degree, top)
                        : NO_MAT;
    if (initial) {
        mat_scale(y, terms->weight[0], terms->q[0]);
    }
    for (int i = 0; i < steps && !monitor_cancelled(kernel->monitor); i++) {
        if (initial || (i > 0 && phi.v)) {
            propagate(kernel, y, phi, 0);
        } else {
            mat_zero(y);
        }
        add_shifted(y, w, 0, order, (double)i / steps);
    }
    mat_mirror(y);
}
