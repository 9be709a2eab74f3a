/* Gradients, taken back through the chain of reductions from the form to the matrices of its
 * problem.
 *
 * No result depends on the units of the states. So for each state, the products of the gradients
 * with their matrices add up to those of the weights with the results. What they miss that by is a
 * measure of all the errors of an adjoint, and costs almost nothing. */
#ifndef PROBLEMS_PULLBACK_H
#define PROBLEMS_PULLBACK_H

#include "problems/form.h"
#include "problems/sensitivity.h"

/* The gradients for A, G and Q of the form, and for U, S and R of a step or an event. With a w,
 * they have the order of tape.h, and Q has p in its last column. */
typedef struct partials {
    mat a, g, q, u, s, r;
} partials;

typedef struct pullback pullback;

/* NULL when memory has run out. */
pullback *pullback_new(pool *memory, form *f, const sensitivities *sink);
/* An adjoint adds to these. It must then commit them for their time, as those of a whole step or of
 * a sensor alone. What is constant is taken back only once, by pullback_finish. */
const partials *pullback_partials(const pullback *self);
lyric_status pullback_commit(pullback *self, instant when, bool is_sensor, lyric_error *error);
lyric_status pullback_finish(pullback *self, lyric_error *error);

/* pullback_output.c. The weights are those of the user's X, and of the gain as n×m; they are
 * overwritten. The first adds to Λ, for the x that the form has at the user's time t. */
lyric_status pullback_x(pullback *self, mat lambda, mat weight, mat x, double t,
                        lyric_error *error);
/* The weight becomes that of the form's gain k. */
lyric_status pullback_gain(pullback *self, mat weight, mat k, double t, lyric_error *error);
/* For a continuous gain, which comes from x. */
lyric_status pullback_sensed_gain(pullback *self, mat lambda, mat weight, mat x, double t,
                                  lyric_error *error);
/* Where the run begins, with Λ and X there. */
lyric_status pullback_start(pullback *self, mat lambda, mat x, lyric_error *error);

/* The largest miss of a state, and the sum of the weighted results that it may be compared with. */
double pullback_miss(const pullback *self);
double pullback_weighted_size(const pullback *self);

#endif
