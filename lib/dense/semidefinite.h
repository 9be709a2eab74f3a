/* The triangular factor of a matrix that is semidefinite but for small errors, and may be singular.
 */
#ifndef LIB_DENSE_SEMIDEFINITE_H
#define LIB_DENSE_SEMIDEFINITE_H

#include "lib/dense/mat.h"

mat semidefinite_work_new(pool *memory, int n);
/* Sets a lower triangular l with x ≈ l lᵀ, entry by entry in the units of x. Returns the size of
 * the negative part that it had to drop, in those units; infinity if the factorisation fails. */
double semidefinite_factor(mat l, mat x, mat work);
/* Drops a negative part of x that is small enough to be rounding. Returns by what share of √(x_ii
 * x_jj) that may have changed any entry. l is workspace. */
double semidefinite_restore(mat x, mat l, mat work);

#endif
