#include "integrators/driver/driver.h"

#include "lib/wide/wide.h"

static lyric_status initialise(driver *self, const run_request *request, lyric_error *error) {
    pool *memory = &self->memory;
    form *f = &self->form;
    TRY(form_create(f, memory, request->problem, request->start, request->end, request->monitor,
                    error));
    mat *const arrays[] = {&self->x,        &self->next, &self->user_x,
                           &self->estimate, &self->half, &self->last_increment};
    for (int k = 0; k < LENGTH(arrays); k++) {
        *arrays[k] = mat_new(memory, f->n, f->n);
    }
    self->norm_work = POOL_NEW(memory, double, (size_t)f->n *NORM_WORK);
    self->gain = gain_new(memory, &f->parts);
    control_create(&self->control, memory, f, self->options.rtol, self->options.atol,
                   request->projected);
    self->readings = readings_new(memory, f, &self->control);
    TRY(pool_status(memory, error));
    self->stepper = self->scheme->create(memory, f, self->scheme, &self->options);
    if (!self->stepper) {
        return NO_MEMORY(error);
    }
    self->stepper->control = &self->control;
    return LYRIC_OK;
}

lyric_status driver_create(driver **self, const run_request *request, lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, driver, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    const lyric_options *options = &request->options;
    **self = (driver){.memory = memory, .options = *options, .scheme = method_of(options->method)};
    const lyric_status status = initialise(*self, request, error);
    if (status != LYRIC_OK) {
        driver_free(*self);
        *self = NULL;
    }
    return status;
}

void driver_free(driver *self) {
    if (self) {
        if (self->stepper && self->stepper->ops->destroy) {
            self->stepper->ops->destroy(self->stepper);
        }
        pool_free(&self->memory);
    }
}

lyric_status driver_reserve_extended(driver *self, lyric_error *error) {
    if (self->stepper->ops->reserve_extended) {
        self->stepper->ops->reserve_extended(self->stepper, &self->memory);
    }
    return pool_status(&self->memory, error);
}

lyric_status driver_reset(driver *self, effort settings, lyric_error *error) {
    const stepper_ops *ops = self->stepper->ops;
    error_control *c = &self->control;
    const bool continuous = self->scheme->policy == STEPS_CONTINUOUS;
    TRY(settings.extended ? driver_reserve_extended(self, error) : LYRIC_OK);
    self->at = (position){0};
    self->options.rtol = fmax(settings.rtol, DBL_EPSILON);
    self->options.steps = settings.steps;
    c->effort = settings;
    c->noisy = c->rounding_limits = false;
    c->measure.roundoff = settings.extended ? WIDE_ROUNDOFF : UNIT_ROUNDOFF;
    forecast_reset(&c->forecast);
    mat_zero(sizes_view(c, c->after));
    mat_zero(sizes_view(c, c->noise));
    self->form.style =
        (form_style){.diagonal_units = continuous || settings.extended,
                     .even_parts = continuous || settings.checked,
                     .for_slopes = continuous,
                     .perturbation = settings.level ? random_bits(settings.level) : 0};
    self->gain.quadratic.evaluated = self->readings.is_loaded = false;
    self->gain.quadratic.perturbation = self->form.style.perturbation;
    TRY(form_load(&self->form, self->x, error));
    TRY(ops->prepare ? ops->prepare(self->stepper, self->x, error) : LYRIC_OK);
    ops->restart(self->stepper);
    self->at.peak = mat_norm(self->x);
    return LYRIC_OK;
}

int driver_state(driver *self, mat *parts) {
    const stepper_ops *ops = self->stepper->ops;
    const int length = sizeof self->at / sizeof(double);
    if (method_chooses_steps(self->scheme)) {
        return 0;
    }
    parts[0] = mat_view((double *)&self->at, length, 1, length);
    parts[1] = self->x;
    parts[2] = self->control.forecast.saved;
    return 3 + (ops->history ? ops->history(self->stepper, parts + 3) : 0);
}

lyric_status driver_try(driver *self, mat next, double s, double h, mat x, lyric_error *error) {
    const step request = {s, h, x, next, NO_MAT};
    const lyric_status status = self->stepper->ops->try_step(self->stepper, &request, error);
    return monitor_cancelled(self->form.monitor) ? CANCELLED(error) : status;
}

void driver_accept(driver *self, double s) {
    stepper *method_state = self->stepper;
    if (method_state->ops->accept) {
        method_state->ops->accept(method_state, self->at.s, self->x);
    }
    mat_mirror(self->next);
    mat_swap(&self->x, &self->next);
    self->at.s = s;
    self->at.steps++;
}

lyric_status driver_raise_floor(driver *self, double stop, lyric_error *error) {
    position *at = &self->at;
    double size = 0;
    TRY(form_size_near_zero(&size, &self->form, at->s, fmin(at->s + at->h, stop), self->x,
                            self->half, self->norm_work, error));
    at->floor = fmax(at->floor, size);
    return LYRIC_OK;
}

/* Applies the measurements that are due. That waits until the run goes on or hands X out, because
 * an output inside the last step needs X as it was. */
