/* Linear equations along a step of X: the closed loop Z' = (A − X G) Z, and the w of form.h.
 *
 * Radau collocation takes steps of its own inside that one, with X from the stepper's dense output.
 */
#ifndef INTEGRATORS_LINEAR_LINEAR_H
#define INTEGRATORS_LINEAR_LINEAR_H

#include "integrators/stepper.h"

/* A row of Z counts as at least this share of the largest. */
#define LEAST_ROW 1e-16

typedef struct linear_stepper linear_stepper;

/* The step of X that was accepted last, and how far the columns have come in it. */
typedef struct linear_position {
    double s, h;
    double theta, share; /* where their own last step ended in it, and how much of it that took */
    double next_h;       /* 0 if they have taken no step yet */
} linear_position;

/* The columns are w, if the form tracks, and then any number of n×n blocks. NULL when memory has
 * run out. */
linear_stepper *linear_new(pool *memory, stepper *along, int columns);
/* Takes them on, to the share theta of that step or beyond. */
lyric_status linear_advance(linear_stepper *self, wide columns, linear_position *at, double theta,
                            lyric_error *error);
/* y = the columns at a theta in their own last step. */
void linear_output(wide y, const linear_stepper *self, wide columns, const linear_position *at,
                   double theta);

#endif
