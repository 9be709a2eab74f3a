#include "lib/operator/linop.h"

/* Our sparse loops run at about a tenth of dgemm's rate. */
enum { SPARSE_SHARE = 12 };

static int64_t sparse_capacity(int n) {
    return n < SMALLEST_SPARSE ? 0 : (int64_t)n * n / SPARSE_SHARE;
}

sparse_workspace linop_sparse_workspace(pool *memory, int n) {
    return (sparse_workspace){sparse_new(memory, n, n, sparse_capacity(n)),
                              mat_new(memory, n, n < SMALLEST_SPARSE ? 0 : STENCIL_WORKSPACE)};
}

linop linop_detect(mat a, sparse_workspace workspace) {
    if (!sparse_from_dense(workspace.rows, sparse_capacity(a.rows), a, TRANSPOSED)) {
        return linop_of_dense(a);
    }
    return (linop){.n = a.rows,
                   .base = sparse_count(workspace.rows) > 0 ? BASE_SPARSE : BASE_NONE,
                   .rows = workspace.rows,
                   .stencil = stencil_detect(workspace.rows, workspace.diagonals)};
}

/* y += alpha x op(M), where `rows` holds Mᵀ. */
VECTORISED static void add_sparse_product(mat y, double alpha, mat x, sparse rows,
                                          orientation how) {
    for (int j = 0; j < rows.cols; j++) {
        for (int64_t k = rows.start[j]; k < rows.start[j + 1]; k++) {
            const double *in = &AT(x, 0, how == TRANSPOSED ? rows.row[k] : j);
            double *out = &AT(y, 0, how == TRANSPOSED ? j : rows.row[k]);
            const double weight = alpha * rows.value[k];
#pragma omp simd
            for (int i = 0; i < y.rows; i++) {
                out[i] += weight * in[i];
            }
        }
    }
}

void linop_mul(mat y, double alpha, mat x, const linop *m, orientation how, double beta) {
    if (m->base == BASE_DENSE) {
        mat_mul(y, alpha, x, AS_IS, m->dense, how, beta);
    } else if (beta == 0) {
        mat_zero(y);
    }
    if (m->base == BASE_SPARSE) {
        add_sparse_product(y, alpha, x, m->rows, how);
    }
    if (m->u.cols > 0) {
        const mat inner = mat_reshape(m->work, x.rows, m->u.cols);
        mat_mul(inner, 1, x, AS_IS, how == TRANSPOSED ? m->v : m->u, AS_IS, 0);
        mat_mul(y, alpha, inner, AS_IS, how == TRANSPOSED ? m->u : m->v, TRANSPOSED, 1);
    }
}

void linop_add_to(mat y, double alpha, const linop *m) {
    if (m->base == BASE_DENSE) {
        mat_add(y, alpha, m->dense);
    } else if (m->base == BASE_SPARSE) {
        sparse_add_to_dense(y, alpha, m->rows, TRANSPOSED);
    }
    if (m->u.cols > 0) {
        mat_mul(y, alpha, m->u, AS_IS, m->v, TRANSPOSED, 1);
    }
}

void linop_to_dense(mat y, double alpha, const linop *m) {
    mat_zero(y);
    linop_add_to(y, alpha, m);
}

/* Fitted to timings, in units of a product's time per column: a pass through an n×n array takes as
 * long as 20 columns of dgemm, and a sparse diagonal as long as 3. */
double linop_cost(const linop *m) {
    const double n = m->n;
    const double per_row = m->base == BASE_SPARSE ? (double)sparse_count(m->rows) / n : 0;
    const double thin = m->u.cols > 0 ? 4 + 4.0 * m->u.cols : 0;
    return linop_products(m) + (20 + 3 * per_row + thin) / n;
}
