/* The readers of each format, and what they share. */
#ifndef IO_FORMATS_FORMATS_H
#define IO_FORMATS_FORMATS_H

#include "io/formats/read.h"
#include "io/formats/text.h"
#include "io/h5.h"

#include <string.h>

#define NPY_MAGIC "\x93NUMPY"

static inline bool has_at(bytes content, size_t offset, const char *magic) {
    const size_t length = strlen(magic);
    return content.size >= offset + length && memcmp(content.data + offset, magic, length) == 0;
}

lyric_status read_matlab(file_array *result, const char *path, bytes content,
                         const read_request *request);
/* With `is_matlab`, a MAT-file of version 7.3. */
lyric_status read_hdf5(file_array *result, const char *path, bool is_matlab,
                       const read_request *request);
lyric_status read_dataset(file_array *result, hid_t file, const char *name,
                          const read_request *request);
lyric_status read_matlab_dataset(file_array *result, hid_t file, const char *name,
                                 const read_request *request);
bool holds_matlab_numbers(hid_t file, const char *name); /* and not characters or an object */
lyric_status gunzip(bytes *content, bytes packed, pool *memory, lyric_error *error);
lyric_status parse_npz(file_array *result, bytes content, const read_request *request);
lyric_status parse_npy(file_array *result, bytes content, const read_request *request);
lyric_status parse_matrix_market(file_array *result, lines text, const read_request *request);
lyric_status parse_octave(file_array *result, lines text, const read_request *request);
lyric_status parse_delimited(file_array *result, lines text, const read_request *request);

/* scipy_sparse.c. The members that scipy.sparse.save_npz writes; absent ones have no rows. */
typedef struct scipy_parts {
    bytes format;
    file_array shape, data, starts, indices, row, column, coords, offsets;
} scipy_parts;

lyric_status assemble_scipy_sparse(file_array *result, const scipy_parts *parts,
                                   const read_request *request);

/* matlab_check.c. matio reads past the end of a damaged file without a word, and allocates whatever
 * a header claims, so the structure is checked first: that of every variable, and the content of
 * the one called `name`, or of all. *count is the number of variables. */
bool looks_like_matlab_4(bytes content);
lyric_status check_matlab_4(bytes content, lyric_error *error);
lyric_status check_matlab_5(int *count, bytes content, const char *name, lyric_error *error);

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
/* The bytes that one array of a compressed file may take. */
double expansion_limit(bytes packed);
lyric_status check_expansion(double size, bytes packed, lyric_error *error);

#define REFUSE_COMPLEX(error)                                                                      \
    BAD_INPUT(error, "the data are complex; lyric solves real equations only")
#define REFUSE_DAMAGED_NPZ(error)                                                                  \
    BAD_INPUT(error, "the .npz file is truncated, damaged or encrypted")
#define REFUSE_DAMAGED_MAT(error) BAD_INPUT(error, "the MAT-file is truncated or damaged")
#define REFUSE_SPREADSHEET(error)                                                                  \
    BAD_INPUT(error, "this is a spreadsheet such as .xlsx; save its sheet as .csv")
#define OBJECT_ADVICE                                                                              \
    "an object such as ss cannot be read, so save its matrices: [A, B, C, D, E] = dssdata(sys); "  \
    "save plant.mat A B C E"

/* catalogue.c. The variables of a file, noted one by one while the wanted one is looked for. */
typedef struct catalogue {
    int matrices;
    bool found, has_object;
    char names[400];
} catalogue;

/* True if this variable is the one to read, unless a later one makes the choice ambiguous. */
bool catalogue_note(catalogue *seen, const char *name, bool is_matrix, const read_request *request);
lyric_status catalogue_verdict(const catalogue *seen, const read_request *request);
/* Whether `wanted` is that variable, or a field of it. */
bool leads_to(const char *variable, const char *wanted);
/* For the formats that hold one matrix with no name. */
lyric_status refuse_name(const read_request *request);

/* An unsigned integer of `size` bytes. */
static inline uint64_t load_unsigned(const unsigned char *at, int size, bool big_endian) {
    uint64_t value = 0;
    for (int k = 0; k < size; k++) {
        value = value << 8U | at[big_endian ? k : size - 1 - k];
    }
    return value;
}

#endif
