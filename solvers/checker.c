#include "solvers/checker.h"

/* Up to this order double-double costs so little that it is the first resort, and everything is
 * allocated at the start. */
enum { SMALL_PROBLEM = 64 };
/* Beyond these orders it would take hours. */
enum { LARGEST_EXTENDED_FLOW = 1500, LARGEST_EXTENDED_STEPS = 150, EXTENDED_ARRAYS = 100 };
#define TIGHTEST_RTOL 2e-14
#define FIRST_EXTENDED_RTOL 1e-12
/* A tighter run should need a few times the steps of the one before it, and not this many. */
#define MORE_STEPS 10.0
/* Two runs that differ only in their rounding can agree by chance, but rarely this well. */
#define CHANCE 30.0
/* Double-double is 1e16 times as accurate, provided that the run in double was nearly right. */
#define GAIN_OF_EXTENDED 1e-8
#define NEARLY_RIGHT 1e-3

static bool is_flow(const checker *self) {
    return self->request.options.method == LYRIC_FLOW;
}

/* The user chose these steps, so a finer run only measures their error. */
static bool has_fixed_steps(const checker *self) {
    return self->request.options.steps > 0 && !is_flow(self);
}

static bool gave_up(const driver *run) {
    return !isnan(run->form.gave_up_at);
}

static bool fits(const checker *self, double arrays) {
    const double n = self->best->form.n;
    return n <= SMALL_PROBLEM || 8 * n * n * arrays <= memory_limit();
}

static bool can_extend(const checker *self) {
    const driver *best = self->best;
    const int largest = is_flow(self) ? LARGEST_EXTENDED_FLOW : LARGEST_EXTENDED_STEPS;
    return best->stepper->ops->reserve_extended && !best->form.has_nonlinear &&
           best->form.n <= largest && fits(self, EXTENDED_ARRAYS + 2 * best->scheme->arrays);
}

static bool can_try_harder(const checker *self) {
    const effort *now = &self->best->control.effort;
    if (self->exhausted) {
        return false;
    }
    if (self->level == 0) {
        return fits(self, 2 * self->best->scheme->arrays);
    }
    if (can_extend(self)) {
        return !self->comparison_run->control.effort.extended;
    }
    return is_flow(self) ? self->level < 2 : !has_fixed_steps(self) && now->rtol > TIGHTEST_RTOL;
}

/* With semidefinite data only rounding stops a run. */
static bool lost_in_rounding(driver *run) {
    return gave_up(run) &&
           (driver_is_overspent(run) || form_stays_definite(&run->form, run->form.gave_up_at));
}

static bool rounding_is_at_fault(checker *self) {
    driver *best = self->best;
    return lost_in_rounding(best) ||
           (self->level > 0 &&
            (best->control.rounding_limits || best->result.rounding > self->request.options.rtol));
}

/* `excess` is the estimate over what is promised. */
static effort next_effort(checker *self, double excess) {
    const error_control *now = &self->best->control;
    effort next = now->effort;
    next.level++;
    if (is_flow(self)) {
        next.extended = can_extend(self) && (next.level > 1 || self->best->form.n <= SMALL_PROBLEM);
        next.provisional = can_extend(self) && !next.extended;
    } else if (has_fixed_steps(self)) {
        next.steps = (int)fmin(2.0 * next.steps, INT32_MAX);
    } else {
        const double factor = next.level == 1 ? 1e-2 : fmin(1e-2, fmax(1e-3, 0.1 / excess));
        const position *at = &self->best->at;
        next.most_steps = MORE_STEPS * (at->steps + 300) * self->best->form.time.horizon / at->s;
        next.rtol = fmin(next.rtol, 1e-5) * factor;
        next.extended = can_extend(self) && (next.extended || next.rtol < TIGHTEST_RTOL ||
                                             (next.level > 1 && self->best->readings.form) ||
                                             rounding_is_at_fault(self));
        if (next.extended && !now->effort.extended) {
            next.rtol = fmin(FIRST_EXTENDED_RTOL, self->request.options.rtol);
        }
    }
    return next;
}

static void swap_runs(checker *self) {
    driver *kept = self->comparison_run;
    self->comparison_run = self->best;
    self->best = kept;
}

