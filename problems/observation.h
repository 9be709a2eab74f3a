/* The link of the chain for a filter's data, one reading y at a time.
 *
 * The estimate is the column w of the form. With T = C X Cᵀ + R, an update weighs the innovation
 * y − C w by T⁻¹. Where a value is missing, that inverse has a zero row and column, and so the gain
 * has a zero column. A NULL observation is that of a filter without data, and changes nothing. */
#ifndef PROBLEMS_OBSERVATION_H
#define PROBLEMS_OBSERVATION_H

#include "problems/problem.h"

typedef struct observation {
    const lyric_problem *problem;
    const double *y;
    wide rho;                   /* −y, with zeros where it is missing */
    mat innovation, covariance; /* the first has NaN there */
    struct likelihood {
        double logarithm, values; /* of all that have been weighed so far, and their count */
    } likelihood;
    /* If present, gathers a triangular root [f F] of what the readings say about the start of Z:
     * Fᵀ [f F] is the sum of (C Z)ᵀ T⁻¹ [C w − y, C Z]. */
    wide evidence;
    wide t, seen;
} observation;

/* NULL without data. */
observation *observation_new(pool *memory, const lyric_problem *problem, int n, bool extended);
/* Takes that row of the data, and uncouples the missing values in t = T. */
void observation_begin(observation *self, int64_t row, wide t);
/* Zeroes their rows in a product that begins with T⁻¹. */
void observation_drop(const observation *self, wide solved);
/* Before the update, for the columns w or [w Z]. False unless T is positive definite. */
bool observation_weigh(observation *self, wide c, wide columns);

#endif
