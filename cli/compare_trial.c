/* Running the reference, and the trials against it. */
#include "bindings/threads.h"
#include "cli/compare.h"
#include "lib/dense/distance.h"
#include "solvers/solver.h"

#include <string.h>

/* The tightest tolerances that the dense methods, and a projection, reliably meet. */
#define DENSE_REFERENCE_RTOL 1e-13
#define LOW_RANK_REFERENCE_RTOL 1e-10
/* A fixed-step reference takes so many times the steps of the finest trial. */
enum { REFINEMENT = 8, LEAST_REFERENCE_STEPS = 512 };

typedef enum { AS_TRIAL, AS_REFERENCE, TO_CHECK_THE_REFERENCE } purpose;

typedef struct {
    comparison *c;
    trial *t;
    bool is_reference;
    pool scratch;
    distance distance;
    double spent; /* on measuring, which is not the method's time */
    progress bar;
    double began;
} observer;

static mat basis_of(const lyric_record *record) {
    return record->v ? mat_view(record->v, record->n, record->rank, record->n) : NO_MAT;
}

static mat keep(pool *memory, mat a) {
    const mat copy = mat_new(memory, a.rows, a.cols);
    if (copy.v) {
        mat_copy(copy, a);
    }
    return copy;
}

static double error_in_1_norm(observer *o, mat x, mat exact) {
    double largest = 0;
    const mat column = mat_cols(o->distance.work[0], 0, 1);
    for (int j = 0; j < x.cols; j++) {
        mat_combine(column, 1, mat_cols(x, j, 1), -1, mat_cols(exact, j, 1));
        largest = fmax(largest, mat_norm_1(column));
    }
    return relative_to(largest, mat_norm_1(exact));
}

static void measure(observer *o, const lyric_record *record, mat x, mat exact) {
    if (!o->distance.work[0].v) {
        o->distance = distance_new(&o->scratch, record->n, basis_of(record), o->c->basis);
    }
    if (!o->scratch.exhausted) {
        const double error = relative_to(distance_between(&o->distance, x, exact), mat_norm(exact));
        o->t->worst = fmax(o->t->worst, error);
        o->t->error = record->v || o->c->basis.v ? error : error_in_1_norm(o, x, exact);
    }
}

static int observe(const lyric_record *record, int index, void *user) {
    observer *o = user;
    pool *memory = &o->c->config.memory;
    const double began = wall_seconds();
    const int order = record->x ? record->n : record->rank;
    const mat x = mat_view(record->x ? record->x : record->y, order, order, order);
    if (!o->is_reference) {
        measure(o, record, x, o->c->records[index]);
    } else {
        o->c->records[index] = keep(memory, x);
        o->c->basis = record->v && !o->c->basis.v ? keep(memory, basis_of(record)) : o->c->basis;
    }
    o->spent += wall_seconds() - began;
    return memory->exhausted || o->scratch.exhausted;
}

static int is_overdue(void *deadline) {
    return wall_seconds() > *(const double *)deadline;
}

/* Gives `auto` a share of the time that the reference has taken, and speaks if that was enough. */
static void try_auto(const comparison *c, double seconds, progress *bar) {
    const config *setup = &c->config;
    const double began = wall_seconds();
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.storage = setup->options.storage;
    options.rtol = 100 * c->reference.rtol;
    options.poll = is_overdue;
    options.poll_user = &(double){began + seconds};
    lyric_solver *solver = NULL;
    if (config_solver(&solver, setup, &options, NULL) == LYRIC_OK &&
        lyric_solve(solver, setup->times.rows, setup->times.v, NULL, NULL, NULL) == LYRIC_OK &&
        !lyric_solver_statistics(solver)->warning) {
        progress_clear(bar);
        fprintf(stderr,
                "note: auto solves this in %.2g s with an estimated error of %.0e; if that is "
                "enough, use --reference auto\n",
                wall_seconds() - began, lyric_solver_statistics(solver)->worst_error);
    }
    lyric_solver_free(solver);
}

static int report_reference(double fraction, void *user) {
    enum { PATIENCE = 3 }; /* seconds */
    observer *o = user;
    comparison *c = o->c;
    const double now = wall_seconds();
    if (!c->has_tried_auto && now - o->began > PATIENCE && c->reference.method != LYRIC_AUTO &&
        c->reference.method != LYRIC_FLOW) {
        c->has_tried_auto = true;
        try_auto(c, PATIENCE / 2.0, &o->bar);
        o->spent += wall_seconds() - now;
    }
    return progress_report(fraction, &o->bar);
}

