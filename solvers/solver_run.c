/* Moving a public solver on, and making records of what it reaches. */
#include "solvers/solver.h"

#include <math.h>
#include <string.h>

/* Keeps the worst estimate, and the warning for the worst record that misses the tolerance. That
 * has the `cause` if there is one, and else that of the runs, or else that of the projection. */
static void note_error(lyric_solver *solver, bool within_tolerance, bool runs_suffice,
                       const char *cause) {
    const lyric_record *record = &solver->record;
    lyric_statistics *statistics = &solver->statistics;
    statistics->worst_error = fmax(statistics->worst_error, record->error);
    if (statistics->method == LYRIC_FLOW && solver->runs.level > 0) {
        statistics->rounding_estimate = statistics->worst_error;
    }
    if (within_tolerance || record->error <= solver->worst_miss) {
        return;
    }
    solver->worst_miss = record->error;
    statistics->warning = solver->warning.message;
    if (cause) {
        error_set(&solver->warning, "%s", cause);
    } else if (runs_suffice) {
        projection_explain(solver->projection, &solver->warning);
    } else {
        checker_explain(&solver->runs, &solver->warning);
    }
    if (isfinite(record->error)) {
        error_prefix(&solver->warning,
                     "the estimated relative error at t = %.8g is %.1e, though rtol is %g: ",
                     record->t, record->error, solver->options.rtol);
    } else {
        error_prefix(&solver->warning,
                     "the estimated relative error at t = %.8g exceeds 1: ", record->t);
    }
}

/* In low-rank storage x is Y, and V is orthonormal and so leaves trace and norm alone. */
static lyric_status fill_record(lyric_solver *solver, const result *found, double t,
                                lyric_error *error) {
    lyric_record *record = &solver->record;
    *record = (lyric_record){.t = t,
                             .n = solver->parts.n,
                             .k = found->k.v,
                             .k_rows = found->k.rows,
                             .k_cols = found->k.cols,
                             .trace = mat_trace(found->x),
                             .norm = mat_norm(found->x)};
    if (solver->projection) {
        record->rank = found->x.rows;
        record->v = projection_basis(solver->projection).v;
        record->y = found->x.v;
    } else {
        record->x = found->x.v;
    }
    if (!isfinite(record->trace) || !isfinite(record->norm) || !mat_is_finite(found->k)) {
        return SOLVER_FAILED(error, "overflow: X or the gain is not finite at t = %.8g", t);
    }
    return LYRIC_OK;
}

static lyric_status make_record(lyric_solver *solver, double t, lyric_error *error) {
    const checker *runs = &solver->runs;
    const double limit = PROMISED_RTOLS * solver->options.rtol;
    const double own = solver->is_steady ? solver->steady.error : runs->error;
    result found = solver->is_steady ? solver->steady.result : runs->best->result;
    doubt worst = {solver->is_steady ? own : 0,
                   "the equation is close to having no stabilising solution"};
    double dropped = 0, magnification = 1;
    bool space_suffices = true;
    if (solver->projection) {
        projection_user_output(solver->projection, &found);
        dropped = projection_error(&space_suffices, solver->projection,
                                   solver->is_steady ? 0 : runs->best->at.output_time);
    }
    if (solver->restated) {
        TRY(restatement_output(&found.x, &found.k, &magnification, solver->restated, t, error));
    }
    if (magnification > 1 && solver->options.atol == 0 && own <= limit) {
        doubt_raise(&worst, own * magnification,
                    "E is so ill-conditioned that it magnifies the error");
    }
    TRY(fill_record(solver, &found, t, error));
    TRY(solver->extras ? extras_output(solver, &worst, error) : LYRIC_OK);
    solver->record.error = larger(worst.error, own * magnification + dropped);
    const bool runs_suffice = solver->is_steady || runs->within_tolerance || own <= limit;
    const bool rest_suffices = worst.error <= limit || !solver->checked;
    note_error(solver, runs_suffice && rest_suffices && (space_suffices || !solver->checked),
               runs_suffice, rest_suffices || !runs_suffice ? NULL : worst.cause);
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
    if (solver->revision != solver->given->revision) {
        return BAD_INPUT(error, "the problem has changed; reset the solver");
    }
    return LYRIC_OK;
}

