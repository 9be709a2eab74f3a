/* Congruences in single precision, which take half the time. They serve a preconditioner. */
#ifndef LIB_DENSE_SINGLE_H
#define LIB_DENSE_SINGLE_H

#include "lib/dense/mat.h"

/* f is packed, n×n, and its entries are within some orders of magnitude of one or negligible. */
void single_from_mat(float *f, mat x);
/* p ← diag(after) f diag(before) p diag(before) fᵀ diag(after), for a symmetric p of any size. NULL
 * stands for ones. `work` holds n (n + 2) doubles. */
void single_congruence(mat p, const double *after, const float *f, const double *before,
                       double *work);

#endif
