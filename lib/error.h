/* Raising and passing on errors. */
#ifndef LIB_ERROR_H
#define LIB_ERROR_H

#include <lyric/status.h>

/* Returns a failed status to the caller. Memory belongs to pools, so no clean-up is skipped. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const lyric_status status_ = (call);                                                       \
        if (status_ != LYRIC_OK) {                                                                 \
            return status_;                                                                        \
        }                                                                                          \
    } while (0)

/* Each sets the message and yields the status: `return BAD_INPUT(error, "...")`. */
#define BAD_INPUT(error, ...) (error_set(error, __VA_ARGS__), LYRIC_BAD_INPUT)
#define SOLVER_FAILED(error, ...) (error_set(error, __VA_ARGS__), LYRIC_SOLVER_FAILED)
#define OUTPUT_FAILED(error, ...) (error_set(error, __VA_ARGS__), LYRIC_OUTPUT_FAILED)
#define NO_MEMORY(error) (error_set(error, "out of memory"), LYRIC_NO_MEMORY)
#define CANCELLED(error) (error_set(error, "cancelled"), LYRIC_CANCELLED)

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

void error_set(lyric_error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds text before or after the message that is already there. */
void error_prefix(lyric_error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_append(lyric_error *error, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
