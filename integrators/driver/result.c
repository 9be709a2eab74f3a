/* What the user gets from a run, and the run's forecast of its error. */
#include "integrators/driver/driver.h"

/* A size that passes through zero counts as this share of what it was at the start of the step. */
#define NEIGHBOUR_SHARE 0.01
/* Taking X to the user has about so many roundings. */
#define OUTPUT_ROUNDINGS 4.0
/* A function that gives the sensor has about so many. */
#define SENSOR_ROUNDINGS 4.0

/* A discrete regulator has the gain of its last step. A filter has that of a reading. */
static bool decides_in_ticks(const driver *self) {
    return self->tick && self->form.time.direction < 0;
}

void result_add_neighbours(const driver *self) {
    const error_control *c = &self->control;
    for (int k = 0; k < SIZE_COUNT(&c->measure) && driver_has_budget(self) && self->at.steps > 0;
         k++) {
        c->size[k] = larger(c->size[k], NEIGHBOUR_SHARE * c->at_start[k]);
    }
}

double result_worst(const driver *self, double *error, double magnification, unsigned wanted,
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
    result_add_neighbours(self);
    if (mat_is_zero(x)) {
        mat_zero(sizes_view(c, c->rounding));
    }
    r->rounding = result_worst(self, c->rounding, r->values.magnification, wanted, &r->worst);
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
    r->forecast = result_worst(self, c->error, r->values.magnification, wanted, &r->worst);
}

/* Puts in what an event gives. Returns the norm of the feedforward before it. */
static double take_decision(driver *self) {
    form_output *values = &self->result.values;
    if (decides_in_ticks(self)) {
        tick_gain(values, self->tick);
        mat_copy(values->feedforward, mat_cols(self->tick->feedforward.high, 0, 1));
        return self->tick->earlier_feedforward;
    }
    readings_gain(values, &self->readings);
    mat_copy(values->feedforward, self->readings.feedforward);
    return self->readings.earlier_feedforward;
}

/* Between readings there is no innovation. */
static void take_observation(result *r, const observation *seen, bool at_event) {
    for (int k = 0; k < seen->covariance.rows * seen->covariance.cols && !at_event; k++) {
        seen->covariance.v[k] = seen->innovation.v[k % seen->innovation.rows] = NAN;
    }
    r->values.innovation = seen->innovation;
    r->values.covariance = seen->covariance;
    r->values.total = seen->likelihood.logarithm;
    r->total_size = fabs(r->values.total) + seen->likelihood.values + TINY;
}

static lyric_status make_result(driver *self, const run_state *state, bool at_event, double t,
                                unsigned wanted, lyric_error *error) {
    form *f = &self->form;
    result *r = &self->result;
    *r = (result){.forecast = INFINITY, .worst = NORM_SIZE(&self->control.measure)};
    const wide x = events_whole_x(self, state), prior = wide_in(self->user_prior, f->extended);
    TRY(form_to_user(&r->values, f, x, state->w, self->journal ? NO_WIDE : state->phi, t, error));
    const double earlier = at_event ? take_decision(self)
                           : state->w.high.v && f->sensing.v
                               ? form_feedforward_norm(f, self->earlier_w)
                               : 0;
    if (r->values.state.v) {
        take_observation(r, f->observed, at_event);
    } else if (state->w.high.v) {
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
    observation *seen = self->form.observed;
    const struct likelihood before = seen ? seen->likelihood : (struct likelihood){0};
    mat_copy(self->kept_forecast, saved);
    TRY(events_read_aside(self, !self->journal, t, error));
    TRY(make_result(self, &self->between, true, t, wanted, error));
    mat_copy(saved, self->kept_forecast);
    if (seen) {
        seen->likelihood = before;
    }
    return LYRIC_OK;
}

double driver_gain_share(const driver *self) {
    const error_control *c = &self->control;
    const mat k = self->result.values.k;
    measure_solution(c->size, &c->measure, self->now.x.high, k);
    return (mat_norm(k) + TINY) / c->size[GAIN_SIZE(&c->measure)];
}
