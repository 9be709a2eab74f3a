/* A regulator whose control is held, restated as one of the state (x, u) with u' = 0.
 *
 * Nothing steers that state between two instants, so its cost obeys a Lyapunov equation. At an
 * instant u is chosen anew, and the cost becomes its Schur complement. That is what an exact
 * reading of u does to a covariance, and the gain of that reading is [Kᵀ; I]. */
#ifndef PROBLEMS_HELD_H
#define PROBLEMS_HELD_H

#include "problems/problem.h"

typedef struct held_plant held_plant;

/* Free it whether or not this succeeds. The user's problem has been checked, and must outlive it.
 */
lyric_status held_create(held_plant **made, const lyric_problem *user, lyric_error *error);
/* Reads the user's values anew. Without `instants`, the control never changes and there is no final
 * cost and no tracking. */
lyric_status held_restate(held_plant *self, mat instants, lyric_error *error);
const lyric_problem *held_problem(const held_plant *self);
/* If a function of the user's is why a solve has failed, gives its status and message. */
lyric_status held_blame(held_plant *self, lyric_status status, lyric_error *error);
void held_free(held_plant *self);

#endif
