/* The right-hand side alone, for methods that evaluate it thousands of times or in double-double.
 * The form must have the style `for_slopes`, or be extended. */
#ifndef PROBLEMS_SLOPE_H
#define PROBLEMS_SLOPE_H

#include "lib/dense/tiles.h"
#include "problems/form.h"

/* The coefficients at one time. A term that is zero is absent. */
typedef struct snapshot {
    double s;
    const linop *sparse_a; /* NULL unless that is faster */
    wide a, q;
    wide factors;    /* [U V], where G = U Vᵀ */
    wide g;          /* if it has no factors */
    double multiple; /* if not 0, V is that times U */
} snapshot;

/* Room to keep what varies, while the form moves on to other times. */
typedef struct snapshot_storage {
    wide a, g, factors, q;
} snapshot_storage;

snapshot_storage snapshot_storage_new(pool *memory, const form *f);
/* Without `storage`, the snapshot lasts until the next form_at. */
lyric_status snapshot_take(snapshot *c, form *f, double s, const snapshot_storage *storage,
                           lyric_error *error);

wide slope_work_new(pool *memory, const form *f);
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
void slope_jacobian(wide j, const snapshot *c, wide x, wide work);
/* That j, and y += the right-hand side, in double-double. */
void slope_add_extended(wide y, wide j, const form *f, const snapshot *c, wide x, wide work);

enum { NOISE_SAMPLES = 5 }; /* the most times in one */
typedef struct noise_sample {
    double s, h; /* of the step */
    double span; /* between its times; 0 for the shortest, which finds only rounding */
} noise_sample;

/* y = a sample of the noise in the slope near (s, x). `other`, `j` and `work` are overwritten. */
lyric_status slope_noise(wide y, form *f, noise_sample at, wide x, wide other, wide j, wide work,
                         lyric_error *error);
/* The time of one slope, in dense products. */
double slope_cost(const form *f);

#endif
