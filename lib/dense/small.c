#include "lib/dense/small.h"

#include "lib/dense/lanes.h"

#include <string.h>

/* A tile of the product fills twelve of the sixteen registers. */
enum { TILE_VECTORS = 3, TILE_ROWS = TILE_VECTORS * LANES, TILE_COLS = 4 };

typedef struct {
    double alpha, beta;
    int inner;
    size_t lda, ldc, down, across; /* the last two are the strides of op(b) */
} product;

/* The last vector of a column starts at the row `last`, and may overlap the one before it. */
ALWAYS_INLINE void multiply_tile(double *c, const double *a, const double *b, const product *p,
                                 int last, const int vectors, const int cols) {
    lanes sum[TILE_COLS][TILE_VECTORS] = {{{0}}};
    for (int k = 0; k < p->inner; k++, a += p->lda, b += p->down) {
#pragma GCC unroll 4
        for (int j = 0; j < cols; j++) {
#pragma GCC unroll 3
            for (int v = 0; v < vectors; v++) {
                sum[j][v] += b[j * p->across] * LANES_AT(a + (v + 1 < vectors ? v * LANES : last));
            }
        }
    }
    const double alpha = p->alpha, beta = p->beta;
    const size_t ldc = p->ldc;
#pragma GCC unroll 12
    for (int k = 0; k < cols * vectors; k++) {
        sum[k / vectors][k % vectors] *= alpha;
    }
    if (beta != 0) {
#pragma GCC unroll 12
        for (int k = 0; k < cols * vectors; k++) {
            const int j = k / vectors, v = k % vectors;
            sum[j][v] += beta * LANES_AT(c + j * ldc + (v + 1 < vectors ? v * LANES : last));
        }
    }
#pragma GCC unroll 12
    for (int k = 0; k < cols * vectors; k++) {
        const int j = k / vectors, v = k % vectors;
        LANES_AT(c + j * ldc + (v + 1 < vectors ? v * LANES : last)) = sum[j][v];
    }
}

ALWAYS_INLINE void multiply_rows(mat c, const double *a, const double *b, const product *p,
                                 const int vectors) {
    int j = 0;
    for (; j + TILE_COLS <= c.cols; j += TILE_COLS) {
        multiply_tile(&AT(c, 0, j), a, b + j * p->across, p, c.rows - LANES, vectors, TILE_COLS);
    }
    for (; j + 2 <= c.cols; j += 2) {
        multiply_tile(&AT(c, 0, j), a, b + j * p->across, p, c.rows - LANES, vectors, 2);
    }
    for (; j < c.cols; j++) {
        multiply_tile(&AT(c, 0, j), a, b + j * p->across, p, c.rows - LANES, vectors, 1);
    }
}

VECTORISED void small_mul(mat c, double alpha, mat a, mat b, orientation op_b, double beta) {
    const size_t ldb = (size_t)b.ld;
    const product p = {alpha,
                       beta,
                       a.cols,
                       (size_t)a.ld,
                       (size_t)c.ld,
                       op_b == TRANSPOSED ? ldb : 1,
                       op_b == TRANSPOSED ? 1 : ldb};
    for (int j = 0; j < c.cols && c.rows < LANES; j++) {
        for (int i = 0; i < c.rows; i++) {
            double sum = 0;
            for (int k = 0; k < a.cols; k++) {
                sum += AT(a, i, k) * b.v[k * p.down + j * p.across];
            }
            AT(c, i, j) = alpha * sum + (beta == 0 ? 0 : beta * AT(c, i, j));
        }
    }
    for (int i = 0, rows = 0; i < c.rows && c.rows >= LANES; i += rows) {
        const int left = c.rows - i;
        rows = left <= TILE_ROWS ? left : left <= TILE_ROWS + LANES ? 2 * LANES : TILE_ROWS;
        const mat band = mat_block(c, i, 0, rows, c.cols);
        if (rows > 2 * LANES) {
            multiply_rows(band, a.v + i, b.v, &p, 3);
        } else if (rows > LANES) {
            multiply_rows(band, a.v + i, b.v, &p, 2);
        } else {
            multiply_rows(band, a.v + i, b.v, &p, 1);
        }
    }
}

