/* Choosing units for the states. */
#ifndef LIB_BALANCE_H
#define LIB_BALANCE_H

#include "lib/mat.h"

/* Finds powers of two d that even out the Hamiltonian matrix of A X + X Aᵀ + Q − X G X under
 * A → D⁻¹AD, G → DGD, Q → D⁻¹QD⁻¹, X → D⁻¹XD⁻¹. g and q are the diagonals of G and Q, and couplings
 * slower than `slowest_rate` are left alone. Returns false, with d all ones, if the units are even
 * enough as they are. */
bool balance_states(double *d, mat a, const double *g, const double *q, double slowest_rate);

#endif
