#include "solvers/gradient/adjoint.h"

/* With an estimate, the equation has [A 0; 0 0] and [Q p; pᵀ 0]. */
static reversal *maps_new(pool *memory, const form *f, int order) {
    const int n = f->n;
    const mat a = mat_new(memory, order, order), g = mat_new(memory, order, order),
              q = mat_new(memory, order, order);
    if (memory->exhausted) {
        return NULL;
    }
    linop_to_dense(mat_block(a, 0, 0, n, n), 1, &f->a);
    linop_to_dense(mat_block(g, 0, 0, n, n), 1, &f->g);
    linop_to_dense(mat_block(q, 0, 0, n, n), 1, &f->q);
    if (order > n) {
        mat_copy(mat_block(q, 0, n, n, 1), mat_cols(f->inputs.high, 0, 1));
        mat_mirror_upper(q);
    }
    return reversal_new(memory, a, g, q, f->monitor);
}

lyric_status adjoint_begin(adjoint *self, driver *run, const sensitivities *sink,
                           lyric_error *error) {
    pool *memory = &self->memory;
    form *f = &run->form;
    const int n = f->n, order = n + run->now.w.high.cols;
    *self = (adjoint){.run = run, .gain_time = NAN};
    TRY(tape_note(run, LEG_END, error));
    self->pull = pullback_new(memory, f, sink);
    self->lambda = mat_new(memory, order, order);
    self->aside = mat_new(memory, order, order);
    self->x_weight = mat_new(memory, n, n);
    self->gain_weight = mat_new(memory, n, f->gain_width);
    self->decision = decision_new(memory, order, f->gain_width);
    self->maps = run->tick || run->stepper->ops->dense_output ? NULL : maps_new(memory, f, order);
    TRY(pool_status(memory, error));
    self->d = pullback_partials(self->pull);
    return LYRIC_OK;
}

void adjoint_free(adjoint *self) {
    curves_free(self->curves);
    self->curves = NULL;
    pool_free(&self->memory);
}

/* The weights of one output, among the states of a problem that may have been restated. The first
 * row of the gain of (1, x) is minus the feedforward. */
static void place_weights(adjoint *self, const lyric_weights *weighing, int index) {
    const form *f = &self->run->form;
    const int n = form_users_states(f), m = f->gain_width, first = form_first_state(f);
    const size_t at = (size_t)index;
    mat_zero(self->x_weight);
    mat_zero(self->gain_weight);
    if (weighing->x) {
        mat_copy(mat_block(self->x_weight, first, first, n, n),
                 mat_view(weighing->x + at * n * n, n, n, n));
        mat_symmetrize(self->x_weight);
    }
    if (weighing->k) {
        const bool backward = f->time.direction < 0;
        const mat given = mat_view(weighing->k + at * n * m, backward ? m : n, backward ? n : m,
                                   backward ? m : n);
        mat_orient(mat_block(self->gain_weight, first, 0, n, m), given,
                   backward ? TRANSPOSED : AS_IS);
    }
    if (weighing->feedforward) {
        mat_scale(mat_block(self->gain_weight, 0, 0, 1, m), -1,
                  mat_view(weighing->feedforward + at * m, 1, m, 1));
    }
}

/* A discrete filter's run has X before the reading of its record. */
static lyric_status weigh_reading(adjoint *self, const leg *at, double t, lyric_error *error) {
    mat after = NO_MAT;
    mat_zero(self->aside);
    TRY(decision_read(&after, self, at->x, t, (int64_t)at->s, error));
    TRY(pullback_x(self->pull, self->aside, self->x_weight, after, t, error));
    TRY(decision_back(self, self->aside, at->x, 0, error));
    mat_add(self->lambda, 1, self->aside);
    return LYRIC_OK;
}

