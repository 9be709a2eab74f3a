/* The steady state in dense storage: the X with A X + X Aᵀ + Q − X G X = 0 that makes A − X G
 * stable.
 *
 * An invariant subspace gives a first X. Newton's method then refines it, with X and the residual
 * in double-double and from the user's own factors. The last correction is the error estimate. */
#ifndef SOLVERS_STEADY_STEADY_H
#define SOLVERS_STEADY_STEADY_H

#include "integrators/driver/driver.h"
#include "lib/algebraic/hamiltonian.h"

typedef struct steady_request {
    const lyric_problem *problem; /* plain, with constant coefficients */
    double rtol;
    bool refined;   /* or else the first X will do, and has no estimate */
    bool projected; /* the states mean nothing to the user */
    monitor *monitor;
} steady_request;

typedef struct steady_state {
    pool memory; /* for the caller to free, whether or not the solve succeeds */
    result result;
    double error;
} steady_state;

lyric_status steady_solve(steady_state *self, const steady_request *request, lyric_error *error);
/* A time beside which every mode that a double can tell from zero is fast. */
double steady_horizon(const equation_terms *parts);

/* modes.c. Looks for a mode that rules out a stabilising solution, and then fails with its name.
 * `inputs` has the range of G, and at most n columns. */
lyric_status find_faulty_mode(const riccati_data *data, mat inputs, const steady_request *request,
                              lyric_error *error);
/* The same, but only for an undamped mode, which rounding has moved to that real part. */
lyric_status find_marginal_mode(const riccati_data *data, mat inputs, const steady_request *request,
                                double abscissa, lyric_error *error);
/* Where no mode is at fault: fails with what the Hamiltonian matrix tells. */
lyric_status explain_no_solution(const riccati_data *data, lyric_error *error);

#endif
