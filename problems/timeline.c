#include "problems/timeline.h"

#include <lapacke.h>
#include <math.h>

enum { CELLS = 1024 };
/* Up to this ratio of t to the horizon, the rounding of t is below 1e-12 of the horizon. */
#define FINEST_COARSE_TIME 1024.0
/* A change of a signature below these shares of it is rounding, and no jump or pulse. */
#define LEAST_JUMP 1e-11
#define LEAST_PULSE 1e-13
/* Values that stray from a parabola by this share of their range hide a pulse. */
#define PULSE_SHARE 0.05
/* Bisection shrinks what is smooth by this factor within a few halvings, and a jump never. */
#define SMOOTH_SHARE 0.25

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
                      .is_coarse =
                          fmax(fabs(start), fabs(end)) > FINEST_COARSE_TIME * (end - start)};
}

timeline timeline_new(pool *memory, const lyric_problem *problem, int surveyed, double start,
                      double end) {
    int varying = 0, rows = 0, cols = 0;
    for (int k = 0; k < surveyed; k++) {
        const coefficient *c = &problem->matrices[k];
        varying += coefficient_varies(c);
        if (c->kind == FUNCTION && (double)c->rows * c->cols > (double)rows * cols) {
            rows = c->rows;
            cols = c->cols;
        }
    }
    timeline axis = timeline_bare(problem, start, end);
    axis.breaks =
        POOL_NEW(memory, double, timeline_known_breaks(NULL, NULL, problem) + varying * CELLS);
    axis.signatures = mat_new(memory, CELLS + 1, varying);
    axis.value = mat_new(memory, rows, cols);
    axis.mask = mat_new(memory, rows, cols);
    axis.work = axis.is_coarse ? coefficient_work_new(memory, problem) : NULL;
    axis.surveyed = surveyed;
    uint64_t seed = 1;
    for (size_t k = 0; k < (size_t)rows * (size_t)cols && axis.mask.v; k++) {
        axis.mask.v[k] = 1 + random_uniform(&seed) / 2;
    }
    return axis;
}

instant timeline_instant(const timeline *axis, stretch inside, double s) {
    const double margin = fmin(axis->margin, (inside.to - inside.from) / 4);
    const double t = timeline_user(axis, fmin(fmax(s, inside.from + margin), inside.to - margin));
    if (!axis->is_coarse || margin < axis->margin) {
        return instant_of(t);
    }
    const double inward = 2 * s < inside.from + inside.to ? axis->direction : -axis->direction;
    const double beside = nextafter(t, inward * INFINITY);
    return (instant){t, beside, (axis->origin - t + axis->direction * s) / (beside - t)};
}

/* The signatures of the terms of a combination that were needed last. */
typedef struct {
    const coefficient *c;
    int index[MAX_PLACES]; /* counted from 1 */
    double signature[MAX_PLACES];
} survey;

/* One number that changes whenever the coefficient does. */
static lyric_status signature(double *result, const timeline *axis, survey *kept, instant when,
                              lyric_error *error) {
    const coefficient *c = kept->c;
    if (c->kind != FUNCTION) {
        return coefficient_scale(result, c, when, error);
    }
    const mat value = mat_reshape(axis->value, c->rows, c->cols);
    const mat mask = mat_reshape(axis->mask, c->rows, c->cols);
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    if (!coefficient_weights(index, weight, c, when)) {
        TRY(coefficient_at(wide_of(value), c, AS_IS, when, axis->work, error));
        *result = mat_dot(value, mask);
        return LYRIC_OK;
    }
    *result = 0;
    for (int p = 0; p < c->combination.places; p++) {
        if (kept->index[p] != index[p] + 1) {
            user_matrix_to_dense(value, 1, c->combination.terms[index[p]], AS_IS);
            kept->signature[p] = mat_dot(value, mask);
            kept->index[p] = index[p] + 1;
        }
        *result += weight[p] * kept->signature[p];
    }
    return LYRIC_OK;
}

