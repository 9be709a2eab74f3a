/* Choosing units for the states of A X + X Aᵀ + Q − X G X. The units are powers of two d, and act
 * as A → D⁻¹AD, G → DGD, Q → D⁻¹QD⁻¹, X → D⁻¹XD⁻¹. g and q are the diagonals of G and Q. */
#ifndef LIB_OPERATOR_BALANCE_H
#define LIB_OPERATOR_BALANCE_H

#include "lib/sparse/user_matrix.h"

/* Evens out the Hamiltonian matrix, and leaves alone the couplings that are slower than
 * `slowest_rate`. Returns false, with d all ones, if the units are even enough as they are. */
bool balance_states(double *d, mat a, const double *g, const double *q, double slowest_rate);
/* The same for a sparse A, which is given with its transpose. */
bool balance_sparse_states(double *d, sparse a, sparse transposed, const double *g, const double *q,
                           double slowest_rate);

/* About the largest entry of E⁻¹A in balanced units. E is optional, and `work` holds 2n numbers. */
double balanced_rate(const user_matrix *a, const user_matrix *e, double *work);

/* Labels each state with the first of those that A or the optional E couples it to, by any path.
 * Returns the number of such parts. */
int label_parts(int *labels, const user_matrix *a, const user_matrix *e);

/* A says nothing about the units of two parts of a plant that it does not couple, nor does the
 * optional E. This gives each part a common factor, from its G and Q. Returns false, with d as it
 * was, if the parts are even enough. g, q and the n `labels` are overwritten. */
bool balance_parts(double *d, const user_matrix *a, const user_matrix *e, double *g, double *q,
                   int *labels);

#endif
