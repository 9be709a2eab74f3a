/* The structure of MAT-files of versions 4 and 5, checked before matio sees them. */
#include "io/formats/formats.h"

#include <string.h>
#include <zlib.h>

enum { HEADER_4 = 20, HEADER_5 = 128, MI_MATRIX = 14, MI_COMPRESSED = 15 };
enum { CLASS_SPARSE = 5, CLASS_LAST_NUMERIC = 15, COMPLEX_FLAG = 0x800 };

typedef struct {
    bool big_endian;
    int kind; /* 0 dense, 1 text, 2 sparse */
    int entry_size;
    double rows, cols, parts, name_length;
} header_4;

/* The first word is 1000 M + 100 O + 10 P + T: machine, zero, precision and kind. */
static bool parse_header_4(header_4 *header, const unsigned char *at) {
    static const int sizes[] = {8, 4, 4, 2, 2, 1};
    const bool big_endian = load_unsigned(at, 4, false) > 52;
    uint64_t word[5];
    for (int k = 0; k < 5; k++) {
        word[k] = load_unsigned(at + 4 * (size_t)k, 4, big_endian);
    }
    const uint64_t code = word[0] - (big_endian ? 1000 : 0);
    if (code > 52 || code % 10 > 2 || word[3] > 1 || word[4] < 1 || word[4] > 4096) {
        return false;
    }
    *header = (header_4){big_endian,      (int)(code % 10),    sizes[code / 10], (double)word[1],
                         (double)word[2], (double)word[3] + 1, (double)word[4]};
    return true;
}

bool looks_like_matlab_4(bytes content) {
    header_4 header;
    return content.size >= HEADER_4 && parse_header_4(&header, content.data);
}

/* A sparse matrix is rows of (i, j, value), and its last row holds its size. */
static lyric_status check_sparse_4(const header_4 *header, const unsigned char *data,
                                   lyric_error *error) {
    if (header->entry_size != 8 || header->rows < 1 || header->cols < 3) {
        return REFUSE_DAMAGED_MAT(error);
    }
    double size[2];
    for (size_t k = 0; k < 2; k++) {
        const size_t last = (k + 1) * (size_t)header->rows - 1;
        const uint64_t bits = load_unsigned(data + 8 * last, 8, header->big_endian);
        memcpy(&size[k], &bits, sizeof bits);
    }
    return check_sparse_claim(size[0], size[1], header->rows - 1, header->rows, error);
}

lyric_status check_matlab_4(bytes content, lyric_error *error) {
    for (size_t at = 0; at < content.size;) {
        header_4 header;
        if (content.size - at < HEADER_4 || !parse_header_4(&header, content.data + at)) {
            return REFUSE_DAMAGED_MAT(error);
        }
        const double data = HEADER_4 + header.name_length;
        const double length = data + header.rows * header.cols * header.parts * header.entry_size;
        if (length > (double)(content.size - at)) {
            return REFUSE_DAMAGED_MAT(error);
        }
        if (header.kind == 2) {
            TRY(check_sparse_4(&header, content.data + at + (size_t)data, error));
        }
        at += (size_t)length;
    }
    return LYRIC_OK;
}

typedef struct {
    uint64_t type, size;
    size_t data, next; /* offsets of its content, and of the element after it */
} element;

/* The tag at `at`, in its long or its packed form. */
static bool parse_tag(element *e, bytes content, size_t at, bool big_endian) {
    if (content.size < 8 || at > content.size - 8) {
        return false;
    }
    const uint64_t first = load_unsigned(content.data + at, 4, big_endian);
    if (first >> 16U) {
        *e = (element){first & 0xFFFFU, first >> 16U, at + 4, at + 8};
        return e->size <= 4;
    }
    const uint64_t size = load_unsigned(content.data + at + 4, 4, big_endian);
    *e = (element){first, size, at + 8,
                   at + 8 + (first == MI_COMPRESSED ? size : (size + 7) / 8 * 8)};
    return true;
}

/* `head` is the beginning of a matrix element. Sets *wanted, and checks a wanted numeric array's
 * data against its dimensions. */