/* For the output at the user's time t, where that leg begins. */
static lyric_status weigh_output(adjoint *self, const leg *at, double t, lyric_error *error) {
    const form *f = &self->run->form;
    const bool has_x = !mat_is_zero(self->x_weight), has_gain = !mat_is_zero(self->gain_weight);
    const bool is_decided =
        at->earlier && (at->earlier->kind == LEG_EVENT || at->earlier->kind == LEG_TICK);
    if (f->time.is_discrete && f->has_events && f->time.direction > 0) {
        self->gain_time = has_gain ? t : NAN;
        return has_x || has_gain ? weigh_reading(self, at, t, error) : LYRIC_OK;
    }
    TRY(has_x ? pullback_x(self->pull, self->lambda, self->x_weight, at->x, t, error) : LYRIC_OK);
    self->gain_time = has_gain && f->has_events && is_decided ? t : NAN;
    return has_gain && f->sensing.v
               ? pullback_sensed_gain(self->pull, self->lambda, self->gain_weight, at->x, t, error)
               : LYRIC_OK;
}

static lyric_status through_reading(adjoint *self, mat x, double t, int64_t row, double likelihood,
                                    lyric_error *error) {
    TRY(decision_read(NULL, self, x, t, row, error));
    return decision_back(self, self->lambda, x, likelihood, error);
}

static lyric_status go_through(adjoint *self, const leg *past, bool has_jumped, double likelihood,
                               lyric_error *error) {
    form *f = &self->run->form;
    const timeline *axis = &f->time;
    TRY(monitor_cancelled(f->monitor) ? CANCELLED(error) : LYRIC_OK);
    f->inside = past->inside;
    switch (past->kind) {
    case LEG_CURVE:
        return curves_through(self, past, has_jumped, error);
    case LEG_TICK:
        TRY(decision_step(self, past->x, past->s, error));
        return decision_back(self, self->lambda, past->x, likelihood, error);
    case LEG_EVENT:
        return through_reading(self, past->x, timeline_event(axis, past->event),
                               axis->earlier_events + past->event, likelihood, error);
    case LEG_MAP:
        if (mat_is_zero(self->lambda) ||
            reversal_through(self->maps, self->lambda, past->x, past->h)) {
            return LYRIC_OK;
        }
        TRY(pool_status(&self->memory, error));
        return SOLVER_FAILED(
            error, "no gradient was found: the equation has no map over the step from t = %.10g",
            timeline_user(axis, past->s));
    default:
        return axis->is_discrete && likelihood != 0
                   ? through_reading(self, past->x, axis->finish, (int64_t)past->s, likelihood,
                                     error)
                   : LYRIC_OK;
    }
}

static lyric_status commit_maps(adjoint *self, lyric_error *error) {
    const timeline *axis = &self->run->form.time;
    const mat integral = reversal_integral(self->maps);
    const int n = self->lambda.rows;
    mat_add(self->d->q, 1, mat_block(integral, 0, 0, n, n));
    mat_add(self->d->a, 2, mat_block(integral, 0, n, n, n));
    mat_add(self->d->g, -1, mat_block(integral, n, n, n, n));
    return pullback_commit(self->pull, instant_of(axis->origin), false, error);
}

lyric_status adjoint_sweep(adjoint *self, const lyric_weights *weighing, lyric_error *error) {
    const timeline *axis = &self->run->form.time;
    const mat times = *self->run->tape->outputs, lambda = self->lambda;
    int left = times.rows;
    bool has_jumped = true;
    AT(lambda, lambda.rows - 1, lambda.cols - 1) += weighing->log_likelihood / 2;
    for (const leg *past = self->run->tape->last; past; past = past->earlier) {
        TRY(go_through(self, past, has_jumped, weighing->log_likelihood, error));
        has_jumped = past->kind != LEG_CURVE;
        for (; left > 0 && past->kind != LEG_EVENT; left--) {
            const int index = axis->direction > 0 ? left - 1 : times.rows - left;
            const double s = timeline_locate(axis, times.v[index]);
            if (past->earlier && s + rounding_of(s) < past->s) {
                break;
            }
            place_weights(self, weighing, index);
            TRY(weigh_output(self, past, times.v[index], error));
            has_jumped = true;
        }
    }
    return self->maps ? commit_maps(self, error) : LYRIC_OK;
}
