/* A MAT-file of version 5, with time as the last index. matio writes that version only from whole
 * arrays in memory, and Octave does not read the version that it can append to, so the tags are
 * written here. */
#include "cli/export.h"

#include <string.h>

enum { MI_INT8 = 1, MI_INT32 = 5, MI_UINT32 = 6, MI_DOUBLE = 9, MI_MATRIX = 14, CLASS_DOUBLE = 6 };

static void write_banner(FILE *stream) {
    const uint16_t version_and_order[2] = {0x0100, 'M' << 8U | 'I'};
    fprintf(stream, "%-116s", MATLAB_BANNER);
    fwrite((char[8]){0}, 1, 8, stream);
    fwrite(version_and_order, sizeof(uint16_t), 2, stream);
}

/* Everything of a variable but its entries. Names have at most 24 letters. */
static lyric_status begin_variable(FILE *stream, const char *name, int rows, int cols, int pages,
                                   lyric_error *error) {
    const double size = 8.0 * rows * cols * pages;
    if (size > INT32_MAX - 100) {
        return OUTPUT_FAILED(
            error,
            "%s takes %.3g GB, and a MAT-file holds 2 GB to a variable; leave it out "
            "with --save, or read the HDF5 file itself",
            name, size / 1e9);
    }
    const uint32_t name_bytes = ((uint32_t)strlen(name) + 7) / 8 * 8;
    const uint32_t head[] = {MI_MATRIX,       56 + name_bytes + (uint32_t)size,
                             MI_UINT32,       8,
                             CLASS_DOUBLE,    0,
                             MI_INT32,        12,
                             (uint32_t)rows,  (uint32_t)cols,
                             (uint32_t)pages, 0,
                             MI_INT8,         (uint32_t)strlen(name)};
    const uint32_t data[] = {MI_DOUBLE, (uint32_t)size};
    char padded[25] = {0};
    snprintf(padded, sizeof padded, "%s", name);
    fwrite(head, sizeof head, 1, stream);
    fwrite(padded, name_bytes, 1, stream);
    fwrite(data, sizeof data, 1, stream);
    return LYRIC_OK;
}

static void write_entries(FILE *stream, mat a) {
    fwrite(a.v, sizeof(double), (size_t)a.rows * (size_t)a.cols, stream);
}

static lyric_status write_series(FILE *stream, const result_reader *in, const char *name,
                                 const double *values, lyric_error *error) {
    TRY(begin_variable(stream, name, in->reached, 1, 1, error));
    for (int i = 0; i < in->header.count; i++) {
        if (!isnan(in->t[i])) {
            fwrite(&values[i], sizeof(double), 1, stream);
        }
    }
    return LYRIC_OK;
}

/* Those of a series, or of X if `which` is negative. */
static lyric_status write_records(FILE *stream, result_reader *in, int which, lyric_error *error) {
    for (int i = 0; i < in->header.count && !ferror(stream); i++) {
        if (!isnan(in->t[i])) {
            TRY(which < 0 ? result_load_x(in, i, error) : result_load_series(in, which, i, error));
            write_entries(stream, which < 0 ? in->x : in->series[which]);
        }
    }
    return LYRIC_OK;
}

lyric_status export_matlab(FILE *stream, result_reader *in, lyric_error *error) {
    const result_header *h = &in->header;
    const int order = h->rank ? h->rank : h->n;
    write_banner(stream);
    TRY(write_series(stream, in, "t", in->t, error));
    TRY(write_series(stream, in, "trace", in->trace, error));
    TRY(write_series(stream, in, "norm", in->norm, error));
    /* A variable named `error` would hide MATLAB's function. */
    TRY(h->has_error ? write_series(stream, in, "relerror", in->error, error) : LYRIC_OK);
    if (in->total_name) {
        TRY(begin_variable(stream, in->total_name, 1, 1, 1, error));
        write_entries(stream, mat_view(&in->total, 1, 1, 1));
    }
    if (h->has_x && h->rank) {
        TRY(begin_variable(stream, "V", h->n, h->rank, 1, error));
        TRY(result_load_basis(in, error));
        write_entries(stream, in->v);
    }
    if (h->has_x) {
        TRY(begin_variable(stream, h->rank ? "Y" : "X", order, order, in->reached, error));
        TRY(write_records(stream, in, -1, error));
    }
    for (int k = 0; k < SERIES_COUNT; k++) {
        const series_shape s = h->series[k];
        const bool is_vector = series_is_vector(k);
        if (s.rows > 0) {
            TRY(begin_variable(stream, series_names[k], s.rows, is_vector ? in->reached : s.cols,
                               is_vector ? 1 : in->reached, error));
            TRY(write_records(stream, in, k, error));
        }
    }
    return LYRIC_OK;
}
