/* For code that runs in both precisions. Each function works in double-double if its result has a
 * low part, and otherwise in double. */
#ifndef LIB_WIDE_EITHER_H
#define LIB_WIDE_EITHER_H

#include "lib/dense/factor.h"
#include "lib/wide/wide.h"

static inline wide either(wide m, bool extended) {
    return (wide){m.high, extended ? m.low : NO_MAT};
}

/* Makes y what its high part says. */
static inline void either_exact(wide y) {
    if (y.low.v) {
        mat_zero(y.low);
    }
}

static inline void either_copy(wide y, wide x) {
    mat_copy(y.high, x.high);
    if (y.low.v) {
        mat_copy(y.low, x.low);
    }
}

static inline void either_transpose(wide y, wide x) {
    mat_transpose(y.high, x.high);
    if (y.low.v) {
        mat_transpose(y.low, x.low);
    }
}

static inline void either_mul(wide c, double alpha, wide a, wide b, orientation op_b, double beta) {
    if (c.low.v) {
        wide_mul(c, alpha, a, b, op_b, beta);
    } else {
        mat_mul(c.high, alpha, a.high, AS_IS, b.high, op_b, beta);
    }
}

static inline void either_symmetrize(wide y) {
    if (y.low.v) {
        wide_symmetrize(y);
    } else {
        mat_symmetrize(y.high);
    }
}

/* y = a⁻¹ for a symmetric a, which is overwritten; false if it is singular. `work` holds a number
 * for each row. */
static inline bool either_invert(wide y, wide a, int *pivots, double *work) {
    mat_identity(y.high, 1);
    either_exact(y);
    for (int i = 0; i < a.high.rows && y.low.v; i++) {
        work[i] = sqrt(fabs(AT(a.high, i, i))) + TINY;
    }
    if (!(y.low.v ? wide_lu_factor(a, pivots, work) : lu_factor(a.high, pivots))) {
        return false;
    }
    if (y.low.v) {
        wide_lu_solve(y, a, pivots);
    } else {
        lu_solve(y.high, a.high, pivots);
    }
    return true;
}

#endif
