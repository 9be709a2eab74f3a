/* The life of a run, and its way from one output to the next. */
#include "integrators/driver/driver.h"

#include <stdlib.h>

static bool create_stepper(driver *self, int columns) {
    const stepper_request request = {&self->form,    &self->control, self->scheme,
                                     &self->options, columns,        self->tick};
    const error_source source = self->scheme->error;
    stepper *inner = self->stepper = self->scheme->create(&self->memory, &request);
    if (inner && self->options.steps > 0) {
        self->stepper = fixed_new(&self->memory, &request, inner);
    } else if (inner && (source == ERROR_EMBEDDED || source == ERROR_DOUBLING)) {
        self->stepper = adaptive_new(&self->memory, &request, inner);
    }
    return self->stepper;
}

static int columns_for(unsigned outputs, int n) {
    return !!(outputs & GIVES_W) + (outputs & (GIVES_PHI | GIVES_SWEPT) ? n : 0);
}

static lyric_status initialise(driver *self, const run_request *request, bool may_extend,
                               lyric_error *error) {
    pool *memory = &self->memory;
    form *f = &self->form;
    const form_request reduced = {request->problem,          request->start, request->end,
                                  request->linear & GIVES_W, may_extend,     request->monitor};
    TRY(form_create(f, memory, &reduced, error));
    const int n = f->n;
    for (int k = 0; k < LENGTH(self->room.x); k++) {
        self->room.x[k] = wide_new_in(memory, n, n, may_extend);
    }
    self->work = wide_new_in(memory, n, n, may_extend);
    self->norm_work = POOL_NEW(memory, double, (size_t)n *NORM_WORK);
    control_create(&self->control, memory, f, self->options.rtol, self->options.atol,
                   request->projected);
    self->readings = readings_new(memory, f, &self->control);
    int columns = columns_for(request->linear | (request->repeats ? GIVES_PHI : 0), n);
    self->tick = f->time.is_discrete ? tick_new(memory, f, &self->control, columns) : NULL;
    self->cycle = request->repeats ? cycle_new(memory, f, request->problem->traits) : NULL;
    self->journal = request->linear & GIVES_SWEPT ? journal_new(memory, request->outputs) : NULL;
    if (request->keeps_tape && (self->tape = POOL_NEW(memory, tape, 1)) != NULL) {
        self->tape->outputs = request->outputs;
    }
    self->kept_forecast = mat_new(memory, self->tick ? self->control.forecast.saved.rows : 0, 1);
    if (request->linear & GIVES_PRIOR) {
        self->prior = wide_new_in(memory, n, n, may_extend);
        self->user_prior = wide_new_in(memory, n, n, may_extend);
    }
    if (memory->exhausted || !create_stepper(self, columns)) {
        return NO_MEMORY(error);
    }
    if (events_need_maps(self)) {
        columns += n;
        self->room.at_event = wide_new(memory, n, n);
    }
    for (int k = 0; k < LENGTH(self->room.columns); k++) {
        self->room.columns[k] = wide_new_in(memory, n, columns, may_extend);
    }
    self->room.earlier_w = wide_new_in(memory, n, 1, may_extend);
    if (columns > 0 && self->stepper->ops->dense_output) {
        self->linear = linear_new(memory, self->stepper, columns);
    }
    return pool_status(memory, error);
}

lyric_status driver_create(driver **self, const run_request *request, bool may_extend,
                           lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, driver, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    **self = (driver){.memory = memory,
                      .options = request->options,
                      .scheme = method_in(&request->options),
                      .revisits = request->revisits,
                      .linear_outputs = request->linear};
    const lyric_status status = initialise(*self, request, may_extend, error);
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
        journal_forget(self->journal);
        tape_rewind(self->tape);
        free(self->saved.values);
        pool_free(&self->memory);
    }
}

