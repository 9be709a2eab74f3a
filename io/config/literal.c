/* Matrices written out entry by entry: [[1, 2], [3, 4]], [1, 2], or MATLAB's [1 2; 3 4]. YAML sees
 * the last as a list with one word, so words without quotes are split again by MATLAB's rules. */
#include "io/config/values.h"

#include <ctype.h>
#include <string.h>

typedef struct {
    const matrix_reader *in;
    triplets numbers; /* `rows` and `cols` grow as rows are ended */
    part *parts;      /* the first is kept for the numbers; the rest are expressions */
    int count, capacity;
    int column; /* entries in the current row */
} literal;

static lyric_status add_expression(literal *l, expression *e) {
    if (l->count >= l->capacity) {
        l->capacity = 2 * l->count + 8;
        part *parts = POOL_NEW(l->in->memory, part, l->capacity);
        TRY(pool_status(l->in->memory, l->in->config->doc.error));
        if (l->parts) {
            memcpy(parts, l->parts, (size_t)l->count * sizeof(part));
        }
        l->parts = parts;
    }
    l->parts[l->count++] = (part){.entry = e, .i = l->numbers.rows, .j = l->column};
    return LYRIC_OK;
}

static lyric_status add_entry(literal *l, const node *n, span text) {
    char word[MAX_EXPRESSION + 2];
    const size_t length = (size_t)min_int(span_length(text), MAX_EXPRESSION + 1);
    memcpy(word, text.begin, length);
    word[length] = '\0';
    scalar value = {NAN, NULL};
    const bool is_gap =
        l->in->has_gaps &&
        (node_is_null(n) || (parse_number(&value.number, text, '.') && isnan(value.number)));
    TRY(is_gap ? LYRIC_OK : read_scalar(&value, l->in->config, n, word, l->in->name));
    if (value.varying) {
        TRY(add_expression(l, value.varying));
    }
    triplets_add(&l->numbers, l->numbers.rows, l->column++, value.number);
    return LYRIC_OK;
}

static lyric_status end_row(literal *l, const node *n) {
    if (l->numbers.rows > 0 && l->column != l->numbers.cols) {
        return REFUSE(&l->in->config->doc, n,
                      "row %d of %s has %d entries, but the first row has %d", l->numbers.rows + 1,
                      l->in->name, l->column, l->numbers.cols);
    }
    l->numbers.rows++;
    l->numbers.cols = l->column;
    l->column = 0;
    return LYRIC_OK;
}

/* Blanks part two entries unless an operator joins them: [1 -2] has two, and [1 - 2] has one. */
static bool blanks_separate(char before, const char *after) {
    static const char operators[] = "+-*/^<>=&|~";
    const bool sign = (after[0] == '+' || after[0] == '-') && !isspace((unsigned char)after[1]);
    const bool dotted = after[0] == '.' && after[1] && strchr("*/^", after[1]);
    return !strchr(operators, before) && !dotted && (sign || !strchr(operators, after[0]));
}

static const char *end_of_entry(span text) {
    int depth = 0;
    const char *at = text.begin;
    for (; at < text.end && (depth > 0 || !strchr(",;\n", *at)); at++) {
        depth += (*at == '(') - (*at == ')');
        if (depth == 0 && (*at == ' ' || *at == '\t')) {
            const char *after = at + strspn(at, " \t");
            if (after >= text.end || blanks_separate(at[-1], after)) {
                break;
            }
            at = after - 1;
        }
    }
    return at;
}

static lyric_status add_matlab_text(literal *l, const node *n, span text) {
    while (text.begin < text.end) {
        const char c = *text.begin;
        if ((c == ';' || c == '\n') && l->column > 0) {
            TRY(end_row(l, n));
        }
        if (span_starts(text, "...")) {
            text = span_trim((span){text.begin + 3, text.end}); /* the row goes on below */
        } else if (strchr(" \t,;\n", c)) {
            text.begin++;
        } else {
            const span entry = {text.begin, end_of_entry(text)};
            TRY(add_entry(l, n, entry));
            text.begin = entry.end;
        }
    }
    return LYRIC_OK;
}

