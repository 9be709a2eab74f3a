/* The adjoint of a Riccati equation with constant coefficients, by reversing the doublings.
 *
 * With −Λ' = Jᵀ Λ + Λ J and J = A − X G, the moments M = [I; X] Λ [I X] obey the Lyapunov equation
 * of the Hamiltonian matrix. That is unstable in both directions, so a span is known by the moments
 * of what flows into it: y at its end and λ at its start, where Λ = y yᵀ and λ = X y. A map gives
 * both at its middle, and so the sum of such moments over the two halves. That is repeated down to
 * the shortest map, where a series gives the integral. Equal spans share this work. */
#ifndef LIB_MAP_MOMENTS_H
#define LIB_MAP_MOMENTS_H

#include "lib/map/map.h"

typedef struct reversal reversal;

/* For X' = A X + X Aᵀ + Q − X G X. The matrices must outlive it, and it goes on allocating from the
 * pool. NULL when memory has run out. */
reversal *reversal_new(pool *memory, mat a, mat g, mat q, monitor *run_monitor);
/* Takes Λ from the end of a span to its start, where X is x. False if a map does not exist, or
 * memory has run out. */
bool reversal_through(reversal *self, mat lambda, mat x, double span);
/* The integral of M, 2n×2n, over all spans since the last call. It lasts until the next one. */
mat reversal_integral(reversal *self);

#endif
