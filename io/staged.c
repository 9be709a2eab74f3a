#include "io/staged.h"

#include "platform/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

lyric_status staged_failure(const staged *out, int cause, lyric_error *error) {
    return OUTPUT_FAILED(error, "cannot write %s: %s", out->path, strerror(cause));
}

/* A file system without locks cannot refuse a second writer, but must not refuse the first. */
static bool lock(int file, short kind, const char *path) {
    struct stat held, named;
    struct flock whole = {.l_type = kind};
    if (fcntl(file, SET_FILE_LOCK, &whole) != 0 && (errno == EAGAIN || errno == EACCES)) {
        return false;
    }
    return fstat(file, &held) == 0 && stat(path, &named) == 0 && held.st_ino == named.st_ino;
}

static bool is_locked_by_another(int file) {
    struct flock whole = {.l_type = F_WRLCK};
    return fcntl(file, GET_FILE_LOCK, &whole) == 0 && whole.l_type != F_UNLCK;
}

static lyric_status refuse_busy(const staged *out, lyric_error *error) {
    return OUTPUT_FAILED(error,
                         "%s is in use: another run is writing it, or on NFS a reader has it open; "
                         "wait, or choose another output",
                         out->path);
}

/* On NFS the flock of HDF5's readers is the same kind of lock as ours. So a writer holds only a
 * shared one, and keeps away from a file that has any. An exclusive lock on the unpublished file
 * decides between two writers that start together. */
lyric_status staged_claim(staged *out, const char *path, lyric_error *error) {
    *out = UNCLAIMED;
    struct stat about;
    const bool is_link = lstat(path, &about) == 0 && S_ISLNK(about.st_mode);
    if (!(is_link && realpath(path, out->path)) &&
        snprintf(out->path, sizeof out->path, "%s", path) >= (int)sizeof out->path) {
        return staged_failure(out, ENAMETOOLONG, error);
    }
    if (stat(out->path, &about) == 0 && !S_ISREG(about.st_mode)) {
        return OUTPUT_FAILED(error, "cannot write %s: it is a directory or a device", path);
    }
    snprintf(out->part, sizeof out->part, "%s.part", out->path);
    const int file = open(out->part, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (file < 0) {
        return staged_failure(out, errno, error);
    }
    if (!lock(file, F_WRLCK, out->part) || !lock(file, F_RDLCK, out->part)) {
        close(file);
        return refuse_busy(out, error);
    }
    out->file = file;
    if (ftruncate(file, 0) != 0) {
        return staged_failure(out, errno, error);
    }
    out->existing = open(out->path, O_RDWR | O_CLOEXEC);
    if (out->existing < 0) {
        return errno == ENOENT ? LYRIC_OK : staged_failure(out, errno, error);
    }
    return !is_locked_by_another(out->existing) && lock(out->existing, F_RDLCK, out->path)
               ? LYRIC_OK
               : refuse_busy(out, error);
}

lyric_status staged_reserve(const staged *out, int64_t size, lyric_error *error) {
    lock(out->file, F_RDLCK, out->part); /* HDF5 may have ended it, by closing the file */
    const int cause = reserve_disk_space(out->file, size);
    if (cause == 0 || cause == EOPNOTSUPP || cause == EINVAL) {
        return LYRIC_OK;
    }
    staged_failure(out, cause, error);
    error_append(error, " (it needs %.3g MB)", (double)size / 1e6);
    return LYRIC_OUTPUT_FAILED;
}

lyric_status staged_write(const staged *out, int64_t offset, const void *data, size_t size,
                          lyric_error *error) {
    for (size_t done = 0; done < size;) {
        const ssize_t written =
            pwrite(out->file, (const char *)data + done, size - done, offset + (int64_t)done);
        if (written < 0 && errno != EINTR) {
            return staged_failure(out, errno, error);
        }
        done += written > 0 ? (size_t)written : 0;
    }
    return LYRIC_OK;
}

bool staged_read_existing(const staged *out, int64_t offset, void *data, size_t size) {
    return pread(out->existing, data, size, offset) == (ssize_t)size;
}

lyric_status staged_sync(const staged *out, lyric_error *error) {
    return flush_to_disk(out->file) == 0 ? LYRIC_OK : staged_failure(out, errno, error);
}

lyric_status staged_publish(staged *out, lyric_error *error) {
    TRY(staged_sync(out, error));
    out->published = rename(out->part, out->path) == 0;
    return out->published ? LYRIC_OK : staged_failure(out, errno, error);
}

void staged_adopt_existing(staged *out) {
    unlink(out->part);
    close(out->file);
    out->file = out->existing;
    out->existing = -1;
    out->published = true;
}

void staged_close(staged *out) {
    if (out->file >= 0) {
        if (!out->published) {
            unlink(out->part);
        }
        close(out->file);
    }
    if (out->existing >= 0) {
        close(out->existing);
    }
    out->file = out->existing = -1;
}
