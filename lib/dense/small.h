/* Products and LU factors of matrices so small that a call of BLAS would take longer than the
 * arithmetic. mat_mul and factor.c turn to these by themselves. */
#ifndef LIB_DENSE_SMALL_H
#define LIB_DENSE_SMALL_H

#include "lib/dense/mat.h"

enum { LARGEST_SMALL = 32 };

/* c = alpha a op(b) + beta c */
void small_mul(mat c, double alpha, mat a, mat b, orientation op_b, double beta);
/* As lu_factor and lu_solve, with LAPACK's pivots. */
bool small_lu_factor(mat a, int *pivots);
/* With either triangle or both. NULL pivots swap no rows. */
typedef enum { LU_LOWER = 1, LU_UPPER = 2, LU_BOTH = 3 } lu_part;
void small_lu_solve(mat b, mat lu, const int *pivots, lu_part parts);

#endif
