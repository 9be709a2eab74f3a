#include "lib/pool.h"

#include "platform/platform.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20 };
/* Up to this size allocations are cut from shared blocks. The sanitizer needs each apart. */
#ifdef __SANITIZE_ADDRESS__
enum { LARGEST_SHARED = 0 };
#else
enum { LARGEST_SHARED = HUGE_PAGE / 8 };
#endif

struct pool_block {
    struct pool_block *next;
};

/* Faulting in an array page by page takes as long as a product with it, at a hundred states. */
static void prefer_huge_pages(char *start, size_t size) {
    const size_t skipped = -(uintptr_t)start % HUGE_PAGE;
    if (size >= skipped + HUGE_PAGE && (skipped == 0 || size / 2 >= HUGE_PAGE)) {
        ask_for_huge_pages(start + skipped, (size - skipped) / HUGE_PAGE * HUGE_PAGE);
    }
}

static char *new_block(pool *memory, size_t size, size_t alignment) {
    struct pool_block *block = calloc(1, sizeof *block + alignment + size);
    if (!block) {
        memory->exhausted = true;
        return NULL;
    }
    block->next = memory->blocks;
    memory->blocks = block;
    char *start = (char *)(block + 1);
    start += alignment - (uintptr_t)start % alignment;
    prefer_huge_pages(start, size);
    return start;
}

void *pool_alloc(pool *memory, size_t count, size_t size) {
    if (size > 0 && count > PTRDIFF_MAX / 2 / size) {
        memory->exhausted = true;
        return NULL;
    }
    if (count * size + 1 > LARGEST_SHARED) {
        return new_block(memory, count * size, ALIGNMENT);
    }
    const size_t bytes = (count * size / ALIGNMENT + 1) * ALIGNMENT;
    if (bytes > memory->left) {
        const size_t wanted = memory->shared < HUGE_PAGE / 4 ? memory->shared + bytes : HUGE_PAGE;
        memory->next = new_block(memory, wanted, wanted == HUGE_PAGE ? HUGE_PAGE : ALIGNMENT);
        memory->left = memory->next ? wanted : 0;
        memory->shared += memory->left;
    }
    char *start = memory->next;
    if (start) {
        memory->next += bytes;
        memory->left -= bytes;
    }
    return start;
}

char *pool_string(pool *memory, const char *text, size_t length) {
    char *copy = POOL_NEW(memory, char, length + 1);
    if (copy) {
        memcpy(copy, text, length);
    }
    return copy;
}

void pool_free(pool *memory) {
    struct pool_block *block = memory->blocks;
    *memory = (pool){0};
    while (block) {
        struct pool_block *next = block->next;
        free(block);
        block = next;
    }
}
