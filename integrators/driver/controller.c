/* The one controller: it chooses the length of each step, of every method. */
#include "integrators/driver/driver.h"
#include "integrators/driver/step_size.h"

/* A first step takes at most these shares of the horizon and of the shortest time scale. A run that
 * revisits will be asked for times close to the beginning. Each later run starts this much shorter,
 * so that two runs do not share the error of X leaving zero. */
#define FIRST_OF_HORIZON (1.0 / 64)
#define FIRST_IF_REVISITED 1e-5
#define FIRST_OF_TIME_SCALE 0.25
#define FIRST_OF_LATER_RUN (1.0 / 32)
/* No survey can look for a pulse in N(t, X) without X. So the runs that vouch for a result take at
 * least so many steps, whose stages are then as close as two cells of a survey. */
#define FEWEST_UNSURVEYED_STEPS 128.0
/* A rejected step shrinks at least so much. */
#define AFTER_REJECTION 0.9

static double grid_point(const driver *self, double index) {
    const double horizon = self->form.time.horizon;
    const int steps = self->control.settings.steps;
    return index >= steps ? horizon : index * (horizon / steps);
}

/* Fixed steps are split only at breaks, and dense output needs no other stops either, unless
 * the closed loop starts anew at each output. */
double controller_stop(const driver *self, double target) {
    const double to = self->form.inside.to;
    if (self->control.settings.steps > 0) {
        const double point = grid_point(self, self->at.grid_index + 1);
        return fabs(point - to) <= 2 * self->form.time.margin ? to : fmin(point, to);
    }
    if (self->tape) {
        return fmin(tape_next_output(self), to);
    }
    return self->stepper->ops->dense_output && !self->journal ? to : fmin(target, to);
}

void controller_restart(driver *self) {
    for (stepper *layer = self->stepper; layer; layer = layer->inner) {
        if (layer->ops->restart) {
            layer->ops->restart(layer);
        }
    }
}

static lyric_status choose_first_step(driver *self, lyric_error *error) {
    form *f = &self->form;
    const bool is_whole = self->control.settings.steps > 0 || method_is_exact(self->scheme, f);
    if (is_whole || self->stepper->ops->first_step) {
        self->at.h = is_whole ? INFINITY : self->stepper->ops->first_step(self->stepper);
        return LYRIC_OK;
    }
    TRY(form_at(f, self->at.s, error));
    const linop j = form_jacobian(f, self->now.x.high);
    self->at.h = fmin((self->revisits ? FIRST_IF_REVISITED : FIRST_OF_HORIZON) * f->time.horizon,
                      FIRST_OF_TIME_SCALE / linop_norm_2(&j, self->norm_work)) *
                 pow(FIRST_OF_LATER_RUN, self->control.settings.level);
    return LYRIC_OK;
}

/* A solution that leaves zero like t^k has the same relative error at any first step. So until it
 * has outgrown it, it is judged against a size that the forcing ahead predicts. */
static lyric_status set_floor(driver *self, double stop, lyric_error *error) {
    position *at = &self->at;
    if (isfinite(at->h) && mat_is_zero(self->now.x.high)) {
        double size = 0;
        TRY(form_size_near_zero(&size, &self->form, at->s, fmin(at->s + at->h, stop),
                                self->now.x.high, self->work.high, self->norm_work, error));
        at->floor = fmax(at->floor, size);
    } else if (at->floor > 0 && mat_norm(self->now.x.high) > at->floor) {
        at->floor = 0;
    }
    self->control.floor = at->floor;
    return LYRIC_OK;
}

static step request_for(const driver *self, double h) {
    return (step){.s = self->at.s,
                  .h = h,
                  .planned = self->at.h,
                  .x = self->now.x.high,
                  .next = self->next.high,
                  .x_low = self->now.x.low,
                  .next_low = self->next.low,
                  .columns = self->now.columns};
}

/* Steps that are equal but for rounding get the same h to the last bit, so that they can share
 * their exponentials. */
static double whole_step(const driver *self, double stop) {
    const timeline *axis = &self->form.time;
    const int steps = self->control.settings.steps;
    const double h = stop - self->at.s;
    const double usual = steps > 0 ? axis->horizon / steps : axis->spacing;
    return usual > 0 && fabs(h - usual) <= fmax(rounding_of(stop), axis->resolution) ? usual : h;
}

