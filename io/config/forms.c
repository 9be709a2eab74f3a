/* The forms in which a matrix can be given, and the modifiers that they share. */
#include "io/config/values.h"

#include <ctype.h>
#include <string.h>

lyric_status made(recipe **result, recipe *r, const matrix_reader *in, const node *n) {
    *result = r;
    if (!r || in->memory->exhausted) {
        return REFUSE(&in->config->doc, n, "%s is too large for the memory in this form", in->name);
    }
    return LYRIC_OK;
}

recipe *orient_vector(pool *memory, recipe *column, place where) {
    const bool row = where.rows == 1 || (where.rows == 0 && (where.cols > 0 || where.prefers_row));
    return column && row ? recipe_modified(memory, column, TRANSPOSED, NULL) : column;
}

recipe *recipe_of_array(pool *memory, const file_array *found, place where) {
    if (!found->is_vector) {
        /* SciPy and MATLAB save a vector as a row. Where only its transpose fits, it can mean
         * nothing else. */
        const user_matrix *m = &found->matrix;
        const bool turn =
            (m->rows == 1 && m->cols > 1 && m->cols == where.rows && where.cols <= 1) ||
            (m->cols == 1 && m->rows > 1 && m->rows == where.cols && where.rows <= 1);
        recipe *r = recipe_constant(memory, *m);
        return r && turn ? recipe_modified(memory, r, TRANSPOSED, NULL) : r;
    }
    const mat values = found->matrix.dense;
    const mat column = mat_reshape(values, values.rows * values.cols, 1);
    return orient_vector(memory, recipe_constant(memory, user_matrix_of_dense(column)), where);
}

static lyric_status read_named(recipe **result, const matrix_reader *in, const node *n,
                               const node *name, place where) {
    file_array found;
    const read_request request = {
        .name = name ? name->text : NULL, .has_gaps = in->has_gaps, .memory = in->memory};
    TRY(read_input(&found, in->config, n, request));
    if (found.pages) {
        return REFUSE(&in->config->doc, n,
                      "%s holds a 3-D array; give it as {times: [...], samples: FILE}", n->text);
    }
    return made(result, recipe_of_array(in->memory, &found, where), in, n);
}

static lyric_status read_file(recipe **result, const matrix_reader *in, const node *map,
                              place where) {
    return read_named(result, in, node_get(map, "file"), node_get(map, "name"), where);
}

static lyric_status apply_scale(recipe **result, const matrix_reader *in, const node *n,
                                scalar scale) {
    return made(result,
                scale.varying ? recipe_modified(in->memory, *result, AS_IS, scale.varying)
                              : recipe_times(in->memory, *result, scale.number),
                in, n);
}

lyric_status read_multiple(recipe **result, const matrix_reader *in, const node *n, scalar multiple,
                           place where) {
    const int rows = where.rows ? where.rows : where.cols, cols = where.cols ? where.cols : rows;
    *result = NULL;
    if (rows == 0) {
        return LYRIC_OK;
    }
    if (!multiple.varying && multiple.number == 0) {
        const sparse zero = sparse_new(in->memory, rows, cols, 0);
        return made(result, recipe_constant(in->memory, user_matrix_of_sparse(zero)), in, n);
    }
    if (rows != cols) {
        return REFUSE(
            &in->config->doc, n,
            "%s is %dx%d here, so it cannot be a multiple of the identity; list its entries",
            in->name, rows, cols);
    }
    const sparse identity = sparse_identity(in->memory, rows, 1);
    TRY(made(result, recipe_constant(in->memory, user_matrix_of_sparse(identity)), in, n));
    return apply_scale(result, in, n, multiple);
}

/* A dot before a letter occurs in no number or expression, except for 1.e3 and its like. */
bool looks_like_file_name(const char *text) {
    for (const char *dot = strchr(text, '.'); dot; dot = strchr(dot + 1, '.')) {
        const bool exponent = dot[1] && strchr("eEdD", dot[1]) && !isalpha((unsigned char)dot[2]);
        if (isalpha((unsigned char)dot[1]) && !exponent) {
            return !parse_number(&(double){0}, span_of(text), '.');
        }
    }
    return false;
}

static bool looks_like_file(const char *text) {
    return looks_like_file_name(text) || strchr(text, ':');
}

bool is_multiple(const node *n) {
    if (n->kind == MAPPING) {
        return node_get(n, "value") && is_multiple(node_get(n, "value"));
    }
    return n->kind == SCALAR && !strchr(n->text, '[') && !looks_like_file(n->text);
}

static lyric_status read_word_form(recipe **result, const matrix_reader *in, const node *n,
                                   place where) {
    const span text = span_trim(span_of(n->text));
    scalar multiple = {.number = span_is(text, "identity") || span_is(text, "eye")};
    if (span_starts(text, "[")) {
        return read_literal(result, in, n, where);
    }
    if (looks_like_file(n->text)) {
        return read_named(result, in, n, NULL, where);
    }
    if (multiple.number == 0 && !span_is(text, "zero") && !span_is(text, "zeros") &&
        read_scalar(&multiple, in->config, n, n->text, in->name) != LYRIC_OK) {
        if (isalpha((unsigned char)*n->text)) {
            error_append(in->config->doc.error,
                         " (a matrix may also be identity, zero, or {file: NAME})");
        }
        return LYRIC_BAD_INPUT;
    }
    return read_multiple(result, in, n, multiple, where);
}

