/* The stabilising solution of A X + X Aᵀ + Q − X G X = 0: [I; X] spans the unstable invariant
 * subspace of the Hamiltonian matrix [−Aᵀ G; Q A]. G and Q should be of one size. */
#ifndef LIB_ALGEBRAIC_HAMILTONIAN_H
#define LIB_ALGEBRAIC_HAMILTONIAN_H

#include "lib/dense/mat.h"

/* A double cannot tell a rate from zero that is below this share of A. */
#define SLOWEST_RATE 1e-12

typedef struct riccati_data {
    mat a, g, q;
} riccati_data;

/* Of the public functions on arrays. */
static inline lyric_status check_solution_array(mat x, lyric_error *error) {
    return x.rows >= 1 && x.v && x.ld >= x.rows
               ? LYRIC_OK
               : BAD_INPUT(error,
                           "X needs n >= 1 and an array with a leading dimension of n or more");
}

mat hamiltonian_new(pool *memory, const riccati_data *data);

/* Each takes its workspace from `scratch`, and is false if it finds no solution or no memory. */
typedef bool subspace_method(mat x, const riccati_data *data, pool *scratch, monitor *run_monitor);
/* By Newton's iteration for the sign function, which is mostly products. */
subspace_method subspace_by_sign;
/* By Laub's ordered Schur form, which is slower and more robust. */
subspace_method subspace_by_schur;

#endif
