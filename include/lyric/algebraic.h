/* Steady states. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_ALGEBRAIC_H
#define LYRIC_ALGEBRAIC_H

#include <lyric/problem.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Solves A X + X Aᵀ + Q = 0 for a symmetric Q. All matrices are n×n. */
LYRIC_API lyric_status lyric_algebraic_lyapunov(double *x, int ldx, int n, const double *a, int lda,
                                                const double *q, int ldq, lyric_error *error);

/* Solves A X + X Aᵀ + Q − X G X = 0, with G and Q symmetric, for the X that makes A − X G stable.
 * For a regulator pass the transpose of the plant's matrix, and G = B R⁻¹ Bᵀ. */
LYRIC_API lyric_status lyric_algebraic_riccati(double *x, int ldx, int n, const double *a, int lda,
                                               const double *g, int ldg, const double *q, int ldq,
                                               lyric_error *error);

/* The n poles of a constant regulator under the packed gain k, in ascending order of their real
 * parts: the eigenvalues of E⁻¹(A − B K). With a hold they are those of the loop from one tick to
 * the next. A singular E is refused. */
LYRIC_API lyric_status lyric_regulator_poles(double *real, double *imaginary,
                                             const lyric_problem *problem, const double *k,
                                             lyric_error *error);

#ifdef __cplusplus
}
#endif

#endif
