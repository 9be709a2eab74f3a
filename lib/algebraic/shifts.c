#include "lib/algebraic/shifts.h"

#include "lib/factor.h"
#include "lib/lanes.h"
#include "lib/small.h"

#include <lapacke.h>

/* Rounding errors grow with the square of this. */
#define WORST_EIGENBASIS 1e4

_Static_assert((int)SHIFTS == LANES, "a lane for each shift");

/* One complex number for each shift. */
typedef struct {
    lanes real, imaginary;
} number;

shifted_lyapunov shifted_lyapunov_new(pool *memory, int n, meter *work_done) {
    return (shifted_lyapunov){.schur = schur_new(memory, n, work_done),
                              .parts = POOL_NEW(memory, double, (size_t)n *(size_t)n *SHIFT_PARTS),
                              .pivots = POOL_NEW(memory, int, n),
                              .frequency = POOL_NEW(memory, double, n),
                              .scale = POOL_NEW(memory, double, 3 * (size_t)n)};
}

/* False, with the Schur vectors left in z_transposed, if the eigenvectors are badly conditioned. */
static bool change_to_eigenvectors(const shifted_lyapunov *self, mat work) {
    const schur *form = &self->schur;
    const int n = work.rows;
    int found = 0;
    LAPACKE_dtrevc_work(LAPACK_COL_MAJOR, 'R', 'B', NULL, n, form->t.v, form->t.ld, NULL, 1,
                        form->z.v, form->z.ld, n, &found, form->lapack_work);
    mat_copy(work, form->z);
    mat_identity(form->work, 1);
    if (lu_factor(work, self->pivots)) {
        lu_solve(form->work, work, self->pivots);
        if (mat_norm(form->z) * mat_norm(form->work) <= WORST_EIGENBASIS * n) {
            mat_copy(form->z_transposed, form->work);
            return true;
        }
    }
    mat_transpose(form->z, form->z_transposed);
    return false;
}

void shifted_lyapunov_update(shifted_lyapunov *self, mat j) {
    const schur *form = &self->schur;
    const mat rows = j, columns = form->work;
    mat_mul(columns, 1, j, AS_IS, self->back, AS_IS, 0);
    mat_transpose(rows, self->into);
    self->radius = 0;
    for (int i = 0; i < j.rows; i++) {
        const int k = i + (form->imaginary[i] > 0) - (form->imaginary[i] < 0);
        const mat row = mat_cols(rows, i, 1), other_row = mat_cols(rows, k, 1);
        const mat column = mat_cols(columns, i, 1), other_column = mat_cols(columns, k, 1);
        form->real[i] = (mat_dot(row, column) + mat_dot(other_row, other_column)) / 2;
        self->frequency[i] = (mat_dot(row, other_column) - mat_dot(other_row, column)) / 2;
        self->radius = larger(self->radius, fabs(form->real[i]) + fabs(self->frequency[i]));
    }
    form->meter->products++;
}

/* LAPACK's 2×2 blocks are [a b; c a]. Scaling the second state makes them [a ω; −ω a], as the real
 * and imaginary parts of an eigenvector do too. */
bool shifted_lyapunov_factor(shifted_lyapunov *self, mat j, const double *units) {
    const int n = j.rows;
    schur *form = &self->schur;
    double *inverse_units = self->scale, *d = inverse_units + n, *inverse_d = d + n;
    for (int i = 0; i < n; i++) {
        inverse_units[i] = 1 / units[i];
    }
    mat_scale_sides(j, inverse_units, units);
    const linop scaled = linop_of_dense(j);
    if (!schur_factor(form, &scaled)) {
        return false;
    }
    self->diagonal = n > LARGEST_SMALL && change_to_eigenvectors(self, j);
    self->radius = 0;
    self->abscissa = -INFINITY;
    for (int i = 0; i < n; i++) {
        const bool second = form->imaginary[i] < 0 && !self->diagonal;
        d[i] = second ? sqrt(fabs(AT(form->t, i, i - 1))) / sqrt(fabs(AT(form->t, i - 1, i))) : 1;
        inverse_d[i] = 1 / d[i];
        const bool turned = form->imaginary[i] > 0 && !self->diagonal && AT(form->t, i, i + 1) < 0;
        self->frequency[i] = turned ? -form->imaginary[i] : form->imaginary[i];
        self->radius = larger(self->radius, fabs(form->real[i]) + fabs(form->imaginary[i]));
        self->abscissa = larger(self->abscissa, form->real[i]);
    }
    mat_scale_sides(form->t, inverse_d, d);
    mat_transpose(j, form->t);
    mat_copy(form->t, j);
    mat_scale_sides(self->into = form->z_transposed, inverse_d, inverse_units);
    mat_scale_sides(self->back = form->z, units, d);
    return true;
}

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

