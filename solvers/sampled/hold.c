/* The solve of a regulator with a held control: that of problems/held.h, without the part of u. */
#include "problems/held.h"
#include "solvers/sampled/wrapper.h"

typedef struct {
    wrapper base;
    mat x, k, phi;
} holding;

/* Those from the start to before the end. */
static mat instants_of(const run_request *request) {
    timeline axis = timeline_bare(request->problem, request->start, request->end);
    timeline_list_events(&axis, request->problem->hold);
    const int count = axis.events.rows;
    const bool has_end = count > 1 && axis.events.v[count - 1] >= request->end - axis.margin;
    return mat_block(axis.events, 0, 0, count - has_end, 1);
}

static lyric_status reset(solve *base, lyric_error *error) {
    holding *self = (holding *)base;
    run_request request = base->request;
    TRY(held_restate(self->base.plant, instants_of(&request), error));
    request.problem = self->base.plant->problem;
    return wrapper_begin(&self->base, request, "a control that is not held", error);
}

/* One step is to the next instant. */
static double next_instant(const driver *run) {
    const timeline *axis = &run->form.time;
    return timeline_event(axis, min_int((int)run->at.next_event, axis->events.rows - 1));
}

static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    holding *self = (holding *)base;
    if (isnan(*t) && base->run->at.output_time < base->run->form.time.horizon) {
        *t = next_instant(base->run);
    }
    TRY(wrapper_move(&self->base, t, wanted, error));
    form_output *values = &base->values;
    const int n = self->x.rows, m = self->k.rows;
    mat_copy(self->x, mat_block(values->x, 0, 0, n, n));
    mat_transpose(self->k, mat_block(mat_reshape(values->k, n + m, m), 0, 0, n, m));
    values->x = self->x;
    values->k = self->k;
    if (values->phi.v) {
        mat_copy(self->phi, mat_block(values->phi, 0, 0, n, n));
        values->phi = self->phi;
    }
    return LYRIC_OK;
}

lyric_status hold_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move, reset, wrapper_explain, wrapper_report,
                                  .destroy = wrapper_destroy};
    const int n = lyric_problem_order(request->problem);
    pool memory = {0};
    holding *self = POOL_NEW(&memory, holding, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (holding){.base.base = {.ops = &ops, .request = *request},
                      .x = mat_new(&memory, n, n),
                      .k = mat_new(&memory, request->problem->matrices[LYRIC_B].cols, n),
                      .phi = mat_new(&memory, n, n)};
    self->base.memory = memory;
    *made = &self->base.base;
    TRY(pool_status(&memory, error));
    TRY(restated_create(&self->base.plant, request->problem, error));
    return reset(*made, error);
}
