/* MATLAB's ranges, FIRST:LAST and FIRST:STEP:LAST. */
#include "io/config/values.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

static bool is_parameter(const config *c, span word) {
    for (const parameter *p = c->parameters; p; p = p->earlier) {
        if (span_is(word, p->name)) {
            return true;
        }
    }
    return span_is(word, "pi");
}

/* The text of a range, without the brackets that it may have. */
static span range_text(const node *n) {
    n = n->kind == SEQUENCE && n->count == 1 ? n->items[0] : n;
    const span text = span_trim(span_of(n->kind == SCALAR ? n->text : ""));
    const bool bracketed = span_length(text) > 1 && *text.begin == '[' && text.end[-1] == ']';
    return bracketed ? span_trim((span){text.begin + 1, text.end - 1}) : text;
}

bool is_range(config *c, const node *n) {
    const span text = range_text(n);
    if (!span_has(text, ':') || span_has(text, '?') || looks_like_file_name(text.begin)) {
        return false;
    }
    span word = {text.begin, text.begin};
    while (isalnum((unsigned char)*word.end) || *word.end == '_') {
        word.end++;
    }
    const bool is_numeric = isdigit((unsigned char)text.begin[*text.begin == '.']) ||
                            strchr("+-(", *text.begin) || is_parameter(c, word);
    char *path = NULL;
    const char *name = NULL;
    return is_numeric && (n->kind != SCALAR || input_path(&path, &name, c, n) != LYRIC_OK ||
                          access(path, F_OK) != 0);
}

static lyric_status read_bounds(double *bounds, const matrix_reader *in, const node *n) {
    const span text = range_text(n);
    char *rest = pool_string(in->memory, text.begin, (size_t)span_length(text));
    TRY(pool_status(in->memory, in->config->doc.error));
    int count = 0;
    for (; rest && count < 3; count++) {
        const node bound = {SCALAR, n->line, n->overridden, .text = strsep(&rest, ":")};
        TRY(read_number(&bounds[count], in->config, &bound, in->name));
    }
    if (count == 2) {
        bounds[2] = bounds[1];
        bounds[1] = 1;
    }
    return rest ? REFUSE(&in->config->doc, n, "a range is FIRST:LAST or FIRST:STEP:LAST")
                : LYRIC_OK;
}

lyric_status read_range(recipe **result, const matrix_reader *in, const node *n, place where) {
    double bounds[3] = {0};
    TRY(read_bounds(bounds, in, n));
    const double first = bounds[0], step = bounds[1], last = bounds[2];
    const double slack = 4 * DBL_EPSILON * fmax(fabs(first), fabs(last));
    const double count = floor((last - first) / step + fmin(slack / fabs(step), 0.5)) + 1;
    if (!(count >= 1 && count <= MAX_DIMENSION)) {
        return REFUSE(&in->config->doc, n,
                      "the range of %s must have from 1 to %d entries, not %.15g", in->name,
                      MAX_DIMENSION, fmax(count, 0));
    }
    const mat values = mat_new(in->memory, (int)count, 1);
    TRY(pool_status(in->memory, in->config->doc.error));
    for (int k = 0; k < values.rows; k++) {
        const double value = first + k * step;
        values.v[k] = k == values.rows - 1 && fabs(value - last) <= slack ? last : value;
    }
    recipe *column = recipe_constant(in->memory, user_matrix_of_dense(values));
    return made(result, orient_vector(in->memory, column, where), in, n);
}
