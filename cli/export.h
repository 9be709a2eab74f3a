/* Writing a result in other formats, one record at a time. */
#ifndef CLI_EXPORT_H
#define CLI_EXPORT_H

#include "cli/cli.h"
#include "io/result/result.h"

#include <stdio.h>

/* The header of `in` says which matrices are wanted. Errors of the stream are the caller's to
 * check. */
lyric_status export_matlab(FILE *stream, result_reader *in, lyric_error *error);
lyric_status export_csv(FILE *stream, result_reader *in, lyric_error *error);
/* Its names begin with that of the file. */
lyric_status export_header(FILE *stream, result_reader *in, const char *path, bool in_float,
                           lyric_error *error);

#define HEADER_BANNER "/* Written by lyric export"
#define MATLAB_BANNER "MATLAB 5.0 MAT-file, written by lyric"
#define CSV_BANNER "t,trace,norm"

/* stream.c. A file written through stdio, which appears whole or not at all. */
typedef struct output_stream {
    staged file;
    FILE *stream;
} output_stream;

/* An existing file is replaced only if it is empty, begins with `banner`, or `force` is given.
 * Close it whether or not this succeeds. */
lyric_status stream_open(output_stream *out, const char *path, const char *banner, bool force,
                         lyric_error *error);
/* Publishes the file if `status` is LYRIC_OK and nothing went wrong in writing it. */
lyric_status stream_close(output_stream *out, lyric_status status, lyric_error *error);

#endif
