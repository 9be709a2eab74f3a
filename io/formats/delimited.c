/* Delimited text, as spreadsheets, pandas, R, NumPy and Fortran write it. */
#include "io/formats/fields.h"
#include "io/formats/formats.h"

typedef struct {
    table table;
    int point_line, comma_line; /* where each decimal mark was last seen */
    bool comma_is_decimal;      /* some number could not have a thousands separator there */
    bool has_gaps;
    lyric_error *error;
} reader;

static bool could_be_thousands(span field) {
    field.begin += *field.begin == '-' || *field.begin == '+';
    const int length = span_length(field);
    return length >= 5 && length <= 7 && field.end[-4] == ',' && *field.begin != '0' &&
           !span_has(field, 'e') && !span_has(field, 'E');
}

static const char *hint_for(span field, char delimiter) {
    if (span_length(field) == 0) {
        return "; the cell is empty";
    }
    if (span_has(span_of("ij)"), field.end[-1])) {
        return "; complex entries are not read";
    }
    if (span_has(field, '.') && span_has(field, ',')) {
        return "; remove the thousands separators";
    }
    return span_has(field, ' ') && delimiter == ','
               ? "; with decimal commas, separate the entries by semicolons or tabs"
               : "";
}

static lyric_status read_field(double *value, reader *in, span field, int column) {
    const int line = in->table.data.number;
    field.end = !in->has_gaps && span_is(field, EMPTY_CELL) ? field.begin : field.end;
    if (!field_number(value, field)) {
        return BAD_INPUT(in->error, "line %d, field %d: '%.*s' is not a number%s", line, column,
                         SHOWN(field), hint_for(field, in->table.delimiter));
    }
    if (span_has(field, ',')) {
        in->comma_line = line;
        in->comma_is_decimal =
            in->comma_is_decimal || in->table.delimiter == ';' || !could_be_thousands(field);
    }
    in->point_line = span_has(field, '.') ? line : in->point_line;
    return LYRIC_OK;
}

static lyric_status read_row(mat a, int i, reader *in, span row) {
    const table *t = &in->table;
    fields rest = fields_of(row, t->delimiter);
    int count = 0;
    for (span field; next_field(&rest, &field); count++) {
        if (count >= t->skipped && count < t->cols - t->after) {
            TRY(read_field(&AT(a, i, count - t->skipped), in, field, count + 1));
        } else if (count < t->unnumbered && field_number(&(double){0}, field)) {
            return BAD_INPUT(in->error,
                             "field %d is a number in line %d, but is not a number in the last row",
                             count + 1, t->data.number);
        }
    }
    return count == t->cols ? LYRIC_OK
                            : BAD_INPUT(in->error,
                                        "line %d has %d entries, but the last row has %d; the file "
                                        "is truncated or its rows are ragged",
                                        t->data.number, count, t->cols);
}

static lyric_status check_marks(const reader *in) {
    if (in->comma_line && in->table.cols == 1) {
        return BAD_INPUT(
            in->error,
            "line %d has a comma, but the last row has one entry: the file is truncated, or "
            "is one column with decimal commas, which is ambiguous",
            in->comma_line);
    }
    if (in->comma_line && in->point_line) {
        return BAD_INPUT(in->error,
                         "line %d has a comma in a number and line %d a point, which is ambiguous; "
                         "use one decimal mark and no thousands separators",
                         in->comma_line, in->point_line);
    }
    if (in->comma_line && !in->comma_is_decimal) {
        return BAD_INPUT(
            in->error,
            "line %d: the comma is ambiguous, a decimal mark or a thousands separator; "
            "use decimal points, or semicolons between the entries",
            in->comma_line);
    }
    return LYRIC_OK;
}

lyric_status parse_delimited(file_array *result, lines text, const read_request *request) {
    reader in = {.has_gaps = request->has_gaps, .error = request->error};
    table *t = &in.table;
    TRY(request->name ? table_locate_column(t, text, request->name, request->error)
                      : table_locate(t, text, request->error));
    if ((double)t->rows * t->cols > (double)(text.rest.end - text.rest.begin) + 1024) {
        return BAD_INPUT(in.error, "the rows are ragged: the last has %d entries, and others fewer",
                         t->cols);
    }
    TRY(file_array_new(result, t->rows, t->cols - t->skipped - t->after, 1, INFINITY, request));
    span row;
    for (int i = 0; i < t->rows && next_row(&t->data, &row); i++) {
        TRY(read_row(result->matrix.dense, i, &in, row));
    }
    result->is_vector = result->matrix.rows == 1 || result->matrix.cols == 1;
    result->warning =
        t->could_be_header
            ? "its first row counts 0, 1, 2, ... and is taken as data; if it is a "
              "header, save with header=False, and if not, write its first entry as 0.0"
            : NULL;
    return check_marks(&in);
}