static lyric_status add_items(literal *l, const node *list) {
    for (int k = 0; k < list->count; k++) {
        const node *item = list->items[k];
        if (item->kind != SCALAR || (node_is_null(item) && !l->in->has_gaps)) {
            return REFUSE(&l->in->config->doc, item,
                          "each entry in a row of %s must be a number or an expression",
                          l->in->name);
        }
        TRY((item->quoted || node_is_null(item) ? add_entry
                                                : add_matlab_text)(l, item, span_of(item->text)));
    }
    return LYRIC_OK;
}

static lyric_status gather(literal *l, const node *n) {
    if (n->kind == SCALAR) {
        const span text = span_trim(span_of(n->text));
        if (span_length(text) < 2 || text.end[-1] != ']') {
            return REFUSE(&l->in->config->doc, n, "%s must end with ]", l->in->name);
        }
        TRY(add_matlab_text(l, n, (span){text.begin + 1, text.end - 1}));
    } else if (n->count > 0 && n->items[0]->kind == SEQUENCE) {
        for (int k = 0; k < n->count; k++) {
            if (n->items[k]->kind != SEQUENCE) {
                return REFUSE(&l->in->config->doc, n->items[k], "row %d of %s must be in brackets",
                              k + 1, l->in->name);
            }
            TRY(add_items(l, n->items[k]));
            TRY(end_row(l, n->items[k]));
        }
    } else {
        TRY(add_items(l, n));
    }
    if (l->column > 0) {
        TRY(end_row(l, n));
    }
    return l->numbers.cols > 0 ? LYRIC_OK
                               : REFUSE(&l->in->config->doc, n, "%s is empty", l->in->name);
}

/* Moves the entries of a single row or column to (k, 0), or to (k, k). */
static void realign(literal *l, bool diagonal) {
    for (size_t k = 0; k < l->numbers.count; k++) {
        struct triplet *entry = &l->numbers.entries[k];
        entry->i += entry->j;
        entry->j = diagonal ? entry->i : 0;
    }
    for (int k = 1; k < l->count; k++) {
        l->parts[k].i += l->parts[k].j;
        l->parts[k].j = diagonal ? l->parts[k].i : 0;
    }
    l->numbers.rows *= l->numbers.cols;
    l->numbers.cols = diagonal ? l->numbers.rows : 1;
}

static recipe *finish(literal *l) {
    pool *memory = l->in->memory;
    recipe *numbers =
        recipe_constant(memory, user_matrix_of_sparse(triplets_compress(memory, &l->numbers)));
    if (!numbers || !l->parts) {
        return numbers;
    }
    l->parts[0] = (part){.recipe = numbers};
    return recipe_sum(memory, numbers->rows, numbers->cols, l->parts, l->count);
}

static lyric_status read_entries(recipe **result, const matrix_reader *in, const node *n,
                                 place where, bool diagonal) {
    literal l = {.in = in, .count = 1};
    lyric_status status = gather(&l, n);
    const bool nested = n->kind == SEQUENCE && n->count > 0 && n->items[0]->kind == SEQUENCE;
    const bool line = l.numbers.rows == 1 || l.numbers.cols == 1;
    if (status == LYRIC_OK && diagonal && !line) {
        status =
            REFUSE(&in->config->doc, n, "the diagonal of %s must be a list of entries", in->name);
    }
    if (status != LYRIC_OK) {
        triplets_free(&l.numbers);
        return status;
    }
    const bool vector = line && !nested && !diagonal;
    if (vector || diagonal) {
        realign(&l, diagonal);
    }
    return made(result, vector ? orient_vector(in->memory, finish(&l), where) : finish(&l), in, n);
}

lyric_status read_literal(recipe **result, const matrix_reader *in, const node *n, place where) {
    return read_entries(result, in, n, where, false);
}

lyric_status read_diagonal(recipe **result, const matrix_reader *in, const node *n, place where) {
    if (n->kind == SEQUENCE) {
        return read_entries(result, in, n, where, true);
    }
    mat values;
    TRY(read_list(&values, in->config, n, in->name));
    const sparse diagonal = sparse_identity(in->memory, values.rows, 1);
    if (!in->memory->exhausted) {
        mat_copy(mat_view(diagonal.value, values.rows, 1, values.rows), values);
    }
    return made(result, recipe_constant(in->memory, user_matrix_of_sparse(diagonal)), in, n);
}
