/* The section `time` of a config. */
#include "io/config/values.h"
#include "problems/timeline.h"

#include <ctype.h>
#include <string.h>

enum { MAX_INSTANTS = 10000000 };

static lyric_status spread_outputs(config *c, int count) {
    c->times = mat_new(&c->memory, count, 1);
    TRY(pool_status(&c->memory, c->doc.error));
    for (int k = 0; k < count; k++) {
        c->times.v[k] = k == count - 1 ? c->end : c->start + (c->end - c->start) * k / (count - 1);
    }
    return LYRIC_OK;
}

/* Those of the instants that lie on the horizon, and perhaps the end. */
static lyric_status outputs_at(config *c, mat instants, bool with_end) {
    const double slack = timeline_margin(c->start, c->end);
    int count = 0;
    c->times = mat_new(&c->memory, instants.rows + 1, 1);
    TRY(pool_status(&c->memory, c->doc.error));
    for (int k = 0; k < instants.rows; k++) {
        const double t = instants.v[k];
        if (t >= c->start - slack && t <= c->end + (with_end ? -slack : slack) &&
            (count == 0 || t > c->times.v[count - 1])) {
            c->times.v[count++] = t;
        }
    }
    c->times.v[count] = c->end;
    c->times = mat_reshape(c->times, count + with_end, 1);
    return LYRIC_OK;
}

static lyric_status list_outputs(config *c, const node *n) {
    const lyric_problem *problem = c->problem;
    if (n && n->kind == SCALAR && span_is(span_of(n->text), "measurements")) {
        TRY(outputs_at(c, problem->measurements, false));
        return c->times.rows > 0 ? LYRIC_OK
                                 : REFUSE(&c->doc, n,
                                          "time.outputs is measurements, but time.measurements has "
                                          "none on the horizon");
    }
    if (!n && problem->hold.v) {
        return outputs_at(c, problem->hold, true);
    }
    if (!n && problem->traits->is_discrete) {
        return c->end - c->start < MAX_OUTPUTS
                   ? spread_outputs(c, (int)ceil(c->end - c->start) + 1)
                   : REFUSE(&c->doc, node_get(c->root, "time"),
                            "there are too many steps for each to be an output; list time.outputs");
    }
    const bool listed = n && (n->kind != SCALAR || strpbrk(n->text, "[:") ||
                              (isalpha((unsigned char)*n->text) && strchr(n->text, '.')));
    if (listed) {
        return read_list(&c->times, c, n, "time.outputs");
    }
    int count = 51;
    TRY(read_count(&count, c, n, "time.outputs (a list of times, or their number)", 2,
                   MAX_OUTPUTS));
    return spread_outputs(c, count);
}

