/* Reading matrices from users' files. The format is told from the content, but a text file that is
 * named .mtx must be MatrixMarket. */
#ifndef IO_FORMATS_READ_H
#define IO_FORMATS_READ_H

#include "lib/sparse/user_matrix.h"

#include <lyric/problem.h>

/* No file may claim more rows or columns. */
enum { MAX_DIMENSION = 10000000 };

typedef struct file_array {
    user_matrix
        matrix;     /* the pages of a 3-D array stand side by side; no rows if nothing was found */
    int pages;      /* 0 unless it is 3-D */
    bool is_vector; /* the file does not say whether it is a row or a column */
    bool has_pages_first; /* in the shape that the writer of the file showed */
    bool is_empty;        /* which is why it was refused */
    const char *warning;  /* another way to read it, to warn of; else NULL */
} file_array;

/* Asks which of some names a file has, in place of reading one. */
typedef struct name_survey {
    const char *prefix; /* "", or a struct or group and a slash */
    const char *const *names;
    bool *present;
    int count;
} name_survey;

typedef struct read_request {
    const char *name; /* of the variable; NULL if there should be only one */
    name_survey *survey;
    bool is_part;  /* of a sparse matrix, and so exempt from MAX_DIMENSION */
    bool has_gaps; /* NaN, and an empty cell of text, stand for a missing value */
    pool *memory;  /* for the result */
    lyric_error *error;
} read_request;

/* Messages start with the path. Every entry of the result is finite, unless there may be gaps. */
lyric_status read_array(file_array *result, const char *path, const read_request *request);
/* Splits "FILE:NAME", unless the whole of it names a file. Cuts `spec`, and returns NAME or NULL.
 */
const char *split_file_and_name(char *spec);

/* lyric_problem_set_dense or lyric_problem_set_sparse, as the matrix is stored. */
lyric_status problem_set_matrix(lyric_problem *problem, lyric_matrix which, const user_matrix *m,
                                lyric_error *error);

/* A whole file, mapped into memory. */
typedef struct bytes {
    const unsigned char *data;
    size_t size;
} bytes;

lyric_status map_file(bytes *content, const char *path, lyric_error *error);
void unmap_file(bytes content);

/* The formats that are read from memory: .npy, .npz and the three kinds of text. A file whose name
 * ends in .mtx is never taken for a table. */
lyric_status parse_array(file_array *result, bytes content, bool called_mtx,
                         const read_request *request);

#endif
