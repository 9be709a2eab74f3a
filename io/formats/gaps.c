/* A log has an empty cell wherever a sensor was not read. Other tables have them as padding, so a
 * cell is marked only below the header, in a column that has something in it, and if all rows have
 * equally many cells. */
#include "io/formats/fields.h"

#include <string.h>

enum { MOST_COLUMNS = 4096 };

typedef struct {
    char delimiter;
    int cols;
    bool is_used[MOST_COLUMNS];
    span body; /* the rows below the header */
} log_shape;

typedef struct {
    int cells, values, numbers;
    bool begins_empty;
} row_count;

/* Unlike find_delimiter, this counts one that ends the row. A single column gets a comma too. */
static char delimiter_of(span last_row) {
    const char usual = find_delimiter(last_row);
    if (span_has(last_row, ';') && usual != '|') {
        return ';';
    }
    if (span_has(last_row, '|')) {
        return '|';
    }
    if (span_has(last_row, '\t') && !(usual == ',' && span_has(last_row, '.'))) {
        return '\t';
    }
    return ',';
}

static row_count count_cells(log_shape *shape, span row) {
    row_count found = {0};
    fields rest = {.rest = row, .delimiter = shape->delimiter};
    for (span field; found.cells < MOST_COLUMNS && next_field(&rest, &field); found.cells++) {
        const bool has_value = span_length(field) > 0;
        shape->is_used[found.cells] |= has_value;
        found.values += has_value;
        found.numbers += field_number(&(double){0}, field);
        found.begins_empty |= found.cells == 0 && !has_value;
    }
    return found;
}

/* pandas numbers its columns so, above an index. */
static bool is_numbered_header(span row, char delimiter) {
    return span_is(row, (char[]){delimiter, '0', 0}) ||
           span_starts(row, (char[]){delimiter, '0', delimiter, '1', 0});
}

/* False unless the text is a log with gaps. Blank rows at the end are a spreadsheet's padding if
 * the first column, which then has the times, is complete. */
static bool find_shape(log_shape *shape, span all) {
    lines text = {.rest = all};
    bool has_begun = false, first_is_complete = true;
    const char *last_value = all.begin;
    shape->body = (span){all.begin, all.begin};
    for (span line; next_record(&text, &line);) {
        if (span_length(line) == 0 || is_comment(line)) {
            continue;
        }
        const row_count row = count_cells(shape, text.raw);
        if (!has_begun && row.values > 0 &&
            (row.numbers == 0 || is_numbered_header(line, shape->delimiter))) {
            shape->body.begin = text.rest.begin;
            continue;
        }
        if (has_begun && row.cells != shape->cols) {
            return false;
        }
        has_begun = has_begun || row.values > 0;
        shape->cols = row.cells;
        shape->body.end = text.raw.end;
        last_value = row.values > 0 ? text.raw.end : last_value;
        first_is_complete = first_is_complete && !(row.values > 0 && row.begins_empty);
    }
    shape->body.end = first_is_complete && shape->cols > 1 ? last_value : shape->body.end;
    return has_begun && shape->cols < MOST_COLUMNS;
}

static void append(char **to, span text) {
    memcpy(*to, text.begin, (size_t)(text.end - text.begin));
    *to += text.end - text.begin;
}

static void mark_row(char **to, const log_shape *shape, span row) {
    fields rest = {.rest = row, .delimiter = shape->delimiter};
    span field;
    for (int k = 0; k < MOST_COLUMNS && !rest.done; k++) {
        const char *begin = rest.rest.begin;
        next_field(&rest, &field);
        const bool is_gap = span_length(field) == 0 && shape->is_used[k];
        append(to, is_gap ? span_of(EMPTY_CELL) : (span){begin, rest.rest.begin - !rest.done});
        append(to, (span){&shape->delimiter, &shape->delimiter + !rest.done});
    }
}

/* Writes the body, or with NULL only counts its marks. */
static size_t mark_body(char **to, log_shape *shape, bool keeps_blank_rows) {
    lines text = {.rest = shape->body};
    size_t marks = 0;
    for (span line; next_record(&text, &line);) {
        const bool is_row = span_length(line) > 0 ? !is_comment(line)
                                                  : shape->cols == 1 || span_has(text.raw, '\t');
        const row_count row = is_row ? count_cells(shape, text.raw) : (row_count){0};
        const bool is_marked =
            is_row && row.cells == shape->cols && (row.values > 0 || keeps_blank_rows);
        marks += is_marked ? (size_t)(row.cells - row.values) : 0;
        if (to && is_marked) {
            mark_row(to, shape, text.raw);
        } else if (to) {
            append(to, text.raw);
        }
        if (to) {
            append(to, span_of("\n"));
        }
    }
    return marks;
}

lyric_status mark_gaps(span *text, bool keeps_blank_rows, pool *memory, lyric_error *error) {
    const span last_row = last_row_of((lines){.rest = *text});
    log_shape shape = {.delimiter = delimiter_of(last_row)};
    const size_t marks = find_shape(&shape, *text) ? mark_body(NULL, &shape, keeps_blank_rows) : 0;
    if (marks == 0) {
        return LYRIC_OK;
    }
    char *marked = POOL_NEW(memory, char,
                            (size_t)(text->end - text->begin) + marks * strlen(EMPTY_CELL) + 2),
         *to = marked;
    TRY(pool_status(memory, error));
    append(&to, (span){text->begin, shape.body.begin});
    mark_body(&to, &shape, keeps_blank_rows);
    *text = (span){marked, to};
    return LYRIC_OK;
}
