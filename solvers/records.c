/* Moving a public solver on, and making records of what it reaches. */
#include "solvers/solver.h"

#include "lib/dense/semidefinite.h"

#include <stdlib.h>
#include <string.h>

/* A negative part of this size is no error of the method, unless the data rule it out. */
#define CLEARLY_INDEFINITE 1e-6

/* Keeps the warning for the worst record that misses the tolerance. */
static void note_miss(lyric_solver *solver, const solve *source, double t) {
    solver->statistics.worst_error = fmax(solver->statistics.worst_error, source->error);
    if (source->caveat && !solver->statistics.warning) {
        solver->statistics.warning = solver->warning.message;
        error_set(&solver->warning, "%s", source->caveat);
    }
    if (source->within_tolerance || source->error <= solver->worst_miss) {
        return;
    }
    solver->worst_miss = source->error;
    solver->statistics.warning = solver->warning.message;
    source->ops->explain(source, &solver->warning);
    if (isfinite(source->error)) {
        error_prefix(&solver->warning,
                     "the estimated relative error at t = %.8g is %.1e, though rtol is %g: ", t,
                     source->error, source->request.options.rtol);
    } else {
        error_prefix(&solver->warning, "the estimated relative error at t = %.8g exceeds 1: ", t);
    }
    if (source->caveat) {
        error_append(&solver->warning, "; also, %s", source->caveat);
    }
}

static lyric_status add_factor(lyric_solver *solver, lyric_error *error) {
    const double dropped = semidefinite_factor(solver->l, solver->main->values.x, solver->l_work);
    driver *run = solver->main->run;
    const bool ruled_out = run && run->form.definite > 0 && isfinite(dropped);
    if (dropped > CLEARLY_INDEFINITE &&
        !(ruled_out && form_stays_definite(&run->form, run->at.output_time))) {
        return SOLVER_FAILED(error,
                             "X is indefinite at t = %.8g, so it has no factor L; save X instead",
                             solver->record.t);
    }
    solver->record.l = solver->l.v;
    return LYRIC_OK;
}

static void add_states(lyric_solver *solver) {
    const solve *source = source_of(solver, GIVES_ESTIMATE | GIVES_PATH),
                *smoother = source_of(solver, GIVES_SMOOTHED);
    lyric_record *record = &solver->record;
    if (source) {
        const mat data = source->request.problem->data;
        *(data.v ? &solver->statistics.log_likelihood : &solver->statistics.cost) =
            source->values.total;
        record->state = source->values.state.v;
        record->control = source->values.control.v;
        record->innovation = source->values.innovation.v;
        record->innovation_covariance = source->values.covariance.v;
        record->data_count = data.cols;
        record->data = data.v;
        record->data_t = solver->data_t.v;
        record->data_c = solver->data_c.v;
    }
    if (smoother) {
        record->state_smoothed = smoother->values.smoothed_state.v;
        record->x_smoothed = smoother->values.smoothed_x.v;
    }
}

/* A basis is orthonormal, and so leaves trace and norm alone. */
static lyric_status make_record(lyric_solver *solver, double t, lyric_error *error) {
    const solve *main = solver->main, *linear = solver->linear ? solver->linear : main;
    const mat x = main->values.x, k = main->values.k;
    lyric_record *record = &solver->record;
    *record = (lyric_record){.t = t,
                             .n = solver->parts.n,
                             .x = main->basis.v ? NULL : x.v,
                             .rank = main->basis.cols,
                             .v = main->basis.v,
                             .y = main->basis.v ? x.v : NULL,
                             .k = k.v,
                             .k_rows = k.rows,
                             .k_cols = k.cols,
                             .trace = mat_trace(x),
                             .norm = mat_norm(x),
                             .error = main->error,
                             .feedforward = linear->values.feedforward.v,
                             .phi = linear->values.phi.v,
                             .x_prior = linear->values.prior.v};
    if (!isfinite(record->trace) || !isfinite(record->norm) || !mat_is_finite(k)) {
        return SOLVER_FAILED(error, "overflow: X or the gain is not finite at t = %.8g", t);
    }
    TRY(solver->l.v ? add_factor(solver, error) : LYRIC_OK);
    for (int i = 0; i < SOLVER_SOLVES; i++) {
        const solve *one = solve_of(solver, i);
        if (one) {
            record->error = larger(one->error, record->error);
            note_miss(solver, one, t);
        }
    }
    add_states(solver);
    return LYRIC_OK;
}

