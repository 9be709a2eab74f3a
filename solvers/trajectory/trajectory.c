/* The public trajectory. */
#include "solvers/trajectory/trajectory.h"

#include <stdlib.h>

/* The solve gets this share of the tolerance, and the polynomials the rest. */
#define SOLVE_SHARE 0.5

lyric_status lyric_trajectory_create(lyric_trajectory **trajectory, const lyric_problem *problem,
                                     double start, double end, const lyric_options *options,
                                     lyric_error *error) {
    if (trajectory) {
        *trajectory = NULL;
    }
    if (!trajectory || !problem) {
        return BAD_INPUT(error,
                         "lyric_trajectory_create needs a problem and a place for its result");
    }
    lyric_options given;
    run_request request = {problem,         start,           end, LYRIC_OPTIONS_INIT,
                           .checked = true, .revisits = true};
    equation_terms parts;
    TRY(options_read(&given, options, error));
    TRY(horizon_check(start, end, error));
    TRY(request_check(&parts, &request, error));
    if (problem->traits->is_discrete || problem->hold.v) {
        return BAD_INPUT(error, "in discrete time, or with a hold, there is nothing between the "
                                "instants; list those as outputs");
    }
    request.options.storage = given.storage;
    request.options.rtol = SOLVE_SHARE * given.rtol;
    request.options.atol = SOLVE_SHARE * given.atol;
    pool memory = {0};
    lyric_trajectory *self = POOL_NEW(&memory, lyric_trajectory, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (lyric_trajectory){memory,
                               request,
                               parts,
                               timeline_bare(problem, start, end),
                               problem->revision,
                               .monitor = {.poll = given.poll, .poll_user = given.poll_user}};
    self->request.monitor = &self->monitor;
    *trajectory = self;
    return LYRIC_OK;
}

lyric_status lyric_trajectory_shape(const lyric_trajectory *trajectory, int *rows, int *cols,
                                    lyric_quantity quantity, lyric_error *error) {
    if (!trajectory || !rows || !cols || (unsigned)quantity >= QUANTITY_COUNT) {
        return BAD_INPUT(
            error, "a trajectory, one of its quantities and a place for the result are needed");
    }
    const int n = trajectory->parts.n, m = gain_width(&trajectory->parts);
    const bool backward = trajectory->parts.backward;
    if (quantity == LYRIC_QUANTITY_K && m == 0) {
        return BAD_INPUT(error, "only a regulator and a filter have a gain");
    }
    if (quantity == LYRIC_QUANTITY_FEEDFORWARD && !problem_tracks(trajectory->request.problem)) {
        return BAD_INPUT(
            error, "only a regulator with a reference, a drift or a target has a feedforward");
    }
    const int shapes[QUANTITY_COUNT][2] = {{n, n}, {backward ? m : n, backward ? n : m}, {m, 1}};
    *rows = shapes[quantity][0];
    *cols = shapes[quantity][1];
    return LYRIC_OK;
}

lyric_status curve_open(curve **c, lyric_trajectory *self, lyric_quantity quantity,
                        lyric_error *error) {
    static const unsigned quantities[QUANTITY_COUNT] = {GIVES_X, GIVES_K, GIVES_FEEDFORWARD};
    int rows = 0, cols = 0;
    TRY(lyric_trajectory_shape(self, &rows, &cols, quantity, error));
    if (self->revision != self->request.problem->revision) {
        return BAD_INPUT(error, "the problem has changed; create a new trajectory");
    }
    self->monitor.cancelled = false;
    for (int k = 0; k < LENGTH(self->solves) && self->broken; k++) {
        solve_free(&self->solves[k]);
    }
    run_request request = self->request;
    request.linear = quantities[quantity] & GIVES_LINEAR;
    solve **source = &self->solves[request.linear != 0];
    self->broken = true;
    TRY(*source ? LYRIC_OK
                : solve_create(source, request, outputs_need_dense(request.linear, 0), error));
    self->broken = false;
    *c = &self->curves[quantity];
    (*c)->quantity = quantities[quantity];
    (*c)->solve = *source;
    (*c)->work = mat_view((*c)->work.v, rows, cols, rows);
    return LYRIC_OK;
}

lyric_status curve_solve(double *y, lyric_trajectory *self, const curve *c, double t,
                         lyric_error *error) {
    const mat value = mat_view(y, c->work.rows, c->work.cols, c->work.rows);
    self->broken = true;
    TRY(c->solve->ops->move(c->solve, &t, c->quantity, error));
    self->broken = false;
    if (c->quantity == GIVES_X) {
        solve_expand(c->solve, value);
    } else {
        mat_copy(value, c->quantity == GIVES_K ? c->solve->values.k : c->solve->values.feedforward);
    }
    return mat_is_finite(value)
               ? LYRIC_OK
               : SOLVER_FAILED(error, "overflow: X or the gain is not finite at t = %.8g", t);
}

int lyric_trajectory_recall(const lyric_trajectory *trajectory, double *values, double *estimate,
                            lyric_quantity quantity, double t) {
    if (!trajectory || !values || (unsigned)quantity >= QUANTITY_COUNT ||
        trajectory->revision != trajectory->request.problem->revision ||
        time_check(t, trajectory->request.start, trajectory->request.end, NULL) != LYRIC_OK) {
        return 0;
    }
    const curve *c = &trajectory->curves[quantity];
    const piece *p = c->sections ? piece_at(trajectory, section_at(c, t), t) : NULL;
    if (!p || p->state != PIECE_GOOD || (p->from < p->to && p->values && is_early(trajectory, t))) {
        return 0;
    }
    piece_value(values, p, value_size(c), t);
    if (estimate) {
        *estimate = p->error;
    }
    return 1;
}

/* A piece costs several solves, so the first value is solved for by itself. So is each X of low
 * rank, whose pieces would be n×n. */
lyric_status lyric_trajectory_at(lyric_trajectory *trajectory, double *values, double *estimate,
                                 lyric_quantity quantity, double t, lyric_error *error) {
    if (lyric_trajectory_recall(trajectory, values, estimate, quantity, t)) {
        return LYRIC_OK;
    }
    curve *c = NULL;
    TRY(values ? curve_open(&c, trajectory, quantity, error)
               : BAD_INPUT(error, "lyric_trajectory_at needs a place for its values"));
    TRY(time_check(t, trajectory->request.start, trajectory->request.end, error));
    if (c->was_asked && c->solve->run && !(c->quantity == GIVES_X && c->solve->basis.v)) {
        TRY(c->sections ? LYRIC_OK : sections_create(trajectory, c, error));
        section *part = section_at(c, t);
        TRY(part->from == part->to || !is_early(trajectory, t)
                ? fit_at(trajectory, c, part, t, error)
                : LYRIC_OK);
        if (lyric_trajectory_recall(trajectory, values, estimate, quantity, t)) {
            return LYRIC_OK;
        }
    }
    TRY(curve_solve(values, trajectory, c, t, error));
    c->was_asked = true;
    if (estimate) {
        *estimate = c->solve->error;
    }
    return LYRIC_OK;
}

void lyric_trajectory_free(lyric_trajectory *trajectory) {
    if (!trajectory) {
        return;
    }
    for (int k = 0; k < QUANTITY_COUNT; k++) {
        for (int i = 0; i < trajectory->curves[k].count; i++) {
            free(trajectory->curves[k].sections[i].pieces);
        }
    }
    solve_free(&trajectory->solves[0]);
    solve_free(&trajectory->solves[1]);
    pool_free(&trajectory->memory);
}
