/* A varying matrix that is known to be Σ weight_p(t) · term[index_p(t)], over a few places p. A sum
 * of scaled constants is one, and so are samples, where the two places move along the terms.
 *
 * Each term need then be checked, and taken to the one form, only once. */
#ifndef PROBLEMS_COMBINATION_H
#define PROBLEMS_COMBINATION_H

#include "lib/sparse/user_matrix.h"

enum { MAX_PLACES = 16 };

typedef struct combination {
    int places, count;
    const user_matrix **terms; /* `count` of them, all finite */
    void (*weigh)(int *index, double *weight, double t, const void *context);
    const void *context;
    bool is_sampled; /* its weights are polynomials between times that are among the breaks */
} combination;

/* A lyric_matrix_function, whose `user` is the combination. */
int combination_evaluate(double *values, double t, void *context);

#endif
