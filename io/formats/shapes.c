/* What every reader needs: checking a claimed size, and making the array. */
#include "io/formats/formats.h"

static lyric_status check_dimensions(double rows, double cols, int most, lyric_error *error) {
    if (rows != floor(rows) || cols != floor(cols) || rows < 0 || cols < 0) {
        return BAD_INPUT(error, "the dimensions %g x %g are not whole numbers", rows, cols);
    }
    if (rows == 0 || cols == 0) {
        return BAD_INPUT(error, "the matrix is empty (%.15g x %.15g)", rows, cols);
    }
    if (rows > most || cols > most) {
        return BAD_INPUT(error, "the dimensions %.15g x %.15g are too large: the limit is %d", rows,
                         cols, most);
    }
    return LYRIC_OK;
}

static lyric_status check_entries(double entries, double capacity, lyric_error *error) {
    if (!(entries >= 0 && entries <= capacity) || entries != floor(entries)) {
        return BAD_INPUT(error,
                         "the header claims %.15g entries, which the file is too short to hold; it "
                         "is truncated or its dimensions are wrong",
                         entries);
    }
    if (entries > 1e6 && 8 * entries > memory_limit() / 2) {
        return BAD_INPUT(error, "its %.15g entries are too large for the memory", entries);
    }
    return LYRIC_OK;
}

lyric_status check_sparse_claim(double rows, double cols, double entries, double capacity,
                                lyric_error *error) {
    TRY(check_dimensions(rows, cols, MAX_DIMENSION, error));
    TRY(check_entries(entries, capacity, error));
    if (fmin(rows, cols) > 1e6 + 16 * entries) {
        return BAD_INPUT(error, "the dimensions %.0f x %.0f are too large for only %.0f entries",
                         rows, cols, entries);
    }
    return LYRIC_OK;
}

lyric_status file_array_new(file_array *result, double rows, double cols, double pages,
                            double capacity, const read_request *request) {
    const int most = request->is_part ? INT32_MAX : MAX_DIMENSION;
    result->is_empty = rows == 0 || cols == 0 || pages == 0;
    TRY(check_dimensions(rows, cols, most, request->error));
    TRY(check_dimensions(pages, cols * pages, most, request->error));
    TRY(check_entries(rows * cols * pages, capacity, request->error));
    const mat values = mat_new(request->memory, (int)rows, (int)(cols * pages));
    *result =
        (file_array){.matrix = user_matrix_of_dense(values), .pages = pages > 1 ? (int)pages : 0};
    return pool_status(request->memory, request->error);
}

lyric_status file_array_of_shape(file_array *result, int rank, const double *shape, double capacity,
                                 const read_request *request) {
    if (rank > 3) {
        return BAD_INPUT(request->error, "the array has %d dimensions; at most 3 are read", rank);
    }
    TRY(file_array_new(result, rank == 0 ? 1 : shape[rank == 3], rank < 2 ? 1 : shape[rank - 1],
                       rank == 3 ? shape[0] : 1, capacity, request));
    result->is_vector = rank == 1;
    result->has_pages_first = true;
    return LYRIC_OK;
}

double *file_array_entry(const file_array *result, size_t k, bool fortran_order) {
    const mat all = result->matrix.dense;
    const size_t pages = (size_t)max_int(result->pages, 1);
    const size_t rows = (size_t)all.rows, cols = (size_t)all.cols / pages;
    if (fortran_order) {
        return &AT(all, k / pages % rows, k % pages * cols + k / pages / rows);
    }
    return &AT(all, k / cols % rows, k / cols / rows * cols + k % cols);
}

double expansion_limit(bytes packed) {
    return fmin(256e6 + 100 * (double)packed.size, memory_limit() / 4);
}

lyric_status check_expansion(double size, bytes packed, lyric_error *error) {
    return size <= expansion_limit(packed)
               ? LYRIC_OK
               : BAD_INPUT(error,
                           "the content is too large: it expands beyond the limit of %.0f MB for "
                           "this file; unpack it first",
                           expansion_limit(packed) / 1e6);
}
