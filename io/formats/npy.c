/* NumPy's .npy: a Python dictionary that gives type, order and shape, and then the raw entries. */
#include "io/formats/formats.h"

#include <string.h>

/* A file does not say which format its numbers of 16 bytes have. On x86 they are taken for its own.
 */
#ifdef __x86_64__
enum { HAS_X87 = true };
#else
enum { HAS_X87 = false };
#endif

typedef struct {
    char kind; /* f, i, u or b */
    int size;
    bool big_endian, fortran_order;
    int rank;
    double shape[4];
} npy_header;

/* What follows the key and its colon; empty if the key is missing. */
static span value_of(span header, const char *key) {
    for (span rest = header; rest.begin < rest.end; rest.begin++) {
        if (span_starts(rest, key)) {
            const char *colon = memchr(rest.begin, ':', (size_t)span_length(rest));
            return span_trim((span){colon ? colon + 1 : rest.end, rest.end});
        }
    }
    return (span){header.end, header.end};
}

static bool parse_shape(npy_header *header, span text) {
    if (!span_starts(text, "(") || !span_has(text, ')')) {
        return false;
    }
    for (const char *at = text.begin + 1, *first = at;; at++) {
        if (*at == ',' || *at == ')') {
            span number = span_trim((span){first, at});
            number.end -= span_length(number) > 0 && number.end[-1] == 'L'; /* Python 2 */
            if (span_length(number) > 0 &&
                !parse_number(&header->shape[min_int(header->rank++, 3)], number, '.')) {
                return false;
            }
            first = at + 1;
        }
        if (*at == ')') {
            return true;
        }
    }
}

static lyric_status parse_header(npy_header *header, span text, lyric_error *error) {
    const span type = value_of(text, "descr"), order = value_of(text, "fortran_order");
    header->fortran_order = span_starts(order, "True");
    if (span_length(type) < 5 || !parse_shape(header, value_of(text, "shape")) ||
        !(header->fortran_order || span_starts(order, "False"))) {
        return BAD_INPUT(error, "the .npy header is damaged");
    }
    header->big_endian = type.begin[1] == '>';
    header->kind = type.begin[2];
    const char *quote = memchr(type.begin + 3, type.begin[0], (size_t)span_length(type) - 3);
    double size = 0;
    if (header->kind == 'c') {
        return REFUSE_COMPLEX(error);
    }
    const bool sized = quote && parse_number(&size, (span){type.begin + 3, quote}, '.');
    const bool real = header->kind == 'f';
    const bool extended = HAS_X87 && real && size == 16 && !header->big_endian;
    if (!sized || !(real || header->kind == 'i' || header->kind == 'u' || header->kind == 'b') ||
        !((size == 1 && !real) || size == 2 || size == 4 || size == 8 || extended)) {
        return BAD_INPUT(error, "the .npy type is not a real number; save it with astype(float)");
    }
    header->size = (int)size;
    return LYRIC_OK;
}

static double half_precision(uint64_t bits) {
    const int exponent = (int)(bits >> 10U & 31U);
    const double fraction = (double)(bits & 1023U);
    const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15U ? -size : size;
}

static double decode(const unsigned char *at, const npy_header *header) {
    if (header->size > 8) {
        const uint64_t top = load_unsigned(at + 8, 2, false);
        const double size =
            ldexp((double)load_unsigned(at, 8, false), (int)(top & 0x7FFFU) - 16383 - 63);
        return top >> 15U ? -size : size;
    }
    const uint64_t bits = load_unsigned(at, header->size, header->big_endian);
    const uint64_t sign = (uint64_t)1 << (8U * (unsigned)header->size - 1);
    if (header->kind != 'f') {
        return header->kind == 'i' && (bits & sign) ? -(double)((~bits & (sign - 1)) + 1)
                                                    : (double)bits;
    }
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return header->size == 8 ? wide.value : header->size == 4 ? narrow.value : half_precision(bits);
}

lyric_status parse_npy(file_array *result, bytes content, const read_request *request) {
    const int field = content.size > 6 && content.data[6] >= 2 ? 4 : 2;
    const size_t start = 8 + (size_t)field;
    const size_t length = content.size >= start ? load_unsigned(content.data + 8, field, false) : 0;
    if (content.size < start + length) {
        return BAD_INPUT(request->error, "the file is truncated inside its .npy header");
    }
    npy_header header = {0};
    const char *text = (const char *)content.data + start;
    TRY(parse_header(&header, (span){text, text + length}, request->error));
    const size_t payload = content.size - start - length, size = (size_t)header.size;
    TRY(file_array_of_shape(result, header.rank, header.shape,
                            floor((double)payload / (double)size), request));
    const size_t count = (size_t)result->matrix.rows * (size_t)result->matrix.cols;
    if (count * size != payload) {
        return BAD_INPUT(request->error,
                         "the file has %zu bytes more than its shape has entries for",
                         payload - count * size);
    }
    for (size_t k = 0; k < count; k++) {
        *file_array_entry(result, k, header.fortran_order) =
            decode(content.data + start + length + k * size, &header);
    }
    return LYRIC_OK;
}
