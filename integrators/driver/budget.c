/* The budget of errors of a run whose stepper judges each size: what a step may spend, what it has
 * spent, and the error of what is handed out. */
#include "integrators/driver/driver.h"
#include "problems/slope.h"

/* A checked run aims to end with a forecast below so many times rtol. Above the loosest budget,
 * errors are not of the order that the estimates assume. */
#define BUDGET 7.0
#define LOOSEST_BUDGET 1e-4
/* Shares of the budget: what counts as left at least, and the least and the most of that for one
 * step. */
#define ALWAYS_LEFT 0.2
#define LEAST_FOR_A_STEP 2e-3
#define MOST_FOR_A_STEP 0.5
/* An error that does not last may be at most so many times the tolerance. */
#define MOST_SLACK 1e3
/* In double-double too, since the weights of a method are doubles. */
#define TIGHTEST_TOLERANCE (2 * DBL_EPSILON)
/* What the equation forgets is averaged with this weight for the last step, and taken for the
 * second at first. */
#define FORGETTING_WEIGHT 0.2
#define FIRST_FORGETTING 0.2
/* No state is trusted to be better than a share of the tolerance: so many times that of the worst
 * state, within these bounds. */
#define OVER_THE_WORST 10.0
#define LEAST_UNSEEN 1e-3
#define MOST_UNSEEN 1e-2
/* Beyond this, an error no longer obeys the linear equation that the forecast follows. */
#define LINEAR_RANGE 0.1
/* Rounding can hold the steps down without ever making one fail, so it is sampled this often, and
 * at each step from this share of the tolerance on. One sample may be low by chance, so the earlier
 * ones fade slowly. The roundings of the stages cancel but for the last share. */
enum { STEPS_BETWEEN_SAMPLES = 16 };
#define NOISY_SHARE 0.01
#define NOISE_FADING 0.7
#define LASTING_NOISE 0.5
/* Noise in the coefficients does not cancel, and the weights of the stages magnify it. */
#define LASTING_DATA_NOISE 3.0
/* Kinks are resolved as long as that takes at most so many steps over the horizon, with this share
 * of them to begin with. Beyond that, what a step of the last share of the horizon cannot resolve
 * is noise. */
#define MOST_ROUGH_STEPS 1e5
#define HEAD_START 0.1
#define SHORTEST_ROUGH_STEP 2e-5
/* The error of dense output rises from the ends of a step with this slope, as a share of its peak.
 */
#define INTERIOR_SLOPE 40.0

/* A step may spend its share of what is left of the budget, and what the equation will forget. */
static void choose_tolerance(driver *self) {
    error_control *c = &self->control;
    const position *at = &self->at;
    const double budget = fmin(BUDGET * c->settings.rtol, LOOSEST_BUDGET);
    c->tolerance = c->settings.rtol;
    c->slack = 1;
    if (control_has_forecast(c)) {
        const double spent = worst_quotient(&c->measure, c->after, c->at_start, NULL);
        const double left = fmax(budget - spent, ALWAYS_LEFT * budget);
        const double share = at->h / (self->form.time.horizon - at->s) + fmax(at->forgetting, 0);
        c->tolerance = left * fmin(MOST_FOR_A_STEP, fmax(share, LEAST_FOR_A_STEP));
        c->slack = fmin(MOST_FOR_A_STEP * budget / c->tolerance, MOST_SLACK);
    }
    c->tolerance = fmax(c->tolerance, TIGHTEST_TOLERANCE);
}

/* Over which the noise of the coefficients is sampled; 0 if they have only their rounding. */
static double noise_span(const driver *self, double h) {
    const form *f = &self->form;
    const position *at = &self->at;
    const bool crawls =
        at->steps + at->rejected > MOST_ROUGH_STEPS * (HEAD_START + at->s / f->time.horizon);
    if (self->control.is_rough && crawls && h < SHORTEST_ROUGH_STEP * f->time.horizon) {
        return h / NOISE_SAMPLES;
    }
    return fmin(survey_noise_span(&f->survey, &f->time, at->s), h / NOISE_SAMPLES);
}

/* An estimate that is all noise falls with the step only as fast as what is allowed, so the steps
 * would wander at any length. Those that are shorter than the noise calls for are therefore excused
 * the margin of their estimates, and grow. */
static double noise_margin(const driver *self, double h) {
    const form *f = &self->form;
    const double natural = survey_noise_span(&f->survey, &f->time, self->at.s);
    return fmin(fmax(1, natural / h), control_margin(&self->control));
}

