/* The readers of each format, and what they share. */
#ifndef IO_FORMATS_FORMATS_H
#define IO_FORMATS_FORMATS_H

#include "io/formats/read.h"
#include "io/formats/text.h"

lyric_status read_matlab(file_array *result, const char *path, bytes content,
                         const read_request *request);
lyric_status read_hdf5(file_array *result, const char *path, const read_request *request);
/* A variable of a version 7.3 MAT-file, for when matio cannot read it. */
lyric_status read_hdf5_as_matlab(file_array *result, const char *path, const char *name,
                                 const read_request *request);
lyric_status parse_npy(file_array *result, bytes content, const read_request *request);
lyric_status parse_matrix_market(file_array *result, lines text, const read_request *request);
lyric_status parse_octave(file_array *result, lines text, const read_request *request);
lyric_status parse_delimited(file_array *result, lines text, const read_request *request);

/* matlab_check.c. matio reads past the end of a damaged file without a word, and allocates whatever
 * a header claims, so the structure is checked first: that of every variable, and the content of
 * the one called `name`, or of all. */
bool looks_like_matlab_4(bytes content);
lyric_status check_matlab_4(bytes content, lyric_error *error);
lyric_status check_matlab_5(bytes content, const char *name, lyric_error *error);

/* shapes.c. Each refuses dimensions that the `capacity` of the file, in entries, cannot back. */
lyric_status check_sparse_claim(double rows, double cols, double entries, double capacity,
                                lyric_error *error);
lyric_status file_array_new(file_array *result, double rows, double cols, double pages,
                            double capacity, const read_request *request);
/* For NumPy's and h5py's shapes: (), (rows), (rows, cols) or (pages, rows, cols). */
lyric_status file_array_of_shape(file_array *result, int rank, const double *shape, double capacity,
                                 const read_request *request);
/* Where the k-th entry of such an array belongs, counted in C's order or in Fortran's. */
double *file_array_entry(const file_array *result, size_t k, bool fortran_order);

#define REFUSE_COMPLEX(error)                                                                      \
    BAD_INPUT(error, "the data are complex; lyric solves real equations only")
#define REFUSE_DAMAGED_MAT(error) BAD_INPUT(error, "the MAT-file is truncated or damaged")

/* The variables of a file, noted one by one while the wanted one is looked for. */
typedef struct catalogue {
    int matrices;
    bool found;
    char names[400];
} catalogue;

/* True if this variable is the one to read, unless a later one makes the choice ambiguous. */
bool catalogue_note(catalogue *seen, const char *name, bool is_matrix, const read_request *request);
lyric_status catalogue_verdict(const catalogue *seen, const read_request *request);

/* An unsigned integer of `size` bytes. */
static inline uint64_t load_unsigned(const unsigned char *at, int size, bool big_endian) {
    uint64_t value = 0;
    for (int k = 0; k < size; k++) {
        value = value << 8U | at[big_endian ? k : size - 1 - k];
    }
    return value;
}

#endif
