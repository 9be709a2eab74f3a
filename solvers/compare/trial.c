/* Running the reference, and the trials against it. */
#include "lib/dense/distance.h"
#include "solvers/compare/comparison.h"

#include <string.h>

/* The tightest tolerances that the dense methods, and a projection, reliably meet. */
#define DENSE_REFERENCE_RTOL 1e-13
#define LOW_RANK_REFERENCE_RTOL 1e-10
/* A fixed-step reference takes so many times the steps of the finest trial. */
enum { REFINEMENT = 8, LEAST_REFERENCE_STEPS = 512 };

typedef struct {
    lyric_comparison *c;
    trial *t;
    pool scratch;
    distance distance;
    double spent; /* on measuring and reporting, which is not the method's time */
} observer;

static mat basis_of(const lyric_record *record) {
    return record->v ? mat_view(record->v, record->n, record->rank, record->n) : NO_MAT;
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
        o->t->found.worst_error = fmax(o->t->found.worst_error, error);
        o->t->found.error = record->v || o->c->basis.v ? error : error_in_1_norm(o, x, exact);
    }
}

static int observe(const lyric_record *record, int index, void *user) {
    observer *o = user;
    pool *memory = &o->c->memory;
    const double began = wall_seconds();
    const int order = record->x ? record->n : record->rank;
    const mat x = mat_view(record->x ? record->x : record->y, order, order, order);
    if (o->t != &o->c->reference) {
        measure(o, record, x, o->c->records[index]);
    } else {
        o->c->records[index] = mat_duplicate(memory, x);
        o->c->basis =
            record->v && !o->c->basis.v ? mat_duplicate(memory, basis_of(record)) : o->c->basis;
    }
    o->spent += wall_seconds() - began;
    return memory->exhausted || o->scratch.exhausted;
}

static int report_progress(double fraction, void *user) {
    observer *o = user;
    const double began = wall_seconds();
    const int stop = o->t->options.progress(fraction, o->t->options.progress_user);
    o->spent += wall_seconds() - began;
    return stop;
}

static lyric_status solve_trial(trial *t, lyric_comparison *c, lyric_error *error) {
    observer o = {.c = c, .t = t};
    lyric_options options = t->options;
    options.progress = options.progress ? report_progress : NULL;
    options.progress_user = &o;
    lyric_trial *found = &t->found;
    *found = (lyric_trial){.method = method_in(&options)->name,
                           .steps_asked = options.steps,
                           .order = NAN,
                           .reference_error = NAN};
    const double began = wall_seconds();
    lyric_solver *solver = NULL;
    lyric_status status =
        lyric_solver_create(&solver, c->problem, c->start, c->end, &options, error);
    if (status == LYRIC_OK) {
        status = lyric_solve(solver, c->times.rows, c->times.v, observe, &o, error);
        const lyric_statistics *about = lyric_solver_statistics(solver);
        t->ran = about->method;
        found->steps = (double)about->steps;
        found->rejected = (double)about->rejected;
        found->products = round(about->products);
    }
    found->seconds = wall_seconds() - began - o.spent;
    found->rtol = options.steps == 0 && t->ran != LYRIC_FLOW ? options.rtol : NAN;
    lyric_solver_free(solver);
    status = o.scratch.exhausted || c->memory.exhausted ? NO_MEMORY(error) : status;
    pool_free(&o.scratch);
    return status;
}

lyric_status run_trial(trial *t, lyric_comparison *c, lyric_error *error) {
    lyric_error why = {""};
    lyric_trial *found = &t->found;
    const lyric_status status = solve_trial(t, c, &why);
    if (status != LYRIC_SOLVER_FAILED && status != LYRIC_BAD_INPUT) {
        error_set(status == LYRIC_OK ? NULL : error, "%s", why.message);
        return status;
    }
    found->error = found->worst_error = found->seconds = NAN;
    found->steps = found->steps_asked > 0 ? (double)found->steps_asked : NAN;
    found->failure = pool_string(&c->memory, why.message, strlen(why.message));
    return pool_status(&c->memory, error);
}

lyric_status plan_reference(lyric_comparison *c, lyric_error *error) {
    lyric_options *options = &c->reference.options;
    const method *scheme = method_in(&c->options);
    *options = c->options;
    options->steps = scheme->error == ERROR_UNKNOWN ? LEAST_REFERENCE_STEPS : 0;
    lyric_solver *solver = NULL;
    TRY(lyric_solver_create(&solver, c->problem, c->start, c->end, options, error));
    const bool dense = lyric_solver_statistics(solver)->storage == LYRIC_STORAGE_DENSE;
    lyric_solver_free(solver);
    const double n = lyric_problem_order(c->problem),
                 needed = dense ? 8 * n * n * c->times.rows : 0;
    if (needed > memory_limit() / 2) {
        return BAD_INPUT(error, "the reference needs %.3g GB for its %d outputs; ask for fewer",
                         needed / 1e9, c->times.rows);
    }
    options->atol = 0;
    options->rtol = dense ? DENSE_REFERENCE_RTOL : LOW_RANK_REFERENCE_RTOL;
    /* A method of low order would need millions of steps there. */
    if ((scheme->error == ERROR_DOUBLING || scheme->error == ERROR_EMBEDDED) && scheme->order < 4) {
        options->rtol = fmax(options->rtol, pow(10, -3 * scheme->order - 3));
    }
    c->records = POOL_NEW(&c->memory, mat, c->times.rows);
    return pool_status(&c->memory, error);
}

lyric_status compute_reference(lyric_comparison *c, lyric_error *error) {
    trial *reference = &c->reference;
    lyric_options *options = &reference->options;
    for (int k = 0; k < c->count && options->steps > 0; k++) {
        options->steps = max_int(options->steps, REFINEMENT * c->trials[k].options.steps);
    }
    lyric_status status = solve_trial(reference, c, error);
    /* An exact method errs only by rounding, which differs when its steps do. */
    trial rougher = {.options = *options};
    rougher.options.steps = reference->ran == LYRIC_FLOW ? 3 : options->steps / 2;
    rougher.options.rtol = 10 * options->rtol;
    rougher.options.atol = c->options.atol;
    status = status == LYRIC_OK ? solve_trial(&rougher, c, error) : status;
    lyric_trial *found = &reference->found;
    if (status == LYRIC_SOLVER_FAILED) {
        error_prefix(error, "the reference (%s) failed: ", found->method);
    }
    found->method =
        options->method == LYRIC_AUTO ? lyric_method_name(reference->ran) : found->method;
    found->error = fmax(rougher.found.error, DBL_EPSILON);
    found->worst_error = fmax(rougher.found.worst_error, DBL_EPSILON);
    found->status = "ok";
    return status;
}
