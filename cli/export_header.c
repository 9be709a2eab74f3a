/* The gains as a C header, which needs no library and so suits a microcontroller. */
#include "cli/export.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_PREFIX = 40 };

typedef struct {
    FILE *stream;
    result_reader *in;
    bool in_float;
    char lower[LONGEST_PREFIX], upper[LONGEST_PREFIX];
} header;

static void choose_prefix(header *h, const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    const bool is_fit = isascii(*name) && isalpha(*name);
    snprintf(h->lower, sizeof h->lower, "%s%.*s", is_fit ? "" : "gains_",
             (int)(strrchr(name, '.') - name), name);
    for (int k = 0; h->lower[k]; k++) {
        const int letter = isascii(h->lower[k]) && isalnum(h->lower[k]) ? h->lower[k] : '_';
        h->lower[k] = (char)tolower(letter);
        h->upper[k] = (char)toupper(letter);
    }
}

static lyric_status write_row(const header *h, mat row, const char *name, lyric_error *error) {
    const double largest = mat_max_abs(row);
    if (h->in_float && largest > FLT_MAX) {
        return BAD_INPUT(
            error, "%s has a number of the size %.1e, which a float cannot hold; leave out --float",
            name, largest);
    }
    for (int j = 0; j < row.cols; j++) {
        const double value = AT(row, 0, j);
        fputs(j ? ", " : "", h->stream);
        fprintf(h->stream, h->in_float ? "%.8ef" : "%.16e",
                h->in_float ? (double)(float)value : value);
    }
    return LYRIC_OK;
}

static lyric_status write_series(const header *h, series which, lyric_error *error) {
    result_reader *in = h->in;
    const bool is_vector = which == SERIES_FEEDFORWARD;
    fprintf(h->stream, "\nstatic const %s_real %s_%s[%s_COUNT][%s_ROWS]", h->lower, h->lower,
            series_names[which], h->upper, h->upper);
    fprintf(h->stream, is_vector ? " = {\n" : "[%s_COLS] = {\n", h->upper);
    for (int k = 0; k < in->header.count; k++) {
        if (isnan(in->t[k])) {
            continue;
        }
        TRY(result_load_series(in, which, k, error));
        const mat value = in->series[which],
                  m = is_vector ? mat_reshape(value, 1, value.rows) : value;
        fputs(is_vector ? "    " : "    {", h->stream);
        for (int i = 0; i < m.rows; i++) {
            fputs(i ? ",\n     {" : "{", h->stream);
            TRY(write_row(h, mat_block(m, i, 0, 1, m.cols), series_names[which], error));
            fputc('}', h->stream);
        }
        fputs(is_vector ? ",\n" : "},\n", h->stream);
    }
    fputs("};\n", h->stream);
    return LYRIC_OK;
}

/* A float could not tell large times apart, so they are counted from the first. */
static lyric_status write_times(const header *h, lyric_error *error) {
    const result_reader *in = h->in;
    double first = NAN, last = -INFINITY;
    for (int k = 0; k < in->header.count; k++) {
        first = fmin(first, in->t[k]);
    }
    fprintf(h->stream,
            "\n/* The time of record k is %s_START + %s_t[k]. */\n#define %s_START (%.16e)\n",
            h->upper, h->lower, h->upper, first);
    fprintf(h->stream, "static const %s_real %s_t[%s_COUNT] = {\n", h->lower, h->lower, h->upper);
    for (int k = 0; k < in->header.count; k++) {
        const double t = in->t[k] - first, stored = h->in_float ? (double)(float)t : t;
        if (isnan(t)) {
            continue;
        }
        if (stored <= last) {
            return BAD_INPUT(
                error,
                "t = %.17g is too close to the time before it for a float; leave out --float",
                in->t[k]);
        }
        last = stored;
        fputs("    ", h->stream);
        TRY(write_row(h, mat_view(&t, 1, 1, 1), "t", error));
        fputs(",\n", h->stream);
    }
    fputs("};\n", h->stream);
    return LYRIC_OK;
}

lyric_status export_header(FILE *stream, result_reader *in, const char *path, bool in_float,
                           lyric_error *error) {
    const result_header *about = &in->header;
    const series_shape gain = about->series[SERIES_K];
    const bool tracks = about->series[SERIES_FEEDFORWARD].rows > 0;
    if (gain.rows == 0 || in->reached == 0) {
        return BAD_INPUT(error, "%s has no gain K to write into a header", in->path);
    }
    header h = {stream, in, in_float, "", ""};
    choose_prefix(&h, path);
    fprintf(stream, HEADER_BANNER ". %s */\n",
            !strstr(about->equation, "lqr") ? "K[k] is the gain of the filter."
            : tracks                        ? "The control is u = -K[k] x + feedforward[k]."
                                            : "The control is u = -K[k] x.");
    fprintf(stream, "#ifndef %s_H\n#define %s_H\n\ntypedef %s %s_real;\n\n", h.upper, h.upper,
            in_float ? "float" : "double", h.lower);
    fprintf(stream, "#define %s_COUNT %d\n#define %s_ROWS %d\n#define %s_COLS %d\n", h.upper,
            in->reached, h.upper, gain.rows, h.upper, gain.cols);
    TRY(write_times(&h, error));
    TRY(write_series(&h, SERIES_K, error));
    TRY(tracks ? write_series(&h, SERIES_FEEDFORWARD, error) : LYRIC_OK);
    fputs("\n#endif\n", stream);
    return LYRIC_OK;
}
