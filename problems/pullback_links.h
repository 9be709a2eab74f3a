/* What the files of a pullback share. Matrices are in the orientation of equation_terms. */
#ifndef PROBLEMS_PULLBACK_LINKS_H
#define PROBLEMS_PULLBACK_LINKS_H

#include "problems/pullback.h"
#include "problems/reduction.h"

/* The dense matrices of coordinates.h. */
typedef enum { LEFT_INVERSE, RIGHT_INVERSE, LEFT, RIGHT, FACTOR_COUNT } mass_factor;

struct pullback {
    form *form;
    const sensitivities *sink;
    partials fresh;
    mat a_total; /* of what has been committed */
    bool system_varies, rest_varies;
    instant when;
    mat factors[FACTOR_COUNT];
    bool is_diagonal[FACTOR_COUNT], has_factors;
    mat of_mass; /* the gradient for E, times Eᵀ on the side that has E in the chain; absent without
                    E */
    double *miss, weighted_size;
    mat room[7]; /* each fits any matrix of the problem; the last is that of pullback_mass.c */
};

static inline mat room_for(const pullback *self, int k, int rows, int cols) {
    return mat_reshape(self->room[k], rows, cols);
}

/* pullback.c. How a matrix changes with the units of the states: by D to these powers on its left
 * and on its right. */
typedef struct powers {
    double rows, cols;
} powers;
/* Counts the gradient g for a matrix that has this value in the misses. */
void pullback_count(pullback *self, mat g, mat value, powers units);

/* pullback_mass.c. Evaluates those parts of the chain, and the factors, for that time. */
lyric_status pullback_move(pullback *self, instant when, unsigned parts, lyric_error *error);
/* b = op(M) b, and b = op(M) b op(N)ᵀ. */
void factor_apply(const pullback *self, mat b, mass_factor m, orientation how);
void factor_apply_both(const pullback *self, mat b, mass_factor m, mass_factor n, orientation how);
/* For a matrix that the chain divides by E: of_mass += alpha op(a) op(b). */
void mass_add(const pullback *self, double alpha, mat a, orientation op_a, mat b, orientation op_b);
/* Hands that on, if E varies or this is the end. */
lyric_status mass_commit(pullback *self, bool is_end, lyric_error *error);

#endif
