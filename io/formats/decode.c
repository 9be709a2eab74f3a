/* From the bytes of a text file to UTF-8. */
#include "io/formats/text.h"

#include <iconv.h>
#include <string.h>

/* By the byte-order mark, or else by the zeros around the first character, which is ASCII. */
static const char *wide_encoding(bytes content) {
    const unsigned char *b = content.data;
    if (content.size >= 4 && b[2] == 0 && b[3] == 0 && (b[1] == 0 || b[1] == 0xFE) && b[0] != 0) {
        return "UTF-32LE";
    }
    if (content.size >= 4 && b[0] == 0 && b[1] == 0 && b[3] != 0) {
        return "UTF-32BE";
    }
    if (content.size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] != 0 && b[1] == 0))) {
        return "UTF-16LE";
    }
    if (content.size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (b[0] == 0 && b[1] != 0))) {
        return "UTF-16BE";
    }
    return NULL;
}

/* The length of the result, or -1 if the content is not in that encoding. With `lenient`, a byte
 * that has no meaning becomes a question mark. */
static ptrdiff_t convert(char *out, size_t workspace, bytes content, const char *encoding,
                         bool lenient) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return -1;
    }
    char *from = (char *)content.data, *to = out;
    size_t left = content.size;
    while (left > 0 && iconv(converter, &from, &left, &to, &workspace) == (size_t)-1 && lenient &&
           workspace > 0) {
        *to++ = '?';
        from++, left--, workspace--;
    }
    iconv_close(converter);
    return left == 0 ? to - out : -1;
}

lyric_status decode_text(span *text, bytes content, pool *memory, lyric_error *error) {
    static const char mark[] = "\xEF\xBB\xBF";
    const char *wide = wide_encoding(content);
    if (content.size >= 3 && memcmp(content.data, mark, 3) == 0) {
        content = (bytes){content.data + 3, content.size - 3};
    }
    const size_t workspace = 3 * content.size;
    char *out = POOL_NEW(memory, char, workspace + 4);
    if (!out) {
        return NO_MEMORY(error);
    }
    ptrdiff_t length = convert(out, workspace, content, wide ? wide : "UTF-8", false);
    if (length < 0 && !wide) {
        length = convert(out, workspace, content, "CP1252", true);
    }
    if (length < 0 || memchr(out, '\0', (size_t)length)) {
        return BAD_INPUT(error,
                         "this is neither text nor a known binary format, or it is truncated");
    }
    const char *from = out, *end = out + length;
    char *to = out;
    while (end - from >= 3 && memcmp(from, mark, 3) == 0) {
        from += 3;
    }
    end -= end > from && end[-1] == '\x1a'; /* the end-of-file mark of DOS */
    for (; from < end; from++) {
        if (*from != '\r') {
            *to++ = *from;
        } else if (from + 1 == end || (from[1] != '\n' && from[1] != '\r')) {
            *to++ = '\n';
        }
    }
    *to = '\0';
    *text = (span){out, to};
    return LYRIC_OK;
}
