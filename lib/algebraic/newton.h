/* Newton's method for an algebraic Riccati equation R(X) = 0, whose derivative at X is the Lyapunov
 * operator of J(X) − σI. A Schur form is kept, across iterations and across equations, for as long
 * as that is cheaper than a new one. */
#ifndef LIB_ALGEBRAIC_NEWTON_H
#define LIB_ALGEBRAIC_NEWTON_H

#include "lib/algebraic/schur.h"

typedef struct riccati_equation {
    lyric_status (*residual)(void *context, mat r, mat x, lyric_error *error);
    linop (*jacobian)(void *context, mat x); /* called after `residual` at the same x */
    void *context;
    double sigma;
} riccati_equation;

typedef struct newton {
    schur schur;
    mat correction;
    bool factored;
    int wasted; /* iterations that a fresh Schur form would have saved */
} newton;

newton newton_new(pool *memory, int n, monitor *run_monitor);

/* Iterates from x to a solution that is good to rounding. */
lyric_status newton_solve(newton *solver, mat x, const riccati_equation *equation,
                          lyric_error *error);

#endif
