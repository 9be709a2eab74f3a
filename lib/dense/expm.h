/* The matrix exponential of a small argument, and its repeated squaring. */
#ifndef LIB_DENSE_EXPM_H
#define LIB_DENSE_EXPM_H

#include "lib/operator/linop.h"

/* The degrees at which the Paterson-Stockmeyer scheme is optimal, each with the largest norm θ of
 * an argument whose Taylor polynomial has a backward error below 2⁻⁵³. */
typedef struct taylor_degree {
    int degree;
    double theta;
} taylor_degree;

enum { TAYLOR_DEGREES = 7, EXPM_WORK = 7 };
extern const taylor_degree taylor_degrees[TAYLOR_DEGREES];

double inverse_factorial(int k);

/* A matrix that starts near I and is squared many times. Rounding 1 + ε on its diagonal would lose
 * the digits of ε, and each squaring would double the loss: that is what makes slow modes of stiff
 * systems, and over-scaled ones, inaccurate. So the diagonal less one is kept too. */
typedef struct propagator {
    mat matrix;
    double *less_one;
} propagator;

propagator propagator_new(pool *memory, int n);
/* Makes a propagator of I + y->matrix. */
void propagator_add_identity(propagator y);
/* After y->matrix = a b, mends the diagonal from those of a and b. */
void propagator_mend(propagator y, propagator a, propagator b);
void propagator_square(propagator y, propagator a);

/* y = Σ_{k=1..degree} (h M)^k / k!, the Taylor polynomial of exp(h M) less I. `work` holds
 * EXPM_WORK n×n matrices. Returns the dense products spent. */
double expm1_taylor(mat y, double h, const linop *m, int degree, const mat *work);
/* Its time, in dense products. */
double expm1_cost(const linop *m, int degree);

#endif
