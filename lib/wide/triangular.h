/* Square roots of semidefinite matrices, in either precision. */
#ifndef LIB_WIDE_TRIANGULAR_H
#define LIB_WIDE_TRIANGULAR_H

#include "lib/wide/wide.h"

/* With t = L Lᵀ, makes b = L⁻¹ b, and returns log det L; NaN unless t is positive definite. t is
 * overwritten. */
double wide_whiten(wide b, wide t);

/* Reflects the rows of b into those of r, so that Tᵀ r gains Bᵀ b. T and B are the last r.rows
 * columns of r and of b, and T is upper triangular. b is overwritten. */
void wide_absorb(wide r, wide b);

#endif
