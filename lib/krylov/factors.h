/* Direct solves with a sparse matrix whose values change and whose pattern does not: by CHOLMOD
 * where it is symmetric positive definite, and by UMFPACK elsewhere. It is ordered only once. */
#ifndef LIB_KRYLOV_FACTORS_H
#define LIB_KRYLOV_FACTORS_H

#include "lib/krylov/ordering.h"
#include "lib/krylov/shifted.h"

#include <umfpack.h>

typedef struct sparse_factors {
    sparse matrix;
    double *imaginary; /* the imaginary parts of its values */
    double *zeros;
    bool symmetric, is_dissected;
    enum { NONE, CHOLESKY, REAL_LU, COMPLEX_LU } factored;
    fill fill; /* zero if it is unknown */
    factor_report report;

    cholmod_common common;
    cholmod_factor *cholesky;
    double control[UMFPACK_CONTROL];
    void *real_symbolic, *complex_symbolic, *numeric;
} sparse_factors;

/* Once the first four fields are set. */
void factors_start(sparse_factors *self);
void factors_finish(sparse_factors *self);

/* For a symmetric pattern. Sets `fill`; Cholesky's method needs this first. */
void factors_order(sparse_factors *self);
/* After that, tries for an order with less fill. */
void factors_improve_order(sparse_factors *self);

/* For the values as they stand. `refined` adds iterative refinement to the solves with real LU
 * factors. */
lyric_status factors_compute(sparse_factors *self, bool is_complex, bool refined,
                             lyric_error *error);
/* The same by Cholesky's method alone; false unless the matrix is positive definite. */
bool factors_try_cholesky(sparse_factors *self);
void factors_drop(sparse_factors *self);
/* As shifted_solve. */
lyric_status factors_solve(sparse_factors *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error);

#endif
