/* An output file that is prepared as PATH.part and then renamed, so that PATH is never half made
 * and an old file survives until its replacement is ready. The lock travels with the file, which
 * keeps a second writer away from both names. */
#ifndef IO_STAGED_H
#define IO_STAGED_H

#include "lib/error.h"

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct staged {
    char path[PATH_MAX], part[PATH_MAX + 8];
    int file;     /* the one being written, or -1 */
    int existing; /* the old file at `path`, locked, or -1 */
    bool published;
} staged;

#define UNCLAIMED ((staged){.file = -1, .existing = -1})

/* Takes the locks and changes nothing at `path`. Close it whether or not this succeeds. */
lyric_status staged_claim(staged *out, const char *path, lyric_error *error);
/* Makes the file at least so long, with its blocks on the disk. */
lyric_status staged_reserve(const staged *out, int64_t size, lyric_error *error);
lyric_status staged_write(const staged *out, int64_t offset, const void *data, size_t size,
                          lyric_error *error);
bool staged_read_existing(const staged *out, int64_t offset, void *data, size_t size);
lyric_status staged_sync(const staged *out, lyric_error *error);
lyric_status staged_publish(staged *out, lyric_error *error);
/* Goes on writing the old file instead. */
void staged_adopt_existing(staged *out);
/* Removes what was not published. */
void staged_close(staged *out);

/* "cannot write PATH: " and the system's words for `cause`. */
lyric_status staged_failure(const staged *out, int cause, lyric_error *error);

#endif
