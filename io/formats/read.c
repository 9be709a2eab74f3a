/* Telling the format of a file, and handing it to its reader. */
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

static bool has_at(bytes content, size_t offset, const char *magic) {
    const size_t length = strlen(magic);
    return content.size >= offset + length && memcmp(content.data + offset, magic, length) == 0;
}

/* For the formats that hold one matrix with no name. */
static lyric_status refuse_name(const read_request *request) {
    return request->name ? BAD_INPUT(request->error,
                                     "this format holds one matrix and no names, so there is no "
                                     "'%s' in it",
                                     request->name)
                         : LYRIC_OK;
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
    TRY(refuse_name(request));
    /* Taken for a table, its triplets would pass as a matrix of three columns. */
    if (strcasestr(text.begin, "%MatrixMarket")) {
        return parse_matrix_market(result, all, request);
    }
    if (called_mtx) {
        return BAD_INPUT(request->error, "a .mtx file must begin with a %%%%MatrixMarket banner");
    }
    return parse_delimited(result, all, request);
}

lyric_status parse_array(file_array *result, bytes content, bool called_mtx,
                         const read_request *request) {
    *result = (file_array){0};
    if (has_at(content, 0, "\x93NUMPY")) {
        TRY(refuse_name(request));
        return parse_npy(result, content, request);
    }
    if (has_at(content, 0, "PK\x03\x04") || has_at(content, 0, "\x1f\x8b") ||
        has_at(content, 0, "Octave-1-")) {
        return BAD_INPUT(request->error,
                         "this is an archive (.npz, .xlsx, .gz) or Octave's binary format; unpack "
                         "it, or save the matrix as .npy, .csv or .mat");
    }
    pool scratch = {0};
    const lyric_status status = parse_text(result, content, called_mtx, &scratch, request);
    pool_free(&scratch);
    return status;
}

static lyric_status dispatch(file_array *result, const char *path, bytes content,
                             const read_request *request) {
    static const char hdf5_magic[] = "\x89HDF\r\n\x1a\n";
    if (has_at(content, 0, "MATLAB 5.0 MAT") || has_at(content, 0, "MATLAB 7.3 MAT") ||
        has_at(content, 125, "\x01IM") || looks_like_matlab_4(content)) {
        return read_matlab(result, path, content, request);
    }
    if (has_at(content, 0, hdf5_magic) || has_at(content, 512, hdf5_magic)) {
        return read_hdf5(result, path, request);
    }
    const char *extension = strrchr(path, '.');
    return parse_array(result, content, extension && span_is(span_of(extension), ".mtx"), request);
}

lyric_status read_array(file_array *result, const char *path, const read_request *request) {
    bytes content;
    *result = (file_array){0};
    lyric_status status = map_file(&content, path, request->error);
    if (status == LYRIC_OK) {
        status = dispatch(result, path, content, request);
        unmap_file(content);
    }
    if (status == LYRIC_OK && result->matrix.rows > 0) {
        status = user_matrix_check_finite(&result->matrix, "the matrix", request->error);
    }
    if (status != LYRIC_OK) {
        error_prefix(request->error, "%s%s%s: ", path, request->name ? ":" : "",
                     request->name ? request->name : "");
    }
    return status;
}
