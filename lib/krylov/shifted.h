/* Solves with α A + σ E for a real α and a complex σ, by sparse factors. A back end, if the
 * program has one, takes the systems that would fill in much. */
#ifndef LIB_KRYLOV_SHIFTED_H
#define LIB_KRYLOV_SHIFTED_H

#include "lib/sparse/sparse.h"

#include <complex.h>

typedef struct shifted shifted;

/* `symmetric` promises that both matrices are. NULL when memory has run out. */
shifted *shifted_new(sparse a, sparse e, bool symmetric);
void shifted_free(shifted *self);

/* For iterative solves, which are otherwise as exact as they can be. */
void shifted_set_tolerance(shifted *self, double rtol);

/* LYRIC_SOLVER_FAILED means that the matrix is singular, and LYRIC_BAD_INPUT that its factors
 * cannot fit. */
lyric_status shifted_factor(shifted *self, double alpha, double complex sigma, lyric_error *error);

/* Factors σE − A. It moves σ a little if that is an eigenvalue, and to |σ| for a back end. */
lyric_status shifted_factor_pole(shifted *self, double complex *sigma, lyric_error *error);
/* Whether a symmetric α A + σ E, where α or σ is zero, is shown to be positive definite. Nothing
 * can be solved after this. */
bool shifted_is_definite(shifted *self, double alpha, double sigma);

/* Solves for the real columns b. `imaginary` is written only after a complex shift, which cannot be
 * transposed. No argument aliases another. */
lyric_status shifted_solve(shifted *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error);

typedef struct factor_report {
    bool definite;       /* Cholesky's method succeeded */
    double pivot_ratio;  /* the smallest pivot over the largest */
    double solves_worth; /* the flops of the factorisation over those of one solve */
} factor_report;

factor_report shifted_report(const shifted *self);

#endif