/* σ Y − T Y − Y Tᵀ = C, from the last row and column up. Y starts as the upper triangle of C. */
VECTORISED static void solve_triangular(number *y, const shifted_lyapunov *self,
                                        const number *sigma) {
    const schur *form = &self->schur;
    const mat rows = form->t;
    const int n = rows.rows;
    for (int j_end = n, j = 0; j_end > 0; j_end = j) {
        j = j_end - 1 - (form->imaginary[j_end - 1] < 0);
        for (int i_end = j_end, i = 0; i_end > 0; i_end = i) {
            i = i_end - 1 - (form->imaginary[i_end - 1] < 0);
            number block[2][2];
            for (int b = j; b < j_end; b++) {
                for (int a = i; a < i_end; a++) {
                    number *sum = &block[a - i][b - j];
                    *sum = y[(size_t)max_int(a, b) * n + min_int(a, b)];
                    if (!self->diagonal) {
                        add_products(sum, &AT(rows, 0, a), y + (size_t)b * n, i_end, n);
                        add_products(sum, &AT(rows, 0, b), y + (size_t)a * n, j_end, n);
                    }
                }
            }
            const number d = {sigma->real - (form->real[i] + form->real[j]), sigma->imaginary};
            solve_block(block, &d, i_end - i == 2 ? &self->frequency[i] : NULL,
                        j_end - j == 2 ? &self->frequency[j] : NULL);
            for (int b = j; b < j_end; b++) {
                for (int a = i; a < i_end; a++) {
                    y[(size_t)b * n + a] = block[a - i][b - j];
                    if (!self->diagonal) {
                        y[(size_t)a * n + b] = block[a - i][b - j];
                    }
                }
            }
        }
    }
}

/* parts = gather · c, on and above the diagonal. */
static void gather_parts(double *parts, const mat *c, mat gather) {
    const int n = c->rows;
    for (int j = 0; j < n; j++) {
        mat_mul(mat_view(parts + (size_t)j * n * SHIFT_PARTS, SHIFT_PARTS, j + 1, SHIFT_PARTS), 1,
                gather, AS_IS, mat_view(&AT(*c, 0, j), j + 1, gather.cols, n * n), TRANSPOSED, 0);
    }
}

/* c = scatter · parts, from the parts on and above the diagonal. */
VECTORISED static void scatter_parts(const mat *c, const double *parts, mat scatter) {
    const int n = c->rows;
    double turned[SHIFT_PARTS][SHIFT_PARTS] = {{0}}, values[SHIFT_PARTS];
    mat_copy(mat_view(turned[0], scatter.rows, SHIFT_PARTS, SHIFT_PARTS), scatter);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i <= j; i++) {
            const double *entry = parts + ((size_t)j * n + i) * SHIFT_PARTS;
            lanes low = {0}, high = {0};
#pragma GCC unroll 8
            for (int k = 0; k < SHIFT_PARTS; k++) {
                low += entry[k] * LANES_AT(turned[k]);
                high += entry[k] * LANES_AT(turned[k] + LANES);
            }
            LANES_AT(values) = low;
            LANES_AT(values + LANES) = high;
            for (int k = 0; k < scatter.rows; k++) {
                c->v[((size_t)k * n + i) * n + j] = values[k];
            }
        }
    }
    for (int k = 0; k < scatter.rows; k++) {
        mat_mirror(c[k]);
    }
}

void shifted_lyapunov_solve(const shifted_lyapunov *self, const mat *c, const double *shifts,
                            mat gather, mat scatter) {
    const schur *form = &self->schur;
    const int count = gather.cols;
    for (int k = 0; k < count; k++) {
        mat_congruence(c[k], self->into, c[k], 0, form->work);
    }
    gather_parts(self->parts, c, gather);
    solve_triangular((number *)self->parts, self, (const number *)shifts);
    scatter_parts(c, self->parts, scatter);
    for (int k = 0; k < count; k++) {
        mat_congruence(c[k], self->back, c[k], 0, form->work);
    }
    form->meter->products += 2 * CONGRUENCE_PRODUCTS * count + (self->diagonal ? 0 : SHIFTS);
}
