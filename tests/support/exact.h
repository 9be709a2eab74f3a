/* References that share nothing with the product: Arb's ball arithmetic, and closed forms. */
#ifndef TESTS_SUPPORT_EXACT_H
#define TESTS_SUPPORT_EXACT_H

#include "lib/dense/mat.h"

/* phi[l] = φ_l(L_A)[Q] for l = 0..order, from the Kronecker form. */
void exact_phi(const mat *phi, int order, mat a, mat q);

/* X(t) for X' = A X + X Aᵀ + Q − X G X, from the exponential of the Hamiltonian matrix. */
void exact_riccati(mat x, mat a, mat g, mat q, mat x0, double t);

/* φ_l(L_A)[Q] for A = scale · tridiag(1, −2, 1), by the sine transform in extended precision. */
void laplacian_phi(mat y, int l, double scale, mat q);

#endif
