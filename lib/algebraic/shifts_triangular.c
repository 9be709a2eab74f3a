/* The shifted Lyapunov equations in the basis where J is triangular, or diagonal. */
#include "lib/algebraic/shifts.h"

#include "lib/dense/lanes.h"
#include "lib/dense/small.h"

_Static_assert((int)SHIFTS == LANES, "a lane for each shift");

/* One complex number for each shift. */
typedef struct {
    lanes real, imaginary;
} number;

/* sum += Σ_{k ≥ first} weights[k] column[k] */
ALWAYS_INLINE void add_products(number *sum, const double *weights, const number *column, int first,
                                int n) {
    number even = *sum, odd = {{0}, {0}};
    int k = first;
    for (; k + 1 < n; k += 2) {
        even.real += weights[k] * column[k].real;
        even.imaginary += weights[k] * column[k].imaginary;
        odd.real += weights[k + 1] * column[k + 1].real;
        odd.imaginary += weights[k + 1] * column[k + 1].imaginary;
    }
    if (k < n) {
        even.real += weights[k] * column[k].real;
        even.imaginary += weights[k] * column[k].imaginary;
    }
    sum->real = even.real + odd.real;
    sum->imaginary = even.imaginary + odd.imaginary;
}

ALWAYS_INLINE void divide(number *y, const number *d) {
    const lanes scale = 1 / (d->real * d->real + d->imaginary * d->imaginary);
    *y = (number){(y->real * d->real + y->imaginary * d->imaginary) * scale,
                  (y->imaginary * d->real - y->real * d->imaginary) * scale};
}

/* Solves d x − ω y = p and ω x + d y = q in place. x ± i y have the divisors d ± i ω. */
ALWAYS_INLINE void solve_pair(number *p, number *q, const number *d, double omega) {
    number plus = {p->real - q->imaginary, p->imaginary + q->real};
    number minus = {p->real + q->imaginary, p->imaginary - q->real};
    divide(&plus, &(number){d->real, d->imaginary + omega});
    divide(&minus, &(number){d->real, d->imaginary - omega});
    *p = (number){(plus.real + minus.real) / 2, (plus.imaginary + minus.imaginary) / 2};
    *q = (number){(plus.imaginary - minus.imaginary) / 2, (minus.real - plus.real) / 2};
}

/* (a, b) = scale · (a + b, a − b) */
ALWAYS_INLINE void butterfly(number *a, number *b, double scale) {
    const number sum = {scale * (a->real + b->real), scale * (a->imaginary + b->imaginary)};
    *b = (number){scale * (a->real - b->real), scale * (a->imaginary - b->imaginary)};
    *a = sum;
}

/* The equation of one block of Y, whose two diagonal blocks of T have the frequencies `first` and
 * `second`, or NULL for a single real eigenvalue. A 2×2 block splits into a part that turns with
 * their sum and one that turns with their difference. */
ALWAYS_INLINE void solve_block(number y[2][2], const number *d, const double *first,
                               const double *second) {
    if (first && second) {
        butterfly(&y[0][0], &y[1][1], 1);
        butterfly(&y[1][0], &y[0][1], 1);
        solve_pair(&y[0][0], &y[0][1], d, *first - *second);
        solve_pair(&y[1][1], &y[1][0], d, *first + *second);
        butterfly(&y[0][0], &y[1][1], 0.5);
        butterfly(&y[1][0], &y[0][1], 0.5);
    } else if (first) {
        solve_pair(&y[0][0], &y[1][0], d, *first);
    } else if (second) {
        solve_pair(&y[0][0], &y[0][1], d, *second);
    } else {
        divide(&y[0][0], d);
    }
}

