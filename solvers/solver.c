/* The life of a public solver: creating, resetting and freeing it. */
#include "solvers/solver.h"

#include "lib/dense/semidefinite.h"

/* Whether the method that X needs would also be chosen for the linear outputs. */
static bool carries_linear(const run_request *request, unsigned linear) {
    const lyric_options *options = &request->options;
    const bool inputs_vary_alone = linear & GIVES_W &&
                                   first_varying(request->problem, ALL_MATRICES) &&
                                   !first_varying(request->problem, PLAIN_MATRICES);
    return options->method == LYRIC_STEADY || request->problem->is_periodic ||
           request->problem->traits->is_discrete ||
           (request->checked && options->steps == 0 && options->kernel == LYRIC_KERNEL_AUTO &&
            !inputs_vary_alone);
}

static unsigned linear_outputs(const run_request *request) {
    const lyric_problem *problem = request->problem;
    const unsigned outputs = request->options.outputs;
    const bool has_path = problem->traits->backward &&
                          problem_matrix(problem, LYRIC_INITIAL_STATE) &&
                          request->options.method != LYRIC_STEADY;
    return (problem_tracks(problem) ? GIVES_FEEDFORWARD : 0) +
           (problem->data.v ? GIVES_ESTIMATE : 0) + (has_path ? GIVES_PATH : 0) +
           (outputs & LYRIC_OUTPUT_PHI ? GIVES_PHI : 0) +
           (outputs & LYRIC_OUTPUT_PRIOR ? GIVES_PRIOR : 0) +
           (outputs & LYRIC_OUTPUT_SMOOTHED ? GIVES_SMOOTHED : 0);
}

/* A solve beside the main one, with the method `auto`. */
static lyric_status create_beside(solve **made, run_request request, unsigned linear,
                                  const char *need, lyric_error *error) {
    const double rtol = fmax(request.options.rtol, SMALLEST_RTOL);
    request.options = (lyric_options)LYRIC_OPTIONS_INIT;
    request.options.rtol = rtol;
    request.linear = linear;
    request.checked = true;
    return linear ? solve_create(made, request, need, error) : LYRIC_OK;
}

static lyric_status create_solves(lyric_solver *solver, run_request request, lyric_error *error) {
    const unsigned all = linear_outputs(&request),
                   apart = all & (all & GIVES_PHI ? GIVES_SWEPT : GIVES_PATH), linear = all - apart;
    const char *need = outputs_need_dense(all, request.options.outputs);
    if (linear & GIVES_PHI && request.problem->nonlinear) {
        return BAD_INPUT(error,
                         "an equation with a general N(t, X) has no closed loop, and so no Phi");
    }
    request.outputs = &solver->plan;
    request.linear = carries_linear(&request, linear) ? linear : 0;
    TRY(solve_create(&solver->main, request, need, error));
    TRY(create_beside(&solver->linear, request, linear - request.linear, need, error));
    return create_beside(&solver->swept, request, apart ? apart | (all & GIVES_ESTIMATE) : 0, need,
                         error);
}

/* Sets what records give out beside the data. */
static lyric_status describe_data(lyric_solver *solver, const run_request *request,
                                  lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const coefficient *c = problem_matrix(problem, LYRIC_C);
    if (!problem->data.v) {
        return LYRIC_OK;
    }
    if (!solver->data_t.v) {
        solver->data_t = mat_new(&solver->memory, problem->data.cols, 1);
        solver->data_c =
            coefficient_varies(c) ? NO_MAT : mat_new(&solver->memory, c->rows, c->cols);
        TRY(pool_status(&solver->memory, error));
    }
    for (int k = 0; k < problem->data.cols; k++) {
        solver->data_t.v[k] =
            problem->measurements.v ? problem->measurements.v[k] : request->start + k;
    }
    return solver->data_c.v
               ? coefficient_at(wide_of(solver->data_c), c, AS_IS, instant_of(0), NULL, error)
               : LYRIC_OK;
}

static lyric_statistics first_statistics(const run_request *request) {
    const lyric_options *options = &request->options;
    return (lyric_statistics){
        .equation = request->problem->equation,
        .method = options->method,
        .notes = "",
        .log_likelihood = NAN,
        .cost = NAN,
        .is_sampled = request->problem->traits->is_discrete || request->problem->hold.v,
        .method_name = method_in(options)->name,
        .tableau = options->method == LYRIC_TABLEAU ? options->tableau : NULL};
}

static lyric_status initialise(lyric_solver *solver, run_request request, lyric_error *error) {
    const lyric_method asked = request.options.method;
    const lyric_method id = request.options.method =
        request.start < request.end ? asked : LYRIC_STEADY;
    solver->method_is_unused = asked != id && asked != LYRIC_AUTO;
    solver->monitor.poll = request.options.poll;
    solver->monitor.poll_user = request.options.poll_user;
    solver->layout = request.problem->layout;
    solver->revision = request.problem->revision;
    request.monitor = &solver->monitor;
    request.checked = id == LYRIC_STEADY || id == LYRIC_AUTO || id == LYRIC_FLOW;
    TRY(request_check(&solver->parts, &request, error));
    TRY(create_solves(solver, request, error));
    solver->statistics = first_statistics(&solver->main->request);
    if (request.options.outputs & LYRIC_OUTPUT_L) {
        solver->l = mat_new(&solver->memory, solver->parts.n, solver->parts.n);
        solver->l_work = semidefinite_work_new(&solver->memory, solver->parts.n);
    }
    TRY(pool_status(&solver->memory, error));
    TRY(describe_data(solver, &request, error));
    return note_problem(solver, error);
}

