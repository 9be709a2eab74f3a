#include "problems/timeline.h"

#include <lapacke.h>
#include <math.h>

enum { CELLS = 1024 };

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
                      .margin = timeline_margin(start, end)};
}

timeline timeline_new(pool *memory, const lyric_problem *problem, double start, double end) {
    int varying = 0, rows = 0, cols = 0;
    for (int k = 0; k < PLAIN_COUNT; k++) {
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
    uint64_t seed = 1;
    for (size_t k = 0; k < (size_t)rows * (size_t)cols && axis.mask.v; k++) {
        axis.mask.v[k] = 1 + random_uniform(&seed) / 2;
    }
    return axis;
}

/* The ends are taken from just inside, as a step takes them. */
static double grid_point(const timeline *axis, int i) {
    return fmin(fmax(axis->horizon * i / CELLS, axis->margin), axis->horizon - axis->margin);
}

/* The signatures of the terms of a combination that were needed last. */
typedef struct {
    const coefficient *c;
    int index[MAX_PLACES]; /* counted from 1 */
    double signature[MAX_PLACES];
} surveyed;

/* One number that changes whenever the coefficient does. */
static lyric_status signature(double *result, const timeline *axis, surveyed *kept, double s,
                              lyric_error *error) {
    const coefficient *c = kept->c;
    const double t = timeline_user(axis, s);
    if (c->kind != FUNCTION) {
        return coefficient_scale(result, c, t, error);
    }
    const mat value = mat_reshape(axis->value, c->rows, c->cols);
    const mat mask = mat_reshape(axis->mask, c->rows, c->cols);
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    if (!coefficient_weights(index, weight, c, t)) {
        TRY(coefficient_at(value, c, AS_IS, t, NO_MAT, error));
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

static void add_break(timeline *axis, double s) {
    const double apart = 4 * axis->margin;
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
static lyric_status chase_jump(timeline *axis, surveyed *c, const double *values, int cell,
                               double slope, lyric_error *error) {
    double low = grid_point(axis, cell), high = grid_point(axis, cell + 1);
    double at_low = values[cell], at_high = values[cell + 1];
    const double excess = fabs(at_high - at_low - slope * (high - low));
    while (high - low > axis->margin / 4) {
        const double middle = (low + high) / 2, expected = slope * (high - low) / 2;
        double at_middle = 0;
        TRY(signature(&at_middle, axis, c, middle, error));
        if (fabs(at_middle - at_low - expected) > fabs(at_high - at_middle - expected)) {
            high = middle;
            at_high = at_middle;
        } else {
            low = middle;
            at_low = at_middle;
        }
        if (fabs(at_high - at_low - expected) < excess / 4) {
            return LYRIC_OK;
        }
    }
    add_break(axis, (low + high) / 2);
    return LYRIC_OK;
}

/* The change over a cell; beyond the ends, that of the mirror image. */
static double change(const double *values, int cell) {
    const int inside = cell < 0 ? -cell : cell >= CELLS ? 2 * (CELLS - 1) - cell : cell;
    return values[inside + 1] - values[inside];
}

static lyric_status find_jumps(timeline *axis, surveyed *c, mat column, lyric_error *error) {
    const double *values = column.v, noise = 1e-11 * mat_max_abs(column);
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
        add_break(axis, axis->breaks[k]);
    }
}

lyric_status timeline_survey(timeline *axis, const lyric_problem *problem, lyric_error *error) {
    const mat readings = problem->measurements;
    add_known_breaks(axis, problem);
    axis->spacing = readings.rows > 1
                        ? (readings.v[readings.rows - 1] - readings.v[0]) / (readings.rows - 1)
                        : 0;
    int filled = 0;
    for (int k = 0; k < PLAIN_COUNT; k++) {
        const coefficient *c = &problem->matrices[k];
        if (coefficient_varies(c)) {
            const mat column = mat_cols(axis->signatures, filled++, 1);
            surveyed kept = {.c = c};
            for (int i = 0; i <= CELLS; i++) {
                TRY(signature(&column.v[i], axis, &kept, grid_point(axis, i), error));
            }
            TRY(find_jumps(axis, &kept, column, error));
        }
    }
    return LYRIC_OK;
}

stretch timeline_stretch(const timeline *axis, double s) {
    int low = 0, high = axis->break_count;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (axis->breaks[middle] <= s) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return (stretch){low > 0 ? axis->breaks[low - 1] : 0,
                     low < axis->break_count ? axis->breaks[low] : axis->horizon};
}

double timeline_snap(const timeline *axis, double s) {
    const stretch around = timeline_stretch(axis, s);
    if (around.to < axis->horizon && around.to - s <= axis->margin) {
        return around.to;
    }
    return around.from > 0 && s - around.from <= axis->margin ? around.from
                                                              : fmin(s, axis->horizon);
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
    return deviation <= range / 20 || deviation <= 1e-13 * mat_max_abs(column);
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