static void arrange_state(driver *self, unsigned linear, bool extended) {
    const int n = self->form.n, own = columns_for(linear, n);
    const bool by_maps = extended && events_need_maps(self);
    run_state *const states[] = {&self->now, &self->between};
    for (int k = 0; k < LENGTH(states); k++) {
        const wide all =
            wide_cols(wide_in(self->room.columns[k], extended), 0, own + (by_maps ? n : 0));
        *states[k] = (run_state){wide_in(self->room.x[k], extended), all,
                                 linear & GIVES_W ? wide_cols(all, 0, 1) : NO_WIDE,
                                 own > !!(linear & GIVES_W) ? wide_cols(all, own - n, n) : NO_WIDE,
                                 by_maps ? wide_cols(all, own, n) : NO_WIDE};
    }
    self->next = wide_in(self->room.x[2], extended);
    self->earlier_w = self->now.w.high.v ? wide_in(self->room.earlier_w, extended) : NO_WIDE;
    self->at_event = by_maps ? self->room.at_event : NO_WIDE;
}

static lyric_status start_steps(driver *self, lyric_error *error) {
    self->saved.count = 0;
    tape_rewind(self->tape);
    wide_copy(self->earlier_w, self->now.w);
    events_begin_map(self);
    for (stepper *layer = self->stepper; layer; layer = layer->inner) {
        if (layer->ops->prepare) {
            layer->ops->prepare(layer);
        }
    }
    controller_restart(self);
    return checkpoint_save(self, error);
}

lyric_status driver_reset(driver *self, run_settings settings, lyric_error *error) {
    error_control *c = &self->control;
    const bool has_budget = driver_has_budget(self);
    self->at = (position){0};
    self->readings.is_loaded = false;
    arrange_state(self, self->linear_outputs, settings.extended);
    control_reset(c, settings);
    cycle_forget(self->cycle);
    journal_forget(self->journal);
    const form_style style = {.extended = settings.extended,
                              .diagonal_units = has_budget,
                              .even_parts = has_budget || settings.checked,
                              .for_slopes = has_budget,
                              .perturbation = settings.level ? random_bits(settings.level) : 0,
                              .tolerance = c->settings.rtol};
    TRY(form_load(&self->form, self->now.x, style, error));
    TRY(form_initial_columns(&self->form, self->now.w, self->now.phi, error));
    return start_steps(self, error);
}

lyric_status driver_begin(driver *self, unsigned linear, wide x, wide w, lyric_error *error) {
    form *f = &self->form;
    self->at = (position){.level = self->at.level};
    f->gave_up_at = NAN;
    arrange_state(self, linear, f->extended);
    control_reset(&self->control, self->control.settings);
    f->inside = timeline_stretch(&f->time, 0);
    TRY(form_at(f, 0, error));
    TRY(form_initial_columns(f, NO_WIDE, self->now.phi, error));
    if (f->information.v) {
        wide_identity(self->now.phi, 1);
    }
    wide_copy(self->now.x, x);
    wide_copy(self->now.w, w);
    return start_steps(self, error);
}

static bool columns_lag(const driver *self) {
    return self->linear && self->now.columns.high.cols > 0 && self->at.last.h > 0;
}

/* The columns and the events wait until the run goes on, because an output may lie inside the last
 * step. */
static lyric_status finish_step(driver *self, lyric_error *error) {
    TRY(columns_lag(self)
            ? linear_advance(self->linear, self->now.columns, &self->at.last, 1, error)
            : LYRIC_OK);
    return events_apply(self, error);
}

lyric_status driver_interpolate(driver *self, double theta, lyric_error *error) {
    if (columns_lag(self)) {
        TRY(linear_advance(self->linear, self->now.columns, &self->at.last, theta, error));
        linear_output(self->between.columns, self->linear, self->now.columns, &self->at.last,
                      theta);
    }
    TRY(self->stepper->ops->dense_output(self->stepper, self->between.x, theta, error));
    wide_mirror(self->between.x);
    return LYRIC_OK;
}

