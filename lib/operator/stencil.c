/* The Lyapunov operator of a matrix with a few diagonals, as finite differences give. Down a
 * column, both M X and X Mᵀ are then sums of shifted vectors, so one triangle of L[X] is formed
 * directly: half the arithmetic, no transposing, and a third of the traffic to memory. */
#include "lib/dense/lanes.h"
#include "lib/operator/linop.h"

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

stencil stencil_detect(sparse rows, mat workspace) {
    stencil s = {.values = workspace};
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

typedef struct {
    mat y, sum, x, xv;
    double alpha;
    const linop *m;
    double largest[MAX_SHARES];
} application;

/* Two columns for a padded column of X, and then those for a part of X v. */
static mat scratch_of(const application *job, int index) {
    const int width = 2 + SMALL_RANK;
    return mat_cols(job->m->stencil.values, MAX_DIAGONALS + index * width, width);
}

/* What some columns of the lower triangle of X, and their mirror images, add to X v. */
VECTORISED static void symmetric_product(const column_share *part) {
    const application *job = part->job;
    const mat x = job->x, product = mat_cols(scratch_of(job, part->index), 2, job->xv.cols);
    mat_zero(product);
    for (int j = part->first; j < part->end; j++) {
        for (int r = 0; r < product.cols; r++) {
            const double *restrict column = &AT(x, 0, j), *restrict v = &AT(job->m->v, 0, r);
            double *restrict xv = &AT(product, 0, r);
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
VECTORISED static void form_lower(const column_share *part) {
    application *job = part->job;
    const stencil *s = &job->m->stencil;
    const mat x = job->x, y = job->y, sum = job->sum, workspace = scratch_of(job, part->index);
    const int n = x.rows;
    double *padded = workspace.v + s->reach, largest = 0;
    column_plan c = {.diagonals = s->count};
    mat_zero(mat_cols(workspace, 0, 2));
    for (int d = 0; d < s->count; d++) {
        c.diagonal[d] = &AT(s->values, 0, d);
        c.shifted[d] = padded + s->offset[d];
    }
    for (int j = part->first; j < part->end; j++) {
        double *column = &AT(y, 0, j), *total = &AT(sum, 0, j);
        const int top = max_int(0, j - s->reach);
        memcpy(padded + top, &AT(x, top, j), (size_t)(n - top) * sizeof(double));
        plan_column(&c, job->m, x, job->xv, j);
        for (int i = n - (n - j + STRIP - 1) / STRIP * STRIP; i < n; i += STRIP) {
            form_strip(column, job->alpha, &c, max_int(i, 0));
        }
#pragma omp simd reduction(max : largest)
        for (int i = j; i < n; i++) {
            total[i] += column[i];
            largest = fabs(column[i]) > largest ? fabs(column[i]) : largest;
        }
    }
    job->largest[part->index] = largest;
}

/* The next application reads as far above the diagonal as the stencil reaches. */
static void mirror_band(const column_share *part) {
    const application *job = part->job;
    for (int j = part->first; j < part->end; j++) {
        for (int i = max_int(0, j - job->m->stencil.reach); i < j; i++) {
            AT(job->y, i, j) = AT(job->y, j, i);
        }
    }
}

double stencil_accumulate(mat y, mat sum, double alpha, const linop *m, mat x) {
    application job = {y, sum, x, mat_reshape(m->work, m->n, m->u.cols), alpha, m, {0}};
    if (m->u.cols > 0) {
        const int count = parallel_columns(symmetric_product, &job, m->n, LOWER_TRIANGLE);
        mat_zero(job.xv);
        for (int k = 0; k < count; k++) {
            mat_add(job.xv, 1, mat_cols(scratch_of(&job, k), 2, m->u.cols));
        }
    }
    parallel_columns(form_lower, &job, m->n, LOWER_TRIANGLE);
    parallel_columns(mirror_band, &job, m->n, LOWER_TRIANGLE);
    return mat_max_abs(mat_view(job.largest, MAX_SHARES, 1, MAX_SHARES));
}
