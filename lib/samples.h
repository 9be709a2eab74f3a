/* Interpolating between samples in time. */
#ifndef LIB_SAMPLES_H
#define LIB_SAMPLES_H

#include "lib/dense/mat.h"

#include <lyric/problem.h>

typedef struct sample_grid {
    lyric_interpolation kind;
    int count;
    const double *times; /* ascending */
} sample_grid;

/* The value at any time is a sum of so many terms. They are samples, and for a spline also its
 * curvatures, which are numbered after the samples. */
enum { MOST_SAMPLE_PLACES = 4 };
static inline int sample_places(const sample_grid *grid) {
    return grid->kind == LYRIC_HOLD ? 1 : grid->kind == LYRIC_LINEAR ? 2 : MOST_SAMPLE_PLACES;
}

static inline int sample_terms(const sample_grid *grid) {
    return grid->kind == LYRIC_CUBIC ? 2 * grid->count : grid->count;
}

/* Even samples have one place and odd ones another, so passing a sample changes half the terms. */
void sample_weights(int *index, double *weight, const sample_grid *grid, double t);

/* Each column of `values` is a sample. `curvatures` gets those of the not-a-knot spline, times the
 * square of the mean spacing. `work` holds grid->count numbers. */
void spline_curvatures(mat curvatures, const sample_grid *grid, mat values, double *work);

/* Refuses times that are not finite or do not ascend. */
lyric_status sample_grid_check(const sample_grid *grid, const char *name, lyric_error *error);
/* Refuses a horizon that the samples do not cover. The last one that is held lasts for good. */
lyric_status sample_grid_covers(const sample_grid *grid, double start, double end, const char *name,
                                lyric_error *error);

#endif
