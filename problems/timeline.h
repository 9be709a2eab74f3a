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
    bool is_discrete;   /* s counts steps, and there are no breaks */
    mat events;         /* the times t at which X jumps: the readings on the horizon */
    int earlier_events; /* those that come before the horizon */
    double spacing;     /* the mean one of those, or 0 */
    int break_count;
    double *breaks; /* ascending, strictly inside the horizon */
    double *work;   /* to take a coefficient between two doubles */
} timeline;

static inline double timeline_margin(double start, double end) {
    return 4 * DBL_EPSILON * fmax(fabs(start), fabs(end));
}

/* Only the two kinds of time, with no room for breaks. */
timeline timeline_bare(const lyric_problem *problem, double start, double end);
/* Makes room for the known breaks, and so many more. */
void timeline_allocate(timeline *axis, pool *memory, const lyric_problem *problem, int more_breaks);
/* Keeps that room. The timeline must then be loaded. */
void timeline_set_horizon(timeline *axis, const lyric_problem *problem, double start, double end);
/* Sets `events` to those of the ascending times that lie on the horizon. */
void timeline_list_events(timeline *axis, mat times);
/* Reads the known breaks, and those events. */
void timeline_load(timeline *axis, const lyric_problem *problem);
/* Adds one, unless it is that close to another or to an end. */
void timeline_add_break(timeline *axis, double s, double rounding);
/* Lists, in no order, the elapsed times at which steps are known to stop. Without a list, counts
 * them all. */
int timeline_known_breaks(double *list, const timeline *axis, const lyric_problem *problem);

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
 * jump at either end is not seen. In discrete time it is that of the step from s. */
instant timeline_instant(const timeline *axis, stretch inside, double s);

/* The s of an event, or of an output. One that misses an event or a break only by rounding is moved
 * there. */
double timeline_locate(const timeline *axis, double t);

/* The time t of the event that comes at this place in the run. */
static inline double timeline_event(const timeline *axis, int event) {
    return axis->events.v[axis->direction > 0 ? event : axis->events.rows - 1 - event];
}

/* Whether the event of that index takes place by s. */
bool timeline_is_due(const timeline *axis, int event, double s);

#endif