static lyric_status check_time(const lyric_solver *solver, double t, lyric_error *error) {
    const double slack = timeline_margin(solver->start, solver->end);
    if (!(t >= solver->start - slack && t <= solver->end + slack)) {
        return BAD_INPUT(error, "the time %.12g lies outside [%.12g, %.12g]", t, solver->start,
                         solver->end);
    }
    const driver *engine = solver->runs.best;
    if (engine && timeline_elapsed(&engine->form.time, t) < engine->at.output_time - slack) {
        return BAD_INPUT(error, "the solver has passed t = %.12g, going %s; reset it first", t,
                         solver->parts.backward ? "backward from the end" : "forward");
    }
    return LYRIC_OK;
}

/* Moves to *t, or by one step if it is NaN. */
static lyric_status move(lyric_solver *solver, double t, lyric_error *error) {
    const double beginning = solver->parts.backward ? solver->end : solver->start;
    TRY(solver_prepare(solver, isnan(t) ? beginning : t, error));
    if (!solver->is_steady) {
        TRY(checker_move(&solver->runs, &t, error));
    } else if (!solver->projection) {
        const steady_request request = {solver->problem, solver->options.rtol, true, false,
                                        &solver->monitor};
        TRY(steady_solve(&solver->steady, &request, error));
    }
    return make_record(solver, solver->is_steady ? 0 : t, error);
}

static lyric_status conclude(lyric_solver *solver, const lyric_record **record,
                             lyric_status status) {
    const driver *run = solver->runs.best;
    solver->broken = status != LYRIC_OK;
    if (run) {
        const double share = (double)run->form.n / solver->parts.n;
        solver->statistics.steps = (int64_t)run->at.steps;
        solver->statistics.rejected = (int64_t)run->at.rejected;
        solver->statistics.products = solver->monitor.products * share * share * share;
    } else if (solver->is_steady && !solver->projection) {
        solver->statistics.products = solver->monitor.products;
    }
    if (record) {
        *record = status == LYRIC_OK ? &solver->record : NULL;
    }
    return status;
}

lyric_status lyric_solver_advance(lyric_solver *solver, const lyric_record **record, double t,
                                  lyric_error *error) {
    TRY(check_usable(solver, error));
    TRY(check_time(solver, t, error));
    return conclude(solver, record, move(solver, t, error));
}

lyric_status lyric_solver_step(lyric_solver *solver, const lyric_record **record,
                               lyric_error *error) {
    TRY(check_usable(solver, error));
    return conclude(solver, record, move(solver, NAN, error));
}

lyric_status solver_plan(lyric_solver *solver, int count, const double *times, lyric_error *error) {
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
    double first = times[visiting_order(solver, 0, count)];
    if (count > 1 && first == (solver->parts.backward ? solver->end : solver->start)) {
        first = times[visiting_order(solver, 1, count)];
    }
    return conclude(solver, NULL, solver_prepare(solver, first, error));
}

lyric_status lyric_solve(lyric_solver *solver, int count, const double *times,
                         lyric_record_function sink, void *user, lyric_error *error) {
    TRY(solver_plan(solver, count, times, error));
    for (int k = 0; k < count; k++) {
        const int index = visiting_order(solver, k, count);
        TRY(lyric_solver_advance(solver, NULL, times[index], error));
        if (sink && sink(&solver->record, index, user) != 0) {
            return CANCELLED(error);
        }
    }
    return LYRIC_OK;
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
        const mat x = mat_view(out->x + (size_t)index * (size_t)n * (size_t)n, n, n, n);
        if (record->x) {
            mat_copy(x, mat_view(record->x, n, n, n));
        } else {
            const int r = record->rank;
            projection_expand(x, out->solver->projection, mat_view(record->y, r, r, r));
        }
    }
    if (out->k) {
        memcpy(out->k + (size_t)index * k_size, record->k, k_size * sizeof(double));
    }
    return 0;
}

lyric_status lyric_solve_arrays(lyric_solver *solver, double *x, double *k, int count,
                                const double *times, lyric_error *error) {
    if (solver && k && gain_width(&solver->parts) == 0) {
        return BAD_INPUT(error, "only LYRIC_LQR and LYRIC_KALMAN have a gain; pass NULL for k");
    }
    return lyric_solve(solver, count, times, store, &(arrays){solver, x, k}, error);
}
