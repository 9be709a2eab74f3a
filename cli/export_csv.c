/* A table with one row to a time. The columns K_i_j and X_i_j go row by row, counted from 1. A
 * state has one index, or its name. */
#include "cli/export.h"

#include <string.h>

static void write_names(FILE *stream, const char *name, int rows, int cols) {
    for (int i = 1; i <= rows; i++) {
        for (int j = 1; j <= cols; j++) {
            fprintf(stream, ",%s_%d_%d", name, i, j);
        }
    }
}

/* `labels` stand between commas, and may run out. */
static void write_vector_names(FILE *stream, const char *name, int rows, const char *labels) {
    for (int i = 1; i <= rows; i++) {
        const int length = (int)strcspn(labels, ",");
        if (length > 0) {
            fprintf(stream, ",%s_%.*s", name, length, labels);
        } else {
            fprintf(stream, ",%s_%d", name, i);
        }
        labels += length + (labels[length] == ',');
    }
}

static void write_values(FILE *stream, mat a) {
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < a.cols; j++) {
            fprintf(stream, ",%s", shortest(AT(a, i, j)).text);
        }
    }
}

/* V Y Vᵀ, a row at a time. */
static void write_expanded(FILE *stream, const result_reader *in, mat inner, mat row) {
    for (int i = 0; i < in->v.rows; i++) {
        mat_mul(inner, 1, mat_block(in->v, i, 0, 1, in->v.cols), AS_IS, in->x, AS_IS, 0);
        mat_mul(row, 1, inner, AS_IS, in->v, TRANSPOSED, 0);
        write_values(stream, row);
    }
}

lyric_status export_csv(FILE *stream, result_reader *in, lyric_error *error) {
    const result_header *h = &in->header;
    const mat inner = mat_new(&in->memory, 1, h->rank), row = mat_new(&in->memory, 1, h->n);
    TRY(pool_status(&in->memory, error));
    TRY(result_load_basis(in, error));
    fputs(CSV_BANNER, stream);
    for (int k = 0; k < SERIES_COUNT; k++) {
        if (k >= SERIES_STATE) {
            write_vector_names(stream, series_names[k], h->series[k].rows,
                               k == SERIES_STATE || k == SERIES_STATE_SMOOTHED ? h->states : "");
        } else {
            write_names(stream, series_names[k], h->series[k].rows, h->series[k].cols);
        }
    }
    write_names(stream, "X", h->has_x ? h->n : 0, h->n);
    fputc('\n', stream);
    for (int i = 0; i < h->count && !ferror(stream); i++) {
        if (isnan(in->t[i])) {
            continue;
        }
        TRY(result_load(in, i, error));
        fprintf(stream, "%s,%s,%s", shortest(in->t[i]).text, shortest(in->trace[i]).text,
                shortest(in->norm[i]).text);
        for (int k = 0; k < SERIES_COUNT; k++) {
            write_values(stream, in->series[k]);
        }
        if (in->v.v) {
            write_expanded(stream, in, inner, row);
        } else {
            write_values(stream, in->x);
        }
        fputc('\n', stream);
    }
    return LYRIC_OK;
}
