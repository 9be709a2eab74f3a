/* Finding where an expression in t switches. Each comparison is followed by itself, so a window
 * such as t > 1 && t < 1.000001 is found however narrow it is. */
#include "lib/util.h"
#include "problems/recipes/expression.h"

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
    expression *piece;
    double resolution;
    time_list *found;
    pool *memory;
    lyric_error *error;
} scan;

static double piece_at(const scan *s, double t) {
    const double value = expression_value(s->piece, t, 0);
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

/* The times found so far join the grid: the kink of abs(t − 1) < 1e-6 leads to its window. */
static lyric_status scan_switch(const scan *s, double start, double end) {
    time_list_tidy(s->found);
    const int known = s->found->count;
    double low = start;
    for (int cell = 1, next = 0; cell <= CELLS;) {
        double high = cell == CELLS ? end : start + (end - start) * cell / CELLS;
        if (next < known && s->found->times[next] < high) {
            high = fmax(low, s->found->times[next++]);
        } else {
            cell++;
        }
        TRY(scan_cell(s, low, high));
        low = high;
    }
    return LYRIC_OK;
}

lyric_status find_switch_times(time_list *list, const translation *parts, double start, double end,
                               pool *memory, lyric_error *error) {
    pool scratch = {0};
    expression_list pieces = {.memory = &scratch};
    scan s = {NULL, DBL_EPSILON * fmax(fmax(fabs(start), fabs(end)), DBL_MIN), list, memory, error};
    lyric_status status = LYRIC_OK;
    for (int k = 0; k < parts->switch_count && status == LYRIC_OK; k++) {
        status = expression_compile(&s.piece, &pieces, parts->switches[k], "t", error);
        status = status == LYRIC_OK ? scan_switch(&s, start, end) : status;
    }
    expression_list_free(&pieces);
    pool_free(&scratch);
    return status;
}
