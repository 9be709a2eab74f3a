/* The Lyapunov operator of a matrix with a few diagonals, as finite differences give. Down a
 * column, both M X and X Mᵀ are then sums of shifted vectors, so one triangle of L[X] is formed
 * directly: half the arithmetic, no transposing, and a third of the traffic to memory. */
#include "lib/lanes.h"
#include "lib/linop.h"

#include <stdlib.h>
#include <string.h>

static int place_of(stencil *s, int offset) {
    for (int d = 0; d < s->count; d++) {
        if (s->offset[d] == offset) {
            return d;
        }
    }
    if (s->count == MAX_DIAGONALS) {
        return -1;
    }
    s->offset[s->count] = offset;
    s->reach = max_int(s->reach, abs(offset));
    mat_zero(mat_cols(s->values, s->count, 1));
    return s->count++;
}

stencil stencil_detect(sparse rows, mat room) {
    stencil s = {.values = room};
    for (int i = 0; i < rows.cols; i++) {
        for (int64_t k = rows.start[i]; k < rows.start[i + 1]; k++) {
            const int d = place_of(&s, (int)rows.row[k] - i);
            if (d < 0) {
                return (stencil){0};
            }
            AT(s.values, i, d) = rows.value[k];
        }
    }
    const bool well_filled = 2 * sparse_count(rows) >= (int64_t)s.count * rows.cols;
    return well_filled && 4 * s.reach <= rows.cols ? s : (stencil){0};
}

/* xv = X v, from the lower triangle of X. */
VECTORISED static void symmetric_product(double *restrict xv, mat x, const double *restrict v) {
    mat_zero(mat_view(xv, x.rows, 1, x.rows));
    for (int j = 0; j < x.cols; j++) {
        const double *restrict column = &AT(x, 0, j);
        const double weight = v[j];
        double sum = column[j] * weight;
#pragma omp simd reduction(+ : sum)
        for (int i = j + 1; i < x.rows; i++) {
            sum += column[i] * v[i];
            xv[i] += column[i] * weight;
        }
        xv[j] += sum;
    }
}

enum { VECTORS = 8, STRIP = LANES * VECTORS, MAX_TERMS = MAX_DIAGONALS + 2 * SMALL_RANK };
_Static_assert((int)STRIP <= SMALLEST_SPARSE, "a strip must fit in a column");

/* Column j of L[X] is Σ_d diagonal[d] ∘ shifted[d] + Σ_k weight[k] vector[k]. */
typedef struct {
    int diagonals, terms;
    const double *diagonal[MAX_DIAGONALS], *shifted[MAX_DIAGONALS], *vector[MAX_TERMS];
    double weight[MAX_TERMS];
} column_plan;

ALWAYS_INLINE void plan_column(column_plan *c, const linop *m, mat x, mat xv, int j) {
    const stencil *s = &m->stencil;
    c->terms = 0;
    for (int d = 0; d < s->count; d++) {
        if (AT(s->values, j, d) != 0) {
            c->weight[c->terms] = AT(s->values, j, d);
            c->vector[c->terms++] = &AT(x, 0, j + s->offset[d]);
        }
    }
    for (int r = 0; r < 2 * xv.cols; r++) {
        c->weight[c->terms] = r % 2 ? AT(xv, j, r / 2) : AT(m->u, j, r / 2);
        c->vector[c->terms++] = r % 2 ? &AT(m->u, 0, r / 2) : &AT(xv, 0, r / 2);
    }
}

ALWAYS_INLINE void form_strip(double *y, double alpha, const column_plan *c, int i) {
    lanes strip[VECTORS] = {{0}};
    for (int d = 0; d < c->diagonals; d++) {
#pragma GCC unroll 8
        for (int k = 0; k < VECTORS; k++) {
            strip[k] += LANES_AT(c->diagonal[d] + i + (ptrdiff_t)LANES * k) *
                        LANES_AT(c->shifted[d] + i + (ptrdiff_t)LANES * k);
        }
    }
    for (int t = 0; t < c->terms; t++) {
#pragma GCC unroll 8
        for (int k = 0; k < VECTORS; k++) {
            strip[k] += c->weight[t] * LANES_AT(c->vector[t] + i + (ptrdiff_t)LANES * k);
        }
    }
#pragma GCC unroll 8
    for (int k = 0; k < VECTORS; k++) {
        LANES_AT(y + i + (ptrdiff_t)LANES * k) = alpha * strip[k];
    }
}

/* Strips are counted from the bottom, so the top one may spill over the diagonal; what it puts
 * there is not used. The column of X is shifted inside a copy that has zeros beyond both ends. */
VECTORISED static double form_lower(mat y, mat sum, double alpha, const linop *m, mat x, mat xv) {
    const stencil *s = &m->stencil;
    const int n = m->n;
    double *padded = &AT(s->values, s->reach, MAX_DIAGONALS), largest = 0;
    column_plan c = {.diagonals = s->count};
    mat_zero(mat_cols(s->values, MAX_DIAGONALS, 2));
    for (int d = 0; d < s->count; d++) {
        c.diagonal[d] = &AT(s->values, 0, d);
        c.shifted[d] = padded + s->offset[d];
    }
    for (int j = 0; j < n; j++) {
        double *column = &AT(y, 0, j), *total = &AT(sum, 0, j);
        const int top = max_int(0, j - s->reach);
        memcpy(padded + top, &AT(x, top, j), (size_t)(n - top) * sizeof(double));
        plan_column(&c, m, x, xv, j);
        for (int i = n - (n - j + STRIP - 1) / STRIP * STRIP; i < n; i += STRIP) {
            form_strip(column, alpha, &c, max_int(i, 0));
        }
#pragma omp simd reduction(max : largest)
        for (int i = j; i < n; i++) {
            total[i] += column[i];
            largest = fabs(column[i]) > largest ? fabs(column[i]) : largest;
        }
    }
    return largest;
}

double stencil_accumulate(mat y, mat sum, double alpha, const linop *m, mat x) {
    const mat xv = mat_reshape(m->work, m->n, m->u.cols);
    for (int r = 0; r < xv.cols; r++) {
        symmetric_product(&AT(xv, 0, r), x, &AT(m->v, 0, r));
    }
    const double largest = form_lower(y, sum, alpha, m, x, xv);
    /* The next application reads this far above the diagonal. */
    for (int j = 0; j < m->n; j++) {
        for (int i = max_int(0, j - m->stencil.reach); i < j; i++) {
            AT(y, i, j) = AT(y, j, i);
        }
    }
    return largest;
}
