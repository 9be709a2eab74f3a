/* Text as people save it: decoding, lines, words and numbers. */
#ifndef IO_FORMATS_TEXT_H
#define IO_FORMATS_TEXT_H

#include "io/formats/read.h"

typedef struct span {
    const char *begin, *end;
} span;

/* Gives terminated UTF-8 with \n line ends and no byte-order mark. It takes UTF-8, UTF-16 and
 * UTF-32, and anything else as Windows-1252, which is right for the digits whatever the code page
 * was. */
lyric_status decode_text(span *text, bytes content, pool *memory, lyric_error *error);

static inline int span_length(span s) {
    return s.end - s.begin < INT32_MAX ? (int)(s.end - s.begin) : INT32_MAX;
}

/* For printing with "%.*s". */
#define SHOWN(s) min_int(span_length(s), 60), (s).begin

span span_of(const char *text);
span span_trim(span s);
bool span_starts(span s, const char *prefix); /* in any letter case */
bool span_is(span s, const char *word);       /* likewise */
bool span_has(span s, char c);

typedef struct lines {
    span rest;
    int number; /* of the line last given */
    span raw;   /* that line before it was trimmed */
} lines;

bool next_line(lines *text, span *line);
/* Takes the next run of characters between blanks off the front of `rest`. */
bool next_word(span *rest, span *word);

/* What mark_gaps writes into an empty cell. It is read as NaN. */
#define EMPTY_CELL "(empty)"

/* The whole of s as a number, in any locale: also Fortran's 1.0D+00 and 1.000-100, a typographic
 * minus, and NaN and Inf as the usual programs spell them. */
bool parse_number(double *value, span s, char decimal_mark);
/* Exactly `count` numbers between blanks. */
bool parse_numbers(double *values, int count, span s);

#endif
