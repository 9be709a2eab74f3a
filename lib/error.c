#include "lib/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(lyric_error *error, const char *format, ...) {
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
}

void error_prefix(lyric_error *error, const char *format, ...) {
    if (error) {
        const lyric_error rest = *error;
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error_append(error, "%s", rest.message);
    }
}

void error_append(lyric_error *error, const char *format, ...) {
    if (error) {
        const size_t used = strlen(error->message);
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
        va_end(arguments);
    }
}
