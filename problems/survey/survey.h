/* What the varying coefficients do on a grid over the horizon, found before any step is taken:
 * their jumps, kinks, pulses and noise. A step that sees only a few times could miss them, or take
 * them for its own error. */
#ifndef PROBLEMS_SURVEY_SURVEY_H
#define PROBLEMS_SURVEY_SURVEY_H

#include "problems/survey/signature.h"

typedef struct survey {
    matrix_set surveyed;
    int count; /* of those that need a signature */
    signature *signatures;
    signer signer;
    bool *is_rough;            /* for each cell: a coefficient is not smooth there */
    const coefficient *kinked; /* one that is the cause, or NULL */
    const coefficient *noisy;  /* the one with the most noise, or NULL */
    double noise;              /* relative to its entries */
} survey;

/* Also makes room for the breaks of a bare timeline. */
survey survey_new(pool *memory, timeline *axis, const lyric_problem *problem, matrix_set surveyed);
/* Refuses bad values, and gives the timeline its breaks: the problem's own, and the jumps. */
lyric_status survey_take(survey *self, timeline *axis, const lyric_problem *problem,
                         double tolerance, lyric_error *error);

/* Shortens a step from s until no coefficient does anything inside it that a few of its values
 * would not betray, such as a pulse. */
double survey_limit_step(const survey *self, const timeline *axis, double s, double h);
/* Whether such a step may cross a kink. */
bool survey_is_rough(const survey *self, const timeline *axis, double s, double h);
/* How far apart times near s may be that are to show the noise and nothing else; 0 without noise.
 */
double survey_noise_span(const survey *self, const timeline *axis, double s);

#endif
