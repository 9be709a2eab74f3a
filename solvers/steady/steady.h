/* The steady state in dense storage: the X with A X + X Aᵀ + Q − X G X = 0 that makes A − X G
 * stable.
 *
 * An invariant subspace gives a first X. Newton's method then refines it, with X and the residual
 * in double-double and from the user's own factors. The last correction is the error estimate. */
#ifndef SOLVERS_STEADY_STEADY_H
#define SOLVERS_STEADY_STEADY_H

#include "lib/algebraic/hamiltonian.h"
#include "solvers/solve.h"

/* A double cannot tell a rate from zero that is below this share of A. */
#define SLOWEST_RATE 1e-12

/* A time beside which every mode that a double can tell from zero is fast. */
double steady_horizon(const equation_terms *parts);

/* modes.c. Looks for a mode that rules out a stabilising solution, and then fails with its name.
 * `inputs` has the range of G, and at most n columns. */
lyric_status find_faulty_mode(const riccati_data *data, mat inputs, const run_request *request,
                              lyric_error *error);
/* The same, but only for an undamped mode, which rounding has moved to that real part. */
lyric_status find_marginal_mode(const riccati_data *data, mat inputs, const run_request *request,
                                double abscissa, lyric_error *error);
/* Where no mode is at fault: fails with what the Hamiltonian matrix tells. */
lyric_status explain_no_solution(const riccati_data *data, lyric_error *error);

#endif
