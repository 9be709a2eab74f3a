/* A square operator M = base + u vᵀ, whose base is dense, sparse or absent. */
#ifndef LIB_OPERATOR_LINOP_H
#define LIB_OPERATOR_LINOP_H

#include "lib/parallel.h"
#include "lib/sparse/sparse.h"

enum { SMALLEST_SPARSE = 32 }; /* a sparse base has at least this order */

typedef enum { BASE_NONE, BASE_DENSE, BASE_SPARSE } linop_base;

/* A sparse matrix again, by diagonals, if it has few: values(i, d) is M(i, i + offset[d]). */
enum { MAX_DIAGONALS = 16, SMALL_RANK = 8 }; /* beyond that rank, dgemm beats our loops */
typedef struct stencil {
    int count, reach; /* the count is 0 if the matrix is not of this kind */
    int offset[MAX_DIAGONALS];
    mat values;
} stencil;

typedef struct linop {
    int n;
    linop_base base;
    mat dense;   /* the base, if dense */
    sparse rows; /* the transpose of the base, if sparse: column j holds row j */
    stencil stencil;
    mat u, v; /* n × rank; the rank may be 0 */
    mat work; /* room for n × rank numbers, which products overwrite */
} linop;

static inline linop linop_of_dense(mat a) {
    return (linop){.n = a.rows, .base = BASE_DENSE, .dense = a};
}

static inline bool linop_is_zero(const linop *m) {
    return m->base == BASE_NONE && m->u.cols == 0;
}

/* Room for the sparse form of any n×n matrix that is worth treating as sparse. */
typedef struct sparse_workspace {
    sparse rows;
    mat diagonals;
} sparse_workspace;

sparse_workspace linop_sparse_workspace(pool *memory, int n);
/* The operator of a dense matrix: sparse, held in `workspace`, if that is faster. */
linop linop_detect(mat a, sparse_workspace workspace);

/* y = alpha x op(M) + beta y, where x has at most n rows and beta is 0 or 1. Multiplying from the
 * right combines whole columns of x, which vectorises for any pattern of non-zeros. */
void linop_mul(mat y, double alpha, mat x, const linop *m, orientation how, double beta);
void linop_add_to(mat y, double alpha, const linop *m); /* y += alpha M */
void linop_to_dense(mat y, double alpha, const linop *m);

/* The time of one product with an n×n matrix, in dense products. */
double linop_cost(const linop *m);
/* The dense products that such a product spends. */
static inline double linop_products(const linop *m) {
    return m->base == BASE_DENSE;
}

/* The Lyapunov operator (lyapunov_operator.c): y = alpha (M x + x Mᵀ) for a symmetric x. */
void lyapunov_apply(mat y, double alpha, const linop *m, mat x);
/* The same, which also adds y to the lower triangle of `sum` and returns the largest |y_ij|. The
 * upper triangle of `sum` is left undefined, and y is fit only to be the x of the next such call.
 */
double lyapunov_accumulate(mat y, mat sum, double alpha, const linop *m, mat x);
/* y += alpha x G x for symmetric x and G. `work` is n×n. Returns the dense products spent. */
double quadratic_add(mat y, double alpha, mat x, const linop *g, mat work);

/* stencil.c. `rows` is as in a linop, and `workspace` has STENCIL_WORKSPACE columns. */
enum { STENCIL_WORKSPACE = MAX_DIAGONALS + MAX_SHARES * (2 + SMALL_RANK) };
stencil stencil_detect(sparse rows, mat workspace);
double stencil_accumulate(mat y, mat sum, double alpha, const linop *m, mat x);

/* Norms (linop_norm.c). `work` holds NORM_WORK · n numbers. */
enum { NORM_WORK = 10 };
/* An estimate of ‖M‖₂ from above: what the power method finds, times a margin. */
#define NORM_MARGIN 1.15
double linop_norm_2(const linop *m, double *work);
/* ‖(M/scale)^p x‖^(1/p) for a random x and a modest p: about the spectral radius. */
double linop_growth(const linop *m, double scale, double *work);
/* ‖(M/scale)^p‖₁ by the block estimator of Higham and Tisseur. */
double linop_power_norm_1(const linop *m, double scale, int p, double *work);

#endif
