/* Variables of a version 7.3 MAT-file, straight from HDF5, where dimensions stand in reverse. */
#include "io/formats/formats.h"
#include "io/h5.h"

bool holds_matlab_numbers(hid_t file, const char *name) {
    enum { LOGICAL = 1 };
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT);
    const bool is_text = h5_facts_of(file, name).kind != H5T_FLOAT &&
                         h5_read_integer(set, "MATLAB_int_decode") > LOGICAL;
    const bool is_object = H5Aexists(set, "MATLAB_object_decode") > 0;
    h5_release(set);
    return !is_text && !is_object;
}

static lyric_status read_reversed(file_array *result, hid_t file, const char *name,
                                  const read_request *request) {
    const h5_facts facts = h5_facts_of(file, name);
    hsize_t extent[3] = {1, 1, 1};
    const int rank = h5_shape(extent, file, name);
    if (facts.kind == H5T_COMPOUND) {
        return REFUSE_COMPLEX(request->error);
    }
    if (H5Aexists_by_name(file, name, "MATLAB_object_decode", H5P_DEFAULT) > 0) {
        return BAD_INPUT(request->error, OBJECT_ADVICE);
    }
    if (H5Aexists_by_name(file, name, "MATLAB_empty", H5P_DEFAULT) > 0 &&
        holds_matlab_numbers(file, name)) {
        return file_array_new(result, 0, 0, 1, 0, request);
    }
    if (!facts.is_real || rank < 2 || !holds_matlab_numbers(file, name)) {
        return BAD_INPUT(request->error, "%s is not a numeric array of two or three dimensions",
                         name + 1);
    }
    TRY(file_array_new(result, (double)extent[rank - 1], (double)extent[rank - 2],
                       rank == 3 ? (double)extent[0] : 1, facts.capacity, request));
    return h5_read(result->matrix.dense.v, file, name, 0, extent[0])
               ? LYRIC_OK
               : REFUSE_DAMAGED_MAT(request->error);
}

/* One of the three vectors of a sparse matrix; an all-zero matrix has only `jc`. */
static lyric_status read_member(mat *values, hid_t group, const char *name,
                                const read_request *request) {
    file_array member = {0};
    hsize_t length[3] = {0};
    const h5_facts facts = h5_facts_of(group, name);
    if (facts.kind == H5T_COMPOUND) {
        return REFUSE_COMPLEX(request->error);
    }
    if (h5_shape(length, group, name) == 1) {
        const read_request part = {
            .is_part = true, .memory = request->memory, .error = request->error};
        TRY(file_array_new(&member, (double)length[0], 1, 1, facts.capacity, &part));
    }
    *values = member.matrix.dense;
    return !values->v || h5_read(values->v, group, name, 0, length[0])
               ? LYRIC_OK
               : REFUSE_DAMAGED_MAT(request->error);
}

static lyric_status read_compressed_columns(file_array *result, hid_t group,
                                            const read_request *request) {
    mat start, row, value;
    TRY(read_member(&start, group, "jc", request));
    TRY(read_member(&row, group, "ir", request));
    TRY(read_member(&value, group, "data", request));
    triplets list = {.rows = h5_read_integer(group, "MATLAB_sparse"), .cols = start.rows - 1};
    result->is_empty = list.rows == 0 && list.cols == 0;
    TRY(check_sparse_claim(list.rows, list.cols, value.rows, value.rows, request->error));
    bool valid = start.v && start.v[0] == 0;
    for (int j = 0, k = 0; j < list.cols && valid; j++) {
        valid = start.v[j + 1] >= k && start.v[j + 1] <= min_int(row.rows, value.rows);
        for (; valid && k < start.v[j + 1]; k++) {
            valid = row.v && value.v && row.v[k] >= 0 && row.v[k] < list.rows;
            triplets_add(&list, valid ? (int)row.v[k] : 0, j, valid ? value.v[k] : 0);
        }
    }
    result->matrix = user_matrix_of_sparse(triplets_compress(request->memory, &list));
    return valid ? pool_status(request->memory, request->error)
                 : REFUSE_DAMAGED_MAT(request->error);
}

lyric_status read_matlab_dataset(file_array *result, hid_t file, const char *name,
                                 const read_request *request) {
    const hid_t group = H5Gopen2(file, name, H5P_DEFAULT);
    const lyric_status status = H5Aexists(group, "MATLAB_sparse") > 0
                                    ? read_compressed_columns(result, group, request)
                                    : read_reversed(result, file, name, request);
    h5_release(group);
    return status;
}
