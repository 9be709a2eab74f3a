/* Double-double arithmetic that can tell a zero. Beside each entry stands the size of the largest
 * term that has gone into it. An entry that is only the rounding of that size becomes exactly zero,
 * which does not depend on units, and keeps every zero that the structure implies. */
#ifndef LIB_PENCIL_TRACKED_H
#define LIB_PENCIL_TRACKED_H

#include "lib/wide/wide.h"

/* What double-double leaves of a sum that is zero, with room for the conditioning of its terms. */
#define EXACT_ZERO 1e-26

typedef struct tracked {
    wide value;
    mat size;
} tracked;

static inline tracked tracked_new(pool *memory, int rows, int cols) {
    return (tracked){wide_new(memory, rows, cols), mat_new(memory, rows, cols)};
}

static inline tracked tracked_block(tracked m, int i, int j, int rows, int cols) {
    return (tracked){wide_block(m.value, i, j, rows, cols), mat_block(m.size, i, j, rows, cols)};
}

/* Each entry is its own size. */
static inline tracked tracked_of(wide m) {
    return (tracked){m, m.high};
}

void tracked_orient(tracked y, tracked x, orientation how); /* a copy, or the transpose */

/* What is counted as zero, and how close the decisions were. All are shares of an entry's size. */
typedef struct rank_evidence {
    double zero, largest_dropped, least_pivot;
} rank_evidence;

/* Gauss's elimination by columns, with complete pivoting in the first `rows` rows. Returns their
 * rank r. They are then zero in every column from r on. */
int tracked_eliminate(tracked m, int rows, rank_evidence *evidence);
/* y = b k⁻¹, for m = [k; b], which is overwritten. False if k is singular. */
bool tracked_divide(wide y, tracked m);

/* c = alpha a b + beta c, where alpha is 1 or −1 and beta is 0 or 1. Of b and c, either may lack
 * its low part, and they may be one matrix. `work` has a column of c. */
void tracked_mul(wide c, double alpha, wide a, wide b, double beta, tracked work);

#endif
