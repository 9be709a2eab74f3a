/* One double-double number, after Dekker and Knuth. These formulas depend on each operation being
 * rounded as written, so the files that use them are compiled without contraction. */
#ifndef LIB_WIDE_NUMBER_H
#define LIB_WIDE_NUMBER_H

#include "lib/wide/wide.h"

typedef struct wide_number {
    double high, low;
} wide_number;

/* a + b, exactly. */
ALWAYS_INLINE wide_number exact_sum(double a, double b) {
    const double sum = a + b, from_b = sum - a;
    return (wide_number){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* s + a b, with a `low` that may have grown past the rounding of `high`. */
ALWAYS_INLINE wide_number accumulated(wide_number s, wide_number a, wide_number b) {
    const double product = a.high * b.high;
    const double rest = fma(a.low, b.high, fma(a.high, b.low, fma(a.high, b.high, -product)));
    const wide_number sum = exact_sum(s.high, product);
    return (wide_number){sum.high, s.low + (sum.low + rest)};
}

ALWAYS_INLINE wide_number normalised(wide_number a) {
    return exact_sum(a.high, a.low);
}

ALWAYS_INLINE wide_number number_of(double a) {
    return (wide_number){a, 0};
}

ALWAYS_INLINE wide_number negated(wide_number a) {
    return (wide_number){-a.high, -a.low};
}

ALWAYS_INLINE wide_number product_of(wide_number a, wide_number b) {
    return normalised(accumulated(number_of(0), a, b));
}

ALWAYS_INLINE wide_number quotient_of(wide_number a, wide_number b) {
    const double first = a.high / b.high;
    return exact_sum(first, normalised(accumulated(a, b, number_of(-first))).high / b.high);
}

ALWAYS_INLINE wide_number entry_of(wide m, int i, int j) {
    return (wide_number){AT(m.high, i, j), AT(m.low, i, j)};
}

ALWAYS_INLINE void set_entry(wide m, int i, int j, wide_number value) {
    AT(m.high, i, j) = value.high;
    AT(m.low, i, j) = value.low;
}

#endif
