/* Low-rank storage: X = V Y Vᵀ, where V spans a rational Krylov space and Y solves the Galerkin
 * projection of the equation. That is a small problem of the same kind, which any method can solve.
 */
#ifndef INTEGRATORS_PROJECTION_H
#define INTEGRATORS_PROJECTION_H

#include "integrators/driver.h"

typedef struct projection projection;

/* reduce.c. Fails if the problem cannot be projected; the message is what it would need. */
lyric_status projection_applies(const roles *parts, const lyric_problem *problem,
                                lyric_error *error);
/* The columns that start the space: those of the forcing, the cross term and the initial value. */
int projection_width(const roles *parts);

/* projection.c */
lyric_status projection_create(projection **self, const lyric_problem *problem, double start,
                               double end, meter *work_done, lyric_error *error);
void projection_free(projection *self);
/* A driver for Y on the space as it stands. */
lyric_status projection_driver(driver **small, projection *self, const lyric_options *options,
                               lyric_error *error);
mat projection_basis(const projection *self);
double projection_estimate(const projection *self);
void projection_multiply(mat xf, const projection *self, mat y, mat f); /* xf = V y Vᵀ f */
void projection_expand(mat x, const projection *self, mat y);           /* x = V y Vᵀ */

/* converge.c. Grows the space, to at most `limit` columns, until the estimated error meets the
 * tolerance from the elapsed time `earliest` to the horizon. */
lyric_status projection_converge(projection *self, const lyric_options *options, double earliest,
                                 int limit, lyric_error *error);

#endif
