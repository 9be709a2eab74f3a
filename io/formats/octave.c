/* Octave's default text format: for each variable, lines of "# key: value" and then its numbers. */
#include "io/formats/entries.h"

#include <stdio.h>

typedef struct {
    char name[256];
    span type;
    double rows, cols, pages, nonzeros, members;
    bool column_major; /* it has "# ndims", and one number to a line */
    lines data;
} variable;

static bool has_word(span text, const char *wanted) {
    for (span word; next_word(&text, &word);) {
        if (span_is(word, wanted)) {
            return true;
        }
    }
    return false;
}

static span after_colon(span line) {
    while (line.begin < line.end && *line.begin++ != ':') {
    }
    return span_trim(line);
}

static void parse_dimensions(variable *v, span line) {
    double size[3] = {NAN, NAN, 1};
    if (!parse_numbers(size, 3, line)) {
        size[2] = parse_numbers(size, 2, line) ? 1 : NAN;
    }
    v->rows = size[0];
    v->cols = size[1];
    v->pages = size[2];
    v->column_major = true;
}

/* Reads the lines of the header that follow "# name:", and leaves `text` after them. */
static variable parse_header(lines *text, const char *holder, span name) {
    variable v = {.rows = 1, .cols = 1, .pages = 1, .type = span_of("")};
    snprintf(v.name, sizeof v.name, "%.127s%s%.*s", holder, *holder ? "." : "",
             min_int(span_length(name), 127), name.begin);
    const struct {
        const char *key;
        double *value;
    } fields[] = {{"# rows:", &v.rows},
                  {"# columns:", &v.cols},
                  {"# nnz:", &v.nonzeros},
                  {"# length:", &v.members}};
    lines ahead = *text;
    for (span line; next_line(&ahead, &line) && !span_starts(line, "# name:") &&
                    (span_length(line) == 0 || span_starts(line, "#"));) {
        for (int k = 0; k < LENGTH(fields); k++) {
            if (span_starts(line, fields[k].key) &&
                !parse_numbers(fields[k].value, 1, after_colon(line))) {
                *fields[k].value = NAN;
            }
        }
        v.type = span_starts(line, "# type:") ? after_colon(line) : v.type;
        if (span_starts(line, "# ndims:") && next_line(&ahead, &line)) {
            parse_dimensions(&v, line);
        }
        *text = ahead;
    }
    v.data = *text;
    return v;
}

static bool is_range(const variable *v) {
    return has_word(v->type, "range") || has_word(v->type, "double_range");
}

static bool is_numeric(const variable *v) {
    return !has_word(v->type, "struct") && !has_word(v->type, "permutation") &&
           (has_word(v->type, "matrix") || has_word(v->type, "scalar") ||
            has_word(v->type, "bool") || is_range(v));
}

static lyric_status read_range(file_array *result, entry_stream *in, const read_request *request) {
    double range[3] = {0}; /* base, limit, increment */
    in->expected = 3;
    for (int k = 0; k < 3; k++) {
        TRY(entries_next(&range[k], in));
    }
    const double count = floor((range[1] - range[0]) / range[2] * (1 + 4 * DBL_EPSILON)) + 1;
    TRY(file_array_new(result, 1, count, 1, 1e6, request));
    for (int k = 0; k < result->matrix.cols; k++) {
        result->matrix.dense.v[k] = range[0] + k * range[2];
    }
    return LYRIC_OK;
}

static lyric_status read_diagonal(file_array *result, entry_stream *in, const variable *v,
                                  const read_request *request) {
    in->expected = fmin(v->rows, v->cols);
    TRY(check_sparse_claim(v->rows, v->cols, in->expected, text_capacity(in->text), in->error));
    const int count = (int)in->expected;
    const sparse a = sparse_new(request->memory, (int)v->rows, (int)v->cols, count);
    TRY(pool_status(request->memory, in->error));
    for (int j = 0; j < a.cols; j++) {
        a.start[j + 1] = min_int(j + 1, count);
        if (j < count) {
            a.row[j] = j;
            TRY(entries_next(&a.value[j], in));
        }
    }
    result->matrix = user_matrix_of_sparse(a);
    return entries_finish(in);
}

static lyric_status read_variable(file_array *result, variable *v, const read_request *request) {
    entry_stream in = {.text = &v->data, .comment = '#', .error = request->error};
    if (has_word(v->type, "complex")) {
        return REFUSE_COMPLEX(request->error);
    }
    if (has_word(v->type, "class")) {
        return BAD_INPUT(request->error, OBJECT_ADVICE);
    }
    if (!is_numeric(v)) {
        return BAD_INPUT(request->error, "%s is a %.*s, not a numeric matrix", v->name,
                         SHOWN(v->type));
    }
    if (has_word(v->type, "sparse") && v->rows != 0) {
        in.expected = v->nonzeros;
        return entries_sparse(result, &in, v->rows, v->cols, (coordinate_layout){0}, request);
    }
    if (has_word(v->type, "diagonal")) {
        return read_diagonal(result, &in, v, request);
    }
    if (is_range(v)) {
        return read_range(result, &in, request);
    }
    TRY(file_array_new(result, v->rows, v->cols, v->pages, text_capacity(&v->data), request));
    in.expected = v->rows * v->cols * v->pages;
    for (size_t k = 0; k < (size_t)in.expected; k++) {
        TRY(entries_next(v->column_major ? &result->matrix.dense.v[k]
                                         : file_array_entry(result, k, false),
                         &in));
    }
    return entries_finish(&in);
}

static double member_count(const variable *v) {
    if (has_word(v->type, "cell")) {
        return v->rows * v->cols * v->pages;
    }
    return has_word(v->type, "struct") || has_word(v->type, "class") ? v->members : 0;
}

typedef struct {
    lines text;
    catalogue seen;
    variable chosen;
    const read_request *request;
} search;

static bool next_variable(variable *v, lines *text, const char *holder) {
    for (span line; next_line(text, &line);) {
        if (span_starts(line, "# name:")) {
            *v = parse_header(text, holder, after_colon(line));
            return true;
        }
    }
    return false;
}

/* Notes so many variables, with the fields of single structs. What else they hold is passed over.
 */
static void note_members(search *s, const char *holder, double count) {
    enum { LONGEST_HOLDER = 120 };
    variable v;
    for (int k = 0; k < count && next_variable(&v, &s->text, holder); k++) {
        if (catalogue_note(&s->seen, v.name, is_numeric(&v) && !*holder, s->request)) {
            s->chosen = v;
        }
        s->seen.has_object = s->seen.has_object || has_word(v.type, "class");
        double nested = member_count(&v);
        if (span_is(v.type, "scalar struct") && *v.name && strlen(v.name) < LONGEST_HOLDER) {
            note_members(s, v.name, nested);
            continue;
        }
        while (nested > 0 && next_variable(&v, &s->text, "")) {
            nested += member_count(&v) - 1;
        }
    }
}

lyric_status parse_octave(file_array *result, lines text, const read_request *request) {
    search s = {.text = text, .request = request};
    note_members(&s, "", INFINITY);
    TRY(catalogue_verdict(&s.seen, request));
    return s.seen.found ? read_variable(result, &s.chosen, request) : LYRIC_OK;
}