static lyric_status try_harder(checker *self, double excess, lyric_error *error) {
    const effort next = next_effort(self, excess);
    if (!self->comparison_run) {
        TRY(driver_create(&self->comparison_run, &self->request, error));
    }
    TRY(driver_reset(self->comparison_run, next, error));
    self->level = next.level;
    self->has_comparison_run = true;
    if (!has_fixed_steps(self)) {
        swap_runs(self);
    }
    return LYRIC_OK;
}

lyric_status checker_reset(checker *self, lyric_error *error) {
    const lyric_options *options = &self->request.options;
    const bool checked = self->request.checked;
    self->level = self->error = 0;
    self->has_comparison_run = self->exhausted = false;
    return driver_reset(self->best,
                        (effort){.checked = checked,
                                 .provisional = checked && can_extend(self),
                                 .rtol = options->rtol,
                                 .steps = options->steps},
                        error);
}

lyric_status checker_create(checker *self, const run_request *request, lyric_error *error) {
    *self = (checker){.request = *request};
    TRY(driver_create(&self->best, request, error));
    if (request->checked && self->best->form.n <= SMALL_PROBLEM) {
        TRY(driver_create(&self->comparison_run, request, error));
        TRY(driver_reserve_extended(self->best, error));
        TRY(driver_reserve_extended(self->comparison_run, error));
    }
    return checker_reset(self, error);
}

void checker_free(checker *self) {
    driver_free(self->best);
    driver_free(self->comparison_run);
    self->best = self->comparison_run = NULL;
}

static bool escaped(const driver *run) {
    return run->control.forecast.state->escaped != 0;
}

/* The relative difference between the two runs' results, by the sizes of the better one. */
static double difference(checker *self) {
    driver *best = self->best;
    const error_control *c = &best->control;
    const result *ours = &best->result, *theirs = &self->comparison_run->result;
    mat_combine(best->estimate, 1, ours->x, -1, theirs->x);
    measure_for_user(c->size, c->error, &c->measure, ours->x, ours->k, best->estimate, best->half);
    if (ours->k.v) {
        const mat change = mat_reshape(c->measure.gain_work, ours->k.rows, ours->k.cols);
        mat_combine(change, 1, ours->k, -1, theirs->k);
        c->error[GAIN_SIZE(&c->measure)] = mat_norm(change);
    }
    driver_add_neighbours(best);
    return worst_quotient(&c->measure, c->error, c->size, &self->worst);
}

/* What the difference says about the error of the better run. */
static double error_from(const checker *self, double apart) {
    const effort *ours = &self->best->control.effort,
                 *theirs = &self->comparison_run->control.effort;
    if (is_flow(self) && ours->extended && !theirs->extended) {
        return apart <= NEARLY_RIGHT && !escaped(self->comparison_run)
                   ? apart * GAIN_OF_EXTENDED + DBL_EPSILON
                   : apart;
    }
    const result *found = &self->best->result;
    if (is_flow(self)) {
        return CHANCE * apart + found->rounding + DBL_EPSILON;
    }
    /* The tighter run is usually far better, but not where rounding limits both. */
    const double factor = self->best->control.rounding_limits ? CHANCE : 2;
    return fmax(factor * apart + found->rounding,
                fmin(found->forecast, self->request.options.rtol));
}

static lyric_status assess(checker *self, double *estimate, double t, lyric_error *error) {
    const driver *best = self->best;
    const double limit = PROMISED_RTOLS * self->request.options.rtol;
    self->worst = best->result.worst;
    *estimate = escaped(best) ? INFINITY : best->result.forecast;
    if (self->request.rounding_is_known && is_flow(self) && self->level == 0 && !escaped(best)) {
        *estimate = best->result.rounding;
    }
    if (*estimate > limit && !escaped(best) && self->has_comparison_run &&
        !gave_up(self->comparison_run)) {
        const lyric_status status = driver_advance(self->comparison_run, t, error);
        if (status != LYRIC_OK) {
            return gave_up(self->comparison_run) ? LYRIC_OK : status;
        }
        *estimate = fmin(*estimate, error_from(self, difference(self)));
    }
    return LYRIC_OK;
}

/* Two runs that give up at the same time have met the equation's own end. If double-double gives up
 * after double has, nothing would do better. */
