/* A dataset of an HDF5 file, with the shape that h5py shows. */
#include "lib/io/formats.h"
#include "lib/io/h5.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    const read_request *request;
    catalogue seen;
    char chosen[1024];
} search;

typedef struct {
    H5T_class_t kind;
    double stored; /* bytes in the file */
} dataset_facts;

static dataset_facts facts_of(hid_t file, const char *name) {
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), type = H5Dget_type(set);
    const dataset_facts facts = {H5Tget_class(type), (double)H5Dget_storage_size(set)};
    h5_release(type);
    h5_release(set);
    return facts;
}

/* Compression, and chunks that were never written, let a small file stand for much more. */
static double capacity_of(dataset_facts facts) {
    return 1100 * facts.stored + 1e6;
}

static bool is_real(H5T_class_t kind) {
    return kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM;
}

static herr_t visit(hid_t file, const char *name, const H5L_info_t *link, void *context) {
    search *s = context;
    const H5T_class_t kind =
        link->type == H5L_TYPE_EXTERNAL ? H5T_NO_CLASS : facts_of(file, name).kind;
    char path[sizeof s->chosen];
    snprintf(path, sizeof path, "/%s", name);
    if (kind != H5T_NO_CLASS &&
        catalogue_note(&s->seen, path, is_real(kind) || kind == H5T_COMPOUND, s->request)) {
        snprintf(s->chosen, sizeof s->chosen, "%s", path);
    }
    return 0;
}

/* Octave's -hdf5 files keep a matrix transposed, inside a group that is marked as Octave's. */
static bool is_from_octave(hid_t file, const char *name) {
    char group[1024];
    snprintf(group, sizeof group, "%s", name);
    char *slash = strrchr(group, '/');
    slash[slash == group] = '\0';
    return H5Aexists_by_name(file, group, "OCTAVE_NEW_FORMAT", H5P_DEFAULT) > 0;
}

static lyric_status read_dataset(array *result, hid_t file, const char *name, pool *scratch,
                                 const read_request *request) {
    const dataset_facts facts = facts_of(file, name);
    hsize_t extent[3] = {1, 1, 1};
    const int rank = h5_shape(extent, file, name);
    if (facts.kind == H5T_COMPOUND) {
        return BAD_INPUT(request->error, "%s holds complex or compound data, not real numbers",
                         name);
    }
    if (!is_real(facts.kind) || rank < 0) {
        return BAD_INPUT(request->error, "%s is not a numeric array of at most 3 dimensions", name);
    }
    if (is_from_octave(file, name)) {
        return BAD_INPUT(request->error, "Octave's -hdf5 format stores matrices transposed; save "
                                         "them with -v7 or -text");
    }
    const double shape[3] = {(double)extent[0], (double)extent[1], (double)extent[2]};
    TRY(array_of_shape(result, rank, shape, capacity_of(facts), request));
    const size_t count = (size_t)result->matrix.rows * (size_t)result->matrix.cols;
    double *values = POOL_NEW(scratch, double, count);
    TRY(pool_status(scratch, request->error));
    if (!h5_read(values, file, name, 0, extent[0])) {
        return BAD_INPUT(request->error, "%s is damaged, or compressed with an unknown filter",
                         name);
    }
    for (size_t k = 0; k < count; k++) {
        *array_entry(result, k, false) = values[k];
    }
    return LYRIC_OK;
}

lyric_status read_hdf5(array *result, const char *path, const read_request *request) {
    const hid_t file = h5_open(path);
    search s = {.request = request};
    pool scratch = {0};
    lyric_status status = H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, &s) < 0
                              ? BAD_INPUT(request->error, "the HDF5 file is truncated or damaged")
                              : catalogue_verdict(&s.seen, request);
    if (status == LYRIC_OK && s.seen.found) {
        status = read_dataset(result, file, s.chosen, &scratch, request);
    }
    pool_free(&scratch);
    h5_release(file);
    return status;
}

static lyric_status read_reversed(array *result, hid_t file, const char *name,
                                  const read_request *request) {
    const dataset_facts facts = facts_of(file, name);
    hsize_t extent[3] = {1, 1, 1};
    const int rank = h5_shape(extent, file, name);
    if (facts.kind == H5T_COMPOUND) {
        return REFUSE_COMPLEX(request->error);
    }
    if (!is_real(facts.kind) || rank < 2 ||
        H5Aexists_by_name(file, name, "MATLAB_empty", H5P_DEFAULT) > 0 ||
        (facts.kind != H5T_FLOAT &&
         H5Aexists_by_name(file, name, "MATLAB_int_decode", H5P_DEFAULT) > 0)) {
        return BAD_INPUT(request->error, "%s is not a numeric array of two or three dimensions",
                         name);
    }
    TRY(array_new(result, (double)extent[rank - 1], (double)extent[rank - 2],
                  rank == 3 ? (double)extent[0] : 1, capacity_of(facts), request));
    return h5_read(result->matrix.dense.v, file, name, 0, extent[0])
               ? LYRIC_OK
               : REFUSE_DAMAGED_MAT(request->error);
}

lyric_status read_hdf5_as_matlab(array *result, const char *path, const char *name,
                                 const read_request *request) {
    const hid_t file = h5_open(path);
    const lyric_status status = read_reversed(result, file, name, request);
    h5_release(file);
    return status;
}
