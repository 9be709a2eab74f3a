/* What stands in for solvers/projection/ in a build without SuiteSparse. */
#include "solvers/solve.h"

lyric_status projection_applies(const equation_terms *parts, const lyric_problem *problem,
                                lyric_error *error) {
    (void)parts, (void)problem;
    return BAD_INPUT(error,
                     "SuiteSparse, which this build of lyric leaves out (LYRIC_SUITESPARSE=OFF)");
}

int projection_width(const equation_terms *parts) {
    return parts->n;
}

lyric_status projected_create(solve **self, const run_request *request, lyric_error *error) {
    *self = NULL;
    return projection_applies(NULL, request->problem, error);
}
