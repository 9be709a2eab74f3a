/* The right-hand side alone, for methods that evaluate it thousands of times. The form must have
 * the style `for_slopes`.
 *
 * A state is X with any number of rows zᵀ below it, which obey z' = (A − X G) z. They ride along in
 * the products that X needs anyway. */
#ifndef PROBLEMS_SLOPE_H
#define PROBLEMS_SLOPE_H

#include "problems/form.h"

/* The coefficients at one time. */
typedef struct snapshot {
    double s;
    const linop *a, *g; /* g is NULL if G has factors, or is zero */
    mat factors;        /* [U V], where G = U Vᵀ; or absent */
    double multiple;    /* if not 0, V is that times U */
    mat q;              /* or absent */
} snapshot;

/* Room to keep what varies, while the form moves on to other times. */
typedef struct snapshot_storage {
    linop a, g; /* dense */
    mat factors, q;
} snapshot_storage;

snapshot_storage snapshot_storage_new(pool *memory, const form *f);
/* Without `storage`, the snapshot lasts until the next form_at. */
lyric_status snapshot_take(snapshot *c, form *f, double s, const snapshot_storage *storage,
                           lyric_error *error);

/* Workspace for states with `extra` rows. */
mat slope_work_new(pool *memory, const form *f, int extra);
/* Only so much of y is set as symmetric_sum reads, which halves the memory that is gone through. */
lyric_status slope_at(mat y, form *f, const snapshot *c, mat state, mat work, lyric_error *error);
/* j = A − x G */
void slope_jacobian(mat j, const snapshot *c, mat x, mat work);
/* The time of one slope, in dense products. */
double slope_cost(const form *f);

#endif
