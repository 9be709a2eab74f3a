/* The section `time` of a config. */
#include "io/config/values.h"
#include "problems/timeline.h"

#include <ctype.h>
#include <string.h>

enum { MAX_MEASUREMENTS = 10000000 };

static lyric_status read_outputs(config *c, const node *n) {
    const bool listed = n && (n->kind != SCALAR || strpbrk(n->text, "[:") ||
                              (isalpha((unsigned char)*n->text) && strchr(n->text, '.')));
    if (listed) {
        TRY(read_list(&c->times, c, n, "time.outputs"));
    } else {
        int count = 51;
        TRY(read_count(&count, c, n, "time.outputs (a list of times, or their number)", 2,
                       MAX_OUTPUTS));
        c->times = mat_new(&c->memory, count, 1);
        TRY(pool_status(&c->memory, c->doc.error));
        for (int k = 0; k < count; k++) {
            c->times.v[k] =
                k == count - 1 ? c->end : c->start + (c->end - c->start) * k / (count - 1);
        }
    }
    if (c->times.rows > MAX_OUTPUTS) {
        return REFUSE(&c->doc, n, "time.outputs has too many times: the limit is %d", MAX_OUTPUTS);
    }
    const double slack = timeline_margin(c->start, c->end);
    for (int k = 0; k < c->times.rows; k++) {
        const double t = c->times.v[k];
        if (t < c->start - slack || t > c->end + slack) {
            return REFUSE(&c->doc, n, "time.outputs has %.12g, outside [%.12g, %.12g]", t, c->start,
                          c->end);
        }
        if (k > 0 && !(t > c->times.v[k - 1])) {
            return REFUSE(&c->doc, n, "time.outputs must ascend, but %.17g follows %.17g", t,
                          c->times.v[k - 1]);
        }
    }
    return LYRIC_OK;
}

/* A list of times, or {every: h}. */
static lyric_status read_measurements(config *c, const node *n) {
    static const char *const keys[] = {"every"};
    mat times = mat_view(&c->start, 0, 1, 1);
    if (node_find(n, keys[0]) >= 0) {
        double h = 0;
        TRY(check_keys(c, n, "time.measurements", keys, LENGTH(keys)));
        TRY(read_number(&h, c, node_get(n, keys[0]), "time.measurements.every"));
        const double count = floor((c->end - c->start + timeline_margin(c->start, c->end)) / h);
        if (!(h > 0 && count <= MAX_MEASUREMENTS)) {
            return REFUSE(&c->doc, n,
                          "time.measurements.every must be positive, and give at most %d times",
                          MAX_MEASUREMENTS);
        }
        times = mat_new(&c->memory, (int)count, 1);
        TRY(pool_status(&c->memory, c->doc.error));
        for (int k = 0; k < times.rows; k++) {
            times.v[k] = c->start + (k + 1) * h;
        }
    } else if (n->kind != SEQUENCE || n->count > 0) {
        TRY(read_list(&times, c, n, "time.measurements"));
        if (times.rows == 1 && n->kind == SCALAR && is_multiple(n)) {
            config_warn(c, n,
                        "time.measurements is one reading, at t = %.12g; write {every: h} for one "
                        "every h, or [%.12g] to confirm it",
                        times.v[0], times.v[0]);
        }
    }
    return located(&c->doc, n,
                   lyric_problem_set_measurements(c->problem, times.rows, times.v, c->doc.error));
}

/* Expressions in t are read on [0, 1], only for the solver to refuse them by name. */
static lyric_status read_no_time(config *c, const node *map) {
    if (node_get(map, "measurements")) {
        return REFUSE(&c->doc, node_get(map, "measurements"),
                      "the steady state is not available with measurements at instants; run over a "
                      "long horizon");
    }
    if (map) {
        config_warn(c, map, "the steady state has no horizon, so time has no effect");
    }
    c->end = 1;
    c->times = mat_new(&c->memory, 1, 1);
    return pool_status(&c->memory, c->doc.error);
}

static bool is_infinite(const node *n) {
    return strcasestr(n->text, "inf") && strspn(n->text, "+.infINFtyTY") == strlen(n->text);
}

lyric_status read_time(config *c) {
    static const char *const keys[] = {"end", "start", "outputs", "breaks", "measurements"};
    const node *map = node_get(c->root, "time"), *end = node_get(map, "end");
    TRY(check_keys(c, map, "time", keys, LENGTH(keys)));
    if (c->is_steady) {
        return read_no_time(c, map);
    }
    if (!end || is_infinite(end)) {
        return REFUSE(&c->doc, end ? end : map, "%s; lyric steady solves for an infinite horizon",
                      end ? "time.end must be finite"
                          : "the config needs time.end, such as time: {end: 1}");
    }
    TRY(read_number(&c->start, c, node_get(map, "start"), "time.start"));
    TRY(read_number(&c->end, c, end, "time.end"));
    if (!(c->start < c->end) || !isfinite(c->end - c->start)) {
        return REFUSE(&c->doc, end,
                      "time.end (%g) must be greater than time.start (%g), in every equation",
                      c->end, c->start);
    }
    TRY(read_outputs(c, node_get(map, "outputs")));
    const node *listed = node_get(map, "breaks");
    mat breaks = NO_MAT;
    if (listed && !(listed->kind == SEQUENCE && listed->count == 0)) {
        TRY(read_list(&breaks, c, listed, "time.breaks"));
    }
    for (int k = 0; k < breaks.rows; k++) {
        TRY(located(&c->doc, listed,
                    time_list_add(&c->breaks, breaks.v[k], &c->memory, c->doc.error)));
    }
    const node *measurements = node_get(map, "measurements");
    return measurements ? read_measurements(c, measurements) : LYRIC_OK;
}
