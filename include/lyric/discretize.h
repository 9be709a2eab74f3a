/* From continuous time to discrete. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_DISCRETIZE_H
#define LYRIC_DISCRETIZE_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for one packed matrix for each interval. NULL is for one that is not wanted. */
typedef struct lyric_intervals {
    double *a, *b; /* x₊ = A x + B u: n×n and n×m */
    /* For LYRIC_LQR, the cost is xᵀ Q x + 2 xᵀ S u + uᵀ R u: n×n, n×m and m×m. For LYRIC_LYAPUNOV,
     * Q is the covariance that its forcing adds to the state, and there is no B, S or R. */
    double *q, *s, *r;
    double error; /* is set to the largest estimated relative error */
} lyric_intervals;

/* What the plant does between each two of the `count` ascending times, under a held input. X0, Qf
 * and the matrices of tracking play no part. Of the options, which may be NULL, the tolerances and
 * the callbacks count. */
LYRIC_API lyric_status lyric_discretize(lyric_intervals *found, const lyric_problem *problem,
                                        int count, const double *times,
                                        const lyric_options *options, lyric_error *error);

#ifdef __cplusplus
}
#endif

#endif
