/* The time axis as integrators see it, and where on it the coefficients are not smooth.
 *
 * Integrators work in the time s that has elapsed since the equation's beginning, so s runs from 0
 * to `horizon` whichever way the user's t runs. */
#ifndef PROBLEMS_TIMELINE_H
#define PROBLEMS_TIMELINE_H

#include "problems/problem.h"

#include <float.h>
#include <math.h>

typedef struct timeline {
    double origin, direction; /* t = origin + direction · s */
    double finish;            /* t at s = horizon */
    double horizon;
    double margin;  /* see timeline_margin */
    double spacing; /* the mean one of the measurements, or 0 */
    int break_count;
    double *breaks;  /* ascending, strictly inside the horizon */
    mat signatures;  /* for each varying coefficient, a column that follows it over a grid */
    mat value, mask; /* workspace for one coefficient, and the weights that make its signature */
} timeline;

/* Instants closer than this differ only by the rounding of t. */
static inline double timeline_margin(double start, double end) {
    return 4 * DBL_EPSILON * fmax(fabs(start), fabs(end));
}

/* Only the two kinds of time, with no room for breaks or a survey. */
timeline timeline_bare(const lyric_problem *problem, double start, double end);
timeline timeline_new(pool *memory, const lyric_problem *problem, double start, double end);
/* Lists, in no order, the elapsed times at which steps are known to stop. Without a list, counts
 * them all. */
int timeline_known_breaks(double *list, const timeline *axis, const lyric_problem *problem);

/* Evaluates the varying coefficients over a grid, which refuses bad values before any step is
 * taken, and adds the jumps that it finds to the problem's own breaks. */
lyric_status timeline_survey(timeline *axis, const lyric_problem *problem, lyric_error *error);

static inline double timeline_user(const timeline *axis, double s) {
    return s == axis->horizon ? axis->finish : axis->origin + axis->direction * s;
}

static inline double timeline_elapsed(const timeline *axis, double t) {
    return axis->direction * (t - axis->origin);
}

/* Equally spaced measurements differ in their last bits. This gives them one length of step. */
static inline double timeline_even_step(const timeline *axis, double h) {
    return axis->spacing > 0 && fabs(h - axis->spacing) <= axis->margin ? axis->spacing : h;
}

/* The smooth stretch that a step from s lies in. */
typedef struct stretch {
    double from, to;
} stretch;

stretch timeline_stretch(const timeline *axis, double s);

/* The break, or the end of the horizon, that s differs from only by rounding; or else s. */
double timeline_snap(const timeline *axis, double s);

/* Shortens a step from s until no coefficient does anything inside it that the values at its ends
 * and its middle would not betray, such as a pulse. */
double timeline_limit_step(const timeline *axis, double s, double h);

#endif
