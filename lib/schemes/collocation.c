#include "lib/schemes/collocation.h"

#include "lib/wide/number.h"

#include "lib/dense/factor.h"

#include <lapacke.h>

_Static_assert(STAGES % 2 == 1 && STAGES < 2 * SHIFTS, "one real shift, and a lane for each pair");

/* The Legendre polynomials of degrees STAGES − 1 and STAGES. */
static void legendre(double *lower, double *upper, double x) {
    *lower = 1;
    *upper = x;
    for (int k = 1; k < STAGES; k++) {
        const double next = ((2 * k + 1) * x * *upper - k * *lower) / (k + 1);
        *lower = *upper;
        *upper = next;
    }
}

/* The nodes on [−1, 1] are where those two are equal. There the slope of their difference is
 * STAGES times their sum, over 1 + x. */
static void find_nodes(collocation *scheme) {
    for (int i = 0; i < STAGES; i++) {
        double x = cos(2 * M_PI * (STAGES - 1 - i) / (2 * STAGES - 1)), lower = 1, upper = 1;
        for (int iteration = 0; iteration < 10; iteration++) {
            legendre(&lower, &upper, x);
            x -= (upper - lower) * (1 + x) / (STAGES * (upper + lower));
        }
        scheme->node[i] = (1 + x) / 2;
        scheme->weight[i] = scheme->node[i] / (STAGES * STAGES * lower * lower);
    }
}

VECTORISED void collocation_weights(double *value, double *derivative, const collocation *scheme,
                                    double theta) {
    const double *c = scheme->node;
    for (int j = 0; j < STAGES; j++) {
        wide_number product = number_of(theta), slope = number_of(1), divisor = number_of(c[j]);
        for (int k = 0; k < STAGES; k++) {
            if (k != j) {
                const wide_number distance = exact_sum(theta, -c[k]);
                slope = accumulated(product, slope, distance);
                product = accumulated(number_of(0), product, distance);
                divisor = accumulated(number_of(0), divisor, exact_sum(c[j], -c[k]));
            }
        }
        value[j] = quotient_of(normalised(product), normalised(divisor)).high;
        if (derivative) {
            derivative[j] = quotient_of(normalised(slope), normalised(divisor)).high;
        }
    }
}

/* With the eigenvector u + i w of α + i β, the stages p u + q w turn into (α + i β)(p − i q). */
static void diagonalise(collocation *scheme) {
    double copy[STAGES][STAGES], vectors[STAGES][STAGES], inverted[STAGES][STAGES];
    double real[STAGES], imaginary[STAGES], work[16 * STAGES];
    const mat a = mat_view(copy[0], STAGES, STAGES, STAGES);
    const mat v = mat_view(vectors[0], STAGES, STAGES, STAGES);
    const mat v_inverse = mat_view(inverted[0], STAGES, STAGES, STAGES);
    int pivots[STAGES];
    mat_transpose(a, mat_view(scheme->derivative[0], STAGES, STAGES, STAGES));
    LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'V', STAGES, a.v, STAGES, real, imaginary, NULL, 1,
                       v.v, STAGES, work, LENGTH(work));
    mat_copy(a, v);
    lu_invert(v_inverse, a, pivots);
    for (int k = 0, pairs = 0; k < STAGES; k++) {
        pairs += imaginary[k] > 0;
        const int part = imaginary[k] == 0 ? 0 : imaginary[k] > 0 ? pairs : SHIFTS + pairs;
        const double sign = imaginary[k] < 0 ? -1 : 1;
        scheme->shifts[part] = imaginary[k] < 0 ? -imaginary[k] : real[k];
        for (int i = 0; i < STAGES; i++) {
            scheme->gather[i][part] = sign * AT(v_inverse, k, i);
            scheme->scatter[part][i] = sign * AT(v, i, k);
        }
    }
}

void collocation_make(collocation *scheme) {
    *scheme = (collocation){.shifts = {1, 1, 1, 1}};
    find_nodes(scheme);
    for (int i = 0; i < STAGES; i++) {
        double unused[STAGES];
        collocation_weights(unused, scheme->derivative[i], scheme, scheme->node[i]);
    }
    diagonalise(scheme);
}
