#include "lib/dense/expm.h"

#include <math.h>

const taylor_degree taylor_degrees[TAYLOR_DEGREES] = {
    {6, 0.009065656408}, {9, 0.08957760203}, {12, 0.2996158914}, {16, 0.7802874257},
    {20, 1.438252597},   {25, 2.428582524},  {30, 3.539666349}};

double inverse_factorial(int k) {
    double factorial = 1;
    for (int i = 2; i <= k; i++) {
        factorial *= i;
    }
    return 1 / factorial;
}

propagator propagator_new(pool *memory, int n) {
    return (propagator){mat_new(memory, n, n), POOL_NEW(memory, double, n)};
}

void propagator_add_identity(propagator y) {
    for (int i = 0; i < y.matrix.rows; i++) {
        y.less_one[i] = AT(y.matrix, i, i);
        AT(y.matrix, i, i) += 1;
    }
}

void propagator_mend(propagator y, propagator a, propagator b) {
    const int n = y.matrix.rows;
    for (int i = 0; i < n; i++) {
        const double f = a.less_one[i], g = b.less_one[i];
        if (fabs(f) + fabs(g) < 0.5) {
            double coupling = 0;
            for (int k = 0; k < n; k++) {
                coupling += k == i ? 0 : AT(a.matrix, i, k) * AT(b.matrix, k, i);
            }
            y.less_one[i] = f + g + f * g + coupling;
            AT(y.matrix, i, i) = 1 + y.less_one[i];
        } else {
            y.less_one[i] = AT(y.matrix, i, i) - 1;
        }
    }
    mat_drop_negligible(y.matrix);
}

void propagator_square(propagator y, propagator a) {
    mat_mul(y.matrix, 1, a.matrix, AS_IS, a.matrix, AS_IS, 0);
    propagator_mend(y, a, a);
}

static int block_length(int degree) {
    return (int)ceil(sqrt(degree));
}

/* The paper's (4.3). */
static int paterson_stockmeyer_products(int degree) {
    return block_length(degree) + degree / block_length(degree) - 2;
}

/* Horner's rule in B^q, B = h M, over polynomials of degree below q. q divides the degree. */
static double paterson_stockmeyer(mat y, double h, const linop *m, int degree, const mat *work) {
    const int q = block_length(degree);
    const mat spare = work[0], *power = work;
    linop_to_dense(power[1], h, m);
    for (int k = 2; k <= q; k++) {
        mat_mul(power[k], 1, power[k - 1], AS_IS, power[1], AS_IS, 0);
    }
    /* Alternate between two arrays, so that the last product lands in y. */
    mat sum = degree / q % 2 ? y : spare, other = degree / q % 2 ? spare : y;
    mat_scale(sum, inverse_factorial(degree), power[q]);
    for (int first = degree - q; first >= 0; first -= q) {
        for (int k = q - 1; k >= 1; k--) {
            mat_add(sum, inverse_factorial(first + k), power[k]);
        }
        if (first > 0) {
            mat_add_diagonal(sum, inverse_factorial(first));
            mat_mul(other, 1, sum, AS_IS, power[q], AS_IS, 0);
            mat_swap(&sum, &other);
        }
    }
    return paterson_stockmeyer_products(degree);
}

static double horner(mat y, double h, const linop *m, int degree, mat spare) {
    mat sum = degree % 2 ? spare : y, other = degree % 2 ? y : spare;
    mat_zero(sum);
    for (int k = degree; k >= 1; k--) {
        mat_add_diagonal(sum, 1);
        linop_mul(other, h / k, sum, m, AS_IS, 0);
        mat_swap(&sum, &other);
    }
    return degree * linop_products(m);
}

static double paterson_stockmeyer_cost(int n, int degree) {
    return paterson_stockmeyer_products(degree) + 10.0 * degree / n;
}

double expm1_cost(const linop *m, int degree) {
    return fmin(degree * linop_cost(m), paterson_stockmeyer_cost(m->n, degree));
}

double expm1_taylor(mat y, double h, const linop *m, int degree, const mat *work) {
    if (degree * linop_cost(m) < paterson_stockmeyer_cost(m->n, degree)) {
        return horner(y, h, m, degree, work[0]);
    }
    return paterson_stockmeyer(y, h, m, degree, work);
}
