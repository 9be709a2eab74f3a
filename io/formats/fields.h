/* Cutting the lines of delimited text into fields. */
#ifndef IO_FORMATS_FIELDS_H
#define IO_FORMATS_FIELDS_H

#include "io/formats/text.h"

/* As next_line, but a line break inside a quoted field does not count. */
bool next_record(lines *text, span *line);
bool is_comment(span line); /* which is not empty */
/* The next such line that is neither a comment nor made of delimiters alone. */
bool next_row(lines *text, span *row);
span last_row_of(lines text); /* without a beginning if there is none */

/* ';', '\t', '|', ',' or, for runs of blanks, ' '. Titles may hold any of them, so the last row
 * decides. */
char find_delimiter(span last_row);

typedef struct fields {
    span rest;
    char delimiter;
    bool done;
} fields;

/* Empty fields at the end of the row do not count. */
fields fields_of(span row, char delimiter);
/* Without its blanks and quotes. */
bool next_field(fields *row, span *field);

/* A number with either decimal mark. */
static inline bool field_number(double *value, span field) {
    return parse_number(value, field, '.') || parse_number(value, field, ',');
}

/* gaps.c. Writes EMPTY_CELL into the empty cells of a log, so that all its rows are alike. A row
 * without any value stays, if `keeps_blank_rows`. */
lyric_status mark_gaps(span *text, bool keeps_blank_rows, pool *memory, lyric_error *error);

/* table.c. Where the numbers of the matrix stand among titles, a header and row labels. */
typedef struct table {
    char delimiter;
    lines data;     /* positioned before the first row of numbers */
    span header;    /* the row above it, if any */
    int rows, cols; /* cols counts every field */
    int skipped;    /* fields at the left of each row that are not numbers of the matrix */
    int unnumbered; /* those of them that are empty or words in the last row, and so must be in all
                     */
    int after;      /* fields at the right that are not wanted */
    bool could_be_header; /* the first row of numbers */
} table;

lyric_status table_locate(table *t, lines text, lyric_error *error);
/* columns.c. The one column that has this name in the header. */
lyric_status table_locate_column(table *t, lines text, const char *name, lyric_error *error);

#endif
