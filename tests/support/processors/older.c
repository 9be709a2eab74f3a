/* An x86 processor without AVX-512 and, unless HAS_AVX2, without AVX2. The loader asks libgcc which
 * clone of a VECTORISED function to take, and the linker routes that question here. */
#include <stdlib.h>

/* The places of x86-64-v3 and x86-64-v4 in libgcc's second table, which are part of its ABI. */
enum { WORD = 2, LEVEL_3 = 1, LEVEL_4 = 2 };

// NOLINTBEGIN(bugprone-reserved-identifier)
extern unsigned __cpu_features2[];

int __real___cpu_indicator_init(void);
int __wrap___cpu_indicator_init(void);

int __wrap___cpu_indicator_init(void) {
    const int status = __real___cpu_indicator_init();
    __cpu_features2[WORD] &= ~(1U << LEVEL_4 | (HAS_AVX2 ? 0 : 1U << LEVEL_3));
    return status;
}
// NOLINTEND(bugprone-reserved-identifier)

#ifndef __clang__
__attribute__((constructor)) static void check_disguise(void) {
    if (__builtin_cpu_supports("x86-64-v4") || (!HAS_AVX2 && __builtin_cpu_supports("x86-64-v3"))) {
        abort();
    }
}
#endif
