/* Four doubles at a time, in whatever vectors the processor has. They are passed by address, so no
 * function depends on the instruction set that it is compiled for. */
#ifndef LIB_DENSE_LANES_H
#define LIB_DENSE_LANES_H

#include "lib/util.h"

#include <stddef.h>

enum { LANES = 4 };
typedef double lanes
    __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));
#define LANES_AT(address) (*(lanes *)(address))

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int64_t lane_numbers __attribute__((vector_size(sizeof(lanes))));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lane_numbers){__VA_ARGS__})
#endif

ALWAYS_INLINE void transpose_lanes(lanes *rows, const lanes *columns) {
    const lanes a = columns[0], b = columns[1], c = columns[2], d = columns[3];
    const lanes even_ab = SHUFFLE(a, b, 0, 4, 2, 6), odd_ab = SHUFFLE(a, b, 1, 5, 3, 7);
    const lanes even_cd = SHUFFLE(c, d, 0, 4, 2, 6), odd_cd = SHUFFLE(c, d, 1, 5, 3, 7);
    rows[0] = SHUFFLE(even_ab, even_cd, 0, 1, 4, 5);
    rows[1] = SHUFFLE(odd_ab, odd_cd, 0, 1, 4, 5);
    rows[2] = SHUFFLE(even_ab, even_cd, 2, 3, 6, 7);
    rows[3] = SHUFFLE(odd_ab, odd_cd, 2, 3, 6, 7);
}

/* The rows of the 4×4 block at `corner`. */
ALWAYS_INLINE void load_rows(lanes *rows, const double *corner, size_t ld) {
    const lanes columns[LANES] = {LANES_AT(corner), LANES_AT(corner + ld),
                                  LANES_AT(corner + 2 * ld), LANES_AT(corner + 3 * ld)};
    transpose_lanes(rows, columns);
}

/* So many vectors of first + Σ weights[k] terms[k], from the entry `at` on. The terms are added up
 * before `first`, which may be far larger than they are, or NULL. */
ALWAYS_INLINE void sum_lanes(lanes *sum, const double *first, int count, const double *weights,
                             const double *const *terms, size_t at, const size_t vectors) {
#pragma GCC unroll 8
    for (size_t v = 0; v < vectors; v++) {
        sum[v] = (lanes){0};
    }
    for (int k = 0; k < count; k++) {
#pragma GCC unroll 8
        for (size_t v = 0; v < vectors; v++) {
            sum[v] += weights[k] * LANES_AT(terms[k] + at + v * LANES);
        }
    }
    if (first) {
#pragma GCC unroll 8
        for (size_t v = 0; v < vectors; v++) {
            sum[v] += LANES_AT(first + at + v * LANES);
        }
    }
}

#endif
