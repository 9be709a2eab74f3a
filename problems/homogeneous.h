/* A regulator that tracks, restated as a plain one of the state (1, x).
 *
 * The drift becomes the first column of A, and the reference that of −C. The closed loop then has
 * the feedforward in it, and X has the whole cost. */
#ifndef PROBLEMS_HOMOGENEOUS_H
#define PROBLEMS_HOMOGENEOUS_H

#include "problems/restated.h"

/* Reads the user's values anew. */
lyric_status homogeneous_restate(restated *self, lyric_error *error);

#endif
