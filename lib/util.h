/* Small things that every layer needs. */
#ifndef LIB_UTIL_H
#define LIB_UTIL_H

#include <float.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define UNIT_ROUNDOFF (DBL_EPSILON / 2)
#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Compiles a function once for each instruction set; the loader picks one for the processor. */
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) &&                        \
    !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define VECTORISED
#endif
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* What long computations share with their owner: work done, and the request to stop. */
typedef struct meter {
    double products;  /* dense n×n products, or their worth in flops */
    double rounding;  /* the worst relative error that an ill-conditioned step is thought to have
                         made */
    double allowance; /* if not 0, the products after which a trial run is not worth finishing */
    atomic_bool cancelled;
} meter;

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

/* For qsort. */
static inline int compare_doubles(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Uniform in [-1, 1), from a linear congruential generator whose state the caller keeps. */
static inline double random_uniform(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11U) * 0x1p-52 - 1;
}

static inline double wall_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
