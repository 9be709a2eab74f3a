/* The eigenproblem of a general matrix, on LAPACK, which allocates its own workspace. */
#ifndef LIB_DENSE_EIGEN_H
#define LIB_DENSE_EIGEN_H

#include "lib/dense/mat.h"

/* The first column of `values` gets the real parts, and the second the imaginary ones. Either set
 * of vectors may be absent. a is overwritten. False if the QR algorithm fails. */
bool eigen_decompose(mat values, mat left, mat right, mat a);

static inline bool eigen_values(mat values, mat a) {
    return eigen_decompose(values, NO_MAT, NO_MAT, a);
}

#endif
