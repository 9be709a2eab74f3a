/* The adjoint Λ of a run: the gradient of a weighted sum of its results for the X of each time.
 *
 * It goes back along the run's tape, and jumps by the weights of each output. Between those,
 * −Λ' = Jᵀ Λ + Λ J with J = A − X G, and the gradients for A, G and Q are the integrals of 2 Λ X,
 * −X Λ X and Λ. With an estimate, half the log-likelihood's weight stands in the corner of Λ. */
#ifndef SOLVERS_GRADIENT_ADJOINT_H
#define SOLVERS_GRADIENT_ADJOINT_H

#include "lib/map/moments.h"
#include "problems/pullback.h"
#include "solvers/solve.h"

#include <lyric/gradient.h>

typedef struct curves curves;
typedef struct decision decision;

typedef struct adjoint {
    pool memory;
    driver *run;
    pullback *pull;
    const partials *d;
    mat lambda;
    mat x_weight, gain_weight; /* of the present output; the second is n×m */
    mat aside;                 /* the Λ of a discrete filter's reading */
    double gain_time;          /* of that gain, if the leg before it must take it; else NaN */
    reversal *maps;
    curves *curves;
    decision *decision;
} adjoint;

/* adjoint.c. For a run that stands at the end of its tape. Λ starts as zero. Free it whether or not
 * this succeeds. */
lyric_status adjoint_begin(adjoint *self, driver *run, const sensitivities *sink,
                           lyric_error *error);
/* Takes Λ back to the beginning, with those weights for the outputs of the tape. */
lyric_status adjoint_sweep(adjoint *self, const lyric_weights *weighing, lyric_error *error);
void adjoint_free(adjoint *self);

/* curves.c. Takes Λ through a leg with dense output. `has_jumped` says that it has changed since
 * the last one. */
lyric_status curves_through(adjoint *self, const leg *curve, bool has_jumped, lyric_error *error);
void curves_free(curves *self);

/* decision.c. The first two take the discrete step from s, or the reading at the user's time t with
 * that row of the data, once more from x. The second may give out the X after it. */
decision *decision_new(pool *memory, int order, int m);
lyric_status decision_step(adjoint *self, mat x, double s, lyric_error *error);
lyric_status decision_read(mat *after, adjoint *self, mat x, double t, int64_t row,
                           lyric_error *error);
/* Takes Λ back through that. `likelihood` is the weight of that of its reading. */
lyric_status decision_back(adjoint *self, mat lambda, mat x, double likelihood, lyric_error *error);

/* steady.c. Restates a steady problem as one period of itself. Free that in either case. */
lyric_status period_create(lyric_problem **period, double *length, const lyric_problem *user,
                           lyric_error *error);
/* Takes the run of that through it from the user's steady X, and then sweeps back over all time. */
lyric_status period_pass(const solve *taped, mat steady, lyric_error *error);
lyric_status period_sweep(adjoint *self, const lyric_weights *weighing, lyric_error *error);

#endif
