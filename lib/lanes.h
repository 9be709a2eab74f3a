/* Four doubles at a time, in whatever vectors the processor has. They are passed by address, so no
 * function depends on the instruction set that it is compiled for. */
#ifndef LIB_LANES_H
#define LIB_LANES_H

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

/* The rows of the 4×4 block at `corner`. */
ALWAYS_INLINE void load_rows(lanes *rows, const double *corner, size_t ld) {
    const lanes a = LANES_AT(corner), b = LANES_AT(corner + ld);
    const lanes c = LANES_AT(corner + 2 * ld), d = LANES_AT(corner + 3 * ld);
    const lanes even_ab = SHUFFLE(a, b, 0, 4, 2, 6), odd_ab = SHUFFLE(a, b, 1, 5, 3, 7);
    const lanes even_cd = SHUFFLE(c, d, 0, 4, 2, 6), odd_cd = SHUFFLE(c, d, 1, 5, 3, 7);
    rows[0] = SHUFFLE(even_ab, even_cd, 0, 1, 4, 5);
    rows[1] = SHUFFLE(odd_ab, odd_cd, 0, 1, 4, 5);
    rows[2] = SHUFFLE(even_ab, even_cd, 2, 3, 6, 7);
    rows[3] = SHUFFLE(odd_ab, odd_cd, 2, 3, 6, 7);
}

#endif
