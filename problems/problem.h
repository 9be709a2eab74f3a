/* A problem as the user stated it, and the part that each of its matrices plays. */
#ifndef PROBLEMS_PROBLEM_H
#define PROBLEMS_PROBLEM_H

#include "problems/combination.h"

#include <lyric/problem.h>

enum { MATRIX_COUNT = LYRIC_QF + 1, EQUATION_COUNT = LYRIC_KALMAN + 1 };

typedef struct coefficient {
    enum { ABSENT, CONSTANT, FACTOR, FUNCTION } kind;
    lyric_matrix which;
    int rows, cols;
    user_matrix data; /* the matrix if CONSTANT; L, where it is L Lᵀ, if FACTOR */
    lyric_matrix_function function;
    combination combination; /* what the function is, if that is known; else it has no places */
    lyric_scale_function scale;
    void *function_user, *scale_user;
    lyric_status failure; /* of the last attempt to set it, with `why` */
    lyric_error why;
    pool memory;
} coefficient;

struct lyric_problem {
    lyric_equation equation;
    coefficient matrices[MATRIX_COUNT];
    lyric_nonlinear_function nonlinear;
    void *nonlinear_user;
    mat breaks;           /* a column, in ascending order */
    lyric_status failure; /* of a call that concerned no matrix, with `why` */
    lyric_error why;
    unsigned layout, revision; /* count changes to sizes and forms, and to anything at all */
    pool memory;
};

/* problem.c. After lyric_problem_set_function, says what that function is. */
void problem_set_combination(lyric_problem *problem, lyric_matrix which, combination sum);

/* equations.c */
const char *matrix_name(lyric_matrix which);
/* The size of a matrix in an equation, as two of 'n', 'm' and 'p'; NULL if it has no part there. */
const char *matrix_shape(lyric_equation equation, lyric_matrix which);
bool matrix_is_symmetric(lyric_matrix which);
/* The matrix that states the same term in another way, such as B for G; or -1. */
int matrix_alternative(lyric_equation equation, lyric_matrix which);

/* op(factor) weight op(factor)ᵀ. An absent factor or weight is the identity. */
typedef struct weighted {
    bool present; /* or else the term is zero */
    const coefficient *factor, *weight;
    orientation how;
    bool inverted; /* the inverse of the weight is meant */
    int width;     /* the order of the weight */
} weighted;

/* Every equation is Ê X' Êᵀ = Â X Êᵀ + Ê X Âᵀ + forcing − (Ê X F + S) W (Ê X F + S)ᵀ, where
 * F W Fᵀ is the quadratic term, Â = op(A) and Ê = op(E). */
typedef struct equation_terms {
    int n;
    bool backward; /* also: op transposes, and `initial` is Ê X Êᵀ instead of X */
    orientation how;
    bool has_gain;
    const coefficient *a, *e, *cross, *initial; /* NULL where absent */
    weighted forcing, quadratic;
} equation_terms;

/* Checks that the matrices fit each other. */
lyric_status problem_terms(equation_terms *parts, const lyric_problem *problem, lyric_error *error);

/* coefficient.c */
static inline bool coefficient_varies(const coefficient *c) {
    return c && (c->kind == FUNCTION || c->scale);
}

static inline bool weighted_varies(const weighted *term) {
    return coefficient_varies(term->factor) || coefficient_varies(term->weight);
}

bool coefficient_is_zero(const coefficient *c); /* at all times; true for NULL */
lyric_status coefficient_scale(double *scale, const coefficient *c, double t, lyric_error *error);
/* The terms of its combination at t, and their weights with the scale. False if it has none, or if
 * a weight is not finite: coefficient_at then says what is wrong. */
bool coefficient_weights(int *index, double *weight, const coefficient *c, double t);
/* y = op(c(t)), checked. y is packed, and `work` is as large if a function is to be transposed. */
lyric_status coefficient_at(mat y, const coefficient *c, orientation how, double t, mat work,
                            lyric_error *error);

#endif