static bool failure_is_confirmed(const checker *self) {
    const double ours = self->best->form.gave_up_at;
    return has_fixed_steps(self) ||
           (self->best->control.effort.extended && !is_flow(self) &&
            gave_up(self->comparison_run)) ||
           (self->has_comparison_run &&
            fabs(self->comparison_run->form.gave_up_at - ours) <= 1e-6 * ours);
}

/* A tighter run can suffer more from rounding. */
static bool should_fall_back(checker *self) {
    return !is_flow(self) && self->has_comparison_run && !gave_up(self->comparison_run) &&
           lost_in_rounding(self->best);
}

/* The sizes that errors are judged by have atol / rtol added. What is reported is truly relative.
 */
static double without_atol(const checker *self, double estimate) {
    const result *r = &self->best->result;
    const double absolute = self->best->control.measure.absolute;
    if (absolute == 0) {
        return estimate;
    }
    const double k_norm = r->k.v ? mat_norm(r->k) : 0, norm = mat_norm(r->x);
    const double size = k_norm > 0 ? fmin(k_norm, norm) : norm;
    return size > 0 ? estimate * (1 + absolute / size) : estimate;
}

static lyric_status with_doubt(lyric_status status, bool was_lost, lyric_error *error) {
    if (status == LYRIC_SOLVER_FAILED && was_lost) {
        error_append(error, "; rounding had left no digit before, and may be the cause");
    }
    return status;
}

lyric_status checker_move(checker *self, double *t, lyric_error *error) {
    const double limit = PROMISED_RTOLS * self->request.options.rtol;
    const bool was_lost = isinf(self->error);
    self->error = NAN;
    self->within_tolerance = true;
    for (;;) {
        const lyric_status status =
            isnan(*t) ? driver_step(self->best, t, error) : driver_advance(self->best, *t, error);
        if (!self->request.checked ||
            (status != LYRIC_OK && (!gave_up(self->best) || failure_is_confirmed(self)))) {
            return with_doubt(status, was_lost, error);
        }
        double estimate = INFINITY;
        const double output_time = self->best->at.output_time;
        TRY(status == LYRIC_OK ? assess(self, &estimate, *t, error) : LYRIC_OK);
        self->within_tolerance = estimate <= limit;
        const bool at_start = status == LYRIC_OK && output_time == 0 && !is_flow(self);
        if (status != LYRIC_OK && should_fall_back(self)) {
            swap_runs(self);
            self->exhausted = true;
        } else if (self->within_tolerance || at_start || !can_try_harder(self)) {
            self->error = estimate < 1 ? without_atol(self, estimate) : INFINITY;
            return with_doubt(status, was_lost, error);
        } else {
            TRY(try_harder(self, estimate / limit, error));
        }
        if (isnan(*t)) {
            TRY(driver_advance(self->best, timeline_user(&self->best->form.time, output_time),
                               error));
        }
    }
}

void checker_explain(const checker *self, lyric_error *text) {
    const driver *best = self->best;
    const error_measure *m = &best->control.measure;
    if (has_fixed_steps(self)) {
        error_set(text, "the fixed steps are too long; take more, or remove solver.steps");
    } else if (escaped(best)) {
        error_set(text, "the equation magnifies rounding errors until they are as large as X, as "
                        "when nothing excites an unstable mode; add a little weight or noise on "
                        "every state, or shorten the horizon");
    } else if (self->worst == GAIN_SIZE(m)) {
        error_set(text, "the gain is a small difference between large entries of X, whose "
                        "rounding hides it");
    } else if (self->worst < m->n &&
               best->control.size[self->worst] < 1e-8 * best->control.size[NORM_SIZE(m)] &&
               m->tail < 1) {
        error_set(text,
                  "X(%d,%d) is so small beside the entries that it depends on that their "
                  "rounding hides it",
                  self->worst + 1, self->worst + 1);
    } else {
        error_set(text, "the equation magnifies rounding errors that much");
    }
    if (is_flow(self) && !best->control.effort.extended) {
        error_append(text, ", and the problem is too large to repeat in higher precision");
    }
}

int checker_state(checker *self, mat *parts) {
    const int count = driver_state(self->best, parts);
    if (count > 0) {
        parts[count] = mat_view(&self->level, 1, 1, 1);
    }
    return count + (count > 0);
}
