/* Allocations that are freed together. An object makes all of its allocations, then asks once
 * whether they succeeded. Pages that are never written cost no physical memory, so workspace for a
 * path that is not taken is free. */
#ifndef LIB_POOL_H
#define LIB_POOL_H

#include "lib/error.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct pool {
    struct pool_block *blocks;
    char *next;          /* the free part of the block that small allocations share */
    size_t left, shared; /* the bytes in that part, and in all such blocks */
    bool exhausted;      /* some allocation failed */
} pool;

/* Zeroed and aligned to a cache line; NULL when memory has run out. */
void *pool_alloc(pool *memory, size_t count, size_t size);
#define POOL_NEW(memory, type, count) ((type *)pool_alloc(memory, (size_t)(count), sizeof(type)))

/* A terminated copy of `length` characters. */
char *pool_string(pool *memory, const char *text, size_t length);

/* Frees everything, also when the pool itself lives in one of its allocations. */
void pool_free(pool *memory);

static inline lyric_status pool_status(const pool *memory, lyric_error *error) {
    return memory->exhausted ? NO_MEMORY(error) : LYRIC_OK;
}

/* The bytes that this process can hope to use: RAM, less what cgroups and rlimits forbid. */
double memory_limit(void);

#endif
