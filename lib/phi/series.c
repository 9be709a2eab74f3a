/* Taylor steps on the differential equation of kernel.h. They only apply L, at O(n²) a term when A
 * is sparse plus low rank. The series stops as soon as its terms vanish beside the sum, which comes
 * early for a smooth solution, and a step is halved when its terms dwarf the sum. */
#include "lib/phi/paths.h"

#include <math.h>

#define LONGEST_STEP 10.0 /* in ‖hL‖ */
#define CANCELLATION 24.0 /* how far a term may exceed the sum */
enum { MAX_TERMS = 120 };

double series_cost(const phi_kernel *kernel, double h, const phi_terms *terms) {
    const double size = fabs(h) * bounds_alpha(&kernel->bounds, PHI_MAX_ORDER);
    const int order = phi_order(terms);
    /* A step of 6 takes about 30 terms; a single shorter step takes what its bound says. */
    const double applications = size > 4 ? 12 + order + 5 * size
                                         : bounds_degree(&kernel->bounds, h, 0, max_int(order, 1)) -
                                               (terms->q[0].v ? 0 : order);
    return applications * (linop_cost(&kernel->a) + 10.0 / kernel->n * linop_products(&kernel->a));
}

/* term += δ^j/j! g^(j-1)(θ), where g is the forcing. False if there was nothing to add. */
static bool add_forcing(mat term, const phi_terms *terms, int j, double theta, double delta) {
    bool added = false;
    for (int k = j; k <= PHI_MAX_ORDER; k++) {
        if (terms->q[k].v && (theta > 0 || k == j)) {
            const double shift = pow(theta, k - j) * inverse_factorial(k - j);
            mat_add(term, terms->weight[k] * pow(delta, j) * inverse_factorial(j) * shift,
                    terms->q[k]);
            added = true;
        }
    }
    return added;
}

/* sum = X(θ + δ) from x = X(θ). Returns by how much the largest term exceeds the sum. */
static double taylor_step(phi_kernel *kernel, mat sum, mat x, double h, const phi_terms *terms,
                          double theta, double delta) {
    const int order = phi_order(terms);
    mat term = x, next = kernel->work[0], spare = kernel->work[1];
    double size = mat_max_abs(x), peak = size, scale = fmax(size, terms->beside);
    /* The rounding error of L[X] itself: smaller terms carry no information. */
    const double noise =
        UNIT_ROUNDOFF * fmax(1, fabs(h) * delta * bounds_alpha(&kernel->bounds, PHI_MAX_ORDER));
    mat_copy(sum, x);
    for (int j = 1; !monitor_cancelled(kernel->monitor); j++) {
        const double previous = size;
        kernel->monitor->products += previous > 0 ? linop_products(&kernel->a) : 0;
        if (j > order) {
            size = lyapunov_accumulate(next, sum, h * delta / j, &kernel->a, term);
        } else {
            if (previous > 0) {
                lyapunov_apply(next, h * delta / j, &kernel->a, term);
            } else {
                mat_zero(next);
            }
            if (add_forcing(next, terms, j, theta, delta) || previous > 0) {
                mat_add(sum, 1, next);
                size = mat_max_abs(next);
            }
        }
        term = next;
        mat_swap(&next, &spare);
        peak = fmax(peak, size);
        scale = fmax(scale, size);
        if (j == MAX_TERMS) {
            return INFINITY;
        }
        /* Two terms in a row, as in expmv: one alone can be small by chance. */
        if (j > order && !(size > noise * scale || previous > 4 * noise * scale)) {
            break;
        }
    }
    mat_mirror(sum);
    return peak > 0 ? peak / fmax(mat_max_abs(sum), terms->beside) : 0;
}

void series_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms) {
    const double size = fabs(h) * bounds_alpha(&kernel->bounds, PHI_MAX_ORDER);
    const double longest = 1 / fmax(1, ceil(size / LONGEST_STEP));
    mat x = kernel->work[2];
    if (!terms->q[0].v) {
        mat_zero(x);
    } else if (terms->weight[0] != 1) {
        mat_scale(x, terms->weight[0], terms->q[0]);
    } else {
        x = terms->q[0];
    }
    double theta = 0, length = longest;
    while (theta < 1 && !monitor_cancelled(kernel->monitor)) {
        const double steps_left = ceil((1 - theta) / length * (1 - 1e-9));
        const double next = steps_left > 1 ? theta + (1 - theta) / steps_left : 1;
        const double excess = taylor_step(kernel, y, x, h, terms, theta, next - theta);
        /* Below ‖hL‖ = 1 cancellation lies in the data, and a shorter step would not help. */
        if (excess > CANCELLATION && (next - theta) * size > 1) {
            length = (next - theta) / 2;
            continue;
        }
        length = excess < 2 ? fmin(longest, 1.5 * length) : length;
        theta = next;
        if (theta < 1) {
            x = kernel->work[2];
            mat_copy(x, y);
        }
    }
}
