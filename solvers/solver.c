/* The life of a public solver: creating, preparing, resetting and freeing it. */
#include "solvers/solver.h"

#include <math.h>
#include <string.h>

#define TIGHTEST_INNER_RTOL 1e-12
/* The size of lyric_options in the first release; no caller knows fewer fields. */
#define FIRST_OPTIONS_SIZE (offsetof(lyric_options, progress_user) + sizeof(void *))

lyric_status options_read(lyric_options *options, const lyric_options *given, lyric_error *error) {
    *options = (lyric_options)LYRIC_OPTIONS_INIT;
    if (given) {
        if (given->size < FIRST_OPTIONS_SIZE || given->size > sizeof *options) {
            return BAD_INPUT(error, "the options must start from LYRIC_OPTIONS_INIT, of this "
                                    "version of lyric or an earlier one");
        }
        memcpy(options, given, given->size);
    }
    if (!method_of(options->method) || (unsigned)options->storage > LYRIC_STORAGE_LOW_RANK ||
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
    if (options->outputs & ~(unsigned)(LYRIC_OUTPUT_PHI | LYRIC_OUTPUT_L)) {
        return BAD_INPUT(error, "the options name an unknown output");
    }
    options->rtol = fmax(options->rtol, DBL_EPSILON);
    return options->steps < 0 ? BAD_INPUT(error, "steps must not be negative") : LYRIC_OK;
}

static lyric_status use_dense_storage(lyric_solver *solver, lyric_error *error) {
    solver->statistics.storage = LYRIC_STORAGE_DENSE;
    run_request request = {solver->problem,
                           solver->start,
                           solver->end,
                           solver->options,
                           .checked = solver->checked,
                           .monitor = &solver->monitor};
    request.options.rtol = solver->inner_rtol;
    const lyric_status status =
        solver->is_steady ? LYRIC_OK : checker_create(&solver->runs, &request, error);
    if (status != LYRIC_OK) {
        checker_free(&solver->runs);
    }
    return status;
}

static lyric_status check_steady(const lyric_problem *problem, lyric_error *error) {
    const coefficient *varying = first_varying(problem, MATRIX_COUNT);
    if (problem->nonlinear || problem->measurements.v) {
        return BAD_INPUT(error,
                         "the steady state is not available with %s; solve over a long horizon",
                         problem->nonlinear ? "a general N(t, X)" : "measurements at instants");
    }
    return varying
               ? BAD_INPUT(error,
                           "the steady state needs constant coefficients, but %s varies in time",
                           lyric_matrix_name(varying->which))
               : LYRIC_OK;
}

/* Checks the given problem as it stands, and makes the plain one from it. */
static lyric_status read_problem(lyric_solver *solver, lyric_error *error) {
    const lyric_problem *given = solver->problem = solver->given;
    const double rtol = solver->inner_rtol = solver->options.rtol;
    TRY(problem_terms(&solver->parts, given, error));
    TRY(solver->is_steady ? check_steady(given, error)
                          : problem_covers(given, solver->start, solver->end, error));
    if (problem_is_plain(given)) {
        return LYRIC_OK;
    }
    lyric_storage storage = LYRIC_STORAGE_DENSE;
    if (coefficient_varies(solver->parts.e)) {
        lyric_options options = solver->options;
        options.method = LYRIC_HYBRID;
        TRY(storage_choose(&storage, &solver->parts, given, &options,
                           extras_need_dense(given, &options), error));
    }
    double magnification = 1;
    TRY(solver->restated ? LYRIC_OK
                         : restatement_create(&solver->restated, given,
                                              storage == LYRIC_STORAGE_LOW_RANK, error));
    TRY(restatement_load(&magnification, solver->restated, solver->start, solver->end, error));
    solver->problem = restatement_problem(solver->restated);
    solver->inner_rtol =
        solver->checked ? fmax(rtol / magnification, fmin(rtol, TIGHTEST_INNER_RTOL)) : rtol;
    return problem_terms(&solver->parts, solver->problem, error);
}

static lyric_status initialise(lyric_solver *solver, const lyric_options *given, bool with_extras,
                               lyric_error *error) {
    lyric_options *options = &solver->options;
    lyric_statistics *statistics = &solver->statistics;
    if (!solver->is_steady &&
        (!(solver->start < solver->end) || !isfinite(solver->end - solver->start))) {
        return BAD_INPUT(
            error, "start (%g) must be less than end (%g), and both finite%s", solver->start,
            solver->end,
            isinf(solver->end) ? "; lyric_solver_create_steady has the infinite horizon" : "");
    }
    TRY(options_read(options, given, error));
    solver->monitor.poll = options->poll;
    solver->monitor.poll_user = options->poll_user;
    solver->checked =
        solver->is_steady || options->method == LYRIC_AUTO || options->method == LYRIC_FLOW;
    TRY(read_problem(solver, error));
    const lyric_problem *problem = solver->problem;
    statistics->method = LYRIC_STEADY;
    TRY(solver->is_steady ? LYRIC_OK : method_choose(&statistics->method, problem, options, error));
    options->method = statistics->method;
    statistics->equation = problem->equation;
    solver->layout = solver->given->layout;
    solver->revision = solver->given->revision;
    TRY(storage_choose(&statistics->storage, &solver->parts, problem, options,
                       with_extras ? extras_need_dense(solver->given, options) : NULL, error));
    if (statistics->storage == LYRIC_STORAGE_DENSE) {
        TRY(use_dense_storage(solver, error));
        return with_extras ? extras_create(solver, error) : LYRIC_OK;
    }
    return projection_create(&solver->projection, problem, solver->start, solver->end,
                             &solver->monitor, error);
}

static lyric_status create(lyric_solver **solver, const lyric_solver *first,
                           const lyric_options *options, bool with_extras, lyric_error *error) {
    if (solver) {
        *solver = NULL;
    }
    if (!solver || !first->given) {
        return BAD_INPUT(error, "lyric_solver_create needs a problem and a place for its result");
    }
    pool memory = {0};
    lyric_solver *made = POOL_NEW(&memory, lyric_solver, 1);
    if (!made) {
        return NO_MEMORY(error);
    }
    *made = *first;
    made->memory = memory;
    const lyric_status status = initialise(made, options, with_extras, error);
    if (status == LYRIC_OK) {
        *solver = made;
    } else {
        lyric_solver_free(made);
    }
    return status;
}

lyric_status lyric_solver_create(lyric_solver **solver, const lyric_problem *problem, double start,
                                 double end, const lyric_options *options, lyric_error *error) {
    return create(solver, &(lyric_solver){.given = problem, .start = start, .end = end}, options,
                  true, error);
}

lyric_status solver_create_for_table(lyric_solver **solver, const lyric_problem *problem,
                                     double start, double end, const lyric_options *options,
                                     lyric_error *error) {
    return create(solver, &(lyric_solver){.given = problem, .start = start, .end = end}, options,
                  false, error);
}

lyric_status lyric_solver_create_steady(lyric_solver **solver, const lyric_problem *problem,
                                        const lyric_options *options, lyric_error *error) {
    return create(solver, &(lyric_solver){.given = problem, .is_steady = true}, options, true,
                  error);
}

static void drop_projection(lyric_solver *solver) {
    checker_free(&solver->runs);
    projection_free(solver->projection);
    solver->projection = NULL;
    solver->statistics.dimension = 0;
    solver->statistics.error_estimate = 0;
}

lyric_status solver_prepare(lyric_solver *solver, double t, lyric_error *error) {
    const double horizon = solver->end - solver->start;
    const double elapsed = solver->parts.backward ? solver->end - t : t - solver->start;
    const double earliest = elapsed > 0 ? elapsed : horizon / 1024;
    const driver *run = solver->runs.best;
    if (!solver->projection || (solver->is_steady && solver->statistics.dimension > 0) ||
        (run && (run->at.steps > 0 || run->at.output_time > 0 || elapsed == 0 ||
                 earliest >= solver->earliest))) {
        return LYRIC_OK;
    }
    const int n = solver->parts.n;
    const bool fallback =
        solver->options.storage == LYRIC_STORAGE_AUTO && dense_fits(n, solver->options.method);
    checker_free(&solver->runs);
    projection *space = solver->projection;
    const convergence_request request = {&solver->options, earliest, solver->checked, fallback};
    const lyric_status status = projection_converge(space, &request, error);
    if (status == LYRIC_SOLVER_FAILED && fallback) {
        drop_projection(solver);
        return use_dense_storage(solver, error);
    }
    TRY(status);
    solver->earliest = earliest;
    TRY(solver->is_steady
            ? projection_steady(&solver->steady, space, solver->options.rtol, error)
            : projection_runs(&solver->runs, space, &solver->options, solver->checked, error));
    solver->statistics.dimension = projection_basis(space).cols;
    solver->statistics.error_estimate = projection_estimate(space);
    return LYRIC_OK;
}

static lyric_status reread(lyric_solver *solver, lyric_error *error) {
    const lyric_problem *given = solver->given;
    if (given->layout != solver->layout) {
        return BAD_INPUT(error, "a matrix has changed its size or form since this solver was "
                                "created; create a new solver");
    }
    TRY(read_problem(solver, error));
    const bool projected = solver->statistics.storage == LYRIC_STORAGE_LOW_RANK;
    solver->runs.request.options.rtol = solver->inner_rtol;
    if (projected && (given->revision != solver->revision || !solver->runs.best)) {
        drop_projection(solver);
        TRY(projection_create(&solver->projection, solver->problem, solver->start, solver->end,
                              &solver->monitor, error));
    } else {
        TRY(solver->runs.best ? checker_reset(&solver->runs, error)
                              : use_dense_storage(solver, error));
    }
    solver->revision = given->revision;
    return extras_reset(solver->extras, error);
}

lyric_status lyric_solver_reset(lyric_solver *solver, lyric_error *error) {
    if (!solver) {
        return BAD_INPUT(error, "the solver is NULL");
    }
    solver->monitor.cancelled = false;
    solver->monitor.products = solver->statistics.products = 0;
    solver->monitor.progress = solver->statistics.rounding_estimate = 0;
    solver->worst_miss = solver->statistics.worst_error = 0;
    solver->statistics.warning = NULL;
    solver->statistics.steps = solver->statistics.rejected = 0;
    const lyric_status status = reread(solver, error);
    solver->broken = status != LYRIC_OK;
    return status;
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
        extras_free(solver->extras);
        drop_projection(solver);
        restatement_free(solver->restated);
        pool_free(&solver->steady.memory);
        pool_free(&solver->memory);
    }
}
