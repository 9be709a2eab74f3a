/* The outputs that come from a second problem, which is derived from the first and solved beside
 * it: the feedforward, and the transition matrix. */
#ifndef SOLVERS_EXTRAS_COMPANION_H
#define SOLVERS_EXTRAS_COMPANION_H

#include "problems/derived.h"
#include "solvers/solver.h"

typedef struct tracking tracking;
typedef struct transition transition;

/* extras.c. Options for a companion of that solver, which is cancelled with it. */
lyric_options companion_options(lyric_solver *owner);

/* tracking.c. Free each of these whether or not creating it succeeds. */
lyric_status tracking_create(tracking **made, lyric_solver *owner, lyric_error *error);
lyric_status tracking_reset(tracking *self, lyric_error *error);
/* Sets the record's feedforward, and *estimate to its relative error. */
lyric_status tracking_output(lyric_record *record, double *estimate, tracking *self,
                             lyric_error *error);
void tracking_free(tracking *self);

/* steady_tracking.c. The feedforward that goes with the steady X and K of the record. */
lyric_status steady_feedforward(mat y, const lyric_record *record, const lyric_solver *owner,
                                lyric_error *error);

/* transition.c. It is made anew after a reset. */
lyric_status transition_create(transition **made, lyric_solver *owner, lyric_error *error);
lyric_status transition_output(lyric_record *record, double *estimate, transition *self,
                               lyric_error *error);
void transition_free(transition *self);

#endif
