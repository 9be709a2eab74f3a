/* A regulator whose control is held, restated as one of the state (x, u) with u' = 0.
 *
 * Nothing steers that state between two instants, so its cost obeys a Lyapunov equation. At an
 * instant u is chosen anew, and the cost becomes its Schur complement. That is what an exact
 * reading of u does to a covariance, and the gain of that reading is [Kᵀ; I]. */
#ifndef PROBLEMS_HELD_H
#define PROBLEMS_HELD_H

#include "problems/restated.h"

/* Reads the user's values anew. Without `instants`, the control never changes and there is no final
 * cost and no tracking. */
lyric_status held_restate(restated *self, mat instants, lyric_error *error);

#endif
