/* A regulator that is restated with more states, from blocks of the user's matrices. held.h and
 * homogeneous.h say how. */
#ifndef PROBLEMS_RESTATED_H
#define PROBLEMS_RESTATED_H

#include "problems/problem.h"

enum { MOST_BLOCKS = 4 };

/* ±op(c) at (i, j), or the identity of that order if c is NULL. */
typedef struct block {
    const coefficient *c;
    int i, j, order;
    orientation how;
    bool is_negated;
} block;

typedef struct composite {
    int rows, cols;
    block blocks[MOST_BLOCKS];
    struct restated *owner;
} composite;

typedef struct restated {
    pool memory;
    const lyric_problem *user;
    lyric_problem *problem;
    composite matrices[MATRIX_COUNT];
    coefficient roots[2]; /* of Q and Qf */
    double *value, *part, *reading;
    setter_fault fault;
} restated;

/* Free it whether or not this succeeds. The user's problem has been checked, and must outlive it.
 */
lyric_status restated_create(restated **made, const lyric_problem *user, lyric_error *error);
/* If a function of the user's is why a solve has failed, gives its status and message. self may be
 * NULL. */
lyric_status restated_blame(restated *self, lyric_status status, lyric_error *error);
void restated_free(restated *self);

/* The user's matrix, or by default the identity of that order, or nothing if that is 0. */
static inline block given_block(const restated *self, lyric_matrix which, int i, int j, int order) {
    return (block){problem_matrix(self->user, which), i, j, order, AS_IS, false};
}

static inline block identity_block(int i, int j, int order) {
    return (block){.i = i, .j = j, .order = order};
}

/* L, where that weight of the user's is L Lᵀ. */
const coefficient *restated_root(restated *self, const coefficient *c);
/* A symmetric matrix that is not square is a factor. */
lyric_status restated_set(restated *self, lyric_matrix which, composite m, lyric_error *error);
/* Sets the user's matrix, if there is one, from the row `first` on among so many. A symmetric one
 * gets as many columns. */
lyric_status restated_pad(restated *self, lyric_matrix which, int first, int rows,
                          lyric_error *error);

#endif