static lyric_status check_matrix(bool *wanted, bytes head, bool big_endian, const char *name,
                                 lyric_error *error) {
    static const int sizes[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    element whole, flags, shape, label, data;
    *wanted = false;
    if (!parse_tag(&whole, head, 0, big_endian) || whole.type != MI_MATRIX ||
        !parse_tag(&flags, head, 8, big_endian) || flags.size != 8 ||
        !parse_tag(&shape, head, flags.next, big_endian)) {
        return REFUSE_DAMAGED_MAT(error);
    }
    const uint64_t bits = load_unsigned(head.data + flags.data, 4, big_endian), kind = bits & 0xFFU;
    if (kind < CLASS_SPARSE || kind > CLASS_LAST_NUMERIC) {
        return LYRIC_OK;
    }
    if (!parse_tag(&label, head, shape.next, big_endian) ||
        !parse_tag(&data, head, label.next, big_endian) || data.data + data.size > whole.next) {
        return REFUSE_DAMAGED_MAT(error);
    }
    *wanted = !name ||
              (strlen(name) == label.size && memcmp(name, head.data + label.data, label.size) == 0);
    double count = 1;
    for (size_t k = 0; k + 4 <= shape.size; k += 4) {
        count *= (double)load_unsigned(head.data + shape.data + k, 4, big_endian);
    }
    if (!*wanted || kind == CLASS_SPARSE || (bits & COMPLEX_FLAG)) {
        return LYRIC_OK;
    }
    if (data.type >= LENGTH(sizes) || count * sizes[data.type] != (double)data.size ||
        data.next < whole.next) {
        return BAD_INPUT(error,
                         "the data of the variable do not match its dimensions: the MAT-file "
                         "is damaged, or holds a sparse logical from Octave (use double())");
    }
    return LYRIC_OK;
}

/* Inflating to the end verifies the checksum, which matio never reaches. */
static lyric_status check_compressed(bytes packed, bool big_endian, const char *name,
                                     lyric_error *error) {
    unsigned char buffer[16384];
    z_stream stream = {.next_in = (Bytef *)packed.data,
                       .avail_in = (uInt)packed.size,
                       .next_out = buffer,
                       .avail_out = sizeof buffer};
    if (inflateInit(&stream) != Z_OK) {
        return NO_MEMORY(error);
    }
    int state = inflate(&stream, Z_NO_FLUSH);
    const bytes head = {buffer, stream.total_out};
    bool wanted = false;
    const lyric_status status = check_matrix(&wanted, head, big_endian, name, error);
    const uint64_t claimed = wanted ? load_unsigned(buffer + 4, 4, big_endian) : 0;
    while (wanted && status == LYRIC_OK && state == Z_OK && stream.total_out <= claimed + 16) {
        stream.next_out = buffer;
        stream.avail_out = sizeof buffer;
        state = inflate(&stream, Z_NO_FLUSH);
    }
    const bool whole = state == Z_STREAM_END && stream.total_out >= claimed + 8;
    inflateEnd(&stream);
    return status == LYRIC_OK && wanted && !whole ? REFUSE_DAMAGED_MAT(error) : status;
}

lyric_status check_matlab_5(bytes content, const char *name, lyric_error *error) {
    if (content.size < HEADER_5) {
        return REFUSE_DAMAGED_MAT(error);
    }
    const bool big_endian = content.data[HEADER_5 - 2] == 'M';
    for (size_t at = HEADER_5; at < content.size;) {
        element e;
        if (!parse_tag(&e, content, at, big_endian) || e.data + e.size > content.size) {
            return REFUSE_DAMAGED_MAT(error);
        }
        if (e.type == MI_COMPRESSED) {
            TRY(check_compressed((bytes){content.data + e.data, e.size}, big_endian, name, error));
        } else {
            bool wanted = false;
            const bytes head = {content.data + at, e.data + e.size - at};
            TRY(check_matrix(&wanted, head, big_endian, name, error));
        }
        at = e.next;
    }
    return LYRIC_OK;
}