static lyric_status create(lyric_solver **solver, const run_request *request, lyric_error *error) {
    pool memory = {0};
    lyric_solver *made = POOL_NEW(&memory, lyric_solver, 1);
    if (!made) {
        return NO_MEMORY(error);
    }
    made->memory = memory;
    const lyric_status status = initialise(made, *request, error);
    if (status == LYRIC_OK) {
        *solver = made;
    } else {
        lyric_solver_free(made);
    }
    return status;
}

static lyric_status begin(lyric_solver **solver, run_request *request, const lyric_options *options,
                          lyric_error *error) {
    if (solver) {
        *solver = NULL;
    }
    return solver && request->problem
               ? options_read(&request->options, options, error)
               : BAD_INPUT(error, "lyric_solver_create needs a problem and a place for its result");
}

lyric_status lyric_solver_create(lyric_solver **solver, const lyric_problem *problem, double start,
                                 double end, const lyric_options *options, lyric_error *error) {
    run_request request = {.problem = problem, .start = start, .end = end};
    TRY(begin(solver, &request, options, error));
    TRY(horizon_check(start, end, error));
    if (request.options.method == LYRIC_STEADY) {
        return BAD_INPUT(
            error,
            "steady is no method over time; use lyric steady, or lyric_solver_create_steady");
    }
    return create(solver, &request, error);
}

lyric_status lyric_solver_create_steady(lyric_solver **solver, const lyric_problem *problem,
                                        const lyric_options *options, lyric_error *error) {
    run_request request = {.problem = problem};
    TRY(begin(solver, &request, options, error));
    if (request.options.outputs & LYRIC_OUTPUT_PHI) {
        return BAD_INPUT(error, "Phi needs a horizon, which the steady state does not have");
    }
    return create(solver, &request, error);
}

static lyric_status reread(lyric_solver *solver, lyric_error *error) {
    const run_request *request = &solver->main->request;
    if (request->problem->layout != solver->layout) {
        return BAD_INPUT(error, "a matrix has changed its size or form since this solver was "
                                "created; create a new solver");
    }
    TRY(request_check(&solver->parts, request, error));
    for (int k = 0; k < SOLVER_SOLVES; k++) {
        solve *one = solve_of(solver, k);
        TRY(one ? one->ops->reset(one, error) : LYRIC_OK);
    }
    solver->revision = request->problem->revision;
    solver->plan = NO_MAT;
    TRY(describe_data(solver, request, error));
    return note_problem(solver, error);
}

lyric_status lyric_solver_reset(lyric_solver *solver, lyric_error *error) {
    if (!solver) {
        return BAD_INPUT(error, "the solver is NULL");
    }
    lyric_statistics *statistics = &solver->statistics;
    solver->monitor.cancelled = false;
    solver->monitor.products = solver->monitor.progress = solver->worst_miss = 0;
    *statistics = first_statistics(&solver->main->request);
    const lyric_status status = reread(solver, error);
    solver->main->ops->report(solver->main, statistics);
    solver->broken = status != LYRIC_OK;
    return status;
}

lyric_status lyric_solver_reset_horizon(lyric_solver *solver, double start, double end,
                                        lyric_error *error) {
    if (!solver || solver->statistics.method == LYRIC_STEADY) {
        return BAD_INPUT(error, "a new horizon needs a solver that has one");
    }
    TRY(horizon_check(start, end, error));
    solver->main->request.start = start;
    solver->main->request.end = end;
    for (int k = 1; k < SOLVER_SOLVES; k++) {
        solve *helper = solve_of(solver, k);
        if (helper) {
            helper->request.start = start;
            helper->request.end = end;
        }
    }
    return lyric_solver_reset(solver, error);
}

int solver_state(lyric_solver *solver, mat *parts) {
    const bool is_dense = solver->statistics.storage == LYRIC_STORAGE_DENSE;
    return is_dense && solver->main->run && !solver->swept ? driver_state(solver->main->run, parts)
                                                           : 0;
}

/* Of two runs that check each other, only one is saved. */
bool solver_can_go_on(const lyric_solver *solver) {
    return solver->main->run->at.level == 0;
}

void lyric_solver_cancel(lyric_solver *solver) {
    if (solver) {
        solver->monitor.cancelled = true;
    }
}

const lyric_statistics *lyric_solver_statistics(const lyric_solver *solver) {
    return solver ? &solver->statistics : NULL;
}

void lyric_solver_free(lyric_solver *solver) {
    if (solver) {
        solve_free(&solver->main);
        solve_free(&solver->linear);
        solve_free(&solver->swept);
        pool_free(&solver->plan_memory);
        pool_free(&solver->memory);
    }
}
