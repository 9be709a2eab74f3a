/* The solve of low-rank storage: a projection, around a dense solve of the small problem. Where
 * `auto` chose the storage and the space does not pay, it gives way to a dense solve of the problem
 * itself. */
#include "solvers/projection/projection.h"

#include <stdlib.h>

/* Before any time is known, the space is made accurate from this share of the horizon on. */
#define DEFAULT_EARLIEST (1.0 / 1024)
/* A solve that revisits looks ahead by these factors, the first time and later, since each plan
 * grows the space. */
#define FIRST_LOOKAHEAD 4.0
#define LATER_LOOKAHEAD 16.0

static const char open_stability[] =
    "it is not established that the steady gain stabilises the plant: the plant is too large for "
    "all its eigenvalues, and the search without them may have missed an unstable mode among the "
    "lightly damped ones; give it in modal form, or use storage: dense";

typedef struct projected {
    solve base;
    projection *space; /* NULL once it has given way */
    solve *inner;      /* NULL until the space has been built */
    bool gave_way, space_suffices;
    double earliest;   /* the elapsed time from which the space is accurate */
    unsigned revision; /* of the problem that it was built for */
} projected;

static void drop_inner(projected *self) {
    solve_free(&self->inner);
    self->base.run = NULL;
}

static lyric_status adopt_inner(projected *self, lyric_status status) {
    if (status == LYRIC_OK) {
        self->base.run = self->inner->run;
    } else {
        drop_inner(self);
    }
    return status;
}

static bool has_fallback(const run_request *request) {
    return request->options.storage == LYRIC_STORAGE_AUTO &&
           dense_fits(lyric_problem_order(request->problem), &request->options);
}

static lyric_status give_way(projected *self, lyric_error *error) {
    projection_free(self->space);
    self->space = NULL;
    self->gave_way = true;
    return adopt_inner(self, dense_create(&self->inner, &self->base.request, error));
}

static lyric_status plan(solve *base, double earliest, lyric_error *error) {
    projected *self = (projected *)base;
    const run_request *request = &base->request;
    const bool has_moved = base->run && !request->revisits &&
                           (base->run->at.steps > 0 || base->run->at.output_time > 0);
    if (self->gave_way ||
        (self->inner && (has_moved || earliest <= 0 || earliest >= self->earliest))) {
        return LYRIC_OK;
    }
    earliest = earliest <= 0       ? DEFAULT_EARLIEST * (request->end - request->start)
               : request->revisits ? earliest / (self->inner ? LATER_LOOKAHEAD : FIRST_LOOKAHEAD)
                                   : earliest;
    drop_inner(self);
    const convergence_request wanted = {&request->options, earliest, request->checked,
                                        has_fallback(request)};
    const lyric_status status = (request->options.method == LYRIC_STEADY
                                     ? projection_stabilise
                                     : projection_converge)(self->space, &wanted, error);
    if (status == LYRIC_SOLVER_FAILED && wanted.has_fallback) {
        return give_way(self, error);
    }
    TRY(status);
    self->earliest = earliest;
    return adopt_inner(self, projection_solve(&self->inner, self->space, request, error));
}

static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    projected *self = (projected *)base;
    const timeline axis =
        timeline_bare(base->request.problem, base->request.start, base->request.end);
    TRY(plan(base, isnan(*t) ? 0 : timeline_elapsed(&axis, *t), error));
    solve *inner = self->inner;
    const lyric_status status = inner->ops->move(inner, t, wanted, error);
    base->run = inner->run;
    TRY(status);
    base->values = inner->values;
    base->error = inner->error;
    base->basis = self->space ? self->space->units.basis : NO_MAT;
    base->caveat = self->space && self->space->stability_is_open ? open_stability : inner->caveat;
    self->space_suffices = true;
    if (self->space) {
        projection_user_output(self->space, &base->values);
        base->error +=
            projection_error(&self->space_suffices, self->space, timeline_elapsed(&axis, *t));
    }
    base->within_tolerance =
        inner->within_tolerance && (self->space_suffices || !base->request.checked);
    return LYRIC_OK;
}

static bool is_as_before(const projected *self) {
    const run_request *now = &self->base.request;
    return now->problem->revision == self->revision &&
           (now->options.method == LYRIC_STEADY ||
            (now->start == self->space->start && now->end == self->space->end));
}

static lyric_status reset(solve *base, lyric_error *error) {
    projected *self = (projected *)base;
    const run_request *request = &base->request;
    if (self->inner && (self->gave_way || is_as_before(self))) {
        self->inner->request.start = request->start;
        self->inner->request.end = request->end;
        return adopt_inner(self, self->inner->ops->reset(self->inner, error));
    }
    drop_inner(self);
    projection_free(self->space);
    self->gave_way = false;
    self->revision = request->problem->revision;
    const lyric_status status = projection_create(&self->space, request, error);
    const bool may_be_singular = problem_matrix(request->problem, LYRIC_E);
    return status == LYRIC_BAD_INPUT && may_be_singular && has_fallback(request)
               ? give_way(self, error)
               : status;
}

static void explain(const solve *base, lyric_error *text) {
    const projected *self = (const projected *)base;
    if (self->inner->within_tolerance) {
        projection_explain(self->space, text);
    } else {
        self->inner->ops->explain(self->inner, text);
    }
}

static void report(const solve *base, lyric_statistics *statistics) {
    const projected *self = (const projected *)base;
    if (self->inner) {
        self->inner->ops->report(self->inner, statistics);
    }
    statistics->storage = self->gave_way ? LYRIC_STORAGE_DENSE : LYRIC_STORAGE_LOW_RANK;
    if (self->space) {
        report_structure(statistics, self->space->structure);
    }
    if (self->inner && self->space) {
        statistics->dimension = self->space->units.basis.cols;
        statistics->error_estimate = self->space->estimate;
        statistics->products *=
            pow((double)statistics->dimension / lyric_problem_order(base->request.problem), 3);
    }
}

static void expand(const solve *base, mat x) {
    projection_expand(x, ((const projected *)base)->space, base->values.x);
}

static void destroy(solve *base) {
    drop_inner((projected *)base);
    projection_free(((projected *)base)->space);
    free(base);
}

lyric_status projected_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move,    reset,        explain,         report,
                                  destroy, .plan = plan, .expand = expand};
    projected *self = calloc(1, sizeof *self);
    if (!self) {
        return NO_MEMORY(error);
    }
    self->base = (solve){.ops = &ops, .request = *request};
    *made = &self->base;
    return reset(*made, error);
}
