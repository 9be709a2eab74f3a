/* NumPy's .npz, a zip archive of .npy files, through libzip. */
#include "io/formats/formats.h"

#include <stdio.h>
#include <string.h>
#include <zip.h>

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
        return REFUSE_DAMAGED_NPZ(error);
    }
    TRY(check_expansion((double)about.size, in->packed, error));
    unsigned char *data = POOL_NEW(&in->scratch, unsigned char, about.size + 1);
    TRY(pool_status(&in->scratch, error));
    zip_file_t *file = zip_fopen(in->zip, name, 0);
    if (!file) {
        return REFUSE_DAMAGED_NPZ(error);
    }
    const bool whole = zip_fread(file, data, about.size) == (zip_int64_t)about.size &&
                       zip_fread(file, data + about.size, 1) == 0;
    *content = (bytes){data, about.size};
    return zip_fclose(file) == 0 && whole ? LYRIC_OK : REFUSE_DAMAGED_NPZ(error);
}

static lyric_status read_member(file_array *result, archive *in, const char *name,
                                const read_request *request) {
    bytes content = {0};
    TRY(extract(&content, in, name, request->error));
    return has_at(content, 0, NPY_MAGIC) ? parse_npy(result, content, request)
                                         : REFUSE_DAMAGED_NPZ(request->error);
}

/* A member that an all-zero matrix leaves empty, or that its layout may lack. */
static lyric_status read_part(file_array *part, archive *in, const char *name, lyric_error *error) {
    const read_request request = {.is_part = true, .memory = &in->scratch, .error = error};
    const lyric_status status =
        has_member(in, name) ? read_member(part, in, name, &request) : LYRIC_OK;
    return part->is_empty ? LYRIC_OK : status;
}

static lyric_status read_sparse(file_array *result, archive *in, const read_request *request) {
    scipy_parts parts = {0};
    const struct {
        const char *name;
        file_array *part;
    } members[] = {{"shape.npy", &parts.shape},   {"data.npy", &parts.data},
                   {"indptr.npy", &parts.starts}, {"indices.npy", &parts.indices},
                   {"row.npy", &parts.row},       {"col.npy", &parts.column},
                   {"coords.npy", &parts.coords}, {"offsets.npy", &parts.offsets}};
    TRY(extract(&parts.format, in, "format.npy", request->error));
    for (int k = 0; k < LENGTH(members); k++) {
        TRY(read_part(members[k].part, in, members[k].name, request->error));
    }
    return assemble_scipy_sparse(result, &parts, request);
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
        return REFUSE_DAMAGED_NPZ(request->error);
    }
    const lyric_status status = read_archive(result, &in, request);
    zip_discard(in.zip);
    pool_free(&in.scratch);
    return status;
}