/* The work is done on padded columns. Multipliers that are zero above the diagonal let every update
 * start on a whole vector. */
VECTORISED bool small_lu_factor(mat a, int *pivots) {
    const int n = a.rows, padded = (n + LANES - 1) / LANES * LANES;
    _Alignas(sizeof(lanes)) double work[LARGEST_SMALL][LARGEST_SMALL], multipliers[LARGEST_SMALL];
    for (int j = 0; j < n; j++) {
        memset(work[j], 0, sizeof work[j]);
        memcpy(work[j], &AT(a, 0, j), (size_t)n * sizeof(double));
    }
    bool regular = true;
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n; i++) {
            pivot = fabs(work[k][i]) > fabs(work[k][pivot]) ? i : pivot;
        }
        pivots[k] = pivot + 1;
        for (int j = 0; j < n && pivot != k; j++) {
            const double kept = work[j][k];
            work[j][k] = work[j][pivot];
            work[j][pivot] = kept;
        }
        regular = regular && work[k][k] != 0;
        const int first = (k + 1) / LANES * LANES;
        for (int i = first; i < padded; i++) {
            multipliers[i] = i > k && work[k][k] != 0 ? (work[k][i] /= work[k][k]) : 0;
        }
        for (int j = k + 1; j < n; j++) {
            const double above = work[j][k];
            for (int i = first; i < padded; i += LANES) {
                LANES_AT(&work[j][i]) -= above * LANES_AT(&multipliers[i]);
            }
        }
    }
    mat_copy(a, mat_view(work[0], n, n, LARGEST_SMALL));
    return regular;
}

/* rows[i] −= Σ lu(i, k) rows[k], for k from `first` to before `end` */
ALWAYS_INLINE void eliminate(lanes (*rows)[TILE_VECTORS], mat lu, int i, int first, int end,
                             double divisor) {
    lanes sum[TILE_VECTORS] = {rows[i][0], rows[i][1], rows[i][2]};
    for (int k = first; k < end; k++) {
#pragma GCC unroll 3
        for (int v = 0; v < TILE_VECTORS; v++) {
            sum[v] -= AT(lu, i, k) * rows[k][v];
        }
    }
#pragma GCC unroll 3
    for (int v = 0; v < TILE_VECTORS; v++) {
        rows[i][v] = sum[v] / divisor;
    }
}

/* A dozen columns of b at a time, turned so that each row of them lies in vectors. */
VECTORISED void small_lu_solve(mat b, mat lu, const int *pivots, lu_part parts) {
    const int n = b.rows;
    _Alignas(sizeof(lanes)) lanes rows[LARGEST_SMALL][TILE_VECTORS];
    for (int j = 0; j < b.cols; j += TILE_ROWS) {
        const mat columns = mat_cols(b, j, min_int(TILE_ROWS, b.cols - j));
        const mat turned = mat_view((double *)rows, columns.cols, n, TILE_ROWS);
        mat_zero(mat_reshape(turned, TILE_ROWS, n));
        mat_transpose(turned, columns);
        for (int i = 0; i < n && parts & LU_LOWER; i++) {
#pragma GCC unroll 3
            for (int v = 0; v < TILE_VECTORS && pivots; v++) {
                const lanes kept = rows[i][v];
                rows[i][v] = rows[pivots[i] - 1][v];
                rows[pivots[i] - 1][v] = kept;
            }
            eliminate(rows, lu, i, 0, i, 1);
        }
        for (int i = n - 1; i >= 0 && parts & LU_UPPER; i--) {
            eliminate(rows, lu, i, i + 1, n, AT(lu, i, i));
        }
        mat_transpose(columns, turned);
    }
}
