/* From the error of one step to the length of the next. */
#ifndef INTEGRATORS_DRIVER_STEP_SIZE_H
#define INTEGRATORS_DRIVER_STEP_SIZE_H

#include <math.h>

/* A step aims at this share of the length that would just pass, since a rejected one is all lost.
 */
#define STEP_SAFETY 0.87
/* An estimate says little about lengths this far from its own. */
#define MOST_STEP_GROWTH 6.0
#define MOST_STEP_SHRINKING 0.1
/* A remainder of this share of a step is rounding, and no reason for another. */
#define NO_REMAINDER 1e-9

/* The factor for h, after an error of that ratio to what is allowed, which is O(h^order). `cut` is
 * the length that was planned over that which was taken. */
static inline double step_factor(double ratio, int order, double cut) {
    const double wanted = ratio == 0 ? INFINITY : STEP_SAFETY * pow(ratio, -1.0 / order);
    return fmin(MOST_STEP_GROWTH * fmax(1, cut), fmax(MOST_STEP_SHRINKING, wanted));
}

/* The ratio at which h stays as it is. */
static inline double step_ratio_aimed_at(int order) {
    return pow(STEP_SAFETY, order);
}

/* Splits what is left evenly, rather than end on a sliver. */
static inline double step_length(double left, double longest) {
    const double parts = ceil(left / longest * (1 - NO_REMAINDER));
    return parts <= 1 ? left : parts == 2 ? left / 2 : longest;
}

#endif
