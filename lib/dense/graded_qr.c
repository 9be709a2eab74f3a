#include "lib/dense/graded_qr.h"

#include <lapacke.h>
#include <stdlib.h>

typedef struct {
    double size; /* first, for compare_doubles */
    int row;
} ranked_row;

lyric_status graded_qr(mat q, mat triangle, const double *scales, mat v, bool wants_q,
                       pool *scratch, lyric_error *error) {
    const int n = v.rows, r = v.cols, work_size = 66 * r + 64;
    ranked_row *order = POOL_NEW(scratch, ranked_row, n);
    int *pivots = POOL_NEW(scratch, int, r);
    double *tau = POOL_NEW(scratch, double, r),
           *work = POOL_NEW(scratch, double, max_int(work_size, n));
    TRY(pool_status(scratch, error));
    for (int i = 0; i < n; i++) {
        order[i] = (ranked_row){-scales[i], i};
    }
    qsort(order, (size_t)n, sizeof *order, compare_doubles);
    for (int j = 0; j < r; j++) {
        for (int i = 0; i < n; i++) {
            AT(q, i, j) = -order[i].size * AT(v, order[i].row, j);
        }
    }
    LAPACKE_dgeqp3_work(LAPACK_COL_MAJOR, n, r, q.v, q.ld, pivots, tau, work, work_size);
    for (int j = 0; j < r; j++) {
        mat_copy(mat_block(triangle, 0, pivots[j] - 1, j + 1, 1), mat_block(q, 0, j, j + 1, 1));
    }
    if (wants_q) {
        LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, n, r, r, q.v, q.ld, tau, work, work_size);
        for (int j = 0; j < r; j++) {
            mat_copy(mat_view(work, n, 1, n), mat_cols(q, j, 1));
            for (int i = 0; i < n; i++) {
                AT(q, order[i].row, j) = work[i];
            }
        }
    }
    return LYRIC_OK;
}