static void add_break(timeline *axis, double s, double rounding) {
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

/* Bisects a cell whose change is out of line with `slope`. What a smooth function has in excess of
 * the slope shrinks with the cell; a jump does not. */
static lyric_status chase_jump(timeline *axis, survey *c, const double *values, int cell,
                               double slope, lyric_error *error) {
    double t[2], at[2];
    for (int k = 0; k < 2; k++) {
        t[k] =
            timeline_instant(axis, (stretch){0, axis->horizon}, axis->horizon * (cell + k) / CELLS)
                .t;
        at[k] = values[cell + k];
        TRY(axis->is_coarse ? signature(&at[k], axis, c, instant_of(t[k]), error) : LYRIC_OK);
    }
    const double rate = slope * axis->direction,
                 excess = fabs(at[1] - at[0] - rate * (t[1] - t[0]));
    for (;;) {
        const double middle = (t[0] + t[1]) / 2;
        if (fabs(t[1] - t[0]) <= axis->resolution / 4 || middle == t[0] || middle == t[1]) {
            break;
        }
        double value = 0;
        TRY(signature(&value, axis, c, instant_of(middle), error));
        const double halves[] = {fabs(value - at[0] - rate * (middle - t[0])),
                                 fabs(at[1] - value - rate * (t[1] - middle))};
        if (fmax(halves[0], halves[1]) <= SMOOTH_SHARE * excess) {
            return LYRIC_OK;
        }
        const int dropped = halves[0] > halves[1];
        t[dropped] = middle;
        at[dropped] = value;
    }
    add_break(axis, timeline_elapsed(axis, fmax(t[0], t[1])), axis->margin);
    return LYRIC_OK;
}

/* The change over a cell; beyond the ends, that of the mirror image. */
static double change(const double *values, int cell) {
    const int inside = cell < 0 ? -cell : cell >= CELLS ? 2 * (CELLS - 1) - cell : cell;
    return values[inside + 1] - values[inside];
}

static lyric_status find_jumps(timeline *axis, survey *c, mat column, lyric_error *error) {
    const double *values = column.v, noise = LEAST_JUMP * mat_max_abs(column);
    for (int cell = 0; cell < CELLS; cell++) {
        /* The median of five changes is the smooth one, even next to a second jump. */
        double around[5];
        for (int k = 0; k < LENGTH(around); k++) {
            int place = k;
            const double value = change(values, cell + k - 2);
            for (; place > 0 && around[place - 1] > value; place--) {
                around[place] = around[place - 1];
            }
            around[place] = value;
        }
        if (fabs(change(values, cell) - around[2]) > noise) {
            TRY(chase_jump(axis, c, values, cell, around[2] * CELLS / axis->horizon, error));
        }
    }
    return LYRIC_OK;
}

/* Sorts the breaks that are known beforehand, and drops those that are too close or outside. */
static void add_known_breaks(timeline *axis, const lyric_problem *problem) {
    const int count = timeline_known_breaks(axis->breaks, axis, problem);
    LAPACKE_dlasrt_work('I', count, axis->breaks);
    axis->break_count = 0;
    for (int k = 0; k < count; k++) {
        add_break(axis, axis->breaks[k], axis->resolution);
    }
}

static void list_events(timeline *axis, mat times) {
    int first = 0, end = times.rows;
    while (first < end && timeline_elapsed(axis, times.v[first]) < -axis->margin) {
        first++;
    }
    while (first < end && timeline_elapsed(axis, times.v[end - 1]) > axis->horizon + axis->margin) {
        end--;
    }
    axis->events = first < end ? mat_block(times, first, 0, end - first, 1) : NO_MAT;
    axis->spacing = end - first > 1 ? (times.v[end - 1] - times.v[first]) / (end - first - 1) : 0;
}

lyric_status timeline_survey(timeline *axis, const lyric_problem *problem, lyric_error *error) {
    add_known_breaks(axis, problem);
    list_events(axis, problem->measurements);
    int filled = 0;
    for (int k = 0; k < axis->surveyed; k++) {
        const coefficient *c = &problem->matrices[k];
        if (coefficient_varies(c)) {
            const mat column = mat_cols(axis->signatures, filled++, 1);
            survey kept = {.c = c};
            for (int i = 0; i <= CELLS; i++) {
                const instant when =
                    timeline_instant(axis, (stretch){0, axis->horizon}, axis->horizon * i / CELLS);
                TRY(signature(&column.v[i], axis, &kept, when, error));
            }
            TRY(find_jumps(axis, &kept, column, error));
        }
    }
    return LYRIC_OK;
}

/* How many of the ascending values do not exceed x. */
static int count_up_to(const double *values, int count, double x) {
    int low = 0;
    for (int high = count; low < high;) {
        const int middle = (low + high) / 2;
        if (values[middle] <= x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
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
           timeline_elapsed(axis, axis->events.v[event]) <= s + SAME_BREAK * axis->resolution;
}

/* Whether the values from `first` to `last` stay near the parabola through three of them. */
static bool is_plain(mat column, int first, int last) {
    const double *values = column.v;
    const int middle = (first + last) / 2;
    const double slope = (values[middle] - values[first]) / (middle - first);
    const double bend =
        ((values[last] - values[middle]) / (last - middle) - slope) / (last - first);
    double range = 0, deviation = 0;
    for (int i = first; i <= last; i++) {
        const double rise = values[i] - values[first];
        range = fmax(range, fabs(rise));
        deviation = fmax(deviation, fabs(rise - (i - first) * (slope + bend * (i - middle))));
    }
    return deviation <= PULSE_SHARE * range || deviation <= LEAST_PULSE * mat_max_abs(column);
}

double timeline_limit_step(const timeline *axis, double s, double h) {
    const double cell = axis->horizon / CELLS;
    const int first = (int)ceil((s + 2 * axis->margin) / cell);
    for (int k = 0; k < axis->signatures.cols; k++) {
        for (;;) {
            const int last = min_int(CELLS, (int)floor((s + h - 2 * axis->margin) / cell));
            if (last - first < 3 || is_plain(mat_cols(axis->signatures, k, 1), first, last)) {
                break;
            }
            h /= 2;
        }
    }
    return h;
}