static lyric_status take_readings(driver *self, lyric_error *error) {
    const timeline *axis = &self->form.time;
    const mat times = self->form.problem->measurements;
    position *at = &self->at;
    while (at->next_reading < times.rows &&
           timeline_elapsed(axis, times.v[(int)at->next_reading]) <= at->s + 4 * axis->margin) {
        const int index = (int)at->next_reading++;
        if (timeline_elapsed(axis, times.v[index]) < -axis->margin) {
            continue;
        }
        const wide x = self->control.effort.extended ? self->stepper->ops->extended_x(self->stepper)
                                                     : (wide){self->x, NO_MAT};
        TRY(readings_update(&self->readings, x, index, at->s, error));
        mat_copy(self->x, x.high);
        at->at_reading = true;
        if (self->scheme->policy == STEPS_CONTINUOUS) {
            continuous_after_jump(self);
        }
    }
    return LYRIC_OK;
}

/* Moves on to the smooth stretch that the next step lies in. */
static lyric_status enter_stretch(driver *self, lyric_error *error) {
    form *f = &self->form;
    TRY(take_readings(self, error));
    f->inside = timeline_stretch(&f->time, self->at.s);
    if (self->at.s == f->inside.from && self->at.s > 0 && self->at.into_stretch == 0) {
        self->stepper->ops->restart(self->stepper);
    }
    return LYRIC_OK;
}

static lyric_status exact_step(driver *self, double stop, lyric_error *error) {
    TRY(driver_try(self, self->next, self->at.s,
                   timeline_even_step(&self->form.time, stop - self->at.s), self->x, error));
    if (!mat_is_finite(self->next)) {
        return fail_overflow(&self->form, self->at.s, stop, error);
    }
    driver_accept(self, stop);
    return LYRIC_OK;
}

static lyric_status own_step(driver *self, lyric_error *error) {
    stepper *method_state = self->stepper;
    const form *f = &self->form;
    const double longest = timeline_limit_step(&f->time, self->at.s, f->inside.to - self->at.s);
    const lyric_status status =
        method_state->ops->take_own_step(method_state, self->x, &self->at.s, longest, error);
    self->at.steps += status == LYRIC_OK;
    self->at.rejected += method_state->rejected;
    method_state->rejected = 0;
    return status;
}

/* One step, which passes `target` only if the method can interpolate or has a fixed grid. */
static lyric_status take_step(driver *self, double target, lyric_error *error) {
    const form *f = &self->form;
    if (monitor_cancelled(f->monitor)) {
        return CANCELLED(error);
    }
    const double stop = fmin(target, f->inside.to);
    self->at.at_reading = false;
    if (self->options.steps > 0) {
        TRY(fixed_step(self, error));
    } else if (driver_goes_by_intervals(self)) {
        TRY(interval_step(self, stop, error));
    } else if (self->scheme->policy == STEPS_CONTINUOUS) {
        TRY(continuous_step(self, error));
    } else if (self->scheme->policy == STEPS_OWN) {
        TRY(own_step(self, error));
    } else if (driver_is_exact(self)) {
        TRY(exact_step(self, stop, error));
    } else {
        TRY(adaptive_step(self, stop, error));
    }
    const lyric_options *options = &self->options;
    f->monitor->progress = fmax(f->monitor->progress, self->at.s / f->time.horizon);
    if (options->progress && options->progress(f->monitor->progress, options->progress_user) != 0) {
        f->monitor->cancelled = true;
    }
    return LYRIC_OK;
}

lyric_status driver_advance(driver *self, double t, lyric_error *error) {
    const timeline *axis = &self->form.time;
    const double target = timeline_snap(axis, timeline_elapsed(axis, t));
    const bool continuous = self->scheme->policy == STEPS_CONTINUOUS;
    const double slack = rounding_of(target);
    bool aside = false;
    while (!aside && self->at.s < target - slack) {
        TRY(enter_stretch(self, error));
        aside = self->options.steps > 0 && fixed_next_stop(self) > target + slack;
        TRY(aside ? fixed_side_step(self, target, error) : take_step(self, target, error));
    }
    mat x = aside ? self->next : self->x;
    if (method_chooses_steps(self->scheme) && self->at.s > target + slack) {
        x = self->last_increment;
        if (continuous) {
            TRY(continuous_output(self, x, target, error));
        } else {
            self->stepper->ops->dense_output(self->stepper, x, target);
        }
    }
    if (x.v != self->x.v) {
        mat_mirror(x);
    } else {
        TRY(take_readings(self, error));
    }
    self->at.output_time = target;
    return driver_make_result(self, x, t, error);
}

lyric_status driver_step(driver *self, double *t, lyric_error *error) {
    const timeline *axis = &self->form.time;
    if (self->at.output_time == axis->horizon) {
        return BAD_INPUT(error, "the solver has reached the end of its horizon; reset it");
    }
    while (self->at.s <= self->at.output_time + rounding_of(self->at.output_time) &&
           self->at.s < axis->horizon) {
        TRY(enter_stretch(self, error));
        TRY(take_step(self, axis->horizon, error));
    }
    TRY(take_readings(self, error));
    self->at.output_time = self->at.s;
    *t = timeline_user(axis, self->at.s);
    return driver_make_result(self, self->x, *t, error);
}
