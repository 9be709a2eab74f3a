#include "io/result/result.h"

#include <errno.h>
#include <zlib.h>

const char *const series_names[SERIES_COUNT] = {"K",
                                                "feedforward",
                                                "Phi",
                                                "L",
                                                "X_prior",
                                                "X_smoothed",
                                                "innovation_covariance",
                                                "state",
                                                "control",
                                                "innovation",
                                                "state_smoothed"};

static mat series_in(const lyric_record *r, series which) {
    const mat all[SERIES_COUNT] = {
        mat_view(r->k, r->k_rows, r->k_cols, r->k_rows),
        mat_view(r->feedforward, r->k_rows, 1, r->k_rows),
        mat_view(r->phi, r->n, r->n, r->n),
        mat_view(r->l, r->n, r->n, r->n),
        mat_view(r->x_prior, r->n, r->n, r->n),
        mat_view(r->x_smoothed, r->n, r->n, r->n),
        mat_view(r->innovation_covariance, r->k_cols, r->k_cols, r->k_cols),
        mat_view(r->state, r->n, 1, r->n),
        mat_view(r->control, r->k_rows, 1, r->k_rows),
        mat_view(r->innovation, r->k_cols, 1, r->k_cols),
        mat_view(r->state_smoothed, r->n, 1, r->n)};
    return all[which];
}

enum { ONE_NUMBER = -1 };

typedef struct {
    const char *name;
    int rank; /* 0 if the file has no such dataset; or ONE_NUMBER */
    hsize_t shape[3];
} dataset;

static dataset dataset_of(const result_header *h, result_set which) {
    const hsize_t count = (hsize_t)h->count, order = (hsize_t)(h->rank ? h->rank : h->n);
    if (which >= SET_SERIES) {
        const int k = (int)which - SET_SERIES;
        const series_shape s = h->series[k];
        return (dataset){series_names[k],
                         s.rows == 0           ? 0
                         : series_is_vector(k) ? 2
                                               : 3,
                         {count, (hsize_t)s.rows, (hsize_t)s.cols}};
    }
    const hsize_t readings = (hsize_t)h->data_count, p = (hsize_t)h->series[SERIES_INNOVATION].rows;
    const dataset sets[SET_SERIES] = {
        [SET_T] = {"t", 1, {count, 1, 1}},
        [SET_TRACE] = {"trace", 1, {count, 1, 1}},
        [SET_NORM] = {"norm", 1, {count, 1, 1}},
        [SET_ERROR] = {"error", h->has_error ? 1 : 0, {count, 1, 1}},
        [SET_X] = {h->rank ? "Y" : "X", h->has_x ? 3 : 0, {count, order, order}},
        [SET_V] = {"V", h->has_x && h->rank ? 2 : 0, {(hsize_t)h->n, order, 1}},
        /* Two slots, used in turn: the one of the last whole record is never being written. */
        [SET_STATE] = {"checkpoint", h->state_size ? 2 : 0, {2, h->state_size, 1}},
        /* The CRC-32 of the record, and of its checkpoint. */
        [SET_CHECKSUM] = {"checksum", 2, {count, 2, 1}},
        [SET_TOTAL] = {total_name(h), total_name(h) ? ONE_NUMBER : 0, {1, 1, 1}},
        [SET_DATA] = {"data", readings ? 2 : 0, {readings, p, 1}},
        [SET_DATA_T] = {"data_t", readings ? 1 : 0, {readings, 1, 1}},
        [SET_DATA_C] = {"data_C", h->has_data_c ? 2 : 0, {p, (hsize_t)h->n, 1}},
    };
    return sets[which];
}

static int64_t slice_bytes(dataset set) {
    return (int64_t)(set.shape[1] * set.shape[2] * sizeof(double));
}

size_t checkpoint_size(checkpoint state) {
    size_t size = 0;
    for (int k = 0; k < state.count; k++) {
        size += (size_t)state.parts[k].rows * (size_t)state.parts[k].cols;
    }
    return size;
}

static bool find_offsets(result_writer *out, hid_t file) {
    bool found = true;
    for (int which = 0; which < SET_COUNT; which++) {
        const dataset set = dataset_of(&out->header, which);
        out->offset[which] = set.rank ? h5_offset(file, set.name) : 0;
        found = found && (out->offset[which] >= 0 || which == SET_CHECKSUM);
    }
    return found;
}

