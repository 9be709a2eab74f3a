/* What the user gets from a run, the run's forecast of its error, and how far two runs are apart.
 */
#include "integrators/driver/driver.h"

/* A size that passes through zero counts as this share of what it was at the start of the step. */
#define NEIGHBOUR_SHARE 0.01
/* Taking X to the user has about so many roundings. */
#define OUTPUT_ROUNDINGS 4.0
/* A function that gives the sensor has about so many. */
#define SENSOR_ROUNDINGS 4.0
/* Two runs are compared in rows of Phi down to this share of the largest, well above what their
 * steps control. */
#define LEAST_COMPARED_ROW (1e4 * LEAST_ROW)

/* A discrete regulator has the gain of its last step. A filter has that of a reading. */
static bool decides_in_ticks(const driver *self) {
    return self->tick && self->form.time.direction < 0;
}

static void add_neighbours(const driver *self) {
    const error_control *c = &self->control;
    for (int k = 0; k < SIZE_COUNT(&c->measure) && driver_has_budget(self) && self->at.steps > 0;
         k++) {
        c->size[k] = larger(c->size[k], NEIGHBOUR_SHARE * c->at_start[k]);
    }
}

/* The worst quotient of these errors and the control's sizes, with those of X magnified. */
static double worst_wanted(const driver *self, double *error, double magnification, unsigned wanted,
                           int *where) {
    const error_measure *m = &self->control.measure;
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        const bool is_gain = k == GAIN_SIZE(m);
        error[k] = !(wanted & (is_gain ? GIVES_K : GIVES_X)) ? 0
                   : is_gain                                 ? error[k]
                                                             : magnification * error[k];
    }
    return worst_quotient(m, error, self->control.size, where);
}

/* A later run of `flow` has a forecast that is not meant to be high enough. The columns have none,
 * once they have moved. */
static bool has_forecast(const driver *self, bool at_event, unsigned wanted) {
    const error_control *c = &self->control;
    if (c->is_blind || (wanted & GIVES_LINEAR && (self->at.output_time > 0 || at_event))) {
        return false;
    }
    if (self->scheme->error == ERROR_NONE) {
        return c->settings.level == 0;
    }
    return self->at.output_time == 0 || (driver_has_budget(self) && control_has_forecast(c));
}

/* A sensor that turns is known only in double, whatever the precision of X. Two runs share that
 * error of the gain, so their difference does not show it. */
static void forecast_error(driver *self, mat x, bool interpolated, bool at_event, unsigned wanted) {
    const form *f = &self->form;
    const error_control *c = &self->control;
    const error_measure *m = &c->measure;
    result *r = &self->result;
    if (f->extended && !f->sensing_is_rounded) {
        return;
    }
    measure_solution(c->size, m, x, r->values.k);
    measure_rounding(c->rounding, m, c->size);
    c->rounding[GAIN_SIZE(m)] *= f->extended ? SENSOR_ROUNDINGS * UNIT_ROUNDOFF / m->roundoff : 1;
    if (self->at.output_time == 0 && mat_is_zero(r->values.k)) {
        c->rounding[GAIN_SIZE(m)] = 0; /* the initial value lies where the sensor does not look */
    }
    add_neighbours(self);
    if (mat_is_zero(x)) {
        mat_zero(sizes_view(c, c->rounding));
    }
    r->rounding = worst_wanted(self, c->rounding, r->values.magnification, wanted, &r->worst);
    if (f->extended || !has_forecast(self, at_event, wanted)) {
        return;
    }
    if (driver_has_budget(self) && self->at.output_time > 0) {
        budget_error(self, interpolated);
    } else {
        measure_factor(c->error, m, c->forecast.z);
        mat_add(sizes_view(c, c->error), OUTPUT_ROUNDINGS * form_conditioning(f),
                sizes_view(c, c->rounding));
    }
    if (f->has_events) {
        c->error[GAIN_SIZE(m)] = !at_event                ? 0
                                 : decides_in_ticks(self) ? tick_gain_error(self->tick)
                                                          : readings_gain_error(&self->readings);
    } else if (r->values.k.v) {
        c->error[GAIN_SIZE(m)] += UNIT_ROUNDOFF * form_gain_conditioning(f) * mat_norm(r->values.k);
    }
    r->forecast = worst_wanted(self, c->error, r->values.magnification, wanted, &r->worst);
}

/* Puts in what an event gives. Returns the norm of the feedforward before it. */
static double take_decision(driver *self) {
    form_output *values = &self->result.values;
    if (decides_in_ticks(self)) {
        values->k = tick_gain(self->tick);
        mat_copy(values->feedforward, mat_cols(self->tick->feedforward.high, 0, 1));
        return self->tick->earlier_feedforward;
    }
    values->k = readings_gain(&self->readings);
    mat_copy(values->feedforward, self->readings.feedforward);
    return self->readings.earlier_feedforward;
}

