#include "lib/dense/eigen.h"

#include <lapacke.h>

bool eigen_decompose(mat values, mat left, mat right, mat a) {
    return LAPACKE_dgeev(LAPACK_COL_MAJOR, left.v ? 'V' : 'N', right.v ? 'V' : 'N', a.rows, a.v,
                         a.ld, values.v, &AT(values, 0, 1), left.v, max_int(left.ld, 1), right.v,
                         max_int(right.ld, 1)) == 0;
}
