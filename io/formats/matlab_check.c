/* The structure of MAT-files of versions 4 and 5, checked before matio sees them. */
#include "io/formats/formats.h"

#include <stdio.h>
#include <string.h>
#include <zlib.h>

enum { HEADER_4 = 20, HEADER_5 = 128, MI_MATRIX = 14, MI_COMPRESSED = 15 };
enum { DEEPEST_STRUCT = 128 };
enum { CLASS_STRUCT = 2, CLASS_SPARSE = 5, CLASS_LAST_NUMERIC = 15, COMPLEX_FLAG = 0x800 };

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

/* The tags that an array begins with. */
typedef struct {
    element whole, shape, label, data;
    uint64_t flags;
} array_head;

static bool is_numeric(const array_head *a) {
    return (a->flags & 0xFFU) >= CLASS_SPARSE && (a->flags & 0xFFU) <= CLASS_LAST_NUMERIC;
}

static bool is_struct(const array_head *a) {
    return (a->flags & 0xFFU) == CLASS_STRUCT;
}

/* `head` is the beginning of a matrix element. Of other arrays than those two kinds, only the flags
 * are read. */
static bool parse_array_head(array_head *a, bytes head, bool big_endian) {
    element flags;
    if (!parse_tag(&a->whole, head, 0, big_endian) || a->whole.type != MI_MATRIX ||
        !parse_tag(&flags, head, 8, big_endian) || flags.size != 8 ||
        !parse_tag(&a->shape, head, flags.next, big_endian)) {
        return false;
    }
    a->flags = load_unsigned(head.data + flags.data, 4, big_endian);
    return (!is_numeric(a) && !is_struct(a)) ||
           (parse_tag(&a->label, head, a->shape.next, big_endian) &&
            parse_tag(&a->data, head, a->label.next, big_endian) &&
            a->data.data + a->data.size <= a->whole.next);
}

static bool is_wanted(const array_head *a, bytes head, const char *name) {
    if (!name || (!is_numeric(a) && !is_struct(a))) {
        return is_numeric(a);
    }
    char label[256];
    snprintf(label, sizeof label, "%.*s", (int)fmin((double)a->label.size, sizeof label),
             (const char *)head.data + a->label.data);
    return *label && leads_to(label, name);
}

/* Checks a numeric array's data against its dimensions, for which its head is enough. */
static lyric_status check_numbers(const array_head *a, bytes head, bool big_endian,
                                  lyric_error *error) {
    static const int sizes[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    if (!is_numeric(a) || (a->flags & 0xFFU) == CLASS_SPARSE || (a->flags & COMPLEX_FLAG)) {
        return LYRIC_OK;
    }
    double count = 1;
    for (size_t k = 0; k + 4 <= a->shape.size; k += 4) {
        count *= (double)load_unsigned(head.data + a->shape.data + k, 4, big_endian);
    }
    if (a->data.type >= LENGTH(sizes) || count * sizes[a->data.type] != (double)a->data.size ||
        a->data.next < a->whole.next) {
        return BAD_INPUT(error,
                         "the data of the variable do not match its dimensions: the MAT-file "
                         "is damaged, or holds a sparse logical from Octave (use double())");
    }
    return LYRIC_OK;
}

/* A struct has the length of its fields' names, those names, and then an array for each. */
static lyric_status check_array(const array_head *a, bytes whole, bool big_endian, int depth,
                                lyric_error *error) {
    element e;
    if (!is_struct(a)) {
        return check_numbers(a, whole, big_endian, error);
    }
    if (depth > DEEPEST_STRUCT || !parse_tag(&e, whole, a->data.next, big_endian)) {
        return REFUSE_DAMAGED_MAT(error);
    }
    for (size_t at = e.next; at < whole.size; at = e.next) {
        array_head field;
        if (!parse_tag(&e, whole, at, big_endian) || e.data + e.size > whole.size) {
            return REFUSE_DAMAGED_MAT(error);
        }
        const bytes content = {whole.data + at, e.data + e.size - at};
        if (e.size > 0) {
            TRY(parse_array_head(&field, content, big_endian)
                    ? check_array(&field, content, big_endian, depth + 1, error)
                    : REFUSE_DAMAGED_MAT(error));
        }
    }
    return LYRIC_OK;
}

static lyric_status check_packed_struct(const array_head *a, bytes packed, bool big_endian,
                                        lyric_error *error) {
    pool memory = {0};
    uLongf size = a->whole.next;
    TRY(check_expansion((double)size, packed, error));
    unsigned char *data = POOL_NEW(&memory, unsigned char, size);
    lyric_status status = pool_status(&memory, error);
    if (status == LYRIC_OK) {
        status = uncompress(data, &size, packed.data, packed.size) == Z_OK &&
                         size >= a->whole.data + a->whole.size
                     ? check_array(a, (bytes){data, size}, big_endian, 0, error)
                     : REFUSE_DAMAGED_MAT(error);
    }
    pool_free(&memory);
    return status;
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
    array_head a;
    const bool parsed = parse_array_head(&a, head, big_endian);
    if (!parsed || !is_wanted(&a, head, name)) {
        inflateEnd(&stream);
        return parsed ? LYRIC_OK : REFUSE_DAMAGED_MAT(error);
    }
    const lyric_status status = is_struct(&a) ? check_packed_struct(&a, packed, big_endian, error)
                                              : check_numbers(&a, head, big_endian, error);
    while (status == LYRIC_OK && state == Z_OK && stream.total_out <= a.whole.size + 16) {
        stream.next_out = buffer;
        stream.avail_out = sizeof buffer;
        state = inflate(&stream, Z_NO_FLUSH);
    }
    const bool whole = state == Z_STREAM_END && stream.total_out >= a.whole.size + 8;
    inflateEnd(&stream);
    return status == LYRIC_OK && !whole ? REFUSE_DAMAGED_MAT(error) : status;
}

lyric_status check_matlab_5(int *count, bytes content, const char *name, lyric_error *error) {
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
            array_head a;
            const bytes whole = {content.data + at, e.data + e.size - at};
            if (!parse_array_head(&a, whole, big_endian)) {
                return REFUSE_DAMAGED_MAT(error);
            }
            TRY(is_wanted(&a, whole, name) ? check_array(&a, whole, big_endian, 0, error)
                                           : LYRIC_OK);
        }
        at = e.next;
        ++*count;
    }
    return LYRIC_OK;
}