static bool lay_out(result_writer *out, hid_t file) {
    const result_header *h = &out->header;
    bool done =
        h5_write_integer(file, "format_version", FORMAT_VERSION) &&
        h5_write_text(file, "lyric_version", h->version) &&
        h5_write_text(file, "equation", h->equation) && h5_write_text(file, "method", h->method) &&
        h5_write_text(file, "config", h->config) && h5_write_text(file, "inputs", h->inputs) &&
        h5_write_integer(file, "n", h->n) && h5_write_integer(file, "rank", h->rank) &&
        (!h->at_instants || h5_write_integer(file, "at_instants", 1)) &&
        (!h->tableau || h5_write_text(file, "tableau", h->tableau)) &&
        (!h->states || !*h->states || h5_write_text(file, "states", h->states));
    for (int which = 0; which < SET_COUNT && done; which++) {
        const dataset set = dataset_of(h, which);
        done = !set.rank || h5_reserve(file, set.name, max_int(set.rank, 0), set.shape);
    }
    return done && find_offsets(out, file) && out->offset[SET_CHECKSUM] >= 0;
}

static lyric_status write_summed(uLong *sum, const staged *file, int64_t offset,
                                 const double *values, size_t size, lyric_error *error) {
    *sum = size > 0 ? crc32_z(*sum, (const Bytef *)values, size) : *sum;
    return staged_write(file, offset, values, size, error);
}

/* Writes `a` in the row-major order of HDF5. */
static lyric_status write_rows(uLong *sum, const staged *file, int64_t offset, mat a,
                               lyric_error *error) {
    const int height = max_int(1, min_int(a.rows, 65536 / a.cols));
    pool memory = {0};
    const mat workspace = mat_new(&memory, a.cols, height);
    lyric_status status = pool_status(&memory, error);
    for (int i = 0; i < a.rows && status == LYRIC_OK; i += height) {
        const mat panel = mat_cols(workspace, 0, min_int(height, a.rows - i));
        const size_t size = (size_t)panel.rows * (size_t)panel.cols * sizeof(double);
        mat_transpose(panel, mat_block(a, i, 0, panel.cols, a.cols));
        status = write_summed(sum, file, offset, panel.v, size, error);
        offset += (int64_t)size;
    }
    pool_free(&memory);
    return status;
}

static lyric_status mark_unreached(const result_writer *out, lyric_error *error) {
    double blank[512];
    for (int k = 0; k < LENGTH(blank); k++) {
        blank[k] = NAN;
    }
    for (int which = SET_T; which <= (out->header.has_error ? SET_ERROR : SET_NORM); which++) {
        for (int first = 0; first < out->header.count; first += LENGTH(blank)) {
            const int count = min_int(LENGTH(blank), out->header.count - first);
            TRY(staged_write(&out->file, out->offset[which] + first * (int64_t)sizeof(double),
                             blank, (size_t)count * sizeof(double), error));
        }
    }
    return LYRIC_OK;
}

/* What all records have in common. */
static lyric_status write_shared(const result_writer *out, const lyric_record *first,
                                 lyric_error *error) {
    const int p = first->k_cols, count = first->data_count;
    const struct {
        result_set which;
        mat value;
    } all[] = {{SET_V, mat_view(first->v, first->n, first->rank, first->n)},
               {SET_DATA, mat_view(first->data, p * count, 1, p * count)},
               {SET_DATA_T, mat_view(first->data_t, count, 1, count)},
               {SET_DATA_C, mat_view(first->data_c, p, first->n, p)},
               {SET_TOTAL, mat_view(&(double){NAN}, 1, 1, 1)}};
    for (int k = 0; k < LENGTH(all); k++) {
        if (dataset_of(&out->header, all[k].which).rank) {
            TRY(write_rows(&(uLong){0}, &out->file, out->offset[all[k].which], all[k].value,
                           error));
        }
    }
    return LYRIC_OK;
}

lyric_status result_create(result_writer *out, const lyric_record *first, checkpoint state,
                           lyric_error *error) {
    result_header *header = &out->header;
    header->n = first->n;
    header->rank = first->rank;
    for (int k = 0; k < SERIES_COUNT; k++) {
        const mat value = series_in(first, k);
        const bool saved = value.v && !(header->omits_gain && k <= SERIES_FEEDFORWARD);
        header->series[k] = saved ? (series_shape){value.rows, value.cols} : (series_shape){0};
    }
    header->data_count = first->data_count;
    header->has_data_c = first->data_c;
    header->has_error = !isnan(first->error);
    header->state_size = checkpoint_size(state);
    int64_t size = 0;
    for (int which = 0; which < SET_COUNT; which++) {
        const dataset set = dataset_of(header, which);
        size += set.rank ? (int64_t)set.shape[0] * slice_bytes(set) : 0;
    }
    /* The space is taken now, so a full disk shows before the work and not hours into it. It is
     * tried first, for the system's own message, and again once HDF5 has emptied the file. */
    TRY(staged_reserve(&out->file, size, error));
    errno = 0;
    const hid_t file = h5_create(out->file.part);
    const bool laid_out = lay_out(out, file);
    if (H5Fclose(file) < 0 || !laid_out) {
        return staged_failure(&out->file, errno == EFBIG || errno == ENOSPC ? errno : EIO, error);
    }
    TRY(staged_reserve(&out->file, size, error));
    TRY(write_shared(out, first, error));
    return mark_unreached(out, error);
}

