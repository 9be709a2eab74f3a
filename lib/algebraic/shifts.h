/* Lyapunov equations σ Y − J Y − Y Jᵀ = C for one real J and four complex shifts σ at once, as an
 * implicit Runge-Kutta method needs them. Y and C are complex symmetric.
 *
 * This is the method of Bartels and Stewart, with the shifts in the lanes of a vector; where J has
 * a good basis of eigenvectors, its triangular stage is just a division. It is meant for a
 * preconditioner: a singular equation only gives entries that are not finite. */
#ifndef LIB_ALGEBRAIC_SHIFTS_H
#define LIB_ALGEBRAIC_SHIFTS_H

#include "lib/algebraic/schur.h"

enum { SHIFTS = 4, SHIFT_PARTS = 2 * SHIFTS }; /* the real parts, then the imaginary ones */

typedef struct shifted_lyapunov {
    schur schur;       /* `t` is transposed, and its 2×2 blocks are [a ω; −ω a] */
    mat into, back;    /* T = into · J · back */
    bool diagonal;     /* T is only those blocks */
    double *frequency; /* ω, at the first state of its block */
    int *pivots;
    double *parts; /* SHIFT_PARTS numbers for each entry of Y */
    double *scale;
    double radius;   /* about the largest modulus of an eigenvalue of J */
    double abscissa; /* the largest real part, when J was factored */
} shifted_lyapunov;

shifted_lyapunov shifted_lyapunov_new(pool *memory, int n, meter *work_done);

/* Rounding errors will be small beside units_i units_j. j is overwritten. False if it is not
 * finite, or the QR algorithm fails. */
bool shifted_lyapunov_factor(shifted_lyapunov *self, mat j, const double *units);

/* If T is diagonal: follows the eigenvalues of a J that has changed a little, in the same basis. j
 * is overwritten. */
void shifted_lyapunov_update(shifted_lyapunov *self, mat j);

/* The parts of C are the combinations `gather` (SHIFT_PARTS × count) of the symmetric matrices c,
 * which follow each other in memory.
 * Those are then overwritten by the combinations `scatter` (count × SHIFT_PARTS) of the parts of Y.
 */
void shifted_lyapunov_solve(const shifted_lyapunov *self, const mat *c, const double *shifts,
                            mat gather, mat scatter);

#endif
