/* The keys `data` and `states` of a config. */
#include "io/config/values.h"

#include <string.h>

static bool has_the_times(const config *c, mat column) {
    const mat times = c->problem->measurements;
    for (int k = 0; k < column.rows; k++) {
        if (column.v[k] != (times.rows == column.rows ? times.v[k] : c->start + k)) {
            return false;
        }
    }
    return true;
}

/* A whole log begins with its times, and a list may be a row or a column. */
static mat fitted(config *c, const node *n, mat values) {
    const coefficient *sensor = problem_matrix(c->problem, LYRIC_C);
    const int p = sensor ? max_int(sensor->rows, 1) : 1, count = values.rows * values.cols;
    if (values.cols == p + 1 && has_the_times(c, mat_cols(values, 0, 1))) {
        return mat_cols(values, 1, p);
    }
    if (values.cols == p && p > 1 && c->problem->measurements.v &&
        has_the_times(c, mat_cols(values, 0, 1))) {
        config_warn(c, n,
                    "the first column of data has the times, and is taken as sensor 1; a column "
                    "may be missing");
    }
    const bool is_list = values.rows == 1 || values.cols == 1;
    const bool is_one_reading = count == p && c->problem->measurements.rows == 1;
    return is_list && (p == 1 || is_one_reading) ? mat_reshape(values, count / p, p) : values;
}

static lyric_status read_values(config *c, const node *n, pool *scratch) {
    const matrix_reader in = {c, scratch, "data", c->end, true};
    recipe *r = NULL;
    TRY(read_matrix(&r, &in, n, (place){0}));
    if (!r || !recipe_is_constant(r)) {
        return REFUSE(&c->doc, n, "data must be a table of numbers, with a row for each reading");
    }
    TRY(made(&r, recipe_worked_out(scratch, 1, r, AS_IS), &in, n));
    const mat values = fitted(c, n, r->value.dense);
    return located(&c->doc, n,
                   lyric_problem_set_data(c->problem, values.rows, values.cols, values.v, values.ld,
                                          c->doc.error));
}

lyric_status read_data(config *c) {
    pool scratch = {0};
    const node *n = node_get(c->root, "data");
    const lyric_status status = n ? read_values(c, n, &scratch) : LYRIC_OK;
    pool_free(&scratch);
    return status;
}

lyric_status read_state_names(config *c) {
    const node *list = node_get(c->root, "states");
    const int n = lyric_problem_order(c->problem);
    size_t size = 1;
    if (list && n > 0 && (list->kind != SEQUENCE || list->count != n)) {
        return REFUSE(&c->doc, list, "states must be a list of %d names, one for each row of A", n);
    }
    for (int k = 0; list && k < list->count; k++) {
        const node *name = list->items[k];
        if (name->kind != SCALAR || !*name->text || strpbrk(name->text, ",\"\n")) {
            return REFUSE(&c->doc, name,
                          "name %d of states must be one line without commas or quotes", k + 1);
        }
        size += strlen(name->text) + 1;
    }
    char *to = POOL_NEW(&c->memory, char, size);
    TRY(pool_status(&c->memory, c->doc.error));
    c->states = to;
    for (int k = 0; list && k < list->count; k++) {
        to = stpcpy(stpcpy(to, k > 0 ? "," : ""), list->items[k]->text);
    }
    return LYRIC_OK;
}
