/* The one form as CVODE sees it: a system for the lower triangle of X, whose linear equations are
 * solved by GMRES without any matrix of that size. These are its callbacks. */
#ifndef INTEGRATORS_CVODE_CVODE_SYSTEM_H
#define INTEGRATORS_CVODE_CVODE_SYSTEM_H

#include "lib/algebraic/schur.h"
#include "problems/form.h"

#include <cvode/cvode.h>

enum { KRYLOV_DIMENSION = 30 };

typedef struct ode_system {
    form *form;
    double rtol, atol;
    double floor; /* the size that stands in for |X| while X grows from zero */
    mat x, y;
    linop jacobian;
    double *norm_work;
    schur schur;
    bool preconditioned, factored;
    lyric_status status; /* of the callback that failed, with `error` */
    lyric_error error;
} ode_system;

/* Entries off the diagonal are stored times √2, so that the vector has the Frobenius norm of X. */
void pack(N_Vector v, mat x);
void unpack(mat x, N_Vector v);

int ode_rhs(sunrealtype s, N_Vector y, N_Vector slope, void *context);
int ode_weights(N_Vector y, N_Vector weights, void *context);
int ode_jacobian_setup(sunrealtype s, N_Vector y, N_Vector slope, void *context);
int ode_jacobian_times(N_Vector v, N_Vector product, sunrealtype s, N_Vector y, N_Vector slope,
                       void *context, N_Vector work);
int ode_preconditioner_setup(sunrealtype s, N_Vector y, N_Vector slope, int may_reuse,
                             int *refreshed, sunrealtype gamma, void *context);
int ode_preconditioner_solve(sunrealtype s, N_Vector y, N_Vector slope, N_Vector r, N_Vector z,
                             sunrealtype gamma, sunrealtype tolerance, int side, void *context);

#endif
