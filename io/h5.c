#include "io/h5.h"

#include <string.h>

static hid_t access_list(void) {
    /* After a close that failed on a full disk, HDF5's exit handler crashes. */
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(list, false, true);
    /* Aligned, an entry of /t never straddles two pages, so a kill cannot leave half of it. */
    H5Pset_alignment(list, 0, sizeof(double));
    return list;
}

hid_t h5_open(const char *path) {
    const hid_t list = access_list(), file = H5Fopen(path, H5F_ACC_RDONLY, list);
    h5_release(list);
    return file;
}

hid_t h5_create(const char *path) {
    const hid_t list = access_list(), file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, list);
    h5_release(list);
    return file;
}

void h5_release(hid_t handle) {
    if (handle >= 0) {
        H5Idec_ref(handle);
    }
}

static hid_t text_type(void) {
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, H5T_VARIABLE);
    H5Tset_cset(type, H5T_CSET_UTF8);
    return type;
}

static bool write_attribute(hid_t object, const char *name, hid_t type, const void *value) {
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, type, value) >= 0;
    h5_release(attribute);
    h5_release(space);
    return written;
}

static bool read_attribute(void *value, hid_t object, const char *name, hid_t type) {
    const hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    const bool read =
        H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    h5_release(space);
    h5_release(attribute);
    return read;
}

bool h5_write_text(hid_t object, const char *name, const char *text) {
    const hid_t type = text_type();
    const bool written = write_attribute(object, name, type, &text);
    h5_release(type);
    return written;
}

bool h5_write_integer(hid_t object, const char *name, int value) {
    return write_attribute(object, name, H5T_NATIVE_INT, &value);
}

const char *h5_read_text(hid_t object, const char *name, pool *memory) {
    const hid_t type = text_type();
    char *text = NULL;
    const bool read = read_attribute(&text, object, name, type) && text;
    const char *copy = read ? pool_string(memory, text, strlen(text)) : NULL;
    H5free_memory(text);
    h5_release(type);
    return copy;
}

int h5_read_integer(hid_t object, const char *name) {
    int value = 0;
    return read_attribute(&value, object, name, H5T_NATIVE_INT) ? value : 0;
}

bool h5_reserve(hid_t file, const char *name, int rank, const hsize_t *shape) {
    const hid_t space = H5Screate_simple(rank, shape, NULL), list = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(list, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(list, H5D_FILL_TIME_NEVER);
    const hid_t set =
        H5Dcreate2(file, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, list, H5P_DEFAULT);
    h5_release(set);
    h5_release(list);
    h5_release(space);
    return set >= 0;
}

int64_t h5_offset(hid_t file, const char *name) {
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), type = H5Dget_type(set);
    const haddr_t offset = H5Tequal(type, H5T_NATIVE_DOUBLE) > 0 ? H5Dget_offset(set) : HADDR_UNDEF;
    h5_release(type);
    h5_release(set);
    return offset == HADDR_UNDEF ? -1 : (int64_t)offset;
}

h5_facts h5_facts_of(hid_t file, const char *name) {
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), type = H5Dget_type(set);
    const H5T_class_t kind = H5Tget_class(type);
    /* Compression, and chunks that were never written, let a small file stand for much more. */
    const double capacity = 1100 * (double)H5Dget_storage_size(set) + 1e6;
    h5_release(type);
    h5_release(set);
    return (h5_facts){kind, kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM, capacity};
}

int h5_shape(hsize_t *shape, hid_t file, const char *name) {
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(set);
    const int rank =
        H5Sget_simple_extent_ndims(space) > 3 ? -1 : H5Sget_simple_extent_dims(space, shape, NULL);
    h5_release(space);
    h5_release(set);
    return rank;
}

bool h5_read(double *values, hid_t file, const char *name, hsize_t first, hsize_t count) {
    hsize_t shape[3];
    const int rank = h5_shape(shape, file, name);
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(set);
    shape[0] = count;
    const hid_t part = rank > 0 ? H5Screate_simple(rank, shape, NULL) : H5Screate(H5S_SCALAR);
    const hsize_t start[3] = {first, 0, 0};
    const bool read =
        (rank == 0 || H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0) &&
        H5Dread(set, H5T_NATIVE_DOUBLE, part, space, H5P_DEFAULT, values) >= 0;
    h5_release(part);
    h5_release(space);
    h5_release(set);
    return read;
}
