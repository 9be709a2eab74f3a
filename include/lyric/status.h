/* How lyric reports failure. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_STATUS_H
#define LYRIC_STATUS_H

#if defined(__GNUC__)
#define LYRIC_API __attribute__((visibility("default")))
#else
#define LYRIC_API
#endif

typedef enum lyric_status {
    LYRIC_OK = 0,
    LYRIC_NO_MEMORY = 1,
    LYRIC_BAD_INPUT = 2,
    LYRIC_SOLVER_FAILED = 3,
    LYRIC_OUTPUT_FAILED = 4,
    LYRIC_CANCELLED = 5
} lyric_status;

/* The last argument of every function that can fail; NULL is allowed. On failure the message says
 * what was wrong and what to do. On success it is left alone. */
typedef struct lyric_error {
    char message[1024];
} lyric_error;

#endif
