/* The time axis as integrators see it, and where on it the coefficients are not smooth.
 *
 * Integrators work in the time s that has elapsed since the equation's beginning, so s runs from 0
 * to `horizon` whichever way the user's t runs. */
#ifndef PROBLEMS_TIMELINE_H
#define PROBLEMS_TIMELINE_H

#include "problems/problem.h"

#include <float.h>
#include <math.h>

/* Breaks that are closer than so many roundings are one. */
#define SAME_BREAK 4.0

typedef struct timeline {
    double origin, direction; /* t = origin + direction · s */
    double finish;            /* t at s = horizon */
    double horizon;
    double margin;     /* times t closer than this differ only by their rounding */
    double resolution; /* the same for s */
    bool is_coarse; /* t rounds so much worse than s that coefficients are taken between doubles */
    mat events;     /* the times t at which X jumps: the readings on the horizon */
    double spacing; /* the mean one of those, or 0 */
    int break_count;
    double *breaks;  /* ascending, strictly inside the horizon */
    int surveyed;    /* so many of the problem's matrices */
    mat signatures;  /* for each of those that varies, a column that follows it over a grid */
    mat value, mask; /* workspace for one coefficient, and the weights that make its signature */
    double *work;
} timeline;

static inline double timeline_margin(double start, double end) {
    return 4 * DBL_EPSILON * fmax(fabs(start), fabs(end));
}

/* Only the two kinds of time, with no room for breaks or a survey. */
timeline timeline_bare(const lyric_problem *problem, double start, double end);
timeline timeline_new(pool *memory, const lyric_problem *problem, int surveyed, double start,
                      double end);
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

/* The smooth stretch that a step from s lies in. */
typedef struct stretch {
    double from, to;
} stretch;

stretch timeline_stretch(const timeline *axis, double s);

/* The time at which to take the coefficients for s. Its doubles lie inside the stretch, so that a
 * jump at either end is not seen. */
instant timeline_instant(const timeline *axis, stretch inside, double s);

/* The s of an event, or of an output. One that misses an event or a break only by rounding is moved
 * there. */
double timeline_locate(const timeline *axis, double t);

/* Whether the event of that index takes place by s. */
bool timeline_is_due(const timeline *axis, int event, double s);

/* Shortens a step from s until no coefficient does anything inside it that the values at its ends
 * and its middle would not betray, such as a pulse. */
double timeline_limit_step(const timeline *axis, double s, double h);

#endif
