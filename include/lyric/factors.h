/* φ-functions in low rank, for a large sparse A. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_FACTORS_H
#define LYRIC_FACTORS_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* V Y Vᵀ. Both are packed, and later versions add fields. */
typedef struct lyric_factors {
    int n, rank;
    const double *v; /* n×rank, with orthonormal columns */
    const double *y; /* rank×rank */
    double error;    /* estimated, relative, in the Frobenius norm */
    double products;
    const char *warning; /* NULL if that is within 10 × rtol; else it gives the cause */
} lyric_factors;

/* φ_order(t L)[l lᵀ], where L[X] = A X + X Aᵀ and the order is from 0 to 20. The n×n matrix A is in
 * compressed columns, as for lyric_problem_set_sparse, and l is n×cols. Of the options, which may
 * be NULL, the tolerances and the callbacks count. */
LYRIC_API lyric_status lyric_phi_factors(lyric_factors **made, int n, const int64_t *column_start,
                                         const int64_t *row, const double *values, int cols,
                                         const double *l, int ld, double t, int order,
                                         const lyric_options *options, lyric_error *error);

LYRIC_API void lyric_factors_free(lyric_factors *self);

#ifdef __cplusplus
}
#endif

#endif
