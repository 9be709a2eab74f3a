/* Small things that every layer needs. */
#ifndef LIB_UTIL_H
#define LIB_UTIL_H

#include <float.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "lyric needs IEEE arithmetic: compile it with -fno-fast-math"
#endif

#define UNIT_ROUNDOFF (DBL_EPSILON / 2)
/* Below this size the rounding of a double is no longer relative. */
#define TINY (DBL_MIN / DBL_EPSILON)
/* An irrational share of an interval, at which nothing special is likely to happen. */
#define GOLDEN_SHARE 0.618
#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Compiles a function once for each instruction set; the loader picks one for the processor. Before
 * GCC 12 a set can be named only by one feature. */
#if !defined(__x86_64__) || !defined(__gnu_linux__) || defined(__clang__) ||                       \
    defined(__SANITIZE_THREAD__)
#define VECTORISED
#elif __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED __attribute__((target_clones("fma", "default")))
#endif
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* What long computations share with their owner: work done, and the request to stop. */
typedef struct monitor {
    double products;  /* dense n×n products, or their worth in flops */
    double progress;  /* the share of the horizon that was last reported */
    double allowance; /* if not 0, the products after which a trial run is not worth finishing */
    atomic_bool cancelled;
    int (*poll)(void *user); /* asks the caller, if it is not NULL */
    void *poll_user;
} monitor;

static inline bool monitor_cancelled(monitor *self) {
    if (!self->cancelled && self->poll && self->poll(self->poll_user) != 0) {
        self->cancelled = true;
    }
    return self->cancelled;
}

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

/* Unlike fmax and fmin, these compile to one instruction. They pass on a NaN in b. */
static inline double larger(double a, double b) {
    return a > b ? a : b;
}

static inline double smaller(double a, double b) {
    return a < b ? a : b;
}

/* For qsort. */
static inline int compare_doubles(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* How many of the ascending values do not exceed x. */
static inline int count_up_to(const double *values, int count, double x) {
    int low = 0;
    for (int high = count; low < high;) {
        const int middle = (low + high) / 2;
        if (values[middle] <= x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Uniform in [-1, 1), from a linear congruential generator whose state the caller keeps. */
static inline double random_uniform(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11U) * 0x1p-52 - 1;
}

/* Bits that look random, for any count: the mixing function of SplitMix64. */
static inline uint64_t random_bits(uint64_t count) {
    uint64_t bits = (count + 1) * 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27U) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31U;
}

static inline double wall_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
