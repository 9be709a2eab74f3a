/* The right-hand side alone, for methods that evaluate it thousands of times. The form must have
 * the style `for_slopes`. */
#ifndef PROBLEMS_SLOPE_H
#define PROBLEMS_SLOPE_H

#include "lib/dense/tiles.h"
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

mat slope_work_new(pool *memory, const form *f);
/* Only so much of y is set as symmetric_sum reads, which halves the memory that is gone through. */
lyric_status slope_at(mat y, form *f, const snapshot *c, mat x, mat work, lyric_error *error);

/* A state is X, padded with zeros to whole tiles, and below it rows zᵀ that obey z' = (A − X G) z.
 * They ride along in the products that X needs anyway. */
typedef struct tiled_slope {
    mat half, work;
    double *forcing;  /* Q + N, in tiles */
    bool has_forcing; /* to be cleared when the form is loaded, or the state changes its shape */
} tiled_slope;

/* For states of up to this shape. */
tiled_slope tiled_slope_new(pool *memory, const form *f, mat state);
lyric_status tiled_slope_at(double *y, tiled_slope *self, form *f, double s, mat state,
                            lyric_error *error);

/* j = A − x G */
void slope_jacobian(mat j, const snapshot *c, mat x, mat work);
/* The time of one slope, in dense products. */
double slope_cost(const form *f);

#endif
