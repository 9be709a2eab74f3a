/* Low-rank storage: X = V Y Vᵀ, where V spans a rational Krylov space and Y solves the Galerkin
 * projection of the equation. That is a small problem of the same kind, which any method can solve.
 */
#ifndef SOLVERS_PROJECTION_PROJECTION_H
#define SOLVERS_PROJECTION_PROJECTION_H

#include "solvers/solve.h"

typedef struct projection projection;

/* reduce.c. Fails if the problem cannot be projected; the message is what it would need. */
lyric_status projection_applies(const equation_terms *parts, const lyric_problem *problem,
                                lyric_error *error);
/* The columns that start the space: those of the forcing, the cross term and the initial value. */
int projection_width(const equation_terms *parts);

/* projection.c */
lyric_status projection_create(projection **self, const run_request *request, lyric_error *error);
void projection_free(projection *self);
/* Creates the solve that gives the records, on the space as it stands. */
lyric_status projection_solve(solve **inner, projection *self, const run_request *request,
                              lyric_error *error);
mat projection_basis(const projection *self);
double projection_estimate(const projection *self);
/* Turns the values of that solve into Y and the gain of the whole problem. */
void projection_user_output(projection *self, form_output *found);
void projection_expand(mat x, const projection *self, mat y); /* x = V y Vᵀ */

/* converge.c */
typedef struct convergence_request {
    const lyric_options *options;
    double earliest;   /* the elapsed time from which the tolerance must be met */
    bool may_warn;     /* a space that stops short of it will do, if its error is known */
    bool has_fallback; /* fail as soon as dense storage would be the better choice */
} convergence_request;

/* Grows the space until the estimated error meets the tolerance. */
lyric_status projection_converge(projection *self, const convergence_request *request,
                                 lyric_error *error);
/* The estimated relative error at the elapsed time s, and whether it is what is promised. */
double projection_error(bool *within_tolerance, const projection *self, double s);
void projection_explain(const projection *self, lyric_error *text);

#endif
