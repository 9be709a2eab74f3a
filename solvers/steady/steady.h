/* The steady state in dense storage: the X with A X + X Aᵀ + Q − X G X = 0 that makes A − X G
 * stable.
 *
 * An invariant subspace gives a first X. Newton's method then refines it, with X and the residual
 * in double-double and from the user's own factors. The last correction is the error estimate. */
#ifndef SOLVERS_STEADY_STEADY_H
#define SOLVERS_STEADY_STEADY_H

#include "lib/algebraic/modes.h"
#include "solvers/solve.h"

/* A time beside which every mode that a double can tell from zero is fast. */
double steady_horizon(const equation_terms *parts);

#endif
