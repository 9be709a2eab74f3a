/* Text that grows in a pool, and numbers that read back exactly. */
#ifndef LIB_STRING_BUFFER_H
#define LIB_STRING_BUFFER_H

#include "lib/pool.h"

typedef struct string_buffer {
    pool *memory;
    char *text; /* NULL until something has been added */
    size_t length, capacity;
} string_buffer;

/* Adds nothing once the pool is exhausted. */
void string_add(string_buffer *self, const char *format, ...) PRINTF_LIKE(2, 3);

typedef struct decimal {
    char text[32];
} decimal;

/* In the fewest digits from 15, and with a point in any locale. */
decimal shortest(double value);

#endif
