/* The gradients for the matrices of a user's problem, and the way to them from a restated one. */
#ifndef PROBLEMS_SENSITIVITY_H
#define PROBLEMS_SENSITIVITY_H

#include "problems/problem.h"

typedef struct sensitivities {
    const lyric_problem *user;
    /* A column for each term of samples, or one. Absent for a matrix that has no gradient. */
    mat of[MATRIX_COUNT];
} sensitivities;

/* The matrices that a gradient for c has: one, as many as it has samples, or none. */
int sensitivity_count(const coefficient *c);
sensitivities sensitivities_new(pool *memory, const lyric_problem *user);
/* Adds the gradient g for op(M), where M is that matrix of the problem at that time. The problem is
 * the user's, or has it among its parents. */
void sensitivity_add(const sensitivities *self, const lyric_problem *problem, lyric_matrix which,
                     mat g, orientation how, instant when);
/* Sets the packed gradient that the user gets, unless y is NULL. Returns the relative sensitivity:
 * the norm of the products of its entries with those of the matrix. NaN when memory has run out. */
double sensitivity_hand_out(double *y, const sensitivities *self, lyric_matrix which);

#endif
