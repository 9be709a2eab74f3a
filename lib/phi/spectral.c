/* For a symmetric A = V Λ Vᵀ, φ_k(hL)[Q] = V (φ_k(h(λ_i + λ_j)) ∘ VᵀQV) Vᵀ. */
#include "lib/phi/paths.h"
#include "lib/wide/number.h"

#include <lapacke.h>
#include <math.h>

/* dsyevd's workspace is counted in an int. */
enum { LARGEST_ORDER = 30000 };

spectrum spectrum_new(pool *memory, int n) {
    if (n > LARGEST_ORDER) {
        return (spectrum){0};
    }
    /* The documented minimum, and room for the blocked reduction. */
    const int work_size = 1 + 70 * n + 2 * n * n, integer_work_size = 3 + 5 * n;
    return (spectrum){.vectors = mat_new(memory, n, n),
                      .values = POOL_NEW(memory, double, n),
                      .work = POOL_NEW(memory, double, work_size),
                      .integer_work = POOL_NEW(memory, int, integer_work_size),
                      .work_size = work_size,
                      .integer_work_size = integer_work_size};
}

/* The eigensolver errs by ε‖A‖ in every direction. Squaring does better on a graded matrix, whose
 * slow modes would drown in that error. */
static bool is_graded(const linop *a) {
    double smallest = INFINITY, largest = 0;
    for (int i = 0; i < a->n; i++) {
        const double size =
            fabs(a->base == BASE_DENSE ? AT(a->dense, i, i) : sparse_entry(a->rows, i, i));
        smallest = fmin(smallest, size);
        largest = fmax(largest, size);
    }
    return largest > 1e3 * smallest;
}

bool spectral_applies(phi_kernel *kernel) {
    const linop *a = &kernel->a;
    if (kernel->spectrum.state == SPECTRUM_UNKNOWN) {
        const bool suited = kernel->n <= LARGEST_ORDER && a->u.cols == 0 && a->base != BASE_NONE &&
                            (a->base == BASE_DENSE ? mat_is_nearly_symmetric(a->dense)
                                                   : sparse_is_symmetric(a->rows)) &&
                            !is_graded(a);
        kernel->spectrum.state = suited ? SPECTRUM_POSSIBLE : SPECTRUM_UNSUITED;
    }
    return kernel->spectrum.state != SPECTRUM_UNSUITED;
}

double spectral_setup_cost(const phi_kernel *kernel) {
    return kernel->spectrum.state == SPECTRUM_READY ? 0 : 6 + 3000.0 / kernel->n;
}

double spectral_cost(const phi_kernel *kernel, const phi_terms *terms) {
    double cost = 1.7;
    for (int k = 0; k <= PHI_MAX_ORDER; k++) {
        cost += terms->q[k].v ? 1.7 + (300.0 + 30 * k) / kernel->n : 0;
    }
    return cost;
}

VECTORISED static double rayleigh_quotient(const linop *a, const double *v) {
    wide_number numerator = {0}, denominator = {0};
    for (int j = 0; j < a->n; j++) {
        wide_number row = {0};
        if (a->base == BASE_DENSE) {
            for (int i = 0; i < a->n; i++) {
                row = accumulated(row, number_of(AT(a->dense, i, j)), number_of(v[i]));
            }
        } else {
            for (int64_t k = a->rows.start[j]; k < a->rows.start[j + 1]; k++) {
                row = accumulated(row, number_of(a->rows.value[k]), number_of(v[a->rows.row[k]]));
            }
        }
        numerator = accumulated(numerator, normalised(row), number_of(v[j]));
        denominator = accumulated(denominator, number_of(v[j]), number_of(v[j]));
    }
    return quotient_of(normalised(numerator), normalised(denominator)).high;
}

/* The largest eigenvalues dominate the result. Those of them that are small beside ‖A‖ have few
 * correct digits, and are redone in extended precision: for a dense A, as many as cost about two
 * products. */
static void refine_eigenvalues(spectrum *eigen, const linop *a) {
    const int n = a->n;
    const double norm = fmax(fabs(eigen->values[0]), fabs(eigen->values[n - 1]));
    const int affordable = a->base == BASE_DENSE ? min_int(n, 8 + n / 24) : n;
    for (int j = n - 1; j >= n - affordable && eigen->values[j] > -norm / 8; j--) {
        eigen->values[j] = rayleigh_quotient(a, &AT(eigen->vectors, 0, j));
    }
}

static bool decompose(phi_kernel *kernel) {
    spectrum *eigen = &kernel->spectrum;
    const mat v = eigen->vectors;
    linop_to_dense(v, 1, &kernel->a);
    if (LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', v.rows, v.v, v.ld, eigen->values,
                            eigen->work, eigen->work_size, eigen->integer_work,
                            eigen->integer_work_size) != 0) {
        eigen->state = SPECTRUM_UNSUITED;
        return false;
    }
    refine_eigenvalues(eigen, &kernel->a);
    eigen->state = SPECTRUM_READY;
    return true;
}

/* The recurrence (1.3b) is stable upward once |z| exceeds k; below that the terms of the series
 * only shrink. */
static double scalar_phi(int k, double z, const double *coefficient) {
    if (k == 0 || fabs(z) > k) {
        double value = z < -750 ? 0 : exp(z);
        for (int j = 0; j < k; j++) {
            value = (value - coefficient[j]) / z;
        }
        return value;
    }
    double term = coefficient[k], sum = term;
    for (int j = k + 1; fabs(term) > UNIT_ROUNDOFF / 4 * sum; j++) {
        term *= z / j;
        sum += term;
    }
    return sum;
}

bool spectral_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms) {
    const spectrum *eigen = &kernel->spectrum;
    if (!spectral_applies(kernel) || (eigen->state != SPECTRUM_READY && !decompose(kernel))) {
        return false;
    }
    const mat work = kernel->work[0], rotated = kernel->work[1];
    double coefficient[PHI_MAX_ORDER + 1];
    mat_zero(y);
    for (int k = 0; k <= PHI_MAX_ORDER; k++) {
        coefficient[k] = inverse_factorial(k);
        if (!terms->q[k].v) {
            continue;
        }
        mat_mul(work, terms->weight[k], terms->q[k], AS_IS, eigen->vectors, AS_IS, 0);
        mat_mul_symmetric(rotated, 1, eigen->vectors, TRANSPOSED, work, AS_IS, 0);
        kernel->monitor->products += CONGRUENCE_PRODUCTS;
        for (int j = 0; j < kernel->n; j++) {
            for (int i = j; i < kernel->n; i++) {
                const double z = h * (eigen->values[i] + eigen->values[j]);
                AT(y, i, j) += scalar_phi(k, z, coefficient) * AT(rotated, i, j);
            }
        }
    }
    mat_mirror(y);
    mat_congruence(y, eigen->vectors, y, 0, work);
    kernel->monitor->products += CONGRUENCE_PRODUCTS;
    return true;
}
