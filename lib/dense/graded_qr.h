/* The QR factors of a matrix whose rows have very different sizes. With its rows in descending
 * order and its columns pivoted, Householder's method keeps the digits of every row, however small
 * (Cox and Higham, 1998). */
#ifndef LIB_DENSE_GRADED_QR_H
#define LIB_DENSE_GRADED_QR_H

#include "lib/dense/mat.h"

/* diag(scales) v = q triangle, where the columns of `triangle`, which starts as zero, are in the
 * order of those of v. Unless it is wanted, q is only workspace. */
lyric_status graded_qr(mat q, mat triangle, const double *scales, mat v, bool wants_q,
                       pool *scratch, lyric_error *error);

#endif