static lyric_status check_usable(const lyric_solver *solver, lyric_error *error) {
    if (!solver) {
        return BAD_INPUT(error, "the solver is NULL");
    }
    if (solver->monitor.cancelled) {
        return CANCELLED(error);
    }
    if (solver->broken) {
        return BAD_INPUT(error, "the solver has failed; reset it");
    }
    if (solver->revision != solver->main->request.problem->revision) {
        return BAD_INPUT(error, "the problem has changed; reset the solver");
    }
    return LYRIC_OK;
}

static lyric_status check_time(const lyric_solver *solver, double t, lyric_error *error) {
    const driver *run = solver->main->run;
    TRY(time_check(t, solver->main->request.start, solver->main->request.end, error));
    TRY(sampled_output_check(&solver->main->request, t, error));
    if (run && timeline_elapsed(&run->form.time, t) < run->at.output_time - run->form.time.margin) {
        return BAD_INPUT(error, "the solver has passed t = %.12g, going %s; reset it first", t,
                         solver->parts.backward ? "backward from the end" : "forward");
    }
    return LYRIC_OK;
}

static lyric_status check_planned(const lyric_solver *solver, double t, lyric_error *error) {
    const mat plan = solver->plan;
    const int passed = count_up_to(plan.v, plan.rows, t);
    return !source_of(solver, GIVES_SWEPT) || (passed > 0 && plan.v[passed - 1] == t)
               ? LYRIC_OK
               : BAD_INPUT(error, "the smoother and the optimal path need all output times in "
                                  "advance; call lyric_solve");
}

/* Moves to t, or by one step if it is NaN. */
static lyric_status move(lyric_solver *solver, double t, lyric_error *error) {
    for (int k = 0; k < SOLVER_SOLVES; k++) {
        solve *one = solve_of(solver, k);
        TRY(one ? one->ops->move(one, &t, (k == 0 ? GIVES_PLAIN : 0) + one->request.linear, error)
                : LYRIC_OK);
    }
    return make_record(solver, t, error);
}

static lyric_status conclude(lyric_solver *solver, const lyric_record **record,
                             lyric_status status) {
    solver->broken = status != LYRIC_OK;
    solver->main->ops->report(solver->main, &solver->statistics);
    if (record) {
        *record = status == LYRIC_OK ? &solver->record : NULL;
    }
    return status;
}

lyric_status lyric_solver_advance(lyric_solver *solver, const lyric_record **record, double t,
                                  lyric_error *error) {
    TRY(check_usable(solver, error));
    TRY(check_time(solver, t, error));
    TRY(check_planned(solver, t, error));
    return conclude(solver, record, move(solver, t, error));
}

lyric_status lyric_solver_step(lyric_solver *solver, const lyric_record **record,
                               lyric_error *error) {
    TRY(check_usable(solver, error));
    TRY(check_planned(solver, NAN, error));
    return conclude(solver, record, move(solver, NAN, error));
}

lyric_status solver_check_outputs(lyric_solver *solver, int count, const double *times,
                                  lyric_error *error) {
    TRY(check_usable(solver, error));
    if (count < 1 || !times) {
        return BAD_INPUT(error, "there must be at least one output time");
    }
    for (int i = 0; i < count; i++) {
        TRY(check_time(solver, times[i], error));
        if (i > 0 && !(times[i] > times[i - 1])) {
            return BAD_INPUT(error, "output times must ascend, but %.12g follows %.12g", times[i],
                             times[i - 1]);
        }
    }
    note_outputs(solver, count, times);
    return LYRIC_OK;
}

