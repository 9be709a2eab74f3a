/* lyric info */
#include "cli/cli.h"
#include "io/result/result.h"

#include <stdio.h>
#include <string.h>

enum { CONFIG_LINES_SHOWN = 40, CONFIG_WIDTH_SHOWN = 110 };

typedef struct {
    int first, last; /* of the records that were reached; -1 if there are none */
} extent;

static extent reached_extent(const result_reader *in) {
    extent e = {-1, -1};
    for (int i = 0; i < in->header.count; i++) {
        if (!isnan(in->t[i])) {
            e = (extent){e.first < 0 ? i : e.first, i};
        }
    }
    return e;
}

/* NaN if the file has no estimates. */
static double worst_error(const result_reader *in) {
    double worst = NAN;
    for (int i = 0; i < in->header.count && in->error; i++) {
        worst = isnan(in->t[i]) ? worst : fmax(worst, in->error[i]);
    }
    return worst;
}

static void json_ends(json *out, const char *key, const double *values, extent e) {
    json_open(out, key, '[');
    if (e.first >= 0) {
        json_number(out, NULL, values[e.first]);
        json_number(out, NULL, values[e.last]);
    }
    json_close(out, ']');
}

static void print_json(const result_reader *in, extent e) {
    const result_header *h = &in->header;
    json out = {0};
    json_open(&out, NULL, '{');
    json_text(&out, "equation", h->equation);
    json_text(&out, "method", h->method);
    json_number(&out, "n", h->n);
    json_text(&out, "storage", h->rank ? "low_rank" : "dense");
    json_number(&out, "dimension", h->rank ? (double)h->rank : NAN);
    json_number(&out, "records", h->count);
    json_number(&out, "reached", in->reached);
    json_flag(&out, "complete", in->reached == h->count);
    json_flag(&out, "has_x", h->has_x);
    json_flag(&out, "has_k", h->series[SERIES_K].rows > 0);
    json_ends(&out, "t", in->t, e);
    json_ends(&out, "trace", in->trace, e);
    json_ends(&out, "norm", in->norm, e);
    json_number(&out, "worst_error", worst_error(in));
    json_text(&out, "lyric_version", h->version);
    json_text(&out, "config", h->config);
    json_close(&out, '}');
}

static void print_config(const char *text) {
    for (int line = 0; *text && line < CONFIG_LINES_SHOWN; line++) {
        const int length = (int)strcspn(text, "\n");
        printf("%-9s %.*s%s\n", line ? "" : "config", min_int(length, CONFIG_WIDTH_SHOWN), text,
               length > CONFIG_WIDTH_SHOWN ? " ..." : "");
        text += length + (text[length] != '\0');
    }
}

static void print_text(const result_reader *in, extent e) {
    const result_header *h = &in->header;
    printf("equation  %s, n = %d\nmethod    %s, in lyric %s\n", h->equation, h->n, h->method,
           h->version);
    if (h->rank) {
        printf("storage   low_rank, dimension %d\n", h->rank);
    } else {
        printf("storage   dense\n");
    }
    printf("saved     trace, norm%s", h->has_x ? ", X" : "");
    for (int k = 0; k < SERIES_COUNT; k++) {
        if (h->series[k].rows > 0) {
            printf(", %s (%dx%d)", series_names[k], h->series[k].rows, h->series[k].cols);
        }
    }
    printf("\nrecords   %d of %d%s\n", in->reached, h->count,
           in->reached < h->count ? ": unfinished, or still being written" : "");
    if (!isnan(worst_error(in))) {
        printf("error     estimated at %.1e, relative, in the worst record\n", worst_error(in));
    }
    for (int k = 0; k < min_int(in->reached, 2); k++) {
        const int i = k ? e.last : e.first;
        printf("%-9s t = %.10g, trace %.12g, norm %.12g\n", k ? "last" : "first", in->t[i],
               in->trace[i], in->norm[i]);
    }
    print_config(h->config);
}

lyric_status info_command(const arguments *args, lyric_error *error) {
    result_reader in;
    const lyric_status status = result_open(&in, args->files[0], error);
    if (status == LYRIC_OK && args->json) {
        print_json(&in, reached_extent(&in));
    } else if (status == LYRIC_OK && !args->quiet) {
        print_text(&in, reached_extent(&in));
    }
    result_close(&in);
    return status;
}
