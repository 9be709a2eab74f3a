#include "io/formats/read.h"
#include "io/result/result.h"

static lyric_status refuse_damaged(const result_reader *in, lyric_error *error) {
    return BAD_INPUT(error, "%s: the result file is truncated or damaged", in->path);
}

static const char *text_of(result_reader *in, const char *name) {
    const char *text = h5_read_text(in->file, name, &in->memory);
    return text ? text : "";
}

/* Whether the dataset is there, with one slice of `rank` dimensions to a record. */
static bool has_series(hsize_t *shape, const result_reader *in, const char *name, int rank) {
    shape[1] = shape[2] = 1;
    return h5_shape(shape, in->file, name) == rank + 1 && shape[0] == (hsize_t)in->header.count &&
           shape[1] - 1 < MAX_DIMENSION && shape[2] - 1 < MAX_DIMENSION;
}

static lyric_status read_shapes(result_reader *in, lyric_error *error) {
    result_header *h = &in->header;
    hsize_t shape[3];
    if (h5_shape(shape, in->file, "t") != 1 || shape[0] - 1 >= MAX_DIMENSION) {
        return refuse_damaged(in, error);
    }
    h->count = (int)shape[0];
    h->n = h5_read_integer(in->file, "n");
    h->rank = h5_read_integer(in->file, "rank");
    if (has_series(shape, in, "X", 2) && shape[1] == shape[2]) {
        h->has_x = true;
        h->n = (int)shape[1];
        h->rank = 0;
    } else if (has_series(shape, in, "Y", 2) && shape[1] == shape[2]) {
        h->rank = (int)shape[1];
        h->has_x = true;
        if (h5_shape(shape, in->file, "V") != 2 || shape[1] != (hsize_t)h->rank ||
            shape[0] - 1 >= MAX_DIMENSION) {
            return refuse_damaged(in, error);
        }
        h->n = (int)shape[0];
    }
    h->has_error = has_series(shape, in, "error", 0);
    for (int k = 0; k < SERIES_COUNT; k++) {
        if (has_series(shape, in, series_names[k], series_is_vector(k) ? 1 : 2)) {
            h->series[k] = (series_shape){(int)shape[1], (int)shape[2]};
        }
    }
    h->state_size = h5_shape(shape, in->file, "checkpoint") == 2 ? shape[1] : 0;
    return LYRIC_OK;
}

static lyric_status read_series(result_reader *in, lyric_error *error) {
    /* /t comes first: on a file that is still being written, it vouches only for what is there. */
    const char *const names[] = {"t", "trace", "norm", "error"};
    double **const lists[] = {&in->t, &in->trace, &in->norm, &in->error};
    for (int k = 0; k < LENGTH(names) - !in->header.has_error; k++) {
        hsize_t shape[3];
        *lists[k] = POOL_NEW(&in->memory, double, in->header.count);
        TRY(pool_status(&in->memory, error));
        if (!has_series(shape, in, names[k], 0) ||
            !h5_read(*lists[k], in->file, names[k], 0, shape[0])) {
            return refuse_damaged(in, error);
        }
    }
    in->total_name = total_name(&in->header);
    if (in->total_name && (h5_shape((hsize_t[3]){0}, in->file, in->total_name) != 0 ||
                           !h5_read(&in->total, in->file, in->total_name, 0, 1))) {
        return refuse_damaged(in, error);
    }
    for (int i = 0; i < in->header.count; i++) {
        in->reached += !isnan(in->t[i]);
    }
    return LYRIC_OK;
}

