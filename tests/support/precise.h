/* Regulators and filters with constant data in Arb's ball arithmetic, over any horizon. */
#ifndef TESTS_SUPPORT_PRECISE_H
#define TESTS_SUPPORT_PRECISE_H

#include "lib/dense/mat.h"

/* X' = A X + X Aᵀ + B Q Bᵀ − K R Kᵀ with K = X Cᵀ R⁻¹. A regulator is the filter of the transposed
 * plant. */
typedef struct filter {
    mat a, b, q, c, r, x0;
} filter;

/* Sets x[i] and k[i] at the times i h, for i below `count`. The precision is raised until every
 * entry is certain; false if that takes more than 16,384 bits, or fewer for a large problem. */
bool precise_filter(const mat *x, const mat *k, const filter *given, double h, int count);

#endif
