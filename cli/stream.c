#include "cli/export.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

lyric_status stream_open(output_stream *out, const char *path, const char *banner, bool force,
                         lyric_error *error) {
    *out = (output_stream){.file = UNCLAIMED};
    on_interrupt(&out->file, NULL);
    TRY(staged_claim(&out->file, path, error));
    char head[64] = "";
    if (out->file.existing >= 0 && !force &&
        pread(out->file.existing, head, sizeof head - 1, 0) != 0 &&
        strncmp(head, banner, strlen(banner)) != 0) {
        return OUTPUT_FAILED(error, "%s exists, and this command did not write it; remove it first",
                             path);
    }
    out->stream = fopen(out->file.part, "r+b");
    return out->stream ? LYRIC_OK : staged_failure(&out->file, errno, error);
}

lyric_status stream_close(output_stream *out, lyric_status status, lyric_error *error) {
    if (out->stream) {
        const bool failed = ferror(out->stream);
        if ((fclose(out->stream) != 0 || failed) && status == LYRIC_OK) {
            status = staged_failure(&out->file, errno, error);
        }
        status = status == LYRIC_OK ? staged_publish(&out->file, error) : status;
    }
    on_interrupt(NULL, NULL);
    staged_close(&out->file);
    return status;
}
