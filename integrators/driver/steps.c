/* Step-size control for the methods with dense output, and the error of what they hand out. */
#include "integrators/continuous/continuous.h"
#include "integrators/driver/driver.h"

/* A checked run aims to end with a forecast below so many times rtol. */
#define BUDGET 7.0
/* A forecast this far over will not vouch for the result, so saving more is of no use. */
#define BEYOND_SAVING 4.0
#define LOOSEST_BUDGET 1e-4
/* In double-double too, since the weights of a method are doubles. */
#define TIGHTEST_TOLERANCE (2 * DBL_EPSILON)
#define STRETCHED 1.15
/* No state is trusted to be better than a share of the tolerance: ten times that of the worst
 * state, within these bounds. */
#define LEAST_DOUBT 1e-3
#define MOST_DOUBT 1e-2
/* Beyond this, an error no longer obeys the linear equation that the forecast follows. */
#define LINEAR_RANGE 0.1

/* Rounding can hold the steps down without ever making one fail. */
enum { STEPS_BETWEEN_SAMPLES = 16 };

static continuous *method_in(const driver *self) {
    return (continuous *)self->stepper;
}

/* A step may spend its share of what is left of the budget, and what the equation will forget. */
static void choose_tolerance(driver *self) {
    error_control *c = &self->control;
    const position *at = &self->at;
    const double budget = fmin(BUDGET * c->effort.rtol, LOOSEST_BUDGET);
    c->tolerance = c->effort.rtol;
    c->slack = 1;
    if (control_has_forecast(c)) {
        const double spent = worst_quotient(&c->measure, c->after, c->at_start, NULL);
        const double share = at->h / (self->form.time.horizon - at->s) + fmax(at->forgetting, 0);
        c->tolerance = spent > BEYOND_SAVING * budget
                           ? budget / 100
                           : fmax(budget - spent, budget / 5) * fmin(0.5, fmax(share, 2e-3));
        c->slack = fmin(0.5 * budget / c->tolerance, 1e3);
    }
    c->tolerance = fmax(c->tolerance, TIGHTEST_TOLERANCE);
}

/* Rounding is measured, not modelled: the slope is taken twice, with other last bits of X and t. */
lyric_status slope_noise(mat y, const continuous *self, const step *request, mat work,
                         lyric_error *error) {
    form *f = self->base.form;
    const double s = request->s, nudge = DBL_EPSILON * (fabs(form_user_time(f, s)) + s);
    mat_copy(request->next, request->x);
    mat_perturb(request->next, random_bits((uint64_t)self->work));
    TRY(form_rhs(f, y, s + nudge, request->next, error));
    TRY(form_rhs(f, work, s, request->x, error));
    mat_add(y, -1, work);
    return LYRIC_OK;
}

static lyric_status measure_noise(driver *self, const step *request, lyric_error *error) {
    error_control *c = &self->control;
    TRY(method_in(self)->ops->noise(method_in(self), self->estimate, request, error));
    control_set_noise(c, self->estimate);
    c->noisy = worst_quotient(&c->measure, c->noise, c->at_start, NULL) > c->tolerance / 100;
    c->rounding_limits = c->rounding_limits ||
                         worst_quotient(&c->measure, c->noise, c->at_start, NULL) > c->tolerance;
    return LYRIC_OK;
}

/* The forecast's size beside X, summed over the states. */
static double forecast_level(const error_control *c, const double *error) {
    double sum = 0;
    for (int i = 0; i < c->measure.n; i++) {
        sum += error[i] / c->at_end[i];
    }
    return sum;
}

/* The error of this step joins the forecast only now, so that the next step can damp its stiff
 * part before the gain is judged by it. */
static void update_forecast(driver *self) {
    error_control *c = &self->control;
    const error_measure *m = &c->measure;
    const mat end_error = sizes_view(c, c->end_error), after = sizes_view(c, c->after);
    double doubt = LEAST_DOUBT * c->tolerance;
    for (int i = 0; i < m->n; i++) {
        doubt =
            larger(doubt, smaller(MOST_DOUBT * c->tolerance, 10 * c->end_error[i] / c->at_end[i]));
    }
    measure_rounding(c->error, m, c->at_end);
    mat_add(end_error, form_conditioning(&self->form), sizes_view(c, c->error));
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        const bool is_zero = k < m->n && size_is_zero(m, c->at_end, k);
        c->end_error[k] += is_zero ? 0 : doubt * c->at_end[k];
        /* A state that has just left zero was judged against the largest, but is not that wrong. */
        if (k < m->n && size_is_zero(m, c->at_start, k)) {
            c->end_error[k] = smaller(c->end_error[k], is_zero ? 0 : c->at_end[k]);
        }
    }
    mat_add(end_error, 0.25, sizes_view(c, c->noise));
    mat_copy(sizes_view(c, c->before), after);
    measure_factor(c->after, m, c->forecast.z);
    const double level = forecast_level(c, c->after);
    if (level > 0 && self->at.forecast_level > 0) {
        const double forgotten = fmin(1, fmax(-1, log(self->at.forecast_level / level)));
        self->at.forgetting += 0.2 * (forgotten - self->at.forgetting);
    }
    mat_add(after, 1, end_error);
    forecast_add(&c->forecast, c->end_error, c->pattern, c->allowed);
    measure_factor(c->error, m, c->forecast.z);
    self->at.forecast_level = forecast_level(c, c->error);
    for (int i = 0; i < m->n; i++) {
        c->size[i] = larger(larger(c->at_start[i], c->at_end[i]), c->noise[i] / c->tolerance);
    }
    forecast_watch(&c->forecast, c->after, c->size, LINEAR_RANGE);
}

