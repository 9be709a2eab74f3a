/* The right-hand side for an X in double-double. The coefficients stay doubles, but X G X is taken
 * through the user's own factor F, so that X F keeps its digits where it is far smaller than X. */
#ifndef PROBLEMS_WIDE_SLOPE_H
#define PROBLEMS_WIDE_SLOPE_H

#include "lib/wide/wide.h"
#include "problems/slope.h"

typedef struct wide_slope {
    const form *plain;
    wide spare; /* n×n, for the caller */
    struct wide_snapshot {
        const snapshot *rest;
        wide factor, weight; /* G = F W Fᵀ, where it has factors */
    } * at;
    wide coefficient, work[2];
} wide_slope;

/* With room for the coefficients at `count` times. NULL when memory has run out. */
wide_slope *wide_slope_new(pool *memory, const form *plain, int count);
/* Keeps the coefficients of a snapshot that has just been taken, and which must outlast its use. */
void wide_slope_take(const wide_slope *self, int place, const snapshot *c);
/* y += F(x) */
void wide_slope_add(wide y, const wide_slope *self, int place, wide x);
/* X and the gain at the user's time t. */
lyric_status wide_slope_to_user(const wide_slope *self, mat user, gain *g, double t, wide x,
                                lyric_error *error);

#endif
