/* Cholesky's and Householder's methods. Each is written once, and compiled for both precisions. */
#include "lib/wide/triangular.h"

#include "lib/wide/number.h"

ALWAYS_INLINE wide_number get(wide m, int i, int j, const bool extended) {
    return extended ? entry_of(m, i, j) : number_of(AT(m.high, i, j));
}

ALWAYS_INLINE void put(wide m, int i, int j, wide_number value, const bool extended) {
    AT(m.high, i, j) = value.high;
    if (extended) {
        AT(m.low, i, j) = value.low;
    }
}

/* s + a b */
ALWAYS_INLINE wide_number plus(wide_number s, wide_number a, wide_number b, const bool extended) {
    return extended ? normalised(accumulated(s, a, b)) : number_of(s.high + a.high * b.high);
}

ALWAYS_INLINE wide_number times(wide_number a, wide_number b, const bool extended) {
    return extended ? product_of(a, b) : number_of(a.high * b.high);
}

ALWAYS_INLINE wide_number reciprocal(wide_number a, const bool extended) {
    return extended ? quotient_of(number_of(1), a) : number_of(1 / a.high);
}

ALWAYS_INLINE wide_number root_of(wide_number a, const bool extended) {
    const wide_number first = number_of(sqrt(a.high));
    return extended
               ? exact_sum(first.high, plus(a, first, negated(first), true).high / (2 * first.high))
               : first;
}

/* Divides entry k of column j by the root of the pivot, and eliminates it from those below. */
ALWAYS_INLINE void eliminate(wide y, int j, wide l, int k, wide_number scale, const bool extended) {
    const wide_number entry = times(get(y, k, j, extended), scale, extended);
    put(y, k, j, entry, extended);
    for (int i = k + 1; i < l.high.rows; i++) {
        put(y, i, j, plus(get(y, i, j, extended), get(l, i, k, extended), negated(entry), extended),
            extended);
    }
}

ALWAYS_INLINE double whiten(wide b, wide t, const bool extended) {
    const int p = t.high.rows;
    double logarithm = 0;
    for (int k = 0; k < p; k++) {
        if (!(AT(t.high, k, k) > 0)) {
            return NAN;
        }
        const wide_number scale = reciprocal(root_of(get(t, k, k, extended), extended), extended);
        logarithm -= log(scale.high);
        for (int i = k + 1; i < p; i++) {
            put(t, i, k, times(get(t, i, k, extended), scale, extended), extended);
        }
        for (int j = k + 1; j < p; j++) {
            eliminate(t, j, t, k, scale, extended);
        }
        for (int j = 0; j < b.high.cols; j++) {
            eliminate(b, j, t, k, scale, extended);
        }
    }
    return logarithm;
}

VECTORISED double wide_whiten(wide b, wide t) {
    return b.low.v ? whiten(b, t, true) : whiten(b, t, false);
}

/* s + the product of two columns of b */
ALWAYS_INLINE wide_number dot(wide_number s, wide b, int j, int k, const bool extended) {
    for (int i = 0; i < b.high.rows; i++) {
        s = plus(s, get(b, i, j, extended), get(b, i, k, extended), extended);
    }
    return s;
}

/* The reflection I − v vᵀ / (norm · head) takes column `own` to −norm in row k. Its v has `head`
 * in that row, and the column of b below. */
ALWAYS_INLINE void absorb(wide r, wide b, const bool extended) {
    const int first = r.high.cols - r.high.rows;
    for (int k = 0, own = first; k < r.high.rows; k++, own++) {
        const wide_number top = get(r, k, own, extended),
                          below = dot(number_of(0), b, own, own, extended);
        if (below.high < TINY) {
            continue;
        }
        const wide_number size = root_of(plus(below, top, top, extended), extended),
                          norm = top.high < 0 ? negated(size) : size,
                          head = plus(top, norm, number_of(1), extended),
                          scale = negated(reciprocal(times(norm, head, extended), extended));
        for (int j = 0; j < r.high.cols; j++) {
            if (j >= first && j <= own) {
                j = own;
                continue;
            }
            const wide_number entry = get(r, k, j, extended);
            const wide_number share =
                times(scale, dot(times(head, entry, extended), b, own, j, extended), extended);
            put(r, k, j, plus(entry, share, head, extended), extended);
            for (int i = 0; i < b.high.rows; i++) {
                put(b, i, j,
                    plus(get(b, i, j, extended), share, get(b, i, own, extended), extended),
                    extended);
            }
        }
        put(r, k, own, negated(norm), extended);
    }
}

VECTORISED void wide_absorb(wide r, wide b) {
    if (r.low.v) {
        absorb(r, b, true);
    } else {
        absorb(r, b, false);
    }
}
