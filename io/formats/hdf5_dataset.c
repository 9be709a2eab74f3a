/* A dataset of an HDF5 file, with the shape that h5py shows. */
#include "io/formats/formats.h"
#include "io/h5.h"

#include <stdio.h>
#include <string.h>

/* Octave's -hdf5 files keep a matrix transposed, inside a group that is marked as Octave's. */
static bool is_from_octave(hid_t file, const char *name) {
    char group[1024];
    snprintf(group, sizeof group, "%s", name);
    char *slash = strrchr(group, '/');
    slash[slash == group] = '\0';
    return H5Aexists_by_name(file, group, "OCTAVE_NEW_FORMAT", H5P_DEFAULT) > 0;
}

static lyric_status read_through(file_array *result, hid_t file, const char *name, pool *scratch,
                                 const read_request *request) {
    const h5_facts facts = h5_facts_of(file, name);
    hsize_t extent[3] = {1, 1, 1};
    const int rank = h5_shape(extent, file, name);
    if (facts.kind == H5T_COMPOUND) {
        return BAD_INPUT(request->error, "%s holds complex or compound data, not real numbers",
                         name);
    }
    if (facts.kind == H5T_NO_CLASS) {
        return BAD_INPUT(request->error,
                         "%s cannot be opened as a dataset: it is a group, a broken link, or in a "
                         "newer layout than this HDF5 library reads",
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

lyric_status read_dataset(file_array *result, hid_t file, const char *name,
                          const read_request *request) {
    pool scratch = {0};
    const lyric_status status = read_through(result, file, name, &scratch, request);
    pool_free(&scratch);
    return status;
}
