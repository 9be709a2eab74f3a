/* What a request must be like in discrete time, with a hold, or with a period. */
#include "solvers/solve.h"

/* Up to here, two whole numbers differ by more than what counts as the rounding of a time. */
#define MOST_DISCRETE_STEPS 1e13

static bool is_among(mat instants, double t, double margin) {
    const int passed = count_up_to(instants.v, instants.rows, t + margin);
    return passed > 0 && instants.v[passed - 1] >= t - margin;
}

lyric_status sampled_output_check(const run_request *request, double t, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const double margin = timeline_margin(request->start, request->end);
    if (problem->traits->is_discrete && t != floor(t)) {
        return BAD_INPUT(
            error, "outputs must be whole numbers, since t counts steps, but one is %.17g", t);
    }
    if (problem->hold.v && t < request->end - margin && !is_among(problem->hold, t, margin)) {
        return BAD_INPUT(
            error, "outputs must be among the times of the hold, or be the end, but one is %.17g",
            t);
    }
    return LYRIC_OK;
}

static lyric_status check_horizon(const run_request *request, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const double start = request->start, end = request->end;
    if (problem->every > 0) {
        return BAD_INPUT(error, "every is for the steady state; over a horizon, list the times");
    }
    if (problem->traits->is_discrete &&
        (start != floor(start) || end != floor(end) || fmax(-start, end) > MOST_DISCRETE_STEPS)) {
        return BAD_INPUT(error,
                         "start and end must be whole numbers up to %.0e, since t counts steps, "
                         "but are %.17g and %.17g",
                         MOST_DISCRETE_STEPS, start, end);
    }
    if (problem->hold.v && !is_among(problem->hold, start, timeline_margin(start, end))) {
        return BAD_INPUT(error, "the times of the hold must begin with the start, %.17g", start);
    }
    const coefficient *initial = problem_matrix(problem, problem->traits->initial);
    const coefficient *unused = initial ? initial : problem_matrix(problem, LYRIC_TARGET);
    if (problem->is_periodic && unused) {
        return BAD_INPUT(error,
                         "%s has no place in a periodic problem, which has no beginning or end",
                         lyric_matrix_name(unused->which));
    }
    const lyric_options *options = &request->options;
    const bool names_a_method = (options->method != LYRIC_AUTO && options->method != LYRIC_FLOW &&
                                 !(options->method == LYRIC_HYBRID && request->checked)) ||
                                options->steps > 0 || options->kernel != LYRIC_KERNEL_AUTO;
    if ((problem->is_periodic || problem->traits->is_discrete) && names_a_method) {
        return BAD_INPUT(error, "%s takes only the method auto, with no steps or kernel",
                         problem->is_periodic ? "a periodic problem" : "discrete time");
    }
    return LYRIC_OK;
}

lyric_status sampled_check(const run_request *request, lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const bool has_readings =
        problem->measurements.v || problem->every > 0 || problem->traits->is_discrete;
    if (request->options.outputs & LYRIC_OUTPUT_PRIOR &&
        !(problem_is_filter(problem) && has_readings)) {
        return BAD_INPUT(
            error, "prior is X before a reading, so it needs dkalman, or kalman with measurements");
    }
    if (general_term(problem) && (problem->hold.v || problem->is_periodic)) {
        return BAD_INPUT(error, "%s is not available with %s",
                         problem->hold.v ? "a hold" : "a periodic solution", general_term(problem));
    }
    if (request->options.method != LYRIC_STEADY) {
        return check_horizon(request, error);
    }
    if (problem->hold.v || problem->measurements.v || problem->is_periodic) {
        return BAD_INPUT(
            error,
            problem->is_periodic
                ? "a periodic problem needs the times of its period, and has no steady state"
                : "the steady state needs its %s every h, and not as a list of times",
            problem->hold.v ? "hold" : "measurements");
    }
    return LYRIC_OK;
}