static lyric_status begin_step(driver *self, lyric_error *error) {
    form *f = &self->form;
    error_control *c = &self->control;
    position *at = &self->at;
    mat_copy(sizes_view(c, c->size), sizes_view(c, c->at_start));
    if (at->s == f->inside.from && at->into_stretch == 0) {
        TRY(form_at(f, at->s, error));
        measure_solution(c->at_start, &c->measure, self->x, NO_MAT);
    } else {
        mat_copy(sizes_view(c, c->at_start), sizes_view(c, c->at_end));
    }
    if (at->h == 0) {
        const linop j = form_jacobian(f, self->x);
        at->h = ldexp(fmin(f->time.horizon / 64, 0.25 / linop_norm_2(&j, self->norm_work)),
                      -5 * c->effort.level);
        at->forgetting = 0.2;
    }
    if (mat_is_zero(self->x)) {
        TRY(driver_raise_floor(self, f->inside.to, error));
    } else {
        at->floor = 0;
    }
    c->floor = at->floor;
    /* One sample may be low by chance, so the earlier ones fade slowly, and in step with X. */
    for (int k = 0; k < SIZE_COUNT(&c->measure); k++) {
        c->noise[k] *= c->noisy ? 0.7 * fmin(1, c->at_start[k] / c->size[k]) : 0;
    }
    choose_tolerance(self);
    return LYRIC_OK;
}

/* Where the right length has twice fallen, or twice risen clearly, it is expected to go on so. */
static double next_length(position *at, double right, bool undisturbed) {
    const double trend = undisturbed && at->right_h > 0 ? right / at->right_h : 1;
    const double agreed =
        trend > 1 ? fmax(1, fmin(trend, at->trend)) : fmin(1, fmax(trend, at->trend));
    at->right_h = right;
    at->trend = trend;
    return right * (agreed > 1.2 ? fmin(1.3, agreed) : fmin(1, fmax(0.8, agreed)));
}

/* Time is counted from the last break, so that a transient there can be far shorter than the
 * rounding of t. Each level of effort splits a short stretch differently. */
lyric_status continuous_step(driver *self, lyric_error *error) {
    form *f = &self->form;
    position *at = &self->at;
    continuous *scheme = method_in(self);
    const double length = f->inside.to - f->inside.from, left = length - at->into_stretch;
    if (driver_is_overspent(self)) {
        return fail_rounding(f, at->s, error);
    }
    TRY(begin_step(self, error));
    for (bool retried = false;; retried = true) {
        if (at->h < fmax(2 * rounding_of(at->into_stretch), TINY)) {
            const bool lost =
                self->control.forecast.state->escaped && form_stays_definite(f, at->s);
            return lost ? fail_rounding(f, at->s, error)
                        : fail_stalled(f, at->s, self->x, self->next, error);
        }
        /* A step is stretched a little, rather than leave a second one to the break. */
        const double bold = !retried && left <= STRETCHED * at->h ? left : at->h;
        const double wanted = fmin(bold, length / (1 + self->control.effort.level));
        const double longest = timeline_limit_step(&f->time, at->s, fmin(wanted, left));
        const double parts = ceil(left / longest * (1 - 1e-9));
        const step request = {at->s, parts <= 2 ? left / parts : longest, self->x, self->next,
                              NO_MAT};
        verdict outcome;
        const bool suspect =
            retried || fmod(at->steps, STEPS_BETWEEN_SAMPLES) == STEPS_BETWEEN_SAMPLES - 1;
        TRY(suspect || self->control.noisy ? measure_noise(self, &request, error) : LYRIC_OK);
        TRY(scheme->ops->attempt(scheme, &outcome, &request, error));
        if (monitor_cancelled(f->monitor)) {
            return CANCELLED(error);
        }
        if (outcome.ratio <= 1) {
            outcome.factor = fmin(outcome.factor, retried ? 1 : INFINITY);
            scheme->ops->keep(scheme, &outcome, &request);
            if (control_has_forecast(&self->control)) {
                update_forecast(self);
            }
            at->last_h = request.h;
            at->into_stretch = parts == 1 ? 0 : at->into_stretch + request.h;
            at->h = next_length(at, request.h * outcome.factor, !retried && request.h == at->h);
            driver_accept(self, parts == 1 ? f->inside.to
                                           : fmin(f->inside.from + at->into_stretch,
                                                  nextafter(f->inside.to, 0)));
            return LYRIC_OK;
        }
        at->rejected++;
        at->h = request.h * fmin(outcome.factor, 0.9);
    }
}

static double share_of_step(const driver *self, double s) {
    return fmin(1, fmax(0, 1 - (self->at.s - s) / self->at.last_h));
}

lyric_status continuous_output(driver *self, mat y, double s, lyric_error *error) {
    return method_in(self)->ops->dense_output(method_in(self), y, share_of_step(self, s), error);
}

/* The gain's error is taken in proportion to the gain, since both follow the sensor. */
void continuous_error(driver *self, bool interpolated) {
    const error_control *c = &self->control;
    const int last = GAIN_SIZE(&c->measure);
    const double theta = interpolated ? share_of_step(self, self->at.output_time) : 1;
    const double inside = interpolated ? fmin(1, 40 * theta * (1 - theta)) : 0;
    for (int k = 0; k <= last; k++) {
        c->error[k] =
            (1 - theta) * c->before[k] + theta * c->after[k] + inside * c->interior_error[k];
    }
    c->error[last] *= c->size[last] / (theta * c->at_end[last] + (1 - theta) * c->at_start[last]);
}

void continuous_after_jump(driver *self) {
    const error_control *c = &self->control;
    measure_solution(c->at_end, &c->measure, self->x, NO_MAT);
    mat_copy(sizes_view(c, c->at_start), sizes_view(c, c->at_end));
    measure_factor(c->after, &c->measure, c->forecast.z);
}
