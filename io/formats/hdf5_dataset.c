/* A dataset of an HDF5 file, with the shape that h5py shows. */
#include "io/formats/formats.h"
#include "io/h5.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    const read_request *request;
    catalogue seen;
    char chosen[1024];
} search;

static herr_t visit(hid_t file, const char *name, const H5L_info_t *link, void *context) {
    search *s = context;
    const h5_facts facts = link->type == H5L_TYPE_EXTERNAL ? (h5_facts){.kind = H5T_NO_CLASS}
                                                           : h5_facts_of(file, name);
    char path[sizeof s->chosen];
    snprintf(path, sizeof path, "/%s", name);
    if (facts.kind != H5T_NO_CLASS &&
        catalogue_note(&s->seen, path, facts.is_real || facts.kind == H5T_COMPOUND, s->request)) {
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

static lyric_status read_dataset(file_array *result, hid_t file, const char *name, pool *scratch,
                                 const read_request *request) {
    const h5_facts facts = h5_facts_of(file, name);
    hsize_t extent[3] = {1, 1, 1};
    const int rank = h5_shape(extent, file, name);
    if (facts.kind == H5T_COMPOUND) {
        return BAD_INPUT(request->error, "%s holds complex or compound data, not real numbers",
                         name);
    }
    if (!facts.is_real || rank < 0) {
        return BAD_INPUT(request->error, "%s is not a numeric array of at most 3 dimensions", name);
    }
    if (is_from_octave(file, name)) {
        return BAD_INPUT(request->error, "Octave's -hdf5 format stores matrices transposed; save "
                                         "them with -v7 or -text");
    }
    const double shape[3] = {(double)extent[0], (double)extent[1], (double)extent[2]};
    TRY(file_array_of_shape(result, rank, shape, facts.capacity, request));
    const size_t count = (size_t)result->matrix.rows * (size_t)result->matrix.cols;
    double *values = POOL_NEW(scratch, double, count);
    TRY(pool_status(scratch, request->error));
    if (!h5_read(values, file, name, 0, extent[0])) {
        return BAD_INPUT(request->error, "%s is damaged, or compressed with an unknown filter",
                         name);
    }
    for (size_t k = 0; k < count; k++) {
        *file_array_entry(result, k, false) = values[k];
    }
    return LYRIC_OK;
}

lyric_status read_hdf5(file_array *result, const char *path, const read_request *request) {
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
