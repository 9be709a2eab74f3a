#include "io/formats/entries.h"

bool entries_next_line(entry_stream *in, span *line) {
    while (next_line(in->text, line)) {
        if (span_length(*line) > 0 && *line->begin != in->comment) {
            return true;
        }
        if (span_length(*line) > 0 && in->comment == '#') {
            in->text->rest.begin = in->text->rest.end;
        }
    }
    return false;
}

static lyric_status refuse_truncated(const entry_stream *in) {
    return BAD_INPUT(in->error,
                     "the file is truncated: it has %.0f of the %.0f entries that it claims",
                     in->taken, in->expected);
}

lyric_status entries_next(double *value, entry_stream *in) {
    span word;
    while (!next_word(&in->rest, &word)) {
        if (!entries_next_line(in, &in->rest)) {
            return refuse_truncated(in);
        }
    }
    in->taken++;
    return parse_number(value, word, '.') ? LYRIC_OK
                                          : BAD_INPUT(in->error, "line %d: '%.*s' is not a number",
                                                      in->text->number, SHOWN(word));
}

lyric_status entries_finish(entry_stream *in) {
    span word;
    if (next_word(&in->rest, &word) || entries_next_line(in, &word)) {
        return BAD_INPUT(in->error, "line %d: there are more entries than the %.0f that it claims",
                         in->text->number, in->expected);
    }
    return LYRIC_OK;
}

static bool is_index(double value, int size) {
    return value >= 1 && value <= size && value == floor(value);
}

static lyric_status read_triplets(triplets *list, entry_stream *in, coordinate_layout layout) {
    bool below = false, above = false;
    while (in->taken < in->expected) {
        span line;
        double entry[3] = {0, 0, 1};
        if (!entries_next_line(in, &line)) {
            return refuse_truncated(in);
        }
        if (!parse_numbers(entry, layout.pattern ? 2 : 3, line)) {
            return BAD_INPUT(in->error, "line %d: expected a row, a column%s, but found '%.*s'",
                             in->text->number, layout.pattern ? "" : " and a number", SHOWN(line));
        }
        if (!is_index(entry[0], list->rows) || !is_index(entry[1], list->cols)) {
            return BAD_INPUT(in->error,
                             "line %d: the index (%g, %g) is out of range for a %d x %d matrix "
                             "counted from 1",
                             in->text->number, entry[0], entry[1], list->rows, list->cols);
        }
        const int i = (int)entry[0] - 1, j = (int)entry[1] - 1;
        below = below || i > j;
        above = above || i < j;
        if ((layout.mirror != 0 && below && above) ||
            (layout.mirror < 0 && i == j && entry[2] != 0)) {
            return BAD_INPUT(in->error,
                             "line %d: a symmetric file lists one triangle only, and a "
                             "skew-symmetric one no diagonal; if all entries are listed, call it "
                             "'general'",
                             in->text->number);
        }
        triplets_add(list, i, j, entry[2]);
        if (layout.mirror != 0 && i != j) {
            triplets_add(list, j, i, layout.mirror * entry[2]);
        }
        in->taken++;
    }
    return entries_finish(in);
}

lyric_status entries_sparse(file_array *result, entry_stream *in, double rows, double cols,
                            coordinate_layout layout, const read_request *request) {
    TRY(check_sparse_claim(rows, cols, in->expected, text_capacity(in->text), request->error));
    triplets list = {.rows = (int)rows, .cols = (int)cols};
    const lyric_status status = read_triplets(&list, in, layout);
    if (status != LYRIC_OK) {
        triplets_free(&list);
        return status;
    }
    *result =
        (file_array){.matrix = user_matrix_of_sparse(triplets_compress(request->memory, &list))};
    return pool_status(request->memory, request->error);
}
