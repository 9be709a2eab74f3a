/* Dense column-major matrices. A `mat` is a view, passed by value; its storage belongs to a pool or
 * to the caller. The output comes first. A symmetric matrix always holds both triangles. */
#ifndef LIB_DENSE_MAT_H
#define LIB_DENSE_MAT_H

#include "lib/pool.h"
#include "lib/util.h"

#include <math.h>

typedef struct mat {
    double *v; /* NULL: the matrix is absent */
    int rows, cols, ld;
} mat;

typedef enum { AS_IS, TRANSPOSED } orientation;

#define AT(m, i, j) ((m).v[(size_t)(j) * (size_t)(m).ld + (size_t)(i)])
#define NO_MAT ((mat){0})

static inline mat mat_view(const double *values, int rows, int cols, int ld) {
    return (mat){(double *)values, rows, cols, max_int(ld, 1)};
}

static inline mat mat_new(pool *memory, int rows, int cols) {
    return mat_view(POOL_NEW(memory, double, (size_t)rows *(size_t)cols), rows, cols, rows);
}

static inline mat mat_block(mat m, int i, int j, int rows, int cols) {
    return (mat){&AT(m, i, j), rows, cols, m.ld};
}

static inline mat mat_cols(mat m, int first, int count) {
    return mat_block(m, 0, first, m.rows, count);
}

/* The storage of m, seen as a packed matrix of another shape. */
static inline mat mat_reshape(mat m, int rows, int cols) {
    return mat_view(m.v, rows, cols, rows);
}

/* A packed matrix is one long column, which spares a small one the set-up of many short loops. */
static inline bool mat_is_packed(mat m) {
    return m.ld == m.rows && (int64_t)m.rows * m.cols <= INT32_MAX;
}

static inline mat mat_flattened(mat m) {
    return m.rows > 0 && m.cols > 0 ? mat_reshape(m, m.rows * m.cols, 1) : m;
}

static inline void mat_swap(mat *a, mat *b) {
    const mat kept = *a;
    *a = *b;
    *b = kept;
}

/* Entry by entry (mat.c). Outputs may alias inputs. A sum of symmetric
 * matrices is symmetric only to rounding, because a loop's vector part and its remainder may round
 * differently. Whatever hands out a symmetric result therefore ends with mat_mirror. */
void mat_zero(mat y);
void mat_identity(mat y, double diagonal);
void mat_add_diagonal(mat y, double shift);
void mat_copy(mat y, mat x);
mat mat_duplicate(pool *memory, mat x);                    /* absent when memory has run out */
void mat_scale(mat y, double a, mat x);                    /* y = a x */
void mat_add(mat y, double a, mat x);                      /* y += a x */
void mat_combine(mat y, double a, mat x, double b, mat z); /* y = a x + b z */
/* y = diag(left) y diag(right); NULL stands for ones. */
void mat_scale_sides(mat y, const double *left, const double *right);
/* y = first + Σ weights[k] terms[k], in one pass. `first` may be NULL, for zero. */
void vector_sum(double *y, const double *first, int count, const double *weights,
                const double *const *terms, size_t length);
/* The same for packed matrices of the shape of y, whose first y.cols rows are symmetric. Above
 * LARGEST_WHOLE_SUM columns only their lower triangles count. */
enum { LARGEST_WHOLE_SUM = 32 };
void symmetric_sum(mat y, const double *first, int count, const double *weights,
                   const double *const *terms);
/* Zeroes each entry of a large square y that is below 1e-135 of √|y_ii y_jj|, or is subnormal
 * though y is not tiny. Their products would be subnormal, which can take a hundred times as long.
 */
void mat_drop_negligible(mat y);
/* Moves each entry by up to two units in its last place, and mirrored entries alike. */
void mat_perturb(mat y, uint64_t seed);

/* Transposing (mat_transpose.c). y is not x. */
void mat_transpose(mat y, mat x);
void mat_orient(mat y, mat x, orientation how);                 /* a copy, or the transpose */
void mat_add_oriented(mat y, double a, mat x, orientation how); /* y += a op(x) */
/* y = a (y + yᵀ) + plus, for a symmetric `plus` that may be absent. */
void mat_add_transpose(mat y, double a, mat plus);
void mat_add_transpose_lower(mat y, mat x, mat plus); /* the lower triangle of x + xᵀ + plus */
void mat_mirror(mat y);                               /* the upper triangle from the lower one */
void mat_mirror_upper(mat y);                         /* and the reverse */

static inline void mat_symmetrize(mat y) {
    mat_add_transpose(y, 0.5, NO_MAT);
}

/* Measures (mat_norm.c). */
double mat_dot(mat x, mat y);
double mat_norm(mat x); /* Frobenius; free of overflow, and NaN if an entry is */
double mat_norm_1(mat x);
double mat_max_abs(mat x);
double mat_trace(mat x);
bool mat_is_zero(mat x);
bool mat_is_finite(mat x);
bool mat_is_symmetric(mat x);        /* exactly */
bool mat_is_nearly_symmetric(mat x); /* but for the last bits of its entries */
bool mat_is_diagonal(mat x);

/* Whether mirrored entries differ by more than rounding, beside the two on the diagonal. */
static inline bool differ_beyond_rounding(double below, double above, double first, double last) {
    return below != above &&
           fabs(below - above) >
               4 * DBL_EPSILON * (fabs(below) + sqrt(fabs(first)) * sqrt(fabs(last)));
}

/* Products (mat_mul.c). c = alpha op(a) op(b) + beta c. */
void mat_mul(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b, double beta);
/* The same when the result is known to be symmetric: about 0.7 of the time, and exactly so. */
void mat_mul_symmetric(mat c, double alpha, mat a, orientation op_a, mat b, orientation op_b,
                       double beta);
/* y = f p fᵀ + beta y for a symmetric p, which may be y itself, and is changed and restored. `work`
 * has the shape of f. */
void mat_congruence(mat y, mat f, mat p, double beta, mat work);
#define CONGRUENCE_PRODUCTS 1.5
/* Below this order dgemm beats the routines that do half of its flops. */
enum { SMALL_ORDER = 192 };

#endif
