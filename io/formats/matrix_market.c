/* The Matrix Market exchange format. */
#include "io/formats/entries.h"

typedef struct {
    bool coordinate;
    coordinate_layout layout;
} banner;

static lyric_status parse_banner(banner *kind, span line, lyric_error *error) {
    span rest = line, word[5];
    for (int k = 0; k < LENGTH(word); k++) {
        next_word(&rest, &word[k]);
    }
    const span format = word[2], field = word[3], symmetry = word[4];
    if (span_is(field, "complex") || span_is(symmetry, "hermitian")) {
        return REFUSE_COMPLEX(error);
    }
    kind->coordinate = span_is(format, "coordinate");
    kind->layout.pattern = span_is(field, "pattern");
    kind->layout.mirror = span_is(symmetry, "symmetric") - span_is(symmetry, "skew-symmetric");
    const bool numeric = span_is(field, "real") || span_is(field, "double") ||
                         span_is(field, "integer") || span_is(field, "unsigned-integer");
    if (!span_is(word[1], "matrix") || !(kind->coordinate || span_is(format, "array")) ||
        !(numeric || (kind->layout.pattern && kind->coordinate)) ||
        !(kind->layout.mirror != 0 || span_is(symmetry, "general"))) {
        return BAD_INPUT(error,
                         "the Matrix Market banner must read 'matrix', 'array' or 'coordinate', "
                         "'real', 'integer' or 'pattern', and 'general', 'symmetric' or "
                         "'skew-symmetric'");
    }
    return LYRIC_OK;
}

/* Column by column: all entries, or those of the lower triangle. */
static lyric_status read_dense(file_array *result, entry_stream *in, const double *size,
                               double mirror, const read_request *request) {
    TRY(file_array_new(result, size[0], size[1], 1, 3 * text_capacity(in->text) + 1024, request));
    const mat a = result->matrix.dense;
    in->expected = mirror == 0 ? size[0] * size[1] : size[0] * (size[0] + mirror) / 2;
    for (int j = 0; j < a.cols; j++) {
        for (int i = mirror == 0 ? 0 : j + (mirror < 0); i < a.rows; i++) {
            TRY(entries_next(&AT(a, i, j), in));
            if (mirror != 0) {
                AT(a, j, i) = mirror * AT(a, i, j);
            }
        }
    }
    return entries_finish(in);
}

lyric_status parse_matrix_market(file_array *result, lines text, const read_request *request) {
    span line = span_of("");
    while (next_line(&text, &line) && !span_starts(line, "%%MatrixMarket") &&
           !span_starts(line, "%MatrixMarket")) {
    }
    banner kind;
    TRY(parse_banner(&kind, line, request->error));
    entry_stream in = {.text = &text, .comment = '%', .error = request->error};
    double size[3] = {0};
    if (!entries_next_line(&in, &line) || !parse_numbers(size, kind.coordinate ? 3 : 2, line)) {
        return BAD_INPUT(request->error, "line %d: expected the numbers of rows, columns%s",
                         text.number, kind.coordinate ? " and entries" : "");
    }
    if (kind.layout.mirror != 0 && size[0] != size[1]) {
        return BAD_INPUT(request->error, "a symmetric matrix must be square, not %g x %g", size[0],
                         size[1]);
    }
    in.expected = size[2];
    return kind.coordinate ? entries_sparse(result, &in, size[0], size[1], kind.layout, request)
                           : read_dense(result, &in, size, kind.layout.mirror, request);
}
