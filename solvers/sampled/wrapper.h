/* What the solves share that each restate their problem for an inner one. */
#ifndef SOLVERS_SAMPLED_WRAPPER_H
#define SOLVERS_SAMPLED_WRAPPER_H

#include "problems/restated.h"
#include "solvers/solve.h"

typedef struct wrapper {
    solve base;
    solve *inner;
    restated *plant; /* NULL unless the inner problem has more states */
    pool memory;
} wrapper;

static inline void wrapper_destroy(solve *base) {
    wrapper *self = (wrapper *)base;
    solve_free(&self->inner);
    restated_free(self->plant);
    pool_free(&self->memory);
}

static inline void wrapper_explain(const solve *base, lyric_error *text) {
    const solve *inner = ((const wrapper *)base)->inner;
    inner->ops->explain(inner, text);
}

static inline void wrapper_report(const solve *base, lyric_statistics *statistics) {
    const solve *inner = ((const wrapper *)base)->inner;
    inner->ops->report(inner, statistics);
}

/* Moves the inner solve, and takes over all that it has found. */
static inline lyric_status wrapper_move(wrapper *self, double *t, unsigned wanted,
                                        lyric_error *error) {
    solve *inner = self->inner;
    const lyric_status status = inner->ops->move(inner, t, wanted, error);
    self->base.run = inner->run;
    self->base.values = inner->values;
    self->base.error = inner->error;
    self->base.within_tolerance = inner->within_tolerance;
    return restated_blame(self->plant, status, error);
}

/* Creates the inner solve for that request, or resets it to its horizon. Low-rank storage would
 * need what `need` says. */
static inline lyric_status wrapper_begin(wrapper *self, run_request request, const char *need,
                                         lyric_error *error) {
    if (self->inner) {
        self->inner->request.start = request.start;
        self->inner->request.end = request.end;
    }
    const lyric_status status = self->inner ? self->inner->ops->reset(self->inner, error)
                                            : solve_create(&self->inner, request, need, error);
    TRY(restated_blame(self->plant, status, error));
    lyric_options *options = &self->base.request.options;
    options->method =
        options->method == LYRIC_STEADY ? LYRIC_STEADY : self->inner->request.options.method;
    self->base.run = self->inner->run;
    return LYRIC_OK;
}

#endif
