/* From a user's problem and options to a solve. */
#include "solvers/solve.h"

#include <string.h>

/* The size of lyric_options in the first release; no caller knows fewer fields. */
#define FIRST_OPTIONS_SIZE (offsetof(lyric_options, progress_user) + sizeof(void *))

lyric_status options_read(lyric_options *options, const lyric_options *given, lyric_error *error) {
    *options = (lyric_options)LYRIC_OPTIONS_INIT;
    if (given) {
        if (given->size < FIRST_OPTIONS_SIZE || given->size > sizeof *options) {
            return BAD_INPUT(error, "the options must start from LYRIC_OPTIONS_INIT, of this "
                                    "version of lyric or an earlier one");
        }
        /* A program of release 1.1.0 may have copied a config's options, with their new size but
         * without the tableau. */
        const size_t meant =
            given->method == LYRIC_TABLEAU ? sizeof *options : offsetof(lyric_options, tableau);
        memcpy(options, given, given->size < meant ? given->size : meant);
        options->size = sizeof *options;
    }
    if (options->method == LYRIC_TABLEAU && !method_in(options)) {
        return BAD_INPUT(error, "LYRIC_TABLEAU needs a finished tableau in the options");
    }
    if (!method_in(options) || (unsigned)options->storage > LYRIC_STORAGE_LOW_RANK ||
        (unsigned)options->kernel > LYRIC_KERNEL_TAYLOR) {
        return BAD_INPUT(error, "the options name an unknown method, storage or kernel");
    }
    if (!(options->rtol >= 0 && options->rtol < 1 && options->atol >= 0 &&
          options->atol < INFINITY) ||
        (options->rtol < SMALLEST_RTOL && options->atol == 0)) {
        return BAD_INPUT(error,
                         "rtol must be from %g to below 1 (or less, beside an atol), and atol "
                         "finite and not negative",
                         SMALLEST_RTOL);
    }
    if (options->outputs & ~(unsigned)(LYRIC_OUTPUT_PHI | LYRIC_OUTPUT_L | LYRIC_OUTPUT_PRIOR |
                                       LYRIC_OUTPUT_SMOOTHED)) {
        return BAD_INPUT(error, "the options name an unknown output");
    }
    options->rtol = fmax(options->rtol, DBL_EPSILON);
    return options->steps < 0 ? BAD_INPUT(error, "steps must not be negative") : LYRIC_OK;
}

void options_keep_tolerances(lyric_options *options, lyric_storage storage) {
    options->method = LYRIC_AUTO;
    options->storage = storage;
    options->kernel = LYRIC_KERNEL_AUTO;
    options->steps = 0;
    options->outputs = 0;
}

static lyric_status check_steady(const lyric_problem *problem, lyric_error *error) {
    const coefficient *varying = first_varying(problem, ALL_MATRICES);
    if (general_term(problem)) {
        return BAD_INPUT(error,
                         "the steady state is not available with %s; solve over a long horizon",
                         general_term(problem));
    }
    return varying
               ? BAD_INPUT(error,
                           "the steady state needs constant coefficients, but %s varies in time",
                           lyric_matrix_name(varying->which))
               : LYRIC_OK;
}

lyric_status request_check(equation_terms *parts, const run_request *request, lyric_error *error) {
    TRY(problem_terms(parts, request->problem, error));
    TRY(sampled_check(request, error));
    TRY(states_check(request, parts, error));
    return request->options.method == LYRIC_STEADY
               ? check_steady(request->problem, error)
               : problem_covers(request->problem, request->start, request->end, error);
}

const char *outputs_need_dense(unsigned linear, unsigned outputs) {
    return linear & GIVES_FEEDFORWARD   ? "a regulator without a reference, a drift or a target"
           : linear & GIVES_PATH        ? "a regulator without initial_state"
           : outputs & LYRIC_OUTPUT_PHI ? "outputs without Phi, which has full rank"
           : outputs & LYRIC_OUTPUT_L   ? "outputs without L, which is n by n"
                                        : NULL;
}

lyric_status solve_create(solve **self, run_request request, const char *need, lyric_error *error) {
    lyric_options *options = &request.options;
    equation_terms parts;
    TRY(request_check(&parts, &request, error));
    const lyric_problem *problem = request.problem;
    if (options->method == LYRIC_STEADY ? problem->traits->is_discrete || problem->every > 0
                                        : problem->is_periodic) {
        return periodic_create(self, &request, error);
    }
    if (request.linear & GIVES_PATH && problem_tracks(problem)) {
        return homogeneous_create(self, &request, error);
    }
    if (problem->hold.v) {
        return hold_create(self, &request, error);
    }
    if (options->method != LYRIC_STEADY) {
        const matrix_set set = request.linear & GIVES_W ? ALL_MATRICES : PLAIN_MATRICES;
        lyric_method method_id = LYRIC_AUTO;
        TRY(method_choose(&method_id, problem, set, options, error));
        options->method = method_id;
    }
    lyric_storage storage = LYRIC_STORAGE_DENSE;
    TRY(storage_choose(&storage, &parts, problem, options, need, error));
    return (storage == LYRIC_STORAGE_DENSE ? dense_create : projected_create)(self, &request,
                                                                              error);
}

lyric_status horizon_check(double start, double end, lyric_error *error) {
    if (start < end && isfinite(end - start)) {
        return LYRIC_OK;
    }
    return BAD_INPUT(error, "start (%g) must be less than end (%g), and both finite%s", start, end,
                     isinf(end) ? "; lyric_solver_create_steady has the infinite horizon" : "");
}

lyric_status time_check(double t, double start, double end, lyric_error *error) {
    const double slack = timeline_margin(start, end);
    return t >= start - slack && t <= end + slack
               ? LYRIC_OK
               : BAD_INPUT(error, "the time %.12g lies outside [%.12g, %.12g]", t, start, end);
}
