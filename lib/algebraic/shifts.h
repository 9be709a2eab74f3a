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
    double shifts[SHIFT_PARTS];
    int *pivots;
    double *parts; /* SHIFT_PARTS numbers for each entry of Y */
    double *scale; /* four arrays of n: 1 / units, two of workspace, and the units */
    /* If T is diagonal: the mean condition of its basis, and `into` and `back` without the units.
     * Single precision is used if it would change Y by no more than the share `allowed_error`. */
    double condition, allowed_error;
    float *single_basis;
    double radius;   /* about the largest modulus of an eigenvalue of J */
    double abscissa; /* the largest real part, when J was factored */
} shifted_lyapunov;

shifted_lyapunov shifted_lyapunov_new(pool *memory, int n, monitor *run_monitor);

/* Rounding errors will be small beside units_i units_j. j is overwritten. False if it is not
 * finite, or the QR algorithm fails. */
bool shifted_lyapunov_factor(shifted_lyapunov *self, mat j, const double *units);

/* If T is diagonal: follows the eigenvalues of a J that has changed a little, in the same basis. j
 * is overwritten. */
void shifted_lyapunov_update(shifted_lyapunov *self, mat j);

/* The shifts become `scale` times these. */
void shifted_lyapunov_set_shifts(shifted_lyapunov *self, const double *shifts, double scale);

/* A solve takes symmetric matrices into the basis of T, solves there, and takes them back. They go
 * one at a time, so that the caller can use each while it is in the cache. */
void shifted_lyapunov_enter(const shifted_lyapunov *self, mat c);
void shifted_lyapunov_leave(const shifted_lyapunov *self, mat y);
/* shifts_triangular.c. The parts of C are the combinations `gather` (SHIFT_PARTS × count) of the
 * matrices c, which follow each other in memory. Those are then overwritten by the combinations
 * `scatter` (count × SHIFT_PARTS) of the parts of Y. */
void shifted_lyapunov_solve(const shifted_lyapunov *self, const mat *c, mat gather, mat scatter);

/* If T is diagonal: y += (I − c J)⁻¹ b, for a b of a few columns. */
void shifted_lyapunov_resolve(const shifted_lyapunov *self, mat y, double c, mat b);

#endif
