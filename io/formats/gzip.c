/* A file that gzip has compressed, through zlib. */
#include "io/formats/formats.h"

#include <limits.h>
#include <zlib.h>

/* Inflates every member into `out`, or without it only counts. False if the data are damaged. It
 * stops soon after `most` bytes. */
static bool inflate_members(size_t *size, z_stream *stream, unsigned char *out, bytes packed,
                            double most) {
    unsigned char discarded[16384];
    int state = inflateReset(stream);
    stream->next_in = (Bytef *)packed.data;
    stream->avail_in = (uInt)packed.size;
    for (*size = 0; state == Z_OK && (double)*size <= most;) {
        const double room = out ? fmin(most + 1 - (double)*size, INT_MAX) : sizeof discarded;
        stream->next_out = out ? out + *size : discarded;
        stream->avail_out = (uInt)room;
        state = inflate(stream, Z_NO_FLUSH);
        *size += (size_t)room - stream->avail_out;
        if (state == Z_STREAM_END && stream->avail_in > 0) {
            state = inflateReset(stream);
        }
    }
    return state == Z_STREAM_END || state == Z_OK;
}

static lyric_status unpack(bytes *content, z_stream *stream, bytes packed, pool *memory,
                           lyric_error *error) {
    size_t size = 0;
    if (!inflate_members(&size, stream, NULL, packed, expansion_limit(packed))) {
        return BAD_INPUT(error, "the gzip file is truncated or damaged");
    }
    TRY(check_expansion((double)size, packed, error));
    unsigned char *out = POOL_NEW(memory, unsigned char, size + 1);
    TRY(pool_status(memory, error));
    *content = (bytes){out, size};
    return inflate_members(&size, stream, out, packed, (double)size) && size == content->size
               ? LYRIC_OK
               : BAD_INPUT(error, "the file changed while it was read");
}

lyric_status gunzip(bytes *content, bytes packed, pool *memory, lyric_error *error) {
    enum { WITH_GZIP_HEADER = 16 };
    z_stream stream = {0};
    if (packed.size > UINT_MAX) {
        return BAD_INPUT(error, "a gzip file of over 4 GB must be unpacked first");
    }
    if (inflateInit2(&stream, MAX_WBITS + WITH_GZIP_HEADER) != Z_OK) {
        return NO_MEMORY(error);
    }
    const lyric_status status = unpack(content, &stream, packed, memory, error);
    inflateEnd(&stream);
    return status;
}
