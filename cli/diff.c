/* lyric diff */
#include "cli/cli.h"
#include "io/result/result.h"
#include "lib/dense/distance.h"

#include <stdio.h>

enum { OF_X, OF_K, OF_TRACE, OF_NORM, QUANTITIES };
static const char *const names[QUANTITIES] = {"X", "K", "trace", "norm"};

typedef struct {
    result_reader in[2];
    distance distance;
    bool compared[QUANTITIES];
    double worst[QUANTITIES], when[QUANTITIES];
    int common;
} comparison;

static lyric_status prepare(comparison *c, const arguments *args, lyric_error *error) {
    const result_header *a = &c->in[0].header, *b = &c->in[1].header;
    TRY(result_open(&c->in[0], args->files[0], error));
    TRY(result_open(&c->in[1], args->files[1], error));
    if (a->n != b->n) {
        return BAD_INPUT(error, "%s has n = %d, but %s has n = %d", args->files[0], a->n,
                         args->files[1], b->n);
    }
    c->compared[OF_X] = a->has_x && b->has_x;
    c->compared[OF_K] = a->series[SERIES_K].rows > 0 && b->series[SERIES_K].rows > 0;
    c->compared[OF_TRACE] = c->compared[OF_NORM] = true;
    if (c->compared[OF_K] && (a->series[SERIES_K].rows != b->series[SERIES_K].rows ||
                              a->series[SERIES_K].cols != b->series[SERIES_K].cols)) {
        return BAD_INPUT(error, "the gains differ in shape: %dx%d and %dx%d",
                         a->series[SERIES_K].rows, a->series[SERIES_K].cols,
                         b->series[SERIES_K].rows, b->series[SERIES_K].cols);
    }
    if (c->compared[OF_X]) {
        TRY(result_load_basis(&c->in[0], error));
        TRY(result_load_basis(&c->in[1], error));
        c->distance = distance_new(&c->in[0].memory, a->n, c->in[0].v, c->in[1].v);
    }
    return pool_status(&c->in[0].memory, error);
}

static lyric_status compare_records(comparison *c, int i, int j, lyric_error *error) {
    result_reader *a = &c->in[0], *b = &c->in[1];
    TRY(result_load(a, i, error));
    TRY(result_load(b, j, error));
    double errors[QUANTITIES] = {
        [OF_TRACE] = relative_to(fabs(a->trace[i] - b->trace[j]), fabs(b->trace[j])),
        [OF_NORM] = relative_to(fabs(a->norm[i] - b->norm[j]), b->norm[j])};
    if (c->compared[OF_X]) {
        errors[OF_X] = relative_to(distance_between(&c->distance, a->x, b->x), mat_norm(b->x));
    }
    if (c->compared[OF_K]) {
        mat_add(a->series[SERIES_K], -1, b->series[SERIES_K]);
        errors[OF_K] = relative_to(mat_norm(a->series[SERIES_K]), mat_norm(b->series[SERIES_K]));
    }
    for (int k = 0; k < QUANTITIES; k++) {
        if (c->common == 0 || errors[k] > c->worst[k] || isnan(errors[k])) {
            c->worst[k] = errors[k];
            c->when[k] = a->t[i];
        }
    }
    c->common++;
    return LYRIC_OK;
}

static lyric_status compare_all(comparison *c, lyric_error *error) {
    const result_reader *a = &c->in[0], *b = &c->in[1];
    double latest = 0;
    for (int i = 0; i < a->header.count; i++) {
        latest = fmax(latest, fabs(a->t[i]));
    }
    for (int i = 0, j = 0; i < a->header.count && j < b->header.count;) {
        const double size = fmax(fabs(a->t[i]), fabs(b->t[j]));
        if (fabs(a->t[i] - b->t[j]) <= fmin(8 * DBL_EPSILON * latest, 1e-9 * size)) {
            TRY(compare_records(c, i++, j++, error));
        } else if (isnan(a->t[i]) || a->t[i] < b->t[j]) {
            i++;
        } else {
            j++;
        }
    }
    return c->common > 0
               ? LYRIC_OK
               : BAD_INPUT(error, "%s and %s have no output time in common", a->path, b->path);
}

static void report(const comparison *c, const arguments *args) {
    json out = {0};
    if (args->json) {
        json_open(&out, NULL, '{');
        json_number(&out, "records", c->common);
        json_number(&out, "error",
                    c->worst[c->compared[OF_X]   ? OF_X
                             : c->compared[OF_K] ? OF_K
                                                 : OF_NORM]);
    } else if (!args->quiet) {
        printf("Largest relative error (Frobenius) over %d common times, of %d and %d:\n",
               c->common, c->in[0].reached, c->in[1].reached);
    }
    for (int k = 0; k < QUANTITIES; k++) {
        if (c->compared[k] && args->json) {
            json_number(&out, names[k], c->worst[k]);
        } else if (c->compared[k] && !args->quiet) {
            printf("  %-6s %.3e at t = %.10g\n", names[k], c->worst[k], c->when[k]);
        }
    }
    if (args->json) {
        json_close(&out, '}');
    }
}

lyric_status diff_command(const arguments *args, lyric_error *error) {
    comparison c = {.in = {{.file = -1}, {.file = -1}}};
    lyric_status status = prepare(&c, args, error);
    status = status == LYRIC_OK ? compare_all(&c, error) : status;
    if (status == LYRIC_OK) {
        report(&c, args);
    }
    result_close(&c.in[0]);
    result_close(&c.in[1]);
    return status;
}
