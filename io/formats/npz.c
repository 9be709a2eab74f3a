/* NumPy's .npz, a zip archive of .npy files, through libzip. */
#include "io/formats/formats.h"

#include <stdio.h>
#include <string.h>
#include <zip.h>

#define REFUSE_DAMAGED(error) BAD_INPUT(error, "the .npz file is truncated, damaged or encrypted")

typedef struct {
    zip_t *zip;
    bytes packed;
    pool scratch;
} archive;

static bool has_member(const archive *in, const char *name) {
    return zip_name_locate(in->zip, name, 0) >= 0;
}

/* Reading beyond the end makes libzip verify the checksum. */
static lyric_status extract(bytes *content, archive *in, const char *name, lyric_error *error) {
    zip_stat_t about;
    if (zip_stat(in->zip, name, 0, &about) != 0) {
        return REFUSE_DAMAGED(error);
    }
    TRY(check_expansion((double)about.size, in->packed, error));
    unsigned char *data = POOL_NEW(&in->scratch, unsigned char, about.size + 1);
    TRY(pool_status(&in->scratch, error));
    zip_file_t *file = zip_fopen(in->zip, name, 0);
    if (!file) {
        return REFUSE_DAMAGED(error);
    }
    const bool whole = zip_fread(file, data, about.size) == (zip_int64_t)about.size &&
                       zip_fread(file, data + about.size, 1) == 0;
    *content = (bytes){data, about.size};
    return zip_fclose(file) == 0 && whole ? LYRIC_OK : REFUSE_DAMAGED(error);
}

static lyric_status read_member(file_array *result, archive *in, const char *name,
                                const read_request *request) {
    bytes content = {0};
    TRY(extract(&content, in, name, request->error));
    return has_at(content, 0, NPY_MAGIC) ? parse_npy(result, content, request)
                                         : REFUSE_DAMAGED(request->error);
}

/* A member of a sparse matrix, which may be empty. */
static lyric_status read_list(mat *list, archive *in, const char *name, lyric_error *error) {
    file_array found = {0};
    const lyric_status status =
        read_member(&found, in, name, &(read_request){.memory = &in->scratch, .error = error});
    *list = found.matrix.dense;
    return found.is_empty ? LYRIC_OK : status;
}

/* Turns the starts of compressed rows or columns into an index for each of `count` entries. */
static bool expand_starts(mat *index, int count, pool *memory) {
    const mat starts = *index;
    *index = mat_new(memory, max_int(count, 1), 1);
    bool valid = index->v && starts.rows > 0 && starts.v[0] == 0;
    int k = 0;
    for (int line = 0; valid && line + 1 < starts.rows; line++) {
        valid = starts.v[line + 1] >= k && starts.v[line + 1] <= count;
        for (; valid && k < starts.v[line + 1]; k++) {
            index->v[k] = line;
        }
    }
    index->rows = k;
    return valid;
}

/* What scipy.sparse.save_npz writes. */
static lyric_status read_sparse(file_array *result, archive *in, const read_request *request) {
    lyric_error *error = request->error;
    bytes format = {0};
    mat shape = NO_MAT, values = NO_MAT, i = NO_MAT, j = NO_MAT;
    TRY(extract(&format, in, "format.npy", error));
    const size_t tail = format.size < 3 ? 0 : format.size - 3;
    const bool by_row = has_at(format, tail, "csr"), by_column = has_at(format, tail, "csc");
    if (!by_row && !by_column && !has_at(format, tail, "coo")) {
        return BAD_INPUT(error, "this kind of sparse matrix is not read; save it after tocsc()");
    }
    TRY(read_list(&shape, in, "shape.npy", error));
    TRY(read_list(&values, in, "data.npy", error));
    TRY(read_list(&i, in, by_row ? "indptr.npy" : by_column ? "indices.npy" : "row.npy", error));
    TRY(read_list(&j, in, by_column ? "indptr.npy" : by_row ? "indices.npy" : "col.npy", error));
    if ((by_row || by_column) && !expand_starts(by_row ? &i : &j, values.rows, &in->scratch)) {
        return REFUSE_DAMAGED(error);
    }
    if (shape.rows != 2 || i.rows != values.rows || j.rows != values.rows) {
        return REFUSE_DAMAGED(error);
    }
    TRY(check_sparse_claim(shape.v[0], shape.v[1], values.rows, values.rows, error));
    triplets list = {.rows = (int)shape.v[0], .cols = (int)shape.v[1]};
    for (int k = 0; k < values.rows; k++) {
        if (!(i.v[k] >= 0 && i.v[k] < list.rows && j.v[k] >= 0 && j.v[k] < list.cols)) {
            triplets_free(&list);
            return REFUSE_DAMAGED(error);
        }
        triplets_add(&list, (int)i.v[k], (int)j.v[k], values.v[k]);
    }
    result->matrix = user_matrix_of_sparse(triplets_compress(request->memory, &list));
    return pool_status(request->memory, error);
}

static lyric_status read_archive(file_array *result, archive *in, const read_request *request) {
    if (has_member(in, "[Content_Types].xml") || has_member(in, "mimetype")) {
        return REFUSE_SPREADSHEET(request->error);
    }
    if (has_member(in, "format.npy") && has_member(in, "shape.npy") && has_member(in, "data.npy")) {
        TRY(refuse_name(request));
        return read_sparse(result, in, request);
    }
    catalogue seen = {0};
    const char *chosen = NULL;
    for (zip_int64_t k = 0; k < zip_get_num_entries(in->zip, 0); k++) {
        const char *member = zip_get_name(in->zip, (zip_uint64_t)k, 0);
        const int stem = member ? (int)strlen(member) - 4 : 0;
        if (stem <= 0 || strcmp(member + stem, ".npy") != 0) {
            return BAD_INPUT(request->error, "this zip archive is not an .npz; unpack it first");
        }
        char name[256];
        snprintf(name, sizeof name, "%.*s", stem, member);
        chosen = catalogue_note(&seen, name, true, request) ? member : chosen;
    }
    TRY(catalogue_verdict(&seen, request));
    return chosen ? read_member(result, in, chosen, request) : LYRIC_OK;
}

lyric_status parse_npz(file_array *result, bytes content, const read_request *request) {
    zip_source_t *source = zip_source_buffer_create(content.data, content.size, 0, NULL);
    archive in = {source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL, content, {0}};
    if (!in.zip) {
        zip_source_free(source);
        return REFUSE_DAMAGED(request->error);
    }
    const lyric_status status = read_archive(result, &in, request);
    zip_discard(in.zip);
    pool_free(&in.scratch);
    return status;
}
