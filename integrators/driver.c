#include "integrators/driver.h"

#include <math.h>

static lyric_status initialise(driver *self, const lyric_problem *problem, double start, double end,
                               meter *work_done, lyric_error *error) {
    pool *memory = &self->memory;
    TRY(form_create(&self->form, memory, problem, start, end, work_done, error));
    mat *const arrays[] = {&self->x,        &self->next, &self->shown,
                           &self->estimate, &self->half, &self->last_increment};
    for (int k = 0; k < LENGTH(arrays); k++) {
        *arrays[k] = mat_new(memory, self->form.n, self->form.n);
    }
    self->stepper = self->scheme->create(memory, &self->form, self->scheme, &self->options);
    return self->stepper ? driver_reset(self, error) : NO_MEMORY(error);
}

lyric_status driver_create(driver **self, const lyric_problem *problem, double start, double end,
                           const lyric_options *options, meter *work_done, lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, driver, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    **self = (driver){.memory = memory, .options = *options, .scheme = method_of(options->method)};
    const lyric_status status = initialise(*self, problem, start, end, work_done, error);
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

lyric_status driver_reset(driver *self, lyric_error *error) {
    self->at = (position){0};
    self->stepper->ops->restart(self->stepper);
    TRY(form_load(&self->form, self->x, error));
    self->at.peak = mat_norm(self->x);
    return LYRIC_OK;
}

int driver_state(driver *self, mat *parts) {
    const stepper_ops *ops = self->stepper->ops;
    const int length = sizeof self->at / sizeof(double);
    if (ops->roam) {
        return 0;
    }
    parts[0] = mat_view((double *)&self->at, length, 1, length);
    parts[1] = self->x;
    return 2 + (ops->history ? ops->history(self->stepper, parts + 2) : 0);
}

lyric_status driver_try(driver *self, mat next, double s, double h, mat x, lyric_error *error) {
    const step request = {s, h, x, next, NO_MAT};
    const lyric_status status = self->stepper->ops->try_step(self->stepper, &request, error);
    return self->form.meter->cancelled ? CANCELLED(error) : status;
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

/* Moves on to the smooth stretch that the next step lies in. */
static void enter_stretch(driver *self) {
    form *f = &self->form;
    f->inside = timeline_stretch(&f->time, self->at.s);
    if (self->at.s == f->inside.from && self->at.s > 0) {
        self->stepper->ops->restart(self->stepper);
    }
}

/* Every exponential method is exact on a linear equation with constant coefficients. */
static lyric_status exact_step(driver *self, double stop, lyric_error *error) {
    TRY(driver_try(self, self->next, self->at.s, stop - self->at.s, self->x, error));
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
        method_state->ops->roam(method_state, self->x, &self->at.s, longest, error);
    self->at.steps += status == LYRIC_OK;
    self->at.rejected += method_state->rejected;
    method_state->rejected = 0;
    return status;
}

/* One step, which passes `target` only if the method can interpolate or has a fixed grid. */
static lyric_status take_step(driver *self, double target, lyric_error *error) {
    const form *f = &self->form;
    if (f->meter->cancelled) {
        return CANCELLED(error);
    }
    const double stop = fmin(target, f->inside.to);
    if (self->options.steps > 0) {
        TRY(fixed_step(self, error));
    } else if (self->scheme->policy == STEPS_OWN) {
        TRY(own_step(self, error));
    } else if (self->scheme->policy == STEPS_EXACT || (!f->varies && form_is_linear(f))) {
        TRY(exact_step(self, stop, error));
    } else {
        TRY(adaptive_step(self, stop, error));
    }
    const lyric_options *options = &self->options;
    if (options->progress &&
        options->progress(self->at.s / f->time.horizon, options->progress_user) != 0) {
        f->meter->cancelled = true;
    }
    return LYRIC_OK;
}

lyric_status driver_advance(driver *self, mat *x, double t, lyric_error *error) {
    const double target = fmin(timeline_elapsed(&self->form.time, t), self->form.time.horizon);
    const double slack = rounding_of(target);
    bool aside = false;
    while (!aside && self->at.s < target - slack) {
        enter_stretch(self);
        aside = self->options.steps > 0 && fixed_next_stop(self) > target + slack;
        TRY(aside ? fixed_side_step(self, target, error) : take_step(self, target, error));
    }
    if (self->scheme->policy == STEPS_OWN && self->at.s > target + slack) {
        self->stepper->ops->interpolate(self->stepper, self->next, target);
        aside = true;
    }
    if (aside) {
        mat_mirror(self->next);
    }
    self->at.shown = target;
    *x = form_to_user(&self->form, aside ? self->next : self->x, self->shown);
    return LYRIC_OK;
}

lyric_status driver_step(driver *self, mat *x, double *t, lyric_error *error) {
    const timeline *axis = &self->form.time;
    if (self->at.shown == axis->horizon) {
        return BAD_INPUT(error, "the solver has reached the end of its horizon; reset it");
    }
    if (self->at.s <= self->at.shown + rounding_of(self->at.shown) && self->at.s < axis->horizon) {
        enter_stretch(self);
        TRY(take_step(self, axis->horizon, error));
    }
    self->at.shown = self->at.s;
    *t = timeline_user(axis, self->at.s);
    *x = form_to_user(&self->form, self->x, self->shown);
    return LYRIC_OK;
}
