/* Lyapunov equations by the method of Bartels and Stewart. One Schur form serves every shift. */
#ifndef LIB_ALGEBRAIC_SCHUR_H
#define LIB_ALGEBRAIC_SCHUR_H

#include "lib/operator/linop.h"

typedef struct schur {
    mat t, z_transposed; /* J = Z T Zᵀ */
    mat z, work;
    double *real, *imaginary; /* the eigenvalues */
    double *lapack_work;
    monitor *monitor;
} schur;

schur schur_new(pool *memory, int n, monitor *run_monitor);

/* False if J is not finite or the QR algorithm fails. */
bool schur_factor(schur *form, const linop *j);
/* Gives the two states of each oscillation units in which they are alike. LAPACK takes a lightly
 * damped one that is lopsided for undamped. Z is then no longer orthogonal, but schur_solve holds.
 */
void schur_even_blocks(schur *form);

/* Overwrites the symmetric c by the X with (J − σI) X + X (J − σI)ᵀ = c. False if that equation is
 * singular to working precision. */
bool schur_solve(const schur *form, mat c, double sigma);

/* What the two take, in the time of dense products. */
enum { SCHUR_FACTOR_COST = 60, SCHUR_SOLVE_COST = 7 };

#endif