static lyric_status make_result(driver *self, const run_state *state, bool at_event, double t,
                                unsigned wanted, lyric_error *error) {
    form *f = &self->form;
    result *r = &self->result;
    *r = (result){.forecast = INFINITY, .worst = NORM_SIZE(&self->control.measure)};
    const wide x = events_whole_x(self, state), prior = wide_in(self->user_prior, f->extended);
    TRY(form_to_user(&r->values, f, x, state->w, state->phi, t, error));
    const double earlier = at_event ? take_decision(self)
                           : state->w.high.v && f->sensing.v
                               ? form_feedforward_norm(f, self->earlier_w)
                               : 0;
    if (state->w.high.v) {
        r->feedforward_size = mat_norm(r->values.feedforward) + NEIGHBOUR_SHARE * earlier +
                              UNIT_ROUNDOFF * mat_norm(f->sensing) * mat_norm(state->w.high) + TINY;
    }
    if (prior.high.v) {
        wide_copy(prior, at_event ? self->prior : x);
        form_state_to_user(f, prior);
        r->values.prior = prior.high;
    }
    if (self->control.settings.checked) {
        forecast_error(self, x.high, state != &self->now, at_event, wanted);
        r->rounding = fmax(r->rounding, cycle_least_error(self));
    }
    return LYRIC_OK;
}

lyric_status driver_make_result(driver *self, const run_state *state, double t, unsigned wanted,
                                lyric_error *error) {
    if (!self->tick || !self->form.has_events || decides_in_ticks(self)) {
        const bool at_event =
            decides_in_ticks(self) ? self->at.s > 0 : self->at.at_event && state == &self->now;
        return make_result(self, state, at_event, t, wanted, error);
    }
    const mat saved = self->control.forecast.saved;
    mat_copy(self->kept_forecast, saved);
    TRY(events_read_aside(self, t, error));
    TRY(make_result(self, &self->between, true, t, wanted, error));
    mat_copy(saved, self->kept_forecast);
    return LYRIC_OK;
}

/* By the norm, and by each row as it is in Z. */
static double transition_difference(const driver *self, mat ours, mat change) {
    const form *f = &self->form;
    const bool turned = f->time.direction < 0;
    double worst = mat_norm(change) / (mat_norm(ours) + TINY / DBL_EPSILON), largest = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < f->n; i++) {
            const double row =
                mat_max_abs(turned ? mat_cols(ours, i, 1) : mat_block(ours, i, 0, 1, f->n));
            const double apart =
                mat_max_abs(turned ? mat_cols(change, i, 1) : mat_block(change, i, 0, 1, f->n));
            largest = fmax(largest, row / f->units[i]);
            worst = pass ? fmax(worst, apart / (row + LEAST_COMPARED_ROW * largest * f->units[i] +
                                                TINY / DBL_EPSILON))
                         : worst;
        }
    }
    return worst;
}

static mat change_in(mat workspace, mat ours, mat theirs) {
    const mat change = mat_reshape(workspace, ours.rows, ours.cols);
    mat_combine(change, 1, ours, -1, theirs);
    return change;
}

double driver_difference(driver *self, const result *other, unsigned wanted, int *worst) {
    const error_control *c = &self->control;
    const error_measure *m = &c->measure;
    const form_output *ours = &self->result.values, *theirs = &other->values;
    measure_for_user(c->size, c->error, m, ours->x, ours->k,
                     change_in(self->next.high, ours->x, theirs->x), self->work.high);
    c->error[GAIN_SIZE(m)] = ours->k.v ? mat_norm(change_in(m->gain_work, ours->k, theirs->k)) : 0;
    if (!self->form.output_magnifies) {
        add_neighbours(self);
    }
    double apart = worst_wanted(self, c->error, 1, wanted, worst);
    if (wanted & GIVES_PRIOR) {
        measure_for_user(c->size, c->error, m, ours->prior, ours->k,
                         change_in(self->next.high, ours->prior, theirs->prior), self->work.high);
        apart = larger(apart, worst_wanted(self, c->error, 1, GIVES_X, NULL));
    }
    if (wanted & GIVES_FEEDFORWARD) {
        const double own =
            mat_norm(change_in(m->gain_work, ours->feedforward, theirs->feedforward)) /
            self->result.feedforward_size;
        *worst = own > apart ? WORST_IS_FEEDFORWARD : *worst;
        apart = larger(apart, own);
    }
    if (wanted & GIVES_PHI) {
        const double own = transition_difference(
            self, ours->phi, change_in(self->next.high, ours->phi, theirs->phi));
        *worst = own > apart ? WORST_IS_PHI : *worst;
        apart = larger(apart, own);
    }
    return isnan(apart) ? INFINITY : apart;
}

double driver_gain_share(const driver *self) {
    const error_control *c = &self->control;
    const mat k = self->result.values.k;
    measure_solution(c->size, &c->measure, self->now.x.high, k);
    return (mat_norm(k) + TINY) / c->size[GAIN_SIZE(&c->measure)];
}
