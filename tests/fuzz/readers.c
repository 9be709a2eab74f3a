/* libFuzzer's entry to the readers that we wrote. LYRIC_READER names the one to run. */
#include "io/config/config.h"
#include "io/formats/formats.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef lyric_status text_parser(file_array *result, lines text, const read_request *request);

/* A reader may refuse anything, but what it accepts must be a whole matrix. */
static void check_result(lyric_status status, const file_array *result) {
    if (status == LYRIC_OK) {
        user_matrix_check_finite(&result->matrix, "it", NULL);
        if (result->matrix.rows < 1 || result->matrix.cols < 1) {
            abort();
        }
    }
}

static void fuzz_text(text_parser *parse, bytes content, const read_request *request) {
    span text;
    file_array result = {0};
    if (decode_text(&text, content, request->memory, request->error) == LYRIC_OK) {
        check_result(parse(&result, (lines){.rest = text}, request), &result);
    }
}

static void fuzz_config(bytes content, lyric_error *error) {
    config c;
    const char *text = NULL;
    if (config_parse(&c, &(config_request){.path = "no-such-folder/config.yaml"}, content, error) ==
        LYRIC_OK) {
        tree_print(&text, c.root, &c.doc);
        for (int k = 0; k < MATRIX_COUNT; k++) {
            const coefficient *m = &c.problem->matrices[k];
            if (m->kind != ABSENT && m->rows <= 50 && m->cols <= 50) {
                coefficient_at(wide_of(mat_new(&c.memory, m->rows, m->cols)), m, AS_IS,
                               instant_of(c.start), NULL, error);
            }
        }
    }
    config_free(&c);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *reader = getenv("LYRIC_READER");
    if (!reader) {
        abort();
    }
    const bytes content = {data, size};
    pool memory = {0};
    lyric_error error;
    const read_request request = {.memory = &memory, .error = &error};
    file_array result = {0};
    if (strcmp(reader, "config") == 0) {
        fuzz_config(content, &error);
    } else if (strcmp(reader, "matlab") == 0) {
        check_matlab_4(content, &error);
        check_matlab_5(&(int){0}, content, "A", &error);
    } else if (strcmp(reader, "gzip") == 0) {
        gunzip(&(bytes){0}, content, &memory, &error);
    } else if (strcmp(reader, "column") == 0) {
        const read_request log = {.name = size % 3 ? "x" : NULL,
                                  .has_gaps = size % 2,
                                  .memory = &memory,
                                  .error = &error};
        check_result(parse_array(&result, content, false, &log), &result);
    } else if (strcmp(reader, "npy") == 0 || strcmp(reader, "npz") == 0) {
        check_result(parse_array(&result, content, false, &request), &result);
    } else {
        fuzz_text(strcmp(reader, "octave") == 0          ? parse_octave
                  : strcmp(reader, "matrix_market") == 0 ? parse_matrix_market
                                                         : parse_delimited,
                  content, &request);
    }
    pool_free(&memory);
    return 0;
}
