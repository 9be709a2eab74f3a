/* Making one problem from the matrices of another. */
#ifndef PROBLEMS_DERIVED_H
#define PROBLEMS_DERIVED_H

#include "problems/problem.h"

/* Sets the packed y, which starts as zero, to the matrix `which` of the new problem at the time t.
 */
typedef lyric_status formula(mat y, lyric_matrix which, double t, void *context,
                             lyric_error *error);

typedef struct derived {
    formula *evaluate; /* NULL if the matrix is not derived */
    void *context;
    lyric_matrix which;
    bool varies;
    mat value;
    lyric_error why;
} derived;

/* The matrices of a new problem. It has the breaks of its parent too. */
typedef struct derivation {
    pool *memory;
    void *context;
    lyric_problem *problem;
    derived matrices[MATRIX_COUNT];
} derivation;

/* The owner frees `problem`. The parent, which may be NULL, must outlive it. */
lyric_status derivation_begin(derivation *self, lyric_equation equation,
                              const lyric_problem *parent, lyric_error *error);
void derivation_add(derivation *self, lyric_matrix which, int rows, int cols, formula *evaluate,
                    bool varies);
/* Puts the derived matrices into the problem. Those that are constant are worked out, at the time
 * t. */
lyric_status derivation_load(derivation *self, double t, lyric_error *error);

/* Lets a problem use a matrix that belongs to another. */
void problem_borrow(lyric_problem *problem, const coefficient *c);

/* y = c(t), or `absent` times the identity if c is NULL. y is packed. */
lyric_status coefficient_or(mat y, const coefficient *c, double absent, double t,
                            lyric_error *error);

#endif
