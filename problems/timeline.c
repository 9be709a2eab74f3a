#include "problems/timeline.h"

#include <lapacke.h>
#include <math.h>

/* Up to this ratio of t to the horizon, the rounding of t is below 1e-12 of the horizon. */
#define FINEST_COARSE_TIME 1024.0

int timeline_known_breaks(double *list, const timeline *axis, const lyric_problem *problem) {
    int count = 0;
    for (const lyric_problem *p = problem; p; p = p->parent) {
        for (int k = 0; k < MATRIX_COUNT + 2; k++) {
            const sample_grid *grid = &p->matrices[min_int(k, MATRIX_COUNT - 1)].samples;
            const mat times = k < MATRIX_COUNT ? mat_view(grid->times, grid->count, 1, grid->count)
                              : k == MATRIX_COUNT ? p->breaks
                                                  : p->measurements;
            for (int i = 0; i < times.rows && list; i++) {
                list[count] = timeline_elapsed(axis, times.v[i]);
                count += list[count] > 0 && list[count] < axis->horizon;
            }
            count += list ? 0 : times.rows;
        }
    }
    return count;
}

timeline timeline_bare(const lyric_problem *problem, double start, double end) {
    const bool backward = problem->traits->backward;
    return (timeline){.origin = backward ? end : start,
                      .direction = backward ? -1 : 1,
                      .finish = backward ? start : end,
                      .horizon = end - start,
                      .margin = timeline_margin(start, end),
                      .resolution = timeline_margin(0, end - start),
                      .is_discrete = problem->traits->is_discrete,
                      .is_coarse =
                          !problem->traits->is_discrete &&
                          fmax(fabs(start), fabs(end)) > FINEST_COARSE_TIME * (end - start)};
}

void timeline_allocate(timeline *axis, pool *memory, const lyric_problem *problem,
                       int more_breaks) {
    axis->breaks =
        POOL_NEW(memory, double, timeline_known_breaks(NULL, NULL, problem) + more_breaks);
    axis->work = coefficient_work_new(memory, problem);
}

void timeline_set_horizon(timeline *axis, const lyric_problem *problem, double start, double end) {
    const timeline before = *axis;
    *axis = timeline_bare(problem, start, end);
    axis->breaks = before.breaks;
    axis->work = before.work;
}

instant timeline_instant(const timeline *axis, stretch inside, double s) {
    if (axis->is_discrete) {
        const double passed = fmin(floor(s), axis->horizon - 1);
        return instant_of(timeline_user(axis, passed + (axis->direction < 0)));
    }
    const double margin = fmin(axis->margin, (inside.to - inside.from) / 4);
    const double t = timeline_user(axis, fmin(fmax(s, inside.from + margin), inside.to - margin));
    if (!axis->is_coarse || margin < axis->margin) {
        return instant_of(t);
    }
    const double inward = 2 * s < inside.from + inside.to ? axis->direction : -axis->direction;
    const double beside = nextafter(t, inward * INFINITY);
    return (instant){t, beside, (axis->origin - t + axis->direction * s) / (beside - t)};
}

void timeline_add_break(timeline *axis, double s, double rounding) {
    const double apart = SAME_BREAK * rounding;
    int place = axis->break_count;
    while (place > 0 && axis->breaks[place - 1] > s) {
        place--;
    }
    if (s - (place > 0 ? axis->breaks[place - 1] : 0) <= apart ||
        (place < axis->break_count ? axis->breaks[place] : axis->horizon) - s <= apart) {
        return;
    }
    for (int k = axis->break_count++; k > place; k--) {
        axis->breaks[k] = axis->breaks[k - 1];
    }
    axis->breaks[place] = s;
}

/* Sorts the breaks that are known beforehand, and drops those that are too close or outside. */
static void add_known_breaks(timeline *axis, const lyric_problem *problem) {
    const int count = axis->is_discrete ? 0 : timeline_known_breaks(axis->breaks, axis, problem);
    LAPACKE_dlasrt_work('I', count, axis->breaks);
    axis->break_count = 0;
    for (int k = 0; k < count; k++) {
        timeline_add_break(axis, axis->breaks[k], axis->resolution);
    }
}

void timeline_list_events(timeline *axis, mat times) {
    int first = 0, end = times.rows;
    while (first < end && timeline_elapsed(axis, times.v[first]) < -axis->margin) {
        first++;
    }
    while (first < end && timeline_elapsed(axis, times.v[end - 1]) > axis->horizon + axis->margin) {
        end--;
    }
    axis->earlier_events = first;
    axis->events = first < end ? mat_block(times, first, 0, end - first, 1) : NO_MAT;
    axis->spacing = end - first > 1 ? (times.v[end - 1] - times.v[first]) / (end - first - 1) : 0;
}

void timeline_load(timeline *axis, const lyric_problem *problem) {
    add_known_breaks(axis, problem);
    timeline_list_events(axis, problem->measurements);
}

stretch timeline_stretch(const timeline *axis, double s) {
    const int passed = count_up_to(axis->breaks, axis->break_count, s);
    return (stretch){passed > 0 ? axis->breaks[passed - 1] : 0,
                     passed < axis->break_count ? axis->breaks[passed] : axis->horizon};
}

double timeline_locate(const timeline *axis, double t) {
    const mat events = axis->events;
    const int passed = count_up_to(events.v, events.rows, t);
    const double before = passed > 0 ? events.v[passed - 1] : -INFINITY;
    const double after = passed < events.rows ? events.v[passed] : INFINITY;
    const double nearest = t - before <= after - t ? before : after;
    const bool at_event = fabs(nearest - t) <= axis->margin;
    const double s = fmin(fmax(timeline_elapsed(axis, at_event ? nearest : t), 0), axis->horizon);
    const double reach = (at_event ? SAME_BREAK : 1) * axis->resolution;
    const stretch around = timeline_stretch(axis, s);
    if ((at_event || around.from > 0) && s - around.from <= reach) {
        return around.from;
    }
    return (at_event || around.to < axis->horizon) && around.to - s <= reach ? around.to : s;
}

bool timeline_is_due(const timeline *axis, int event, double s) {
    return s == axis->horizon ||
           timeline_elapsed(axis, timeline_event(axis, event)) <= s + SAME_BREAK * axis->resolution;
}
