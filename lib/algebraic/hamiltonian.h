/* The stabilising solution of A X + X Aᵀ + Q − X G X = 0: [I; X] spans the unstable invariant
 * subspace of the Hamiltonian matrix [−Aᵀ G; Q A]. G and Q should be of one size. */
#ifndef LIB_ALGEBRAIC_HAMILTONIAN_H
#define LIB_ALGEBRAIC_HAMILTONIAN_H

#include "lib/dense/mat.h"

typedef struct riccati_data {
    mat a, g, q;
} riccati_data;

mat hamiltonian_new(pool *memory, const riccati_data *data);

/* Each takes its workspace from `scratch`, and is false if it finds no solution or no memory. */
typedef bool subspace_method(mat x, const riccati_data *data, pool *scratch, monitor *run_monitor);
/* By Newton's iteration for the sign function, which is mostly products. */
subspace_method subspace_by_sign;
/* By Laub's ordered Schur form, which is slower and more robust. */
subspace_method subspace_by_schur;

#endif
