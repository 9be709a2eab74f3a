/* The signature of a coefficient: one number that changes whenever any of its entries does. Each
 * entry counts by its own size, so that units hide none. */
#ifndef PROBLEMS_SURVEY_SIGNATURE_H
#define PROBLEMS_SURVEY_SIGNATURE_H

#include "problems/timeline.h"

/* The grid that a signature is taken on has so many cells. */
enum { CELLS = 1024 };

/* A feature must be so many times the noise or the rounding. */
#define ABOVE_THE_NOISE 10.0

typedef struct signature {
    mat values;   /* on the grid */
    double noise; /* the root mean square of what is random in them */
    double least; /* a smaller feature is noise, or too small to matter */
} signature;

/* Takes the signatures of one coefficient after another. */
typedef struct signer {
    const timeline *axis;
    const coefficient *c;
    mat entries, weights, sizes, noise; /* columns, with a row for each entry */
    mat probes;                         /* four more, as workspace */
    int term[MAX_PLACES];               /* of a combination, counted from 1, whose norm is kept */
    double term_norm[MAX_PLACES];
} signer;

/* Samples without a scale are known to be smooth between their times. */
static inline bool needs_signature(const coefficient *c, matrix_set surveyed) {
    return matrix_is_in(surveyed, c->which) &&
           (c->scale || (c->kind == FUNCTION && !c->combination.is_sampled));
}

signer signer_new(pool *memory, const lyric_problem *problem, matrix_set surveyed);
/* Chooses the weights of the entries, and takes the signature on the grid. A feature of the
 * relative size `tolerance` matters. */
lyric_status signature_take(signature *made, signer *self, const timeline *axis,
                            const coefficient *c, double tolerance, lyric_error *error);
lyric_status signer_read(signer *self, instant when, lyric_error *error); /* sets `entries` */
/* At any other time, with the weights that were chosen last. */
lyric_status signature_at(double *value, signer *self, instant when, lyric_error *error);

/* At a place on the grid, which need not be whole. */
static inline instant instant_on_grid(const timeline *axis, double place) {
    return timeline_instant(axis, (stretch){0, axis->horizon}, axis->horizon * place / CELLS);
}

/* The difference of order 8 is next to nothing where the values resolve a smooth function. It
 * magnifies anything else up to the second number of times. */
enum { WINDOW = 8, WINDOW_GAIN = 256 };
static inline double roughness(const double *v) {
    return fabs(v[0] + v[8] - 8 * (v[1] + v[7]) + 28 * (v[2] + v[6]) - 56 * (v[3] + v[5]) +
                70 * v[4]);
}

static inline bool is_unresolved(const signature *of, int window) {
    return roughness(of->values.v + window) > WINDOW_GAIN * of->least;
}

/* jumps.c. Adds the jumps of the signature that was taken last to the breaks. */
lyric_status find_jumps(timeline *axis, signer *self, const signature *of, lyric_error *error);

/* kinks.c. Then marks the cells in which it is not smooth, though they have no break. */
lyric_status find_kinks(bool *found, bool *is_rough, signer *self, const signature *of,
                        lyric_error *error);

/* What the roughest of the windows from `first` to before `end` is on a finer grid. */
typedef enum { SMOOTH, KINKED, STEPPED } texture;
lyric_status zoom_in(texture *found, signer *self, const signature *of, int first, int end,
                     lyric_error *error);

/* noise.c. Sets the noise of each entry. *is_faint is raised if there are steps too low to follow.
 */
lyric_status find_noise(bool *is_faint, signer *self, const signature *of, lyric_error *error);
double noise_level(const signer *self, const signature *of, bool is_faint);

/* pulses.c. Whether it does nothing between these places that a few of its values would not betray.
 */
bool is_plain(const signature *of, int first, int last);

#endif
