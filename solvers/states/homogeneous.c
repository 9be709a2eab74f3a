/* The solve that gives the optimal path of a regulator that tracks: that of problems/homogeneous.h.
 * Its X and its gain are those of the larger state. */
#include "problems/homogeneous.h"

#include "solvers/sampled/wrapper.h"

static lyric_status reset(solve *base, lyric_error *error) {
    wrapper *self = (wrapper *)base;
    run_request request = base->request;
    TRY(homogeneous_restate(self->plant, error));
    request.problem = self->plant->problem;
    return wrapper_begin(self, request, outputs_need_dense(GIVES_PATH, 0), error);
}

static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    return wrapper_move((wrapper *)base, t, wanted, error);
}

lyric_status homogeneous_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move, reset, wrapper_explain, wrapper_report,
                                  .destroy = wrapper_destroy};
    pool memory = {0};
    wrapper *self = POOL_NEW(&memory, wrapper, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (wrapper){.base = {.ops = &ops, .request = *request}, .memory = memory};
    *made = &self->base;
    TRY(restated_create(&self->plant, request->problem, error));
    return reset(*made, error);
}