lyric_status result_open(result_reader *in, const char *path, lyric_error *error) {
    *in = (result_reader){.path = path, .file = -1};
    bytes content;
    if (map_file(&content, path, error) != LYRIC_OK) {
        error_prefix(error, "%s: ", path);
        return LYRIC_BAD_INPUT;
    }
    unmap_file(content);
    in->file = h5_open(path);
    const int version = h5_read_integer(in->file, "format_version");
    if (version < 1 || H5Lexists(in->file, "t", H5P_DEFAULT) <= 0) {
        return BAD_INPUT(error, "%s: not a result file of lyric run, or truncated", path);
    }
    if (version > FORMAT_VERSION) {
        return BAD_INPUT(error,
                         "%s has format version %d, and this lyric reads up to %d; upgrade it",
                         path, version, FORMAT_VERSION);
    }
    in->header = (result_header){.version = text_of(in, "lyric_version"),
                                 .equation = text_of(in, "equation"),
                                 .method = text_of(in, "method"),
                                 .config = text_of(in, "config"),
                                 .inputs = text_of(in, "inputs"),
                                 .states = text_of(in, "states")};
    TRY(read_shapes(in, error));
    return read_series(in, error);
}

/* Reads a row-major matrix: a slice of a 3-D dataset, or all of a 2-D one if `index` is negative.
 */
static lyric_status read_rows(result_reader *in, mat a, const char *name, int index,
                              lyric_error *error) {
    const int height = index < 0 ? max_int(1, min_int(a.rows, 65536 / a.cols)) : a.rows;
    pool scratch = {0};
    const mat workspace = mat_new(&scratch, a.cols, height);
    lyric_status status = a.v ? pool_status(&scratch, error) : NO_MEMORY(error);
    for (int i = 0; i < a.rows && status == LYRIC_OK; i += height) {
        const int rows = min_int(height, a.rows - i);
        if (h5_read(workspace.v, in->file, name, (hsize_t)(index < 0 ? i : index),
                    (hsize_t)(index < 0 ? rows : 1))) {
            mat_transpose(mat_block(a, i, 0, rows, a.cols), mat_cols(workspace, 0, rows));
        } else {
            status = refuse_damaged(in, error);
        }
    }
    pool_free(&scratch);
    return status;
}

lyric_status result_load_x(result_reader *in, int index, lyric_error *error) {
    const result_header *h = &in->header;
    const int order = h->rank ? h->rank : h->n;
    in->x = in->x.v ? in->x : mat_new(&in->memory, order, order);
    TRY(pool_status(&in->memory, error));
    return h5_read(in->x.v, in->file, h->rank ? "Y" : "X", (hsize_t)index, 1)
               ? LYRIC_OK
               : refuse_damaged(in, error);
}

lyric_status result_load_series(result_reader *in, series which, int index, lyric_error *error) {
    const series_shape shape = in->header.series[which];
    mat *value = &in->series[which];
    *value = value->v ? *value : mat_new(&in->memory, shape.rows, shape.cols);
    return read_rows(in, *value, series_names[which], index, error);
}

lyric_status result_load(result_reader *in, int index, lyric_error *error) {
    for (int k = 0; k < SERIES_COUNT; k++) {
        TRY(in->header.series[k].rows > 0 ? result_load_series(in, k, index, error) : LYRIC_OK);
    }
    return in->header.has_x ? result_load_x(in, index, error) : LYRIC_OK;
}

lyric_status result_load_basis(result_reader *in, lyric_error *error) {
    if (!in->header.has_x || in->header.rank == 0) {
        return LYRIC_OK;
    }
    in->v = mat_new(&in->memory, in->header.n, in->header.rank);
    return read_rows(in, in->v, "V", -1, error);
}

lyric_status result_load_state(result_reader *in, checkpoint state, int index, lyric_error *error) {
    double *values = POOL_NEW(&in->memory, double, in->header.state_size);
    TRY(pool_status(&in->memory, error));
    if (!h5_read(values, in->file, "checkpoint", (hsize_t)index % 2, 1)) {
        return refuse_damaged(in, error);
    }
    for (int k = 0; k < state.count; k++) {
        const mat part = state.parts[k];
        mat_copy(part, mat_view(values, part.rows, part.cols, part.rows));
        values += (size_t)part.rows * (size_t)part.cols;
    }
    return LYRIC_OK;
}

void result_close(result_reader *in) {
    h5_release(in->file);
    pool_free(&in->memory);
    in->file = -1;
}
