#include "lib/pool.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { ALIGNMENT = 64 };

struct pool_block {
    struct pool_block *next;
};

/* Faulting in a large array page by page takes a tenth of a product with it. */
static void prefer_huge_pages(char *start, size_t size) {
    const size_t huge = (size_t)2 << 20U, skipped = huge - (uintptr_t)start % huge;
    if (size >= 2 * huge) {
        madvise(start + skipped, (size - skipped) / huge * huge, MADV_HUGEPAGE);
    }
}

void *pool_alloc(pool *memory, size_t count, size_t size) {
    const size_t overhead = sizeof(struct pool_block) + ALIGNMENT;
    const bool fits = size == 0 || count <= (PTRDIFF_MAX - overhead) / size;
    struct pool_block *block = fits ? calloc(1, count * size + overhead) : NULL;
    if (!block) {
        memory->exhausted = true;
        return NULL;
    }
    prefer_huge_pages((char *)block, count * size);
    block->next = memory->blocks;
    memory->blocks = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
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

static double limit_in_file(const char *path) {
    char line[64] = "";
    FILE *file = fopen(path, "r");
    if (file) {
        if (!fgets(line, sizeof line, file)) {
            line[0] = '\0';
        }
        fclose(file);
    }
    const double bytes = strtod(line, NULL);
    return bytes > 0 ? bytes : INFINITY;
}

double memory_limit(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    struct rlimit address_space;
    if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
        bytes = fmin(bytes, (double)address_space.rlim_cur);
    }
    bytes = fmin(bytes, limit_in_file("/sys/fs/cgroup/memory.max"));
    return fmin(bytes, limit_in_file("/sys/fs/cgroup/memory/memory.limit_in_bytes"));
}
