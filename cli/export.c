/* lyric export */
#include "cli/export.h"

#include "io/config/config.h"

#include <string.h>
#include <strings.h>

/* Spreadsheets end at 16,384 columns. */
enum { LARGEST_X_IN_CSV = 100 };

/* X, the series, and then what is always there. */
enum { MATRICES = 1 + SERIES_COUNT, QUANTITIES = MATRICES + 3 };

static lyric_status select_matrices(result_header *h, const arguments *args, bool csv,
                                    lyric_error *error) {
    const char *names[QUANTITIES] = {"X", [MATRICES] = "trace", "norm", "t"};
    memcpy(names + 1, series_names, sizeof series_names);
    bool wanted[QUANTITIES] = {false};
    char item[64];
    for (const char *list = args->save; list && next_item(item, sizeof item, &list);) {
        int index = 0;
        const bool is_smoothed = strcasecmp(item, "smoothed") == 0;
        const char *name = strcasecmp(item, "prior") == 0 ? series_names[SERIES_PRIOR]
                           : is_smoothed                  ? series_names[SERIES_X_SMOOTHED]
                                                          : item;
        TRY(choose_word(&index, name, "quantity", names, QUANTITIES, error));
        wanted[1 + SERIES_STATE_SMOOTHED] |= is_smoothed;
        wanted[index] = true;
    }
    wanted[1 + SERIES_FEEDFORWARD] |=
        wanted[1 + SERIES_K] && h->series[SERIES_FEEDFORWARD].rows > 0;
    for (int k = 0; k < MATRICES; k++) {
        const bool held = k == 0 ? h->has_x : h->series[k - 1].rows > 0;
        const bool too_wide = csv && h->n > LARGEST_X_IN_CSV &&
                              (k == 0 || (k > SERIES_PHI && k <= 1 + SERIES_X_SMOOTHED));
        if (wanted[k] && !held) {
            return BAD_INPUT(error, "%s does not hold %s", args->files[0], names[k]);
        }
        if (!args->save && held && too_wide) {
            fprintf(stderr,
                    "warning: %s would take %.0f columns and is left out; --save %s includes it\n",
                    names[k], (double)h->n * h->n, names[k]);
        }
        const bool kept = args->save ? wanted[k] : held && !too_wide;
        if (k == 0) {
            h->has_x = kept;
        } else if (!kept) {
            h->series[k - 1] = (series_shape){0};
        }
    }
    return LYRIC_OK;
}

static lyric_status execute(result_reader *in, output_stream *out, const arguments *args,
                            lyric_error *error) {
    const char *extension = args->output ? strrchr(args->output, '.') : NULL;
    const bool csv = extension && strcasecmp(extension, ".csv") == 0;
    const bool header = extension && strcasecmp(extension, ".h") == 0;
    if (!csv && !header && !(extension && strcasecmp(extension, ".mat") == 0)) {
        return BAD_INPUT(error,
                         "lyric export needs -o OUT, with a name that ends in .mat, .csv or .h");
    }
    if (header ? args->save : args->in_float) {
        return BAD_INPUT(error, "--float goes with a .h file, and --save does not");
    }
    TRY(result_open(in, args->files[0], error));
    TRY(select_matrices(&in->header, args, csv, error));
    if (same_file(args->files[0], args->output)) {
        return BAD_INPUT(error, "the output %s is the input; choose another name", args->output);
    }
    if (in->reached < in->header.count) {
        fprintf(stderr, "warning: %s is unfinished; exporting %d of its %d records\n", in->path,
                in->reached, in->header.count);
    }
    TRY(stream_open(out, args->output,
                    header ? HEADER_BANNER
                    : csv  ? CSV_BANNER
                           : MATLAB_BANNER,
                    args->force, error));
    return header ? export_header(out->stream, in, args->output, args->in_float, error)
                  : (csv ? export_csv : export_matlab)(out->stream, in, error);
}

lyric_status export_command(const arguments *args, lyric_error *error) {
    result_reader in = {.file = -1};
    output_stream out = {.file = UNCLAIMED};
    const lyric_status status = stream_close(&out, execute(&in, &out, args, error), error);
    if (status == LYRIC_OK && args->json) {
        json report = {0};
        json_open(&report, NULL, '{');
        json_number(&report, "records", in.reached);
        json_text(&report, "output", args->output);
        json_close(&report, '}');
    } else if (status == LYRIC_OK && !args->quiet) {
        printf("wrote %s: %d records\n", args->output, in.reached);
    }
    result_close(&in);
    return status;
}
