/* L[X] = M X + X Mᵀ, and the quadratic term X G X. For a symmetric X, L[X] = W + Wᵀ with W = X Mᵀ.
 * When M is sparse the time goes to memory, so there are just two passes: one streams through the
 * columns to form W, and one adds the transpose tile by tile. */
#include "lib/operator/linop.h"

/* A strip of a column that fits in registers. */
enum { STRIP = SMALLEST_SPARSE };

ALWAYS_INLINE void add_scaled(double *restrict to, double weight, const double *restrict from) {
#pragma GCC unroll 32
    for (int i = 0; i < STRIP; i++) {
        to[i] += weight * from[i];
    }
}

/* Rows from `first` of column j of X baseᵀ + u (X v)ᵀ, where xv is row j of X v. */
ALWAYS_INLINE void form_strip(mat w, const linop *m, mat x, const double *xv, int rank, int j,
                              int first) {
    const sparse a = m->rows;
    double strip[STRIP] = {0};
    for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
        add_scaled(strip, a.value[k], &AT(x, first, a.row[k]));
    }
    for (int r = 0; r < rank; r++) {
        add_scaled(strip, xv[r], &AT(m->u, first, r));
    }
#pragma GCC unroll 32
    for (int i = 0; i < STRIP; i++) {
        AT(w, first + i, j) = strip[i];
    }
}

typedef struct {
    mat w, x;
    const linop *m;
} half_product;

/* Only W + Wᵀ matters, so the low-rank part may enter transposed, which needs one column of X at a
 * time. The last strip overlaps the one before it. */
VECTORISED static void form_half(const column_share *part) {
    const half_product *job = part->job;
    const linop *m = job->m;
    const mat w = job->w, x = job->x;
    const int n = m->n, rank = m->u.cols;
    for (int j = part->first; j < part->end; j++) {
        double xv[SMALL_RANK];
        for (int r = 0; r < rank; r++) {
            xv[r] = mat_dot(mat_cols(x, j, 1), mat_cols(m->v, r, 1));
        }
        for (int i = 0; i < n; i += STRIP) {
            form_strip(w, m, x, xv, rank, j, min_int(i, n - STRIP));
        }
    }
}

static void apply_half(mat w, const linop *m, mat x) {
    if (m->base == BASE_SPARSE && m->u.cols <= SMALL_RANK) {
        parallel_columns(form_half, &(half_product){w, x, m}, m->n, WHOLE_SQUARE);
    } else {
        linop_mul(w, 1, x, m, TRANSPOSED, 0);
    }
}

void lyapunov_apply(mat y, double alpha, const linop *m, mat x) {
    apply_half(y, m, x);
    mat_add_transpose(y, alpha, NO_MAT);
}

VECTORISED static double add_lower(mat sum, mat y) {
    double largest = 0;
    for (int j = 0; j < y.cols; j++) {
#pragma omp simd reduction(max : largest)
        for (int i = j; i < y.rows; i++) {
            const double value = AT(y, i, j);
            AT(sum, i, j) += value;
            largest = fabs(value) > largest ? fabs(value) : largest;
        }
    }
    return largest;
}

double lyapunov_accumulate(mat y, mat sum, double alpha, const linop *m, mat x) {
    if (m->stencil.count > 0 && m->u.cols <= SMALL_RANK) {
        return stencil_accumulate(y, sum, alpha, m, x);
    }
    lyapunov_apply(y, alpha, m, x);
    return add_lower(sum, y);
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