lyric_status budget_begin_attempt(driver *self, const step *request, bool retried,
                                  lyric_error *error) {
    const form *f = &self->form;
    error_control *c = &self->control;
    c->is_rough = survey_is_rough(&f->survey, &f->time, request->s, request->h);
    c->noise_span = noise_span(self, request->h);
    c->noise_margin = noise_margin(self, request->h);
    if (retried || c->noisy || c->noise_span > 0 ||
        fmod(self->at.steps + 1, STEPS_BETWEEN_SAMPLES) == 0) {
        TRY(self->stepper->ops->noise(self->stepper, self->work.high, request, error));
        control_set_noise(c, self->work.high);
        const double noise = worst_quotient(&c->measure, c->noise, c->at_start, NULL);
        c->noisy = noise > NOISY_SHARE * c->tolerance;
        c->rounding_limits = c->rounding_limits || noise > c->tolerance;
        c->data_limit = c->data_limit || (c->noise_span > 0 && ABOVE_NOISE * noise > c->tolerance);
    }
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
void budget_end_step(driver *self) {
    error_control *c = &self->control;
    if (!control_has_forecast(c)) {
        return;
    }
    const error_measure *m = &c->measure;
    const mat end_error = sizes_view(c, c->end_error), after = sizes_view(c, c->after);
    double unseen = LEAST_UNSEEN * c->tolerance;
    for (int i = 0; i < m->n; i++) {
        unseen = larger(unseen, smaller(MOST_UNSEEN * c->tolerance,
                                        OVER_THE_WORST * c->end_error[i] / c->at_end[i]));
    }
    measure_rounding(c->error, m, c->at_end);
    mat_add(end_error, form_conditioning(&self->form), sizes_view(c, c->error));
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        const bool is_zero = k < m->n && size_is_zero(m, c->at_end, k);
        c->end_error[k] += is_zero ? 0 : unseen * c->at_end[k];
        /* A state that has just left zero was judged against the largest, but is not that wrong. */
        if (k < m->n && size_is_zero(m, c->at_start, k)) {
            c->end_error[k] = smaller(c->end_error[k], is_zero ? 0 : c->at_end[k]);
        }
    }
    mat_add(end_error, c->noise_span > 0 ? LASTING_DATA_NOISE : LASTING_NOISE,
            sizes_view(c, c->noise));
    mat_copy(sizes_view(c, c->before), after);
    measure_factor(c->after, m, c->forecast.z);
    const double level = forecast_level(c, c->after);
    if (level > 0 && self->at.forecast_level > 0) {
        const double forgotten = fmin(1, fmax(-1, log(self->at.forecast_level / level)));
        self->at.forgetting += FORGETTING_WEIGHT * (forgotten - self->at.forgetting);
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

lyric_status budget_begin_step(driver *self, lyric_error *error) {
    form *f = &self->form;
    error_control *c = &self->control;
    position *at = &self->at;
    mat_copy(sizes_view(c, c->size), sizes_view(c, c->at_start));
    if (at->s == f->inside.from && at->into_stretch == 0) {
        TRY(form_at(f, at->s, error));
        measure_solution(c->at_start, &c->measure, self->now.x.high, NO_MAT);
    } else {
        mat_copy(sizes_view(c, c->at_start), sizes_view(c, c->at_end));
    }
    at->forgetting = at->steps == 0 ? FIRST_FORGETTING : at->forgetting;
    for (int k = 0; k < SIZE_COUNT(&c->measure); k++) {
        c->noise[k] *= c->noisy ? NOISE_FADING * fmin(1, c->at_start[k] / c->size[k]) : 0;
    }
    choose_tolerance(self);
    return LYRIC_OK;
}

/* The gain's error is taken in proportion to the gain, since both follow the sensor. */
void budget_error(driver *self, bool interpolated) {
    const error_control *c = &self->control;
    const int last = GAIN_SIZE(&c->measure);
    const double theta = interpolated ? fmax(0, share_of_step(self, self->at.output_time)) : 1;
    const double inside = interpolated ? fmin(1, INTERIOR_SLOPE * theta * (1 - theta)) : 0;
    for (int k = 0; k <= last; k++) {
        c->error[k] =
            (1 - theta) * c->before[k] + theta * c->after[k] + inside * c->interior_error[k];
    }
    c->error[last] *= c->size[last] / (theta * c->at_end[last] + (1 - theta) * c->at_start[last]);
}

void budget_after_jump(driver *self) {
    const error_control *c = &self->control;
    measure_solution(c->at_end, &c->measure, self->now.x.high, NO_MAT);
    mat_copy(sizes_view(c, c->at_start), sizes_view(c, c->at_end));
    measure_factor(c->after, &c->measure, c->forecast.z);
}
