/* Gradients of a solution. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_GRADIENT_H
#define LYRIC_GRADIENT_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The function is Σ ⟨x, X⟩ + Σ ⟨k, K⟩ + Σ ⟨feedforward, that⟩ + log_likelihood · that. Each array
 * has a packed matrix for each output time, as in lyric_solve_arrays, or is NULL. */
typedef struct lyric_weights {
    const double *x, *k, *feedforward;
    double log_likelihood;
} lyric_weights;

enum { LYRIC_MOST_MATRICES = 32 };

typedef struct lyric_gradients {
    /* By lyric_matrix: room for the packed gradient, or for one for each sample. NULL is for a
     * matrix that is not wanted. A function, a sum or a factor has no gradient. */
    double *of[LYRIC_MOST_MATRICES];
    /* Is set to the estimated error, as a share of the largest relative sensitivity. The aim is
     * 100 × rtol. */
    double error;
} lyric_gradients;

/* For the solution on [start, end] at the `count` ascending times, by one pass back along it. If
 * start equals end, it is the steady state, with one record. The gradient for a symmetric matrix is
 * symmetric. Of the options, which may be NULL, rtol and the callbacks count. */
LYRIC_API lyric_status lyric_gradient(lyric_gradients *found, const lyric_problem *problem,
                                      double start, double end, int count, const double *times,
                                      const lyric_weights *weighing, const lyric_options *options,
                                      lyric_error *error);

#ifdef __cplusplus
}
#endif

#endif