/* Moves on to the smooth stretch that the next step lies in. */
static lyric_status enter_stretch(driver *self, lyric_error *error) {
    form *f = &self->form;
    TRY(monitor_cancelled(f->monitor) ? CANCELLED(error) : finish_step(self, error));
    f->inside = timeline_stretch(&f->time, self->at.s);
    const bool at_break = self->at.s == f->inside.from && self->at.into_stretch == 0;
    if (at_break && self->at.s > 0) {
        controller_restart(self);
    }
    /* Any step of an exact method costs the same, so only a break is worth going back to. */
    return at_break || self->stepper->ops->dense_output ? checkpoint_save(self, error) : LYRIC_OK;
}

static lyric_status take_step(driver *self, double stop, lyric_error *error) {
    const lyric_options *options = &self->options;
    monitor *watch = self->form.monitor;
    self->at.at_event = false;
    wide_copy(self->earlier_w, self->now.w);
    TRY(self->tape ? tape_before_step(self, error) : LYRIC_OK);
    TRY(controller_step(self, stop, error));
    TRY(self->tape ? tape_after_step(self, error) : LYRIC_OK);
    watch->progress = fmax(watch->progress, self->at.s / self->form.time.horizon);
    if (options->progress && options->progress(watch->progress, options->progress_user) != 0) {
        watch->cancelled = true;
    }
    return LYRIC_OK;
}

lyric_status driver_finish(driver *self, lyric_error *error) {
    const double horizon = self->form.time.horizon;
    while (self->at.s < horizon - rounding_of(horizon)) {
        TRY(enter_stretch(self, error));
        TRY(take_step(self, controller_stop(self, horizon), error));
    }
    return finish_step(self, error);
}

lyric_status driver_advance(driver *self, double t, unsigned wanted, lyric_error *error) {
    return self->journal ? journal_advance(self, t, error) : driver_reach(self, t, wanted, error);
}

lyric_status driver_reach(driver *self, double t, unsigned wanted, lyric_error *error) {
    const double target = timeline_locate(&self->form.time, t), slack = rounding_of(target);
    bool aside = false;
    TRY(self->cycle ? cycle_seek(self, target, error) : LYRIC_OK);
    TRY(checkpoint_seek(self, target, error));
    while (!aside && self->at.s < target - slack) {
        TRY(enter_stretch(self, error));
        const double stop = controller_stop(self, target);
        aside = stop > target + slack && !self->stepper->ops->dense_output;
        TRY(aside ? controller_side_step(self, target, error) : take_step(self, stop, error));
    }
    self->at.output_time = target;
    if (!wanted) {
        return LYRIC_OK;
    }
    const bool is_inside = !aside && self->at.s > target + slack && self->at.last.h > 0;
    if (aside) {
        wide_copy(self->between.x, self->next);
    } else {
        TRY(is_inside ? driver_interpolate(self, share_of_step(self, target), error)
                      : finish_step(self, error));
    }
    return driver_make_result(self, aside || is_inside ? &self->between : &self->now, t, wanted,
                              error);
}

lyric_status driver_step(driver *self, double *t, unsigned wanted, lyric_error *error) {
    const timeline *axis = &self->form.time;
    if (self->at.output_time == axis->horizon) {
        return BAD_INPUT(error, "the solver has reached the end of its horizon; reset it");
    }
    while (self->at.s <= self->at.output_time + rounding_of(self->at.output_time) &&
           self->at.s < axis->horizon) {
        TRY(enter_stretch(self, error));
        TRY(take_step(self,
                      controller_stop(self, axis->is_discrete ? self->at.s + 1 : axis->horizon),
                      error));
    }
    TRY(finish_step(self, error));
    self->at.output_time = self->at.s;
    *t = timeline_user(axis, self->at.s);
    return driver_make_result(self, &self->now, *t, wanted, error);
}
