/* What a request must be like with data, or with an initial state. */
#include "solvers/solve.h"

static lyric_status check_without_data(const run_request *request, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const coefficient *drift = problem_matrix(problem, LYRIC_DRIFT),
                      *unused = drift ? drift : problem_matrix(problem, LYRIC_INITIAL_STATE);
    if (request->options.outputs & LYRIC_OUTPUT_SMOOTHED) {
        return BAD_INPUT(error, "smoothed needs a filter with data");
    }
    if (unused && problem_is_filter(problem)) {
        return BAD_INPUT(error, "%s moves the estimate of a filter, and there is none without data",
                         lyric_matrix_name(unused->which));
    }
    return problem->repeated_reading > 0
               ? BAD_INPUT(error,
                           "the times of the measurements must ascend unless there are data, but "
                           "%.12g comes twice",
                           problem->measurements.v[problem->repeated_reading])
               : LYRIC_OK;
}

static lyric_status check_shape(const run_request *request, int sensors, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const bool is_discrete = problem->traits->is_discrete;
    const double count =
        is_discrete ? request->end - request->start + 1 : problem->measurements.rows;
    const int rows = problem->data.cols, cols = problem->data.rows;
    if (!is_discrete && !problem->measurements.v) {
        return BAD_INPUT(error, "data needs the times of its rows as measurements");
    }
    return rows == count && cols == sensors
               ? LYRIC_OK
               : BAD_INPUT(error,
                           "data is %dx%d, but must be %.0fx%d: a row for each %s, and a column "
                           "for each row of C%s",
                           rows, cols, count, sensors,
                           is_discrete ? "t from the start to the end" : "of the measurements",
                           cols == count && rows == sensors ? "; its transpose would fit" : "");
}

lyric_status states_check(const run_request *request, const equation_terms *parts,
                          lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const bool is_steady = request->options.method == LYRIC_STEADY;
    const char *given = problem->data.v ? "data"
                        : problem_matrix(problem, LYRIC_INITIAL_STATE) && !is_steady
                            ? "initial_state"
                            : NULL;
    const char *obstacle = is_steady              ? "the steady state, and needs output times"
                           : problem->is_periodic ? "a period"
                                                  : general_term(problem);
    if (given && obstacle) {
        return BAD_INPUT(error, "%s cannot be combined with %s", given, obstacle);
    }
    return problem->data.v ? check_shape(request, gain_width(parts), error)
                           : check_without_data(request, error);
}
