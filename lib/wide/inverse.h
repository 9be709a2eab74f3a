/* Dividing by a matrix from a user, in either precision. */
#ifndef LIB_WIDE_INVERSE_H
#define LIB_WIDE_INVERSE_H

#include "lib/dense/factor.h"
#include "lib/wide/wide.h"

typedef struct wide_inverse {
    inverse rounded; /* always factored, since it has the condition number */
    wide lu;         /* absent unless there is room for double-double */
    int *pivots;
} wide_inverse;

wide_inverse wide_inverse_new(pool *memory, int n, bool extended);
/* False if a is singular in double. A `perturbation` other than 0 is the seed for other last bits
 * of the rounded matrix. */
bool wide_inverse_factor(wide_inverse *self, wide a, uint64_t perturbation);
/* b = a⁻¹ b, where b has no more digits than a had. */
void wide_inverse_apply(wide b, const wide_inverse *self);

#endif