static lyric_status solve_trial(trial *t, comparison *c, purpose why, lyric_error *error) {
    const bool is_reference = why == AS_REFERENCE;
    const config *setup = &c->config;
    lyric_options options = setup->options;
    options.method = t->method;
    options.steps = t->fixed_steps;
    options.outputs = 0;
    options.rtol = t->rtol;
    options.atol = is_reference ? 0 : options.atol;
    observer o = {.c = c,
                  .t = t,
                  .is_reference = is_reference,
                  .bar = progress_start(),
                  .began = wall_seconds()};
    options.progress = why == AS_TRIAL || c->is_quiet ? NULL : report_reference;
    options.progress_user = &o;
    lyric_solver *solver = NULL;
    lyric_status status = config_solver(&solver, setup, &options, error);
    if (status == LYRIC_OK) {
        status = lyric_solve(solver, setup->times.rows, setup->times.v, observe, &o, error);
        t->statistics = *lyric_solver_statistics(solver);
    }
    t->seconds = wall_seconds() - o.began - o.spent;
    progress_clear(&o.bar);
    lyric_solver_free(solver);
    pool_free(&o.scratch);
    return status == LYRIC_CANCELLED ? NO_MEMORY(error) : status;
}

lyric_status run_trial(trial *t, comparison *c, lyric_error *error) {
    const lyric_status status = solve_trial(t, c, AS_TRIAL, error);
    if (status != LYRIC_SOLVER_FAILED && status != LYRIC_BAD_INPUT) {
        return status;
    }
    t->error = t->worst = t->seconds = NAN;
    t->failure = pool_string(&c->config.memory, error->message, strlen(error->message));
    return pool_status(&c->config.memory, error);
}

/* Checks the problem, and finds which storage it will run in. */
static lyric_status choose_reference_rtol(comparison *c, lyric_error *error) {
    const config *setup = &c->config;
    lyric_options options = setup->options;
    options.method = c->reference.method;
    options.steps = c->reference.fixed_steps;
    lyric_solver *solver = NULL;
    TRY(config_solver(&solver, setup, &options, error));
    const bool dense = lyric_solver_statistics(solver)->storage == LYRIC_STORAGE_DENSE;
    threads_hold(&(thread_hold){0}, solver->parts.n);
    const double n = solver->parts.n, needed = dense ? 8 * n * n * setup->times.rows : 0;
    lyric_solver_free(solver);
    c->reference.rtol = dense ? DENSE_REFERENCE_RTOL : LOW_RANK_REFERENCE_RTOL;
    if (needed > memory_limit() / 2) {
        return BAD_INPUT(error,
                         "the reference needs %.3g GB for its %d outputs; use --set time.outputs=2",
                         needed / 1e9, setup->times.rows);
    }
    /* A method of low order would need millions of steps there. */
    const method *scheme = method_of(c->reference.method);
    if ((scheme->error == ERROR_DOUBLING || scheme->error == ERROR_EMBEDDED) && scheme->order < 4) {
        c->reference.rtol = fmax(c->reference.rtol, pow(10, -3 * scheme->order - 3));
    }
    return LYRIC_OK;
}

lyric_status compute_reference(comparison *c, lyric_error *error) {
    trial *reference = &c->reference;
    if (method_of(reference->method)->error == ERROR_UNKNOWN) {
        reference->fixed_steps = LEAST_REFERENCE_STEPS;
        for (int k = 0; k < c->count; k++) {
            reference->fixed_steps =
                max_int(reference->fixed_steps, REFINEMENT * c->trials[k].fixed_steps);
        }
    }
    TRY(choose_reference_rtol(c, error));
    c->records = POOL_NEW(&c->config.memory, mat, c->config.times.rows);
    TRY(pool_status(&c->config.memory, error));
    lyric_status status = solve_trial(reference, c, AS_REFERENCE, error);
    /* An exact method errs only by rounding, which differs when its steps do. */
    const bool exact = reference->statistics.method == LYRIC_FLOW;
    trial rougher = {.method = reference->method,
                     .fixed_steps = exact ? 3 : reference->fixed_steps / 2,
                     .rtol = 10 * reference->rtol};
    status = status == LYRIC_OK ? solve_trial(&rougher, c, TO_CHECK_THE_REFERENCE, error) : status;
    if (status == LYRIC_SOLVER_FAILED) {
        error_prefix(error, "the reference (%s) failed: ", lyric_method_name(reference->method));
    }
    reference->error = fmax(rougher.error, DBL_EPSILON);
    reference->worst = fmax(rougher.worst, DBL_EPSILON);
    return status;
}