/* Tells a journal the outputs, and the end that it runs to. */
static lyric_status plan_sweep(lyric_solver *solver, solve *swept, mat times, lyric_error *error) {
    const run_request *request = &swept->request;
    const int before = solver->parts.backward && times.v[0] > request->start,
              after = !solver->parts.backward && times.v[times.rows - 1] < request->end;
    TRY(solver->plan.v ? swept->ops->reset(swept, error) : LYRIC_OK);
    pool_free(&solver->plan_memory);
    const mat plan = solver->plan = mat_new(&solver->plan_memory, before + times.rows + after, 1);
    TRY(pool_status(&solver->plan_memory, error));
    plan.v[0] = request->start;
    plan.v[plan.rows - 1] = request->end;
    mat_copy(mat_block(plan, before, 0, times.rows, 1), times);
    return LYRIC_OK;
}

lyric_status solver_plan(lyric_solver *solver, int count, const double *times, lyric_error *error) {
    const run_request *request = &solver->main->request;
    const timeline axis = timeline_bare(request->problem, request->start, request->end);
    double first = timeline_elapsed(&axis, times[visiting_order(solver, 0, count)]);
    if (count > 1 && first == 0) {
        first = timeline_elapsed(&axis, times[visiting_order(solver, 1, count)]);
    }
    solve *swept = source_of(solver, GIVES_SWEPT);
    return conclude(solver, NULL,
                    swept ? plan_sweep(solver, swept, mat_view(times, count, 1, count), error)
                          : solve_plan(solver->main, first, error));
}

lyric_status solver_finish(lyric_solver *solver, lyric_error *error) {
    solve *source = source_of(solver, GIVES_ESTIMATE);
    double end = solver->main->request.end;
    if (!source || solver->record.t >= end) {
        return LYRIC_OK;
    }
    TRY(conclude(solver, NULL, source->ops->move(source, &end, GIVES_ESTIMATE, error)));
    solver->statistics.log_likelihood = source->values.total;
    note_miss(solver, source, end);
    return LYRIC_OK;
}

lyric_status lyric_solve(lyric_solver *solver, int count, const double *times,
                         lyric_record_function sink, void *user, lyric_error *error) {
    TRY(solver_check_outputs(solver, count, times, error));
    TRY(solver_plan(solver, count, times, error));
    for (int k = 0; k < count; k++) {
        const int index = visiting_order(solver, k, count);
        TRY(lyric_solver_advance(solver, NULL, times[index], error));
        if (sink && sink(&solver->record, index, user) != 0) {
            return CANCELLED(error);
        }
    }
    return solver_finish(solver, error);
}

typedef struct {
    lyric_solver *solver;
    double *x, *k;
} arrays;

static int store(const lyric_record *record, int index, void *user) {
    const arrays *out = user;
    const int n = record->n;
    const size_t k_size = (size_t)record->k_rows * (size_t)record->k_cols;
    if (out->x) {
        solve_expand(out->solver->main,
                     mat_view(out->x + (size_t)index * (size_t)n * (size_t)n, n, n, n));
    }
    if (out->k) {
        memcpy(out->k + (size_t)index * k_size, record->k, k_size * sizeof(double));
    }
    return 0;
}

lyric_status lyric_solve_arrays(lyric_solver *solver, double *x, double *k, int count,
                                const double *times, lyric_error *error) {
    if (solver && k && gain_width(&solver->parts) == 0) {
        return BAD_INPUT(error, "only a regulator and a filter have a gain; pass NULL for k");
    }
    return lyric_solve(solver, count, times, store, &(arrays){solver, x, k}, error);
}
