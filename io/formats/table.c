/* Telling the numbers of a matrix from titles, a header and row labels. Dropping a row of data
 * would be a silent error, so whatever could be read in two ways is refused. */
#include "io/formats/fields.h"

#include <ctype.h>
#include <string.h>

typedef struct {
    int count, numbers;
    int formulas; /* fields that are constants, but not plain numbers */
    int empty;    /* leading empty fields */
    span first;   /* the first field that is not empty */
    bool first_is_number;
} row_summary;

/* Such as 2*pi or sqrt(2): it has no other names than these. */
static bool is_formula(span field) {
    static const char *const names[] = {"pi", "π", "sqrt(", "exp(", "log(", "sin(", "cos(", "tan("};
    bool has_value = false;
    while (field.begin < field.end) {
        size_t length = isdigit((unsigned char)*field.begin) != 0;
        for (int k = 0; k < LENGTH(names); k++) {
            length = span_starts(field, names[k]) ? strlen(names[k]) : length;
        }
        if (length == 0 && !span_has(span_of(has_value ? ".+-*/^() eE" : ".+-(= "), *field.begin)) {
            return false;
        }
        has_value = has_value || length > 0;
        field.begin += length > 0 ? length : 1;
    }
    return has_value;
}

static row_summary summarise(span row, char delimiter) {
    row_summary summary = {0};
    fields rest = fields_of(row, delimiter);
    for (span field; next_field(&rest, &field) && summary.count <= MAX_DIMENSION; summary.count++) {
        const bool number = field_number(&(double){0}, field);
        summary.numbers += number;
        summary.formulas += !number && is_formula(field);
        if (summary.empty == summary.count && span_length(field) == 0) {
            summary.empty++;
        } else if (summary.empty == summary.count) {
            summary.first = field;
            summary.first_is_number = number;
        }
    }
    return summary;
}

static bool starts_like_number(span field) {
    const int skip = span_length(field) > 1 && span_has(span_of("+-."), *field.begin);
    return span_length(field) > 0 && field.begin[skip] >= '0' && field.begin[skip] <= '9';
}

/* A row with a typing error must not pass for a header, so anything close to the last row is data.
 */
static bool is_heading(row_summary row, row_summary last) {
    if (row.formulas > 0 && row.formulas + row.numbers == row.count && row.count == last.count) {
        return false;
    }
    if (row.first_is_number || starts_like_number(row.first)) {
        return row.numbers < row.count - row.empty && row.count != last.count && row.numbers <= 1 &&
               last.numbers > 2;
    }
    return row.numbers == 0 || row.count != last.count || 2 * row.numbers < last.numbers;
}

/* Whether a field continues 0, 1, 2, ... or 1, 2, 3, ... with no decimal point. */
static bool counts_up(span field, int place, double *first) {
    double value = 0;
    const bool whole = !span_has(field, '.') && parse_number(&value, field, '.');
    *first = place == 0 ? value : *first;
    return whole && (*first == 0 || *first == 1) && value == *first + place;
}

/* Column numbers, with nothing above the row labels. */
static bool is_numbered_header(span row, row_summary summary, row_summary last, char delimiter) {
    const int labels = last.count - last.empty - 1;
    fields rest = fields_of(row, delimiter);
    double first = 0;
    int place = -summary.empty;
    for (span field; next_field(&rest, &field); place++) {
        if (place >= 0 && !counts_up(field, place, &first)) {
            return false;
        }
    }
    return place == labels;
}

static void skip_headings(table *t, lines text, span last_row) {
    const row_summary last = summarise(last_row, t->delimiter);
    span row;
    for (t->data = text; next_row(&text, &row) && row.begin != last_row.begin; t->data = text) {
        const row_summary summary = summarise(row, t->delimiter);
        const bool numbered = is_numbered_header(row, summary, last, t->delimiter);
        if (!numbered && !is_heading(summary, last)) {
            break;
        }
        t->header = row;
        if (numbered) {
            t->data = text;
            break;
        }
    }
    for (lines rest = t->data; next_row(&rest, &row) && t->rows <= MAX_DIMENSION;) {
        t->rows++;
    }
    const bool labelled = !last.first_is_number && !starts_like_number(last.first) &&
                          last.numbers > 0 && (t->header.begin || t->rows > 1);
    t->cols = last.count;
    t->skipped = t->unnumbered = last.empty + labelled;
}