/* Each later run splits a short stretch differently. */
static double adaptive_step(const driver *self, double left) {
    const form *f = &self->form;
    const int level = self->control.settings.level;
    const double longest =
        f->is_unsurveyed && level > 0 ? f->time.horizon / FEWEST_UNSURVEYED_STEPS : INFINITY;
    const double wanted =
        fmin(fmin(self->at.h, longest), (f->inside.to - f->inside.from) / (1 + level));
    return step_length(left,
                       survey_limit_step(&f->survey, &f->time, self->at.s, fmin(wanted, left)));
}

static lyric_status attempt(driver *self, step *request, lyric_error *error) {
    const lyric_status status = self->stepper->ops->attempt(self->stepper, request, error);
    self->at.rejected += request->rejected;
    TRY(monitor_cancelled(self->form.monitor) ? CANCELLED(error) : status);
    if (request->order == 0 && request->ratio == 0 && !mat_is_finite(request->next)) {
        return fail_overflow(&self->form, request->s, request->s + request->h, error);
    }
    wide_mirror(self->next);
    return LYRIC_OK;
}

lyric_status controller_side_step(driver *self, double s, lyric_error *error) {
    step request = request_for(self, s - self->at.s);
    return attempt(self, &request, error);
}

/* Time is counted from the last break, so that a transient there can be far shorter than the
 * rounding of s. `stop` is NaN if the step has not reached it. */
static lyric_status accept(driver *self, step *request, double stop, bool retried,
                           lyric_error *error) {
    const form *f = &self->form;
    const stepper_ops *ops = self->stepper->ops;
    position *at = &self->at;
    request->factor = fmin(request->factor, retried ? 1 : INFINITY);
    TRY(ops->accept ? ops->accept(self->stepper, request, error) : LYRIC_OK);
    if (driver_has_budget(self)) {
        budget_end_step(self);
    }
    if (isfinite(at->h)) {
        at->h = fmin(f->time.horizon, request->h * request->factor);
    }
    at->last = (linear_position){at->s, ops->dense_output ? request->h : 0, 0, 0, at->last.next_h};
    at->into_stretch = isnan(stop)            ? at->into_stretch + request->h
                       : stop == f->inside.to ? 0
                                              : stop - f->inside.from;
    at->s =
        isnan(stop) ? fmin(f->inside.from + at->into_stretch, nextafter(f->inside.to, 0)) : stop;
    at->steps++;
    if (self->control.settings.steps > 0) {
        at->grid_index += at->s >= grid_point(self, at->grid_index + 1) - 2 * f->time.margin;
    }
    const wide spare = self->now.x;
    self->now.x = self->next;
    self->next = spare;
    return LYRIC_OK;
}

static lyric_status give_up(driver *self, lyric_error *error) {
    form *f = &self->form;
    return self->control.forecast.state->escaped && form_stays_definite(f, self->at.s)
               ? fail_rounding(f, self->at.s, error)
               : fail_stalled(f, self->at.s, self->now.x.high, self->next.high, error);
}

lyric_status controller_step(driver *self, double stop, lyric_error *error) {
    position *at = &self->at;
    const double left = stop - self->form.inside.from - at->into_stretch;
    const bool has_budget = driver_has_budget(self);
    if (driver_is_overspent(self)) {
        return fail_rounding(&self->form, at->s, error);
    }
    TRY(at->h == 0 ? choose_first_step(self, error) : LYRIC_OK);
    TRY(set_floor(self, stop, error));
    TRY(has_budget ? budget_begin_step(self, error) : LYRIC_OK);
    for (bool retried = false;; retried = true) {
        if (at->h < fmax(2 * rounding_of(at->into_stretch), TINY)) {
            return give_up(self, error);
        }
        const bool whole = isinf(at->h);
        const double h = whole ? whole_step(self, stop) : adaptive_step(self, left);
        step request = request_for(self, h);
        TRY(has_budget ? budget_begin_attempt(self, &request, retried, error) : LYRIC_OK);
        TRY(attempt(self, &request, error));
        const double limit = request.limit > 0 ? request.limit : INFINITY;
        const double by_error = step_factor(request.ratio, request.order, at->h / request.h);
        request.factor = isinf(request.ratio) && limit < 1 ? limit : fmin(limit, by_error);
        if (request.ratio <= 1) {
            return accept(self, &request, whole || request.h == left ? stop : NAN, retried, error);
        }
        at->rejected++;
        at->h = request.h * fmin(request.factor, AFTER_REJECTION);
    }
}
