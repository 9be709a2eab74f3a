/* From X in the form to what the user gets: X, the gain, and the run's forecast of their error. */
#include "integrators/driver/driver.h"

/* A size that passes through zero counts as this share of what it was at the start of the step. */
#define NEIGHBOUR_SHARE 0.01

void driver_add_neighbours(driver *self) {
    const error_control *c = &self->control;
    const bool has_neighbours = self->scheme->policy == STEPS_CONTINUOUS && self->at.steps > 0;
    for (int k = 0; k < SIZE_COUNT(&c->measure) && has_neighbours; k++) {
        c->size[k] = larger(c->size[k], NEIGHBOUR_SHARE * c->at_start[k]);
    }
}

/* A later run of `flow` has a forecast that is not meant to be high enough. */
static bool has_forecast(const driver *self) {
    const error_control *c = &self->control;
    if (self->scheme->policy == STEPS_EXACT) {
        return c->effort.level == 0;
    }
    return self->at.output_time == 0 ||
           (self->scheme->policy == STEPS_CONTINUOUS && control_has_forecast(c));
}

/* A sensor that turns is known only in double, whatever the precision of X. Two runs share that
 * error of the gain, so their difference does not show it. */
static bool sensor_is_rounded(const driver *self) {
    return self->form.parts.has_gain && self->form.parts.quadratic.factor->kind == FUNCTION;
}

static void forecast_error(driver *self, mat x, bool at_reading) {
    const error_control *c = &self->control;
    const error_measure *m = &c->measure;
    self->result.forecast = INFINITY;
    self->result.worst = NORM_SIZE(m);
    self->result.rounding = 0;
    if (c->effort.extended && !sensor_is_rounded(self)) {
        return;
    }
    measure_solution(c->size, m, x, self->result.k);
    measure_rounding(c->rounding, m, c->size);
    c->rounding[GAIN_SIZE(m)] *= UNIT_ROUNDOFF / m->roundoff;
    if (self->at.output_time == 0 && mat_is_zero(self->result.k)) {
        c->rounding[GAIN_SIZE(m)] = 0; /* the initial value lies where the sensor does not look */
    }
    driver_add_neighbours(self);
    const bool is_zero = mat_is_zero(x); /* and so has no rounding */
    self->result.rounding =
        is_zero ? 0 : worst_quotient(m, c->rounding, c->size, &self->result.worst);
    if (c->effort.extended || !has_forecast(self)) {
        return;
    }
    if (self->scheme->policy == STEPS_CONTINUOUS && self->at.output_time > 0) {
        continuous_error(self, x.v != self->x.v);
    } else {
        measure_factor(c->error, m, c->forecast.z);
        mat_add(sizes_view(c, c->error), is_zero ? 0 : 4 * form_conditioning(&self->form),
                sizes_view(c, c->rounding));
    }
    if (self->readings.form) {
        c->error[GAIN_SIZE(m)] = at_reading ? readings_gain_error(&self->readings) : 0;
    }
    self->result.forecast = worst_quotient(m, c->error, c->size, &self->result.worst);
}

lyric_status driver_make_result(driver *self, mat x, double t, lyric_error *error) {
    result *r = &self->result;
    gain *g = &self->gain;
    const bool at_reading = self->at.at_reading != 0 && x.v == self->x.v;
    r->k = g->k;
    if (self->control.effort.extended && !at_reading && !driver_goes_by_intervals(self)) {
        r->x = self->user_x;
        if (self->scheme->policy == STEPS_CONTINUOUS && self->at.steps > 0) {
            TRY(continuous_output(self, r->x, self->at.output_time, error));
        }
        TRY(self->stepper->ops->user_output(self->stepper, r->x, g, t, error));
    } else {
        r->x = form_to_user(&self->form, x, self->user_x);
        if (r->k.v) {
            TRY(gain_at(g, r->x, t, error));
        }
    }
    r->k = self->readings.form ? readings_gain(&self->readings, at_reading) : r->k;
    if (!self->control.effort.checked) {
        return LYRIC_OK;
    }
    /* The gain is measured with the sensor of this time. */
    const bool sensor_moves = r->k.v && weighted_varies(&self->form.parts.quadratic);
    TRY(sensor_moves ? form_at(&self->form, self->at.output_time, error) : LYRIC_OK);
    forecast_error(self, x, at_reading);
    return LYRIC_OK;
}
