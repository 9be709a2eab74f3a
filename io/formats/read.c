/* Telling the format of a file, and handing it to its reader. */
#include "io/formats/fields.h"
#include "io/formats/formats.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

lyric_status map_file(bytes *content, const char *path, lyric_error *error) {
    *content = (bytes){0};
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat about;
    if (file < 0) {
        return BAD_INPUT(error, "cannot open the file: %s", strerror(errno));
    }
    const bool regular = fstat(file, &about) == 0 && S_ISREG(about.st_mode);
    void *data = regular && about.st_size > 0
                     ? mmap(NULL, (size_t)about.st_size, PROT_READ, MAP_PRIVATE, file, 0)
                     : MAP_FAILED;
    const int cause = errno;
    close(file);
    if (data == MAP_FAILED) {
        return BAD_INPUT(error, "cannot read the file: %s",
                         !regular             ? "it is not a regular file"
                         : about.st_size == 0 ? "it is empty"
                                              : strerror(cause));
    }
    *content = (bytes){data, (size_t)about.st_size};
    return LYRIC_OK;
}

void unmap_file(bytes content) {
    if (content.data) {
        munmap((void *)content.data, content.size);
    }
}

const char *split_file_and_name(char *spec) {
    char *colon = strrchr(spec, ':');
    if (!colon || access(spec, F_OK) == 0 || strchr(colon, '\\')) {
        return NULL;
    }
    *colon = '\0';
    return colon + 1;
}

static lyric_status parse_text(file_array *result, bytes content, bool called_mtx, pool *scratch,
                               const read_request *request) {
    span text;
    TRY(decode_text(&text, content, scratch, request->error));
    const lines all = {.rest = text};
    lines rest = all;
    span line;
    while (next_line(&rest, &line) && (span_length(line) == 0 || *line.begin == '#')) {
        if (span_starts(line, "# name:")) {
            return parse_octave(result, all, request);
        }
    }
    /* Taken for a table, its triplets would pass as a matrix of three columns. */
    if (strcasestr(text.begin, "%MatrixMarket")) {
        TRY(refuse_name(request));
        return parse_matrix_market(result, all, request);
    }
    if (called_mtx) {
        return BAD_INPUT(request->error, "a .mtx file must begin with a %%%%MatrixMarket banner");
    }
    TRY(request->survey ? refuse_name(request) : LYRIC_OK);
    TRY(request->name || request->has_gaps
            ? mark_gaps(&text, request->has_gaps, scratch, request->error)
            : LYRIC_OK);
    return parse_delimited(result, (lines){.rest = text}, request);
}

lyric_status parse_array(file_array *result, bytes content, bool called_mtx,
                         const read_request *request) {
    *result = (file_array){0};
    if (has_at(content, 0, NPY_MAGIC)) {
        TRY(refuse_name(request));
        return parse_npy(result, content, request);
    }
    if (has_at(content, 0, "PK\x03\x04")) {
        return parse_npz(result, content, request);
    }
    if (has_at(content, 0, "\xD0\xCF\x11\xE0")) {
        return REFUSE_SPREADSHEET(request->error);
    }
    if (has_at(content, 0, "Octave-1-")) {
        return BAD_INPUT(request->error, "this is Octave's binary format; save with -v7 or -text");
    }
    pool scratch = {0};
    const lyric_status status = parse_text(result, content, called_mtx, &scratch, request);
    pool_free(&scratch);
    return status;
}

#define HDF5_MAGIC "\x89HDF\r\n\x1a\n"
#define GZIP_MAGIC "\x1f\x8b"

/* The banner is free text. Bytes 124 to 127 hold the version, in the writer's byte order. */
static bool is_matlab_version(bytes content, unsigned char major) {
    const unsigned char little[] = {0, major, 'I', 'M'}, big[] = {major, 0, 'M', 'I'};
    return content.size >= 128 &&
           (memcmp(content.data + 124, little, 4) == 0 || memcmp(content.data + 124, big, 4) == 0);
}

static bool is_hdf5(bytes content) {
    return has_at(content, 0, HDF5_MAGIC) || has_at(content, 512, HDF5_MAGIC);
}

static bool is_matlab_5(bytes content) {
    return has_at(content, 0, "MATLAB 5.0 MAT") || is_matlab_version(content, 1);
}

static bool ends_in(const char *path, const char *ending) {
    const size_t length = strlen(path), tail = strlen(ending);
    return length >= tail && span_is(span_of(path + length - tail), ending);
}

static lyric_status read_gzip(file_array *result, const char *path, bytes packed, pool *scratch,
                              const read_request *request) {
    bytes content = {0};
    TRY(gunzip(&content, packed, scratch, request->error));
    if (is_hdf5(content) || is_matlab_5(content) || looks_like_matlab_4(content) ||
        has_at(content, 0, GZIP_MAGIC) || has_at(content, 257, "ustar")) {
        return BAD_INPUT(request->error,
                         "this gzip file holds a MAT-file, HDF5 or another archive; "
                         "unpack it first");
    }
    return parse_array(result, content, ends_in(path, ".mtx.gz"), request);
}

static lyric_status dispatch(file_array *result, const char *path, bytes content,
                             const read_request *request) {
    const bool is_matlab_7_3 = has_at(content, 0, "MATLAB 7.3 MAT") ||
                               (is_matlab_version(content, 2) && has_at(content, 512, HDF5_MAGIC));
    if (is_matlab_7_3 || is_hdf5(content)) {
        return read_hdf5(result, path, is_matlab_7_3, request);
    }
    if (is_matlab_5(content) || looks_like_matlab_4(content)) {
        return read_matlab(result, path, content, request);
    }
    if (has_at(content, 0, GZIP_MAGIC)) {
        pool scratch = {0};
        const lyric_status status = read_gzip(result, path, content, &scratch, request);
        pool_free(&scratch);
        return status;
    }
    return parse_array(result, content, ends_in(path, ".mtx"), request);
}

lyric_status read_array(file_array *result, const char *path, const read_request *request) {
    bytes content;
    *result = (file_array){0};
    lyric_status status = map_file(&content, path, request->error);
    if (status == LYRIC_OK) {
        status = dispatch(result, path, content, request);
        unmap_file(content);
    }
    if (status == LYRIC_OK && result->matrix.rows > 0 && !request->has_gaps) {
        status = user_matrix_check_finite(&result->matrix, "the matrix", request->error);
    }
    if (status != LYRIC_OK) {
        error_prefix(request->error, "%s%s%s: ", path, request->name ? ":" : "",
                     request->name ? request->name : "");
    }
    return status;
}
