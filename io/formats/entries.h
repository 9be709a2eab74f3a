/* Runs of numbers in text with a header that says how many follow: Matrix Market's and Octave's. */
#ifndef IO_FORMATS_ENTRIES_H
#define IO_FORMATS_ENTRIES_H

#include "io/formats/formats.h"

typedef struct entry_stream {
    lines *text;
    char comment; /* % starts a line to skip; # starts the next variable, and so ends the entries */
    span rest;    /* of the current line */
    double expected, taken;
    lyric_error *error;
} entry_stream;

/* The most numbers that the rest of the text could hold. */
static inline double text_capacity(const lines *text) {
    return (double)(text->rest.end - text->rest.begin) / 2 + 1;
}

bool entries_next_line(entry_stream *in, span *line);
/* The next number, wherever lines break. */
lyric_status entries_next(double *value, entry_stream *in);
/* Refuses anything that is left over. */
lyric_status entries_finish(entry_stream *in);

typedef struct coordinate_layout {
    bool pattern;  /* entries have no value, and stand for 1 */
    double mirror; /* 1 or −1 if each entry off the diagonal stands for its mirror image too */
} coordinate_layout;

/* Reads `expected` lines of "row column value", counted from 1. */
lyric_status entries_sparse(file_array *result, entry_stream *in, double rows, double cols,
                            coordinate_layout layout, const read_request *request);

#endif
