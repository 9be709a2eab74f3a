#include "lib/string_buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void string_add(string_buffer *self, const char *format, ...) {
    va_list values;
    va_start(values, format);
    const size_t needed = self->length + (size_t)vsnprintf(NULL, 0, format, values) + 1;
    va_end(values);
    if (needed > self->capacity) {
        char *roomier = POOL_NEW(self->memory, char, 2 * needed);
        if (!roomier) {
            return;
        }
        memcpy(roomier, self->text ? self->text : "", self->length);
        self->text = roomier;
        self->capacity = 2 * needed;
    }
    va_start(values, format);
    vsnprintf(self->text + self->length, needed - self->length, format, values);
    va_end(values);
    self->length = needed - 1;
}

decimal shortest(double value) {
    decimal result;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(result.text, sizeof result.text, "%.*g", digits, value);
        if (strtod(result.text, NULL) == value) {
            break;
        }
    }
    char *comma = strchr(result.text, ',');
    if (comma) {
        *comma = '.';
    }
    return result;
}
