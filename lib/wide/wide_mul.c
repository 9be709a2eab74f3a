/* Products and LU factors of double-double matrices. All the work is in one loop, which adds a
 * combination of columns to a strip that stays in registers. */
#include "lib/dense/factor.h"
#include "lib/wide/number.h"

enum { STRIP = 32 };

/* The column y += sign · a x, for at most STRIP rows. x is a row or a column. */
ALWAYS_INLINE void add_strip(wide y, double sign, wide a, wide x, const int rows) {
    const size_t stride = x.high.cols == 1 ? 1 : (size_t)x.high.ld;
    const size_t low_stride = x.low.cols == 1 ? 1 : (size_t)x.low.ld;
    double high[STRIP], low[STRIP];
    for (int i = 0; i < rows; i++) {
        high[i] = y.high.v[i];
        low[i] = y.low.v[i];
    }
    for (int k = 0; k < a.high.cols; k++) {
        const wide_number weight = {sign * x.high.v[k * stride], sign * x.low.v[k * low_stride]};
        if (weight.high == 0) {
            continue;
        }
        const double *a_high = &AT(a.high, 0, k), *a_low = &AT(a.low, 0, k);
        for (int i = 0; i < rows; i++) {
            const wide_number sum = accumulated((wide_number){high[i], low[i]},
                                                (wide_number){a_high[i], a_low[i]}, weight);
            high[i] = sum.high;
            low[i] = sum.low;
        }
    }
    for (int i = 0; i < rows; i++) {
        set_entry(y, i, 0, exact_sum(high[i], low[i]));
    }
}

/* The column y += sign · a x */
VECTORISED static void add_combination(wide y, double sign, wide a, wide x) {
    for (int i = 0, rows = 0; i < y.high.rows; i += rows) {
        const int left = y.high.rows - i;
        rows = left >= STRIP ? STRIP : left >= 8 ? 8 : left >= 4 ? 4 : 1;
        const wide to = wide_block(y, i, 0, rows, 1), from = wide_block(a, i, 0, rows, a.high.cols);
        if (rows == STRIP) {
            add_strip(to, sign, from, x, STRIP);
        } else if (rows == 8) {
            add_strip(to, sign, from, x, 8);
        } else if (rows == 4) {
            add_strip(to, sign, from, x, 4);
        } else {
            add_strip(to, sign, from, x, 1);
        }
    }
}

/* A band of rows of a serves every column while it is in the cache. */
static void multiply(wide c, double alpha, wide a, wide b, orientation op_b, double beta,
                     bool lower_only) {
    const int inner = a.high.cols;
    if (beta == 0) {
        wide_zero(c);
    }
    for (int i = 0; i < c.high.rows; i += STRIP) {
        const int rows = min_int(STRIP, c.high.rows - i);
        for (int j = 0; j < (lower_only ? i + rows : c.high.cols); j++) {
            add_combination(wide_block(c, i, j, rows, 1), alpha, wide_block(a, i, 0, rows, inner),
                            op_b == TRANSPOSED ? wide_block(b, j, 0, 1, inner)
                                               : wide_block(b, 0, j, inner, 1));
        }
    }
}

void wide_mul(wide c, double alpha, wide a, wide b, orientation op_b, double beta) {
    if (c.low.v) {
        multiply(c, alpha, a, b, op_b, beta, false);
    } else {
        mat_mul(c.high, alpha, a.high, AS_IS, b.high, op_b, beta);
    }
}

void wide_mul_symmetric(wide c, double alpha, wide a, wide b, orientation op_b, double beta) {
    if (c.low.v) {
        multiply(c, alpha, a, b, op_b, beta, true);
        wide_mirror(c);
    } else {
        mat_mul_symmetric(c.high, alpha, a.high, AS_IS, b.high, op_b, beta);
    }
}

static void swap_rows(wide a, int first, int second) {
    for (int j = 0; j < a.high.cols && first != second; j++) {
        const wide_number kept = entry_of(a, first, j);
        set_entry(a, first, j, entry_of(a, second, j));
        set_entry(a, second, j, kept);
    }
}

/* Substitution in a triangle of at most STRIP rows: the unit lower one, or the upper one. */
VECTORISED static void substitute(wide b, wide t, bool upper) {
    const int n = t.high.rows;
    for (int j = 0; j < b.high.cols; j++) {
        for (int step = 0; step < n; step++) {
            const int k = upper ? n - 1 - step : step;
            wide_number x = normalised(entry_of(b, k, j));
            x = upper ? quotient_of(x, entry_of(t, k, k)) : x;
            set_entry(b, k, j, x);
#pragma omp simd
            for (int i = upper ? 0 : k + 1; i < (upper ? k : n); i++) {
                const wide_number sum =
                    accumulated(entry_of(b, i, j), entry_of(t, i, k), negated(x));
                AT(b.high, i, j) = sum.high;
                AT(b.low, i, j) = sum.low;
            }
        }
    }
}

/* For a matrix that is known to have a low part. */
static wide extended_block(wide m, int i, int j, int rows, int cols) {
    return (wide){mat_block(m.high, i, j, rows, cols), mat_block(m.low, i, j, rows, cols)};
}

/* b = t⁻¹ b for one triangle of t, a band of rows at a time. */
static void solve_triangle(wide b, wide t, bool upper) {
    const int n = t.high.rows, cols = b.high.cols;
    for (int done = 0; done < n; done += STRIP) {
        const int rows = min_int(STRIP, n - done), first = upper ? n - done - rows : done;
        const int known = upper ? n - done : 0;
        const wide band = extended_block(b, first, 0, rows, cols);
        if (done > 0) {
            wide_mul(band, -1, wide_block(t, first, known, rows, done),
                     wide_block(b, known, 0, done, cols), AS_IS, 1);
        }
        substitute(band, extended_block(t, first, first, rows, rows), upper);
    }
}

/* A row of size zero is known exactly, and is the best pivot there can be. */
static int choose_pivot(mat a, int j, const double *row_sizes) {
    int pivot = j;
    double best = 0;
    for (int i = j; i < a.rows; i++) {
        const double merit = AT(a, i, j) == 0 ? 0 : fabs(AT(a, i, j)) / row_sizes[i];
        pivot = merit > best ? i : pivot;
        best = fmax(best, merit);
    }
    return pivot;
}

bool wide_lu_factor(wide a, int *pivots, double *row_sizes) {
    const int n = a.high.rows;
    if (!a.low.v) {
        return lu_factor(a.high, pivots);
    }
    for (int j = 0; j < n; j++) {
        const wide above = wide_block(a, 0, j, j, 1);
        solve_triangle(above, wide_block(a, 0, 0, j, j), false);
        add_combination(wide_block(a, j, j, n - j, 1), -1, wide_block(a, j, 0, n - j, j), above);
        pivots[j] = choose_pivot(a.high, j, row_sizes);
        swap_rows(a, j, pivots[j]);
        row_sizes[pivots[j]] = row_sizes[j];
        if (AT(a.high, j, j) == 0 || !isfinite(AT(a.high, j, j))) {
            return false;
        }
        for (int i = j + 1; i < n; i++) {
            set_entry(a, i, j, quotient_of(entry_of(a, i, j), entry_of(a, j, j)));
        }
    }
    return true;
}

void wide_lu_solve(wide b, wide lu, const int *pivots) {
    if (!b.low.v) {
        lu_solve(b.high, lu.high, pivots);
        return;
    }
    for (int i = 0; i < b.high.rows; i++) {
        swap_rows(b, i, pivots[i]);
    }
    solve_triangle(b, lu, false);
    solve_triangle(b, lu, true);
}
