#include "lib/pencil/tracked.h"

#include "lib/wide/number.h"

void tracked_orient(tracked y, tracked x, orientation how) {
    wide_orient(y.value, x.value, how);
    mat_orient(y.size, x.size, how);
}

/* The column y += weight x */
VECTORISED static void add_multiple(tracked y, tracked x, wide_number weight, double weight_size) {
#pragma omp simd
    for (int i = 0; i < y.size.rows; i++) {
        const wide_number term = {x.value.high.v[i], x.value.low.v[i]};
        const wide_number sum = normalised(
            accumulated((wide_number){y.value.high.v[i], y.value.low.v[i]}, term, weight));
        y.value.high.v[i] = sum.high;
        y.value.low.v[i] = sum.low;
        y.size.v[i] = larger(fabs(y.size.v[i]), larger(fabs(weight.high * x.size.v[i]),
                                                       fabs(weight_size * term.high)));
    }
}

static void drop_zeros(tracked y, rank_evidence *evidence) {
    for (int i = 0; i < y.size.rows; i++) {
        const double entry = fabs(y.value.high.v[i]), size = fabs(y.size.v[i]);
        if (entry <= evidence->zero * size && entry > 0) {
            evidence->largest_dropped = larger(evidence->largest_dropped, entry / size);
            set_entry(y.value, i, 0, number_of(0));
        }
    }
}

static tracked column(tracked m, int j) {
    return tracked_block(m, 0, j, m.size.rows, 1);
}

static void swap_columns(tracked m, int first, int second) {
    const mat parts[] = {m.value.high, m.value.low, m.size};
    for (int k = 0; k < LENGTH(parts); k++) {
        for (int i = 0; i < m.size.rows; i++) {
            const double kept = AT(parts[k], i, first);
            AT(parts[k], i, first) = AT(parts[k], i, second);
            AT(parts[k], i, second) = kept;
        }
    }
}

static int largest_in(mat column) {
    int row = 0;
    for (int i = 1; i < column.rows; i++) {
        row = fabs(column.v[i]) > fabs(column.v[row]) ? i : row;
    }
    return row;
}

/* Brings the column with the largest entry to `step`, and returns the row of that; −1 if it is 0.
 */
static int choose_pivot(tracked m, int rows, int step) {
    double largest = 0;
    int best = step;
    for (int j = step; j < m.size.cols; j++) {
        const double size = mat_max_abs(mat_block(m.value.high, 0, j, rows, 1));
        best = size > largest ? j : best;
        largest = larger(largest, size);
    }
    if (largest == 0) {
        return -1;
    }
    swap_columns(m, step, best);
    return largest_in(mat_block(m.value.high, 0, step, rows, 1));
}

/* Clears the pivot's row in the later columns and, for Jordan's variant, in the earlier ones. */
static int eliminate(tracked m, int rows, bool is_jordan, rank_evidence *evidence) {
    int step = 0;
    for (int p = 0; (p = choose_pivot(m, rows, step)) >= 0; step++) {
        const wide_number pivot = entry_of(m.value, p, step);
        const double pivot_size = fabs(AT(m.size, p, step));
        evidence->least_pivot = smaller(evidence->least_pivot, fabs(pivot.high) / pivot_size);
        for (int j = is_jordan ? 0 : step + 1; j < m.size.cols; j++) {
            if (j != step && AT(m.value.high, p, j) != 0) {
                const wide_number weight = negated(quotient_of(entry_of(m.value, p, j), pivot));
                add_multiple(column(m, j), column(m, step), weight,
                             larger(fabs(AT(m.size, p, j)), fabs(weight.high) * pivot_size) /
                                 pivot.high);
                set_entry(m.value, p, j, number_of(0));
                AT(m.size, p, j) = 0;
                drop_zeros(column(m, j), evidence);
            }
        }
    }
    return step;
}

int tracked_eliminate(tracked m, int rows, rank_evidence *evidence) {
    return eliminate(m, rows, false, evidence);
}

bool tracked_divide(wide y, tracked m) {
    const int n = m.size.cols;
    if (eliminate(m, n, true, &(rank_evidence){.zero = EXACT_ZERO}) < n) {
        return false;
    }
    for (int j = 0; j < n; j++) {
        const int p = largest_in(mat_block(m.value.high, 0, j, n, 1));
        for (int i = 0; i < y.high.rows; i++) {
            set_entry(y, i, p, quotient_of(entry_of(m.value, n + i, j), entry_of(m.value, p, j)));
        }
    }
    return true;
}

void tracked_mul(wide c, double alpha, wide a, wide b, double beta, tracked work) {
    const int n = c.high.rows;
    const tracked sum = {{mat_reshape(work.value.high, n, 1), mat_reshape(work.value.low, n, 1)},
                         mat_reshape(work.size, n, 1)};
    for (int j = 0; j < c.high.cols; j++) {
        mat_zero(sum.value.low);
        mat_zero(sum.value.high);
        if (beta != 0) {
            wide_copy(wide_in(sum.value, c.low.v), wide_cols(c, j, 1));
        }
        mat_copy(sum.size, sum.value.high);
        for (int k = 0; k < a.high.cols; k++) {
            const wide_number weight = {alpha * AT(b.high, k, j),
                                        b.low.v ? alpha * AT(b.low, k, j) : 0};
            if (weight.high != 0) {
                add_multiple(sum, tracked_of((wide){mat_cols(a.high, k, 1), mat_cols(a.low, k, 1)}),
                             weight, 0);
            }
        }
        drop_zeros(sum, &(rank_evidence){.zero = EXACT_ZERO});
        wide_copy(wide_cols(c, j, 1), wide_in(sum.value, c.low.v));
    }
}
