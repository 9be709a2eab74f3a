/* Factorisations of dense matrices, on LAPACK. None allocates. */
#ifndef LIB_DENSE_FACTOR_H
#define LIB_DENSE_FACTOR_H

#include "lib/dense/mat.h"

/* Overwrites a by its LU factors; false if a pivot is zero. */
bool lu_factor(mat a, int *pivots);
/* b = a⁻¹ b */
void lu_solve(mat b, mat lu, const int *pivots);
/* y = a⁻¹, by way of lu_factor. If that is false, y is not finite. */
bool lu_invert(mat y, mat a, int *pivots);

/* Overwrites the lower triangle of a by L, where a = L Lᵀ; false unless a is positive definite. */
bool cholesky_factor(mat a);
void lower_solve(mat b, mat lower, orientation how);       /* b = op(L)⁻¹ b */
void lower_solve_right(mat b, mat lower, orientation how); /* b = b op(L)⁻¹ */
void lower_multiply(mat b, mat lower, orientation how);    /* b = op(L) b */

/* Finds z with a = z zᵀ to rounding, and returns its number of columns, or -1 if z has too few.
 * It costs O(n rank²) and leaves the semidefinite a alone. `work` holds n numbers. */
int low_rank_factor(mat z, mat a, double *work);

/* Whether sign · a is positive semidefinite to rounding, whatever the units of its rows.
 * `work` may be a itself. */
bool is_semidefinite(mat a, double sign, mat work);

/* The LU factors of a matrix from a user, equilibrated so that units do not look like
 * singularity. */
typedef struct inverse {
    mat lu;
    double *row_scale, *column_scale, *work;
    int *pivots, *integer_work;
    double condition; /* after equilibration */
} inverse;

inverse inverse_new(pool *memory, int n);
/* Factors what the caller has put in `lu`; false if it is singular to working precision. */
bool inverse_factor(inverse *a);
/* b = a⁻¹ b */
void inverse_apply(mat b, const inverse *a);

#endif
