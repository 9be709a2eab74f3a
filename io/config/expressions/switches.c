/* Finding where an expression in t switches. Each comparison is followed by itself, so a window
 * such as t > 1 && t < 1.000001 is found however narrow it is. */
#include "io/config/expressions/expression.h"
#include "lib/util.h"

#include <math.h>
#include <stdlib.h>

/* A prime, so that the grid does not fall in step with a square wave. */
enum { CELLS = 8191, MAX_TIMES = 400000 };

lyric_status time_list_add(time_list *list, double t, pool *memory, lyric_error *error) {
    if (list->count == MAX_TIMES) {
        return BAD_INPUT(error, "the coefficients jump or bend more than %d times", MAX_TIMES / 2);
    }
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 16;
        double *times = POOL_NEW(memory, double, list->capacity);
        TRY(pool_status(memory, error));
        for (int k = 0; k < list->count; k++) {
            times[k] = list->times[k];
        }
        list->times = times;
    }
    list->times[list->count++] = t;
    return LYRIC_OK;
}

void time_list_tidy(time_list *list) {
    if (list->count < 2) {
        return;
    }
    qsort(list->times, (size_t)list->count, sizeof(double), compare_doubles);
    int kept = 1;
    for (int k = 1; k < list->count; k++) {
        if (list->times[k] != list->times[kept - 1]) {
            list->times[kept++] = list->times[k];
        }
    }
    list->count = kept;
}

typedef struct {
    expression *piece, *margin; /* as in a translation */
    double start, end, resolution;
    time_list *found;
    pool *memory, *scratch;
    lyric_error *error;
} scan;

static double piece_at(const scan *s, double t) {
    const double value = expression_value(s->piece, t);
    return isnan(value) ? INFINITY : value;
}

/* Bisects to each change between low and high in turn. */
static lyric_status scan_cell(const scan *s, double low, double high) {
    const double last = piece_at(s, high);
    while (piece_at(s, low) != last) {
        const double value = piece_at(s, low);
        double beyond = high;
        while (beyond - low > s->resolution) {
            const double middle = low + (beyond - low) / 2;
            *(piece_at(s, middle) == value ? &low : &beyond) = middle;
        }
        TRY(time_list_add(s->found, beyond, s->memory, s->error));
        low = beyond;
    }
    return LYRIC_OK;
}

static double grid_time(const scan *s, int cell) {
    return cell == CELLS ? s->end : s->start + (s->end - s->start) * cell / CELLS;
}

/* Where sign · margin is least between low and high, by ternary search. */
static double deepest(const scan *s, double sign, double low, double high) {
    while (high - low > 4 * s->resolution) {
        const double left = low + (high - low) / 3, right = high - (high - low) / 3;
        const bool falls =
            sign * expression_value(s->margin, left) > sign * expression_value(s->margin, right);
        *(falls ? &low : &high) = falls ? left : right;
    }
    return (low + high) / 2;
}

/* A smooth margin can dip through zero and back inside a cell, as in sin(t) > 0.9999999. */
static lyric_status add_dips(time_list *grid, const scan *s) {
    double before = NAN, here = expression_value(s->margin, s->start);
    for (int cell = 0; cell <= CELLS; cell++) {
        const double after =
            cell < CELLS ? expression_value(s->margin, grid_time(s, cell + 1)) : NAN;
        const double sign = copysign(1, here), rim = fmax(sign * before, sign * after);
        if (fabs(here) <= fmin(sign * before, sign * after) && fabs(here) < 0.9 * rim) {
            const double t = deepest(s, sign, grid_time(s, max_int(cell - 1, 0)),
                                     grid_time(s, min_int(cell + 1, CELLS)));
            TRY(time_list_add(grid, t, s->scratch, s->error));
        }
        before = here;
        here = after;
    }
    return LYRIC_OK;
}

/* Both sides of each time found so far join the grid. The kink of abs(t − 1) < 1e-6 leads to its
 * window, and the wrap of mod(t, 1) > 0.9999 to the pulse that it ends. */
static lyric_status scan_switch(const scan *s) {
    time_list_tidy(s->found);
    time_list marks = {0};
    for (int k = 0; k < s->found->count; k++) {
        TRY(time_list_add(&marks, s->found->times[k], s->scratch, s->error));
    }
    if (s->margin) {
        TRY(add_dips(&marks, s));
    }
    time_list_tidy(&marks);
    double low = s->start;
    for (int cell = 1, next = 0; cell <= CELLS;) {
        double high = grid_time(s, cell);
        if (next < marks.count && marks.times[next] < high) {
            high = fmax(low, marks.times[next++]);
            const double just_before = fmax(low, high - 2 * s->resolution);
            TRY(scan_cell(s, low, just_before));
            low = just_before;
        } else {
            cell++;
        }
        TRY(scan_cell(s, low, high));
        low = high;
    }
    return LYRIC_OK;
}

static lyric_status scan_all(scan *s, const translation *parts, expression_list *owner) {
    for (int k = 0; k < parts->switch_count; k++) {
        s->margin = NULL;
        TRY(expression_compile(&s->piece, owner, parts->switches[k], "t", s->error));
        if (parts->margins[k]) {
            TRY(expression_compile(&s->margin, owner, parts->margins[k], "t", s->error));
        }
        TRY(scan_switch(s));
    }
    return LYRIC_OK;
}

lyric_status find_switch_times(time_list *list, const translation *parts, double start, double end,
                               pool *memory, lyric_error *error) {
    pool scratch = {0};
    expression_list pieces = {.memory = &scratch};
    scan s = {.start = start,
              .end = end,
              .resolution = DBL_EPSILON * fmax(fmax(fabs(start), fabs(end)), DBL_MIN),
              .found = list,
              .memory = memory,
              .scratch = &scratch,
              .error = error};
    const lyric_status status = scan_all(&s, parts, &pieces);
    expression_list_free(&pieces);
    pool_free(&scratch);
    return status;
}