static lyric_status read_outputs(config *c, const node *n) {
    TRY(list_outputs(c, n));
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

/* The two keys that have instants. */
typedef struct {
    const char *key, *name;
    bool is_hold;
    lyric_status (*set)(lyric_problem *problem, int count, const double *times, lyric_error *error);
} instants_key;

static const instants_key instants_keys[] = {
    {"measurements", "time.measurements", false, lyric_problem_set_measurements},
    {"hold", "time.hold", true, lyric_problem_set_hold}};

static lyric_status read_every(double *h, config *c, const node *n, const instants_key *kind) {
    static const char *const keys[] = {"every"};
    TRY(check_keys(c, n, kind->name, keys, LENGTH(keys)));
    TRY(read_number(h, c, node_get(n, keys[0]), "every"));
    return *h > 0 ? LYRIC_OK : REFUSE(&c->doc, n, "%s.every must be positive", kind->name);
}

/* Readings come after the start and up to the end, and a hold from the start to before the end. */
static lyric_status list_every(mat *times, config *c, const node *n, const instants_key *kind) {
    double h = 0;
    TRY(read_every(&h, c, n, kind));
    const double slack = timeline_margin(c->start, c->end), horizon = c->end - c->start;
    const double count =
        kind->is_hold ? fmax(1, ceil((horizon - slack) / h)) : floor((horizon + slack) / h);
    if (count > MAX_INSTANTS) {
        return REFUSE(&c->doc, n, "%s.every must give at most %d times", kind->name, MAX_INSTANTS);
    }
    *times = mat_new(&c->memory, (int)count, 1);
    TRY(pool_status(&c->memory, c->doc.error));
    for (int k = 0; k < times->rows; k++) {
        times->v[k] = c->start + (k + !kind->is_hold) * h;
    }
    return LYRIC_OK;
}

/* A list of times, or {every: h}. */
static lyric_status read_instants(config *c, const node *n, const instants_key *kind) {
    mat times = mat_view(&c->start, 0, 1, 1);
    if (node_find(n, "every") >= 0) {
        TRY(list_every(&times, c, n, kind));
    } else if (n->kind != SEQUENCE || n->count > 0) {
        TRY(read_list(&times, c, n, kind->name));
        const bool is_number = times.rows == 1 && n->kind == SCALAR && is_multiple(n);
        if (is_number && kind->is_hold) {
            return REFUSE(&c->doc, n,
                          "time.hold is a list of times; write {every: %.12g} for a clock",
                          times.v[0]);
        }
        if (is_number) {
            config_warn(c, n,
                        "time.measurements is one reading, at t = %.12g; write {every: h} for one "
                        "every h, or [%.12g] to confirm it",
                        times.v[0], times.v[0]);
        }
    }
    return located(&c->doc, n, kind->set(c->problem, times.rows, times.v, c->doc.error));
}

/* The setter of the list refuses an equation that has no such instants. */
static lyric_status read_steady_instants(config *c, const node *n, const instants_key *kind) {
    double h = 0;
    if (node_find(n, "every") < 0) {
        return REFUSE(&c->doc, n,
                      "the steady state needs %s as {every: h}, and not as a list of times",
                      kind->name);
    }
    TRY(read_every(&h, c, n, kind));
    TRY(located(&c->doc, n, kind->set(c->problem, 0, NULL, c->doc.error)));
    return located(&c->doc, n, lyric_problem_set_every(c->problem, h, c->doc.error));
}

static lyric_status read_periodic(config *c, const node *n) {
    bool is_periodic = false;
    TRY(read_flag(&is_periodic, c, n, "value of time.periodic"));
    if (is_periodic && c->is_steady) {
        return REFUSE(&c->doc, n,
                      "a periodic problem has no steady state; solve it with lyric run");
    }
    return lyric_problem_set_periodic(c->problem, is_periodic, c->doc.error);
}

/* Expressions in t are read on [0, 1], only for the solver to refuse them by name. */
static lyric_status read_no_time(config *c, const node *map) {
    int used = 0;
    for (const instants_key *kind = instants_keys; kind < instants_keys + LENGTH(instants_keys);
         kind++) {
        const node *n = node_get(map, kind->key);
        TRY(n ? read_steady_instants(c, n, kind) : LYRIC_OK);
        used += n != NULL;
    }
    if (map && map->count > 2 * used) {
        config_warn(c, map, "the steady state has no horizon, so %s has no effect",
                    used ? "the rest of time" : "time");
    }
    c->end = 1;
    c->times = mat_new(&c->memory, 1, 1);
    return pool_status(&c->memory, c->doc.error);
}

static bool is_infinite(const node *n) {
    return strcasestr(n->text, "inf") && strspn(n->text, "+.infINFtyTY") == strlen(n->text);
}

lyric_status read_time(config *c) {
    static const char *const keys[] = {"end",          "start", "outputs", "breaks",
                                       "measurements", "hold",  "periodic"};
    const node *map = node_get(c->root, "time"), *end = node_get(map, "end");
    TRY(check_keys(c, map, "time", keys, LENGTH(keys)));
    TRY(read_periodic(c, node_get(map, "periodic")));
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
    const node *listed = node_get(map, "breaks");
    mat breaks = NO_MAT;
    if (listed && !(listed->kind == SEQUENCE && listed->count == 0)) {
        TRY(read_list(&breaks, c, listed, "time.breaks"));
    }
    for (int k = 0; k < breaks.rows; k++) {
        TRY(located(&c->doc, listed,
                    time_list_add(&c->breaks, breaks.v[k], &c->memory, c->doc.error)));
    }
    for (const instants_key *kind = instants_keys; kind < instants_keys + LENGTH(instants_keys);
         kind++) {
        TRY(node_get(map, kind->key) ? read_instants(c, node_get(map, kind->key), kind) : LYRIC_OK);
    }
    return read_outputs(c, node_get(map, "outputs"));
}
