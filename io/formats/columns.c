/* Finding a column of delimited text by its name. */
#include "io/formats/fields.h"

#include <string.h>

static int field_count(span row, char delimiter) {
    fields rest = fields_of(row, delimiter);
    int count = 0;
    for (span field; count <= MAX_DIMENSION && next_field(&rest, &field);) {
        count++;
    }
    return count;
}

/* Counts the fields with that name, or else with that name in another letter case. *place is that
 * of the last. */
static int find_name(int *place, span header, char delimiter, const char *name) {
    int found = 0;
    for (int any_case = 0; any_case < 2 && found == 0; any_case++) {
        fields rest = fields_of(header, delimiter);
        span field;
        for (int k = 0; next_field(&rest, &field); k++) {
            if (span_is(field, name) &&
                (any_case || memcmp(field.begin, name, strlen(name)) == 0)) {
                *place = k;
                found++;
            }
        }
    }
    return found;
}

static bool has_number(span row, char delimiter) {
    fields rest = fields_of(row, delimiter);
    for (span field; next_field(&rest, &field);) {
        if (field_number(&(double){0}, field)) {
            return true;
        }
    }
    return false;
}

/* The header is the last line above the numbers that has the name. It may be a comment, as NumPy
 * writes it. Returns how often it has the name. */
static int find_header(table *t, int *place, lines text, const char *name) {
    int found = 0;
    for (span line; next_record(&text, &line);) {
        const bool is_comment = span_starts(line, "#") || span_starts(line, "%");
        const span header = is_comment ? span_trim((span){line.begin + 1, line.end}) : text.raw;
        const int here = find_name(place, header, t->delimiter, name);
        if (!is_comment && has_number(header, t->delimiter) && (found || !here)) {
            break;
        }
        if (here || !found) {
            t->header = span_length(line) > 0 ? header : t->header;
            t->data = text;
            found = here;
        }
    }
    return found;
}

lyric_status table_locate_column(table *t, lines text, const char *name, lyric_error *error) {
    const span last_row = last_row_of(text);
    if (!last_row.begin) {
        return BAD_INPUT(error, "the file holds no numbers");
    }
    *t = (table){.delimiter = find_delimiter(last_row)};
    t->cols = field_count(last_row, t->delimiter);
    const int found = find_header(t, &t->skipped, text, name);
    if (!t->header.begin) {
        return BAD_INPUT(error, "the table has no names in a header, so there is no '%s' in it",
                         name);
    }
    if (found != 1) {
        return BAD_INPUT(error, "there is %s column '%s'; the header is: %.*s",
                         found ? "more than one" : "no", name, min_int(span_length(t->header), 200),
                         t->header.begin);
    }
    const int names = field_count(t->header, t->delimiter);
    if (names != t->cols) {
        return BAD_INPUT(error,
                         "the header has %d names, but the last row has %d entries, so which "
                         "column is '%s' is ambiguous",
                         names, t->cols, name);
    }
    t->after = t->cols - t->skipped - 1;
    span row;
    for (lines rest = t->data; next_row(&rest, &row) && t->rows <= MAX_DIMENSION;) {
        t->rows++;
    }
    return LYRIC_OK;
}
