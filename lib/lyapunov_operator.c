/* L[X] = M X + X Mᵀ, and the quadratic term X G X. For a symmetric X, L[X] = W + Wᵀ with
 * W = X Mᵀ. When M is sparse, each pair of mirrored tiles of W is formed and used in the cache. */
#include "lib/linop.h"

#include <math.h>

enum { TILE = 32 };

typedef double tile[TILE][TILE]; /* [column][row] */

typedef struct {
    const linop *m;
    mat x, xv; /* xv = X v, so that W = X baseᵀ + xv uᵀ */
    mat y, sum;
    double alpha;
} application;

ALWAYS_INLINE void add_scaled(double *restrict to, double weight, const double *restrict from,
                              int count) {
#pragma GCC unroll 32
    for (int i = 0; i < count; i++) {
        to[i] += weight * from[i];
    }
}

/* w = W(i0 : i0 + rows, j0 : j0 + cols) */
ALWAYS_INLINE void form_tile(tile w, const application *job, int i0, int rows, int j0, int cols) {
    const sparse a = job->m->rows;
    for (int j = 0; j < cols; j++) {
        double column[TILE] = {0};
        for (int64_t k = a.start[j0 + j]; k < a.start[j0 + j + 1]; k++) {
            add_scaled(column, a.value[k], &AT(job->x, i0, a.row[k]), rows);
        }
        for (int r = 0; r < job->xv.cols; r++) {
            add_scaled(column, AT(job->m->u, j0 + j, r), &AT(job->xv, i0, r), rows);
        }
        for (int i = 0; i < rows; i++) {
            w[j][i] = column[i];
        }
    }
}

/* Writes the tile of y at (i0, j0) and its mirror image, and returns its largest entry. */
ALWAYS_INLINE double finish_tile(const application *job, int i0, int rows, int j0, int cols) {
    tile below, above;
    form_tile(below, job, i0, rows, j0, cols);
    form_tile(above, job, j0, cols, i0, rows);
    double largest = 0;
    for (int j = 0; j < cols; j++) {
        double *out = &AT(job->y, i0, j0 + j);
#pragma omp simd reduction(max : largest)
        for (int i = 0; i < rows; i++) {
            const double value = job->alpha * (below[j][i] + above[i][j]);
            out[i] = below[j][i] = value;
            largest = fabs(value) > largest ? fabs(value) : largest;
        }
        if (job->sum.v) {
            add_scaled(&AT(job->sum, i0, j0 + j), 1, below[j], rows);
        }
    }
    for (int i = 0; i < rows; i++) {
        double *out = &AT(job->y, j0, i0 + i);
#pragma omp simd
        for (int j = 0; j < cols; j++) {
            out[j] = below[j][i];
        }
    }
    return largest;
}

VECTORISED static double finish_block_column(const application *job, int j0) {
    const int n = job->m->n, cols = min_int(TILE, n - j0);
    double largest = 0;
    for (int i0 = j0; i0 < n; i0 += TILE) {
        /* Constant sizes let the compiler keep a column of a whole tile in registers. */
        largest = fmax(largest, n - i0 >= TILE ? finish_tile(job, i0, TILE, j0, TILE)
                                               : finish_tile(job, i0, n - i0, j0, cols));
    }
    return largest;
}

static double apply_sparse(mat y, mat sum, double alpha, const linop *m, mat x) {
    const application job = {m, x, mat_reshape(m->work, m->n, m->u.cols), y, sum, alpha};
    mat_mul(job.xv, 1, x, AS_IS, m->v, AS_IS, 0);
    double largest = 0;
    for (int j0 = 0; j0 < m->n; j0 += TILE) {
        largest = fmax(largest, finish_block_column(&job, j0));
    }
    return largest;
}

void lyapunov_apply(mat y, double alpha, const linop *m, mat x) {
    if (m->base == BASE_SPARSE) {
        apply_sparse(y, NO_MAT, alpha, m, x);
    } else {
        linop_mul(y, alpha, x, m, TRANSPOSED, 0);
        mat_add_transpose(y, 1);
    }
}

double lyapunov_accumulate(mat y, mat sum, double alpha, const linop *m, mat x) {
    if (m->base == BASE_SPARSE) {
        return apply_sparse(y, sum, alpha, m, x);
    }
    lyapunov_apply(y, alpha, m, x);
    mat_add(sum, 1, y);
    return mat_max_abs(y);
}

double quadratic_add(mat y, double alpha, mat x, const linop *g, mat work) {
    if (g->base != BASE_NONE) {
        linop_mul(work, 1, x, g, AS_IS, 0);
        mat_mul_symmetric(y, alpha, work, AS_IS, x, AS_IS, 1);
        return linop_products(g) + 0.5;
    }
    if (g->u.cols > 0) {
        const mat xu = mat_reshape(work, g->n, g->u.cols);
        const mat xv = mat_reshape(g->work, g->n, g->u.cols);
        mat_mul(xu, 1, x, AS_IS, g->u, AS_IS, 0);
        mat_mul(xv, 1, x, AS_IS, g->v, AS_IS, 0);
        mat_mul_symmetric(y, alpha, xu, AS_IS, xv, TRANSPOSED, 1);
    }
    return 0;
}