/* The block of Y at (i, j), with `rows` × `cols` entries. `column` is the column j of Y. */
ALWAYS_INLINE void solve_at(number *column, const shifted_lyapunov *self, const number *sigma,
                            int i, int j, const int rows, const int cols) {
    const schur *form = &self->schur;
    const int n = form->t.rows;
    number *y = (number *)self->parts, block[2][2];
#pragma GCC unroll 4
    for (int k = 0; k < rows * cols; k++) {
        const int a = k % rows, b = k / rows;
        block[a][b] = column[b * n + i + a];
        if (!self->diagonal) {
            add_products(&block[a][b], &AT(form->t, 0, i + a), column + (size_t)b * n, i + rows, n);
            add_products(&block[a][b], &AT(form->t, 0, j + b), y + (size_t)(i + a) * n, j + cols,
                         n);
        }
    }
    const number d = {sigma->real - (form->real[i] + form->real[j]), sigma->imaginary};
    solve_block(block, &d, rows == 2 ? &self->frequency[i] : NULL,
                cols == 2 ? &self->frequency[j] : NULL);
#pragma GCC unroll 4
    for (int k = 0; k < rows * cols; k++) {
        const int a = k % rows, b = k / rows;
        column[b * n + i + a] = block[a][b];
        if (!self->diagonal) {
            y[(size_t)(i + a) * n + j + b] = block[a][b];
        }
    }
}

/* The columns from j on, from the diagonal up. */
ALWAYS_INLINE void solve_columns(number *column, const shifted_lyapunov *self, const number *sigma,
                                 int j, const int cols) {
    for (int i = j + cols - 1; i >= 0; i--) {
        if (self->schur.imaginary[i] < 0) {
            solve_at(column, self, sigma, --i, j, 2, cols);
        } else {
            solve_at(column, self, sigma, i, j, 1, cols);
        }
    }
}

/* y = partsᵀ scatterᵀ */
ALWAYS_INLINE void scatter_parts(mat y, mat parts, mat scatter) {
    int i = 0;
    for (; i + LANES <= y.rows; i += LANES) {
        lanes rows[SHIFT_PARTS];
        load_rows(rows, &AT(parts, 0, i), SHIFT_PARTS);
        load_rows(rows + LANES, &AT(parts, LANES, i), SHIFT_PARTS);
        for (int k = 0; k < y.cols; k++) {
            lanes sum = {0};
#pragma GCC unroll 8
            for (int p = 0; p < SHIFT_PARTS; p++) {
                sum += AT(scatter, k, p) * rows[p];
            }
            LANES_AT(&AT(y, i, k)) = sum;
        }
    }
    for (; i < y.rows; i++) {
        for (int k = 0; k < y.cols; k++) {
            double sum = 0;
#pragma GCC unroll 8
            for (int p = 0; p < SHIFT_PARTS; p++) {
                sum += AT(scatter, k, p) * AT(parts, p, i);
            }
            AT(y, i, k) = sum;
        }
    }
}

/* From the last column to the first. With a diagonal T no column needs another, so the parts of
 * only two are kept, and stay in the cache. */
VECTORISED void shifted_lyapunov_solve(const shifted_lyapunov *self, const mat *c, mat gather,
                                       mat scatter) {
    const int n = c->rows, count = gather.cols;
    const mat parts = mat_view(self->parts, SHIFT_PARTS, n * n, SHIFT_PARTS);
    for (int end = n, j = 0; end > 0; end = j) {
        j = end - 1 - (self->schur.imaginary[end - 1] < 0);
        const int first = self->diagonal ? 0 : j * n, length = min_int(n, (end + 3) / 4 * 4);
        for (int b = j; b < end; b++) {
            small_mul(mat_cols(parts, first + (b - j) * n, end), 1, gather,
                      mat_view(&AT(*c, 0, b), end, count, n * n), TRANSPOSED, 0);
        }
        number *column = (number *)&AT(parts, 0, first);
        if (end - j == 2) {
            solve_columns(column, self, (const number *)self->shifts, j, 2);
        } else {
            solve_columns(column, self, (const number *)self->shifts, j, 1);
        }
        for (int b = j; b < end; b++) {
            scatter_parts(mat_view(&AT(*c, 0, b), length, count, n * n),
                          mat_cols(parts, first + (b - j) * n, length), scatter);
        }
    }
    for (int k = 0; k < count; k++) {
        mat_mirror_upper(c[k]);
    }
    self->schur.monitor->products += self->diagonal ? 0 : SHIFTS;
}
