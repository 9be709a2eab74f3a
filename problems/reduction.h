/* The chain of reductions from a user's matrices to the one form. Only problems/ may include this.
 *
 *     timeline.h      the user's t            →  the elapsed time
 *     coordinates.h   E, and uneven units     →  neither
 *     passage.h       algebraic equations     →  a feedthrough
 *     weights.h       Q, R, D and S           →  factors of G and Q, and a change of A
 *
 * Each link works in the precision of the run, so a careful run repeats them all in double-double.
 * form_output.c takes results back through them. */
#ifndef PROBLEMS_REDUCTION_H
#define PROBLEMS_REDUCTION_H

#include "lib/operator/pattern.h"
#include "problems/form.h"
#include "problems/system.h"
#include "problems/weights.h"

/* Room for an operator in any of its shapes. */
typedef struct linop_workspace {
    wide dense, factors; /* the second is [u v] */
    mat u, v, work;
    sparse_workspace sparse;
} linop_workspace;

/* What an evaluation renews, in that order. */
enum {
    PART_MASS = 1,
    PART_G = 2,
    PART_Q = 4,
    PART_A = 8,
    PART_INPUTS = 16,
    PART_NOISE = 32,
    PART_TICK = 64,
    ALL_PARTS = 127
};

typedef struct reduction {
    const lyric_problem *problem;
    equation_terms parts;
    form_style style;
    unsigned varying, varying_in_gain; /* sums of parts */
    instant evaluated_at;
    coordinates coordinates;
    weights weights;
    system_terms system;
    nonzero_pattern a_pattern; /* at all times; looked for only in the style `for_slopes` */
    linop_workspace a, g, q, jacobian;
    wide inputs, reference, direct_feedforward; /* the last is a row: the feedforward at w = 0 */
    bool starts_with_sign[2];                   /* X(0) and −X(0) are semidefinite */
    tick_terms tick;
    wide feedthrough, weighed_feedthrough; /* for that: Dᵀ, and Dᵀ Q */
    mat noise;                             /* [N₁ N₂ ..]; absent if there is none */
    double largest_nonlinear;              /* so far; negative before the first */
    wide work, user_x, user_phi, thin[2], feedforward;
    mat user_k, nonlinear, columns; /* the last is n×3 */
    double *reading;                /* the workspace of coefficient_at */
    int *labels;
    coefficient no_feedthrough; /* a zero D, for a singular E */
    unsigned split_revision;    /* of the problem whose pencil the coordinates hold */
} reduction;

/* form.c */
lyric_status form_evaluate(form *f, instant when, unsigned parts, lyric_error *error);
/* form_singular.c */
lyric_status singular_admit(reduction *r, pool *memory, lyric_error *error);
lyric_status singular_split(form *f, lyric_error *error);
/* form_tick.c */
void tick_allocate(reduction *r, pool *memory, bool tracks, bool extended);
lyric_status tick_evaluate(form *f, instant when, lyric_error *error);
/* form_general.c */
lyric_status noise_at(reduction *r, instant when, lyric_error *error);
/* form_traits.c */
void term_diagonal(double *diagonal, const linop *m, const linop_workspace *workspace);
void form_find_sign(form *f, mat x);

#endif