lyric_status result_locate(result_writer *out, bool *has_checksums, lyric_error *error) {
    const hid_t file = h5_open(out->file.path);
    const bool found = find_offsets(out, file);
    h5_release(file);
    if (!found) {
        return BAD_INPUT(error, "%s has been repacked, and cannot be resumed", out->file.path);
    }
    *has_checksums = out->offset[SET_CHECKSUM] >= 0;
    return LYRIC_OK;
}

static int64_t slice_offset(const result_writer *out, result_set which, int index) {
    return out->offset[which] + index * slice_bytes(dataset_of(&out->header, which));
}

static lyric_status write_slice(uLong *sum, const result_writer *out, result_set which, int index,
                                const double *values, lyric_error *error) {
    const dataset set = dataset_of(&out->header, which);
    return set.rank ? write_summed(sum, &out->file, slice_offset(out, which, index), values,
                                   (size_t)slice_bytes(set), error)
                    : LYRIC_OK;
}

/* A sum starts from the number of its record, so that neither zeros nor another record pass. Nor
 * does a state in another layout. */
static uLong first_sum(int index, bool state) {
    return (uLong)index + 1 + (state ? CHECKPOINT_LAYOUT : 0) * (1UL << 24);
}

lyric_status result_write(const result_writer *out, int index, const lyric_record *record,
                          checkpoint state, lyric_error *error) {
    uLong sum = first_sum(index, false), state_sum = first_sum(index, true), unused = 0;
    TRY(write_slice(&sum, out, SET_X, index, record->x ? record->x : record->y, error));
    for (int k = 0; k < SERIES_COUNT; k++) {
        if (out->header.series[k].rows > 0) {
            TRY(write_rows(&sum, &out->file, slice_offset(out, SET_SERIES + k, index),
                           series_in(record, k), error));
        }
    }
    int64_t offset = slice_offset(out, SET_STATE, index % 2);
    for (int k = 0; k < state.count; k++) {
        const mat part = state.parts[k];
        const size_t size = (size_t)part.rows * (size_t)part.cols * sizeof(double);
        TRY(write_summed(&state_sum, &out->file, offset, part.v, size, error));
        offset += (int64_t)size;
    }
    TRY(write_slice(&sum, out, SET_TRACE, index, &record->trace, error));
    TRY(write_slice(&sum, out, SET_NORM, index, &record->norm, error));
    TRY(write_slice(&sum, out, SET_ERROR, index, &record->error, error));
    const double sums[] = {(double)sum, (double)state_sum};
    TRY(write_slice(&unused, out, SET_CHECKSUM, index, sums, error));
    return write_slice(&unused, out, SET_T, index, &record->t, error);
}

lyric_status result_write_total(const result_writer *out, const lyric_statistics *found,
                                lyric_error *error) {
    const double total = isnan(found->cost) ? found->log_likelihood : found->cost;
    return isnan(total) ? LYRIC_OK : write_slice(&(uLong){0}, out, SET_TOTAL, 0, &total, error);
}

lyric_status result_forget(const result_writer *out, int index, lyric_error *error) {
    return write_slice(&(uLong){0}, out, SET_T, index, &(double){NAN}, error);
}

static bool add_old_slice(uLong *sum, const result_writer *out, result_set which, int index) {
    unsigned char buffer[65536];
    const dataset set = dataset_of(&out->header, which);
    const int64_t first = slice_offset(out, which, index), size = set.rank ? slice_bytes(set) : 0;
    for (int64_t done = 0; done < size; done += (int64_t)sizeof buffer) {
        const size_t length = (size_t)fmin((double)(size - done), sizeof buffer);
        if (!staged_read_existing(&out->file, first + done, buffer, length)) {
            return false;
        }
        *sum = crc32_z(*sum, buffer, length);
    }
    return true;
}

bool result_is_whole(const result_writer *out, int index, bool state) {
    double sums[2];
    uLong sum = first_sum(index, state);
    bool read =
        staged_read_existing(&out->file, slice_offset(out, SET_CHECKSUM, index), sums, sizeof sums);
    if (state) {
        return read && add_old_slice(&sum, out, SET_STATE, index % 2) && (double)sum == sums[1];
    }
    read = read && add_old_slice(&sum, out, SET_X, index);
    for (int which = SET_SERIES; which < SET_COUNT; which++) {
        read = read && add_old_slice(&sum, out, which, index);
    }
    for (int which = SET_TRACE; which <= SET_ERROR; which++) {
        read = read && add_old_slice(&sum, out, which, index);
    }
    return read && (double)sum == sums[0];
}