/* How the first row, or the first column, of numbers looks beside the rest. */
typedef struct {
    bool counts;      /* up from `first`, in whole numbers */
    bool others_real; /* every field beyond it has a decimal mark or an exponent */
    double first;
} edge;

static void inspect(edge *e, span field, int across, int along) {
    const bool real = span_has(field, '.') || span_has(field, ',') || span_has(field, 'e');
    e->counts = e->counts && (across > 0 || counts_up(field, along, &e->first));
    e->others_real = e->others_real && (across == 0 || real);
}

static void inspect_edges(edge *top, edge *left, const table *t) {
    *top = *left = (edge){true, true, 0};
    lines text = t->data;
    span row;
    for (int i = 0; (top->others_real || left->counts) && next_row(&text, &row); i++) {
        fields rest = fields_of(row, t->delimiter);
        span field;
        for (int j = -t->skipped; next_field(&rest, &field); j++) {
            if (j >= 0) {
                inspect(top, field, i, j);
                inspect(left, field, j, i);
            }
        }
    }
}

/* pandas labels rows and columns 0, 1, 2, ... and writes its data with a decimal point. A 2×2
 * matrix that begins with 0, 1 is far likelier to be typed by hand. */
static bool looks_like_pandas(edge e, int rows, int cols) {
    return e.counts && e.first == 0 && e.others_real && rows > 1 && cols > 1 && rows + cols > 4;
}

static lyric_status refuse_labels(const char *where, const char *option, lyric_error *error) {
    return BAD_INPUT(error,
                     "the first %s counts 0, 1, 2, ... and could be data or the labels that pandas "
                     "writes; save it with %s=False, or write its first entry as 0.0",
                     where, option);
}

static lyric_status drop_labels(table *t, lyric_error *error) {
    edge top, left;
    inspect_edges(&top, &left, t);
    const int cols = t->cols - t->skipped;
    const row_summary header =
        t->header.begin ? summarise(t->header, t->delimiter) : (row_summary){0};
    if (t->header.begin && t->skipped == header.empty && header.count == t->cols) {
        /* Every column has a name, so only a name can mark the index. */
        const span name = header.first;
        if (span_is(name, "index") || span_starts(name, "Unnamed: 0")) {
            t->skipped++;
            return LYRIC_OK;
        }
    } else if (t->header.begin && cols > 1) {
        const bool one_short = header.count - header.empty == cols - 1;
        const bool empty_corner = one_short && header.count == t->cols;
        if (header.first_is_number && one_short && !left.counts) {
            return BAD_INPUT(error, "the first row has %d entries, but the last has %d", cols - 1,
                             cols);
        }
        if (empty_corner ||
            (one_short && left.counts &&
             (t->rows > 2 || header.first_is_number || span_starts(t->header, "\"")))) {
            t->skipped++;
            return LYRIC_OK;
        }
    }
    if (looks_like_pandas(top, t->rows, cols)) {
        if (t->rows != cols + 1) {
            return refuse_labels("row", "header", error);
        }
        next_row(&t->data, &t->header);
        t->rows--;
    } else if (looks_like_pandas(left, t->rows, cols)) {
        if (cols != t->rows + 1) {
            return refuse_labels("column", "index", error);
        }
        t->skipped++;
    } else {
        t->could_be_header = !t->header.begin && top.counts && top.first == 0 && t->rows > 1 &&
                             (cols > 2 || (cols == 2 && t->rows == 3));
    }
    return LYRIC_OK;
}

lyric_status table_locate(table *t, lines text, lyric_error *error) {
    const span last_row = last_row_of(text);
    if (!last_row.begin) {
        return BAD_INPUT(error, "the file holds no numbers");
    }
    *t = (table){.delimiter = find_delimiter(last_row)};
    skip_headings(t, text, last_row);
    return drop_labels(t, error);
}
