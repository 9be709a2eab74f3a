#include "bindings/columns.h"
#include "cli/compare.h"
#include "cli/export.h"

#include <stdio.h>

static void print_csv(FILE *stream, const lyric_comparison *c) {
    const lyric_trial *t = lyric_comparison_trial(c, 0);
    fputs("method", stream);
    for (int k = 0; k < TRIAL_COLUMNS; k++) {
        fprintf(stream, ",%s", column_of(t, k).name);
    }
    fputs(",status\n", stream);
    for (int row = 0; (t = lyric_comparison_trial(c, row)) != NULL; row++) {
        fputs(t->method, stream);
        for (int k = 0; k < TRIAL_COLUMNS; k++) {
            const double value = column_of(t, k).value;
            fprintf(stream, ",%s", isnan(value) ? "" : shortest(value).text);
        }
        fprintf(stream, ",%s\n", t->status);
    }
}

lyric_status save_comparison(const lyric_comparison *c, const char *path, lyric_error *error) {
    if (!path) {
        return LYRIC_OK;
    }
    output_stream csv = {.file = UNCLAIMED};
    const lyric_status status = stream_open(&csv, path, "method,steps,", false, error);
    if (status != LYRIC_OK || !lyric_comparison_trial(c, 0)) {
        stream_close(&csv, LYRIC_CANCELLED, NULL);
        return status;
    }
    print_csv(csv.stream, c);
    return stream_close(&csv, LYRIC_OK, error);
}

void print_comparison_json(const lyric_comparison *c) {
    const lyric_trial *t = lyric_comparison_trial(c, -1);
    json out = {0};
    json_open(&out, NULL, '{');
    json_open(&out, "reference", '{');
    json_text(&out, "method", t->method);
    json_number(&out, "rtol", t->rtol);
    json_number(&out, "error", t->error);
    json_number(&out, "worst_error", t->worst_error);
    json_number(&out, "seconds", t->seconds);
    json_close(&out, '}');
    json_open(&out, "rows", '[');
    for (int row = 0; (t = lyric_comparison_trial(c, row)) != NULL; row++) {
        json_open(&out, NULL, '{');
        json_text(&out, "method", t->method);
        for (int k = 0; k < TRIAL_COLUMNS; k++) {
            json_number(&out, column_of(t, k).name, column_of(t, k).value);
        }
        json_number(&out, "steps_asked", t->steps_asked ? (double)t->steps_asked : NAN);
        json_flag(&out, "below_reference", t->error <= t->reference_error);
        json_text(&out, "failure", t->failure);
        json_text(&out, "warning", t->warning);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
}