static lyric_status read_factor(recipe **result, const matrix_reader *in, const node *n,
                                place where) {
    TRY(read_matrix(result, in, n, (place){.rows = where.rows ? where.rows : where.cols}));
    return *result ? made(result, recipe_factor(in->memory, *result), in, n) : LYRIC_OK;
}

static const struct {
    const char *key;
    form_reader *read;
    const char *companions[3]; /* further keys, for which the reader gets the whole mapping */
} forms[] = {
    {"value", read_matrix, {NULL}},
    {"file", read_file, {"name"}},
    {"diagonal", read_diagonal, {NULL}},
    {"tridiagonal", read_tridiagonal, {NULL}},
    {"fdm_2d_matrix", read_fdm_2d_matrix, {NULL}},
    {"fdm_2d_vector", read_fdm_2d_vector, {NULL}},
    {"fdm_3d_matrix", read_fdm_3d_matrix, {NULL}},
    {"fdm_3d_vector", read_fdm_3d_vector, {NULL}},
    {"flow_2d_matrix", read_flow_2d_matrix, {NULL}},
    {"flow_2d_mass", read_flow_2d_mass, {NULL}},
    {"flow_2d_vector", read_flow_2d_vector, {NULL}},
    {"factor", read_factor, {NULL}},
    {"sum", read_sum, {NULL}},
    {"columns", read_columns, {NULL}},
    {"rows", read_rows, {NULL}},
    {"samples", read_samples, {"times", "interpolation", "axis"}},
};

static lyric_status pick_form(int *chosen, const matrix_reader *in, const node *map) {
    const char *keys[4 * LENGTH(forms) + 2];
    int count = 0, given = 0;
    for (int k = 0; k < LENGTH(forms); k++) {
        keys[count++] = forms[k].key;
        for (int i = 0; i < LENGTH(forms[k].companions) && forms[k].companions[i]; i++) {
            keys[count++] = forms[k].companions[i];
        }
        if (node_get(map, forms[k].key)) {
            *chosen = k;
            given++;
        }
    }
    keys[count++] = "transpose";
    keys[count++] = "scale";
    TRY(check_keys(in->config, map, in->name, keys, count));
    for (int k = 0; k < LENGTH(forms); k++) {
        for (int i = 0; i < LENGTH(forms[k].companions) && forms[k].companions[i]; i++) {
            if (node_get(map, forms[k].companions[i]) && !node_get(map, forms[k].key)) {
                return REFUSE(&in->config->doc, map, "in %s: '%s' goes with '%s'", in->name,
                              forms[k].companions[i], forms[k].key);
            }
        }
    }
    return given == 1
               ? LYRIC_OK
               : REFUSE(
                     &in->config->doc, map,
                     "%s needs exactly one form, such as value, file, diagonal or sum, but has %d",
                     in->name, given);
}

static lyric_status read_braces(recipe **result, const matrix_reader *in, const node *map,
                                place where) {
    int chosen = 0;
    bool transposed = false;
    TRY(pick_form(&chosen, in, map));
    TRY(read_flag(&transposed, in->config, node_get(map, "transpose"), "value of transpose"));
    TRY(forms[chosen].read(
        result, in, forms[chosen].companions[0] ? map : node_get(map, forms[chosen].key),
        transposed ? (place){where.cols, where.rows, !where.prefers_row, NULL} : where));
    if (*result && transposed) {
        TRY(made(result, recipe_modified(in->memory, *result, TRANSPOSED, NULL), in, map));
    }
    const node *scale_node = node_get(map, "scale");
    if (!*result || !scale_node) {
        return LYRIC_OK;
    }
    scalar scale;
    TRY(read_scalar(&scale, in->config, scale_node, scale_node->text, in->name));
    return apply_scale(result, in, map, scale);
}

lyric_status read_matrix(recipe **result, const matrix_reader *in, const node *n, place where) {
    return (n->kind == MAPPING        ? read_braces
            : is_range(in->config, n) ? read_range
            : n->kind == SEQUENCE     ? read_literal
                                      : read_word_form)(result, in, n, where);
}

lyric_status read_list(mat *values, config *c, const node *n, const char *name) {
    const matrix_reader in = {c, &c->memory, name, c->end, false};
    recipe *r = NULL;
    TRY(read_matrix(&r, &in, n, (place){0}));
    if (!r) {
        TRY(read_matrix(&r, &in, n, (place){.rows = 1, .cols = 1}));
    }
    if (!r || !recipe_is_constant(r) || (r->rows > 1 && r->cols > 1)) {
        return REFUSE(&c->doc, n, "%s must be a list of constant numbers", name);
    }
    TRY(made(&r, recipe_worked_out(&c->memory, 1, r, AS_IS), &in, n));
    *values = mat_reshape(r->value.dense, r->rows * r->cols, 1);
    return LYRIC_OK;
}
