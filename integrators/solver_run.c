/* Moving a public solver on, and making records of what it reaches. */
#include "integrators/solver.h"

#include <math.h>
#include <string.h>

static lyric_status compute_gain(lyric_solver *solver, mat x, double t, lyric_error *error) {
    gain *g = &solver->gain;
    TRY(term_at(&g->quadratic, t, error));
    if (solver->projection) {
        projection_multiply(g->xf, solver->projection, x, g->quadratic.f);
    } else {
        mat_mul(g->xf, 1, x, AS_IS, g->quadratic.f, AS_IS, 0);
    }
    return gain_finish(g, t, error);
}

/* x is X, or Y in low-rank storage, where V is orthonormal and so leaves trace and norm alone. */
static lyric_status make_record(lyric_solver *solver, mat x, double t, lyric_error *error) {
    const mat k = solver->gain.k;
    if (k.v) {
        TRY(compute_gain(solver, x, t, error));
    }
    lyric_record *record = &solver->record;
    *record = (lyric_record){.t = t,
                             .n = solver->parts.n,
                             .k = k.v,
                             .k_rows = k.rows,
                             .k_cols = k.cols,
                             .trace = mat_trace(x),
                             .norm = mat_norm(x)};
    if (solver->projection) {
        record->rank = x.rows;
        record->v = projection_basis(solver->projection).v;
        record->y = x.v;
    } else {
        record->x = x.v;
    }
    if (!isfinite(record->trace) || !isfinite(record->norm) || !mat_is_finite(k)) {
        return SOLVER_FAILED(error, "overflow: X or the gain is not finite at t = %.8g", t);
    }
    return LYRIC_OK;
}

static lyric_status check_usable(const lyric_solver *solver, lyric_error *error) {
    if (!solver) {
        return BAD_INPUT(error, "the solver is NULL");
    }
    if (solver->meter.cancelled) {
        return CANCELLED(error);
    }
    if (solver->broken) {
        return BAD_INPUT(error, "the solver has failed; reset it");
    }
    if (solver->revision != solver->problem->revision) {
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
    const driver *engine = solver->driver;
    if (engine && timeline_elapsed(&engine->form.time, t) < engine->at.shown - slack) {
        return BAD_INPUT(error, "the solver has passed t = %.12g, going %s; reset it first", t,
                         solver->parts.backward ? "backward from the end" : "forward");
    }
    return LYRIC_OK;
}

/* Moves to *t, or by one step if it is NaN. */
static lyric_status move(lyric_solver *solver, double t, lyric_error *error) {
    const double beginning = solver->parts.backward ? solver->end : solver->start;
    mat x = NO_MAT;
    TRY(solver_prepare(solver, isnan(t) ? beginning : t, error));
    TRY(isnan(t) ? driver_step(solver->driver, &x, &t, error)
                 : driver_advance(solver->driver, &x, t, error));
    return make_record(solver, x, t, error);
}

static lyric_status conclude(lyric_solver *solver, const lyric_record **record,
                             lyric_status status) {
    solver->broken = status != LYRIC_OK;
    if (solver->driver) {
        const double share = (double)solver->driver->form.n / solver->parts.n;
        solver->statistics.steps = (int64_t)solver->driver->at.steps;
        solver->statistics.rejected = (int64_t)solver->driver->at.rejected;
        solver->statistics.rounding_estimate = solver->meter.rounding;
        solver->statistics.products = solver->meter.products * share * share * share;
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
    if (solver && k && !solver->parts.has_gain) {
        return BAD_INPUT(error, "only LYRIC_LQR and LYRIC_KALMAN have a gain; pass NULL for k");
    }
    return lyric_solve(solver, count, times, store, &(arrays){solver, x, k}, error);
}
