/* A solve over time, and the promise of `auto`: each record is within 10 × rtol, or says how far
 * off it may be.
 *
 * A run's own forecast vouches for most records at almost no cost. Where it cannot, the error is
 * measured: a more careful run starts from the user's matrices and takes over, and its difference
 * from the earlier one is the estimate. That is repeated until the estimate is small enough, or no
 * more careful run is left. A failure is checked in the same way before it is believed. */
#include "solvers/solve.h"

#include <stdlib.h>

/* Up to the first order double-double costs so little that it is the first resort. Up to the second
 * it is that for a run without a digit, and everything is allocated at the start. Data may be long,
 * so with them it is always the last resort. */
enum { TINY_PROBLEM = 8, SMALL_PROBLEM = 64 };
/* Beyond these orders it would take hours. It needs so many more n×n arrays. */
enum { LARGEST_EXTENDED_FLOW = 1500, LARGEST_EXTENDED_STEPS = 150, EXTENDED_ARRAYS = 100 };
/* Each run is tighter than the last by a factor between these two, which aims at that share of the
 * promise. Above the loosest tolerance, errors do not fall in step with it; below the tightest,
 * double does not help. */
#define LEAST_TIGHTENING 1e-2
#define MOST_TIGHTENING 1e-3
#define AIM 0.1
#define LOOSEST_RTOL 1e-5
#define TIGHTEST_RTOL 2e-14
#define FIRST_EXTENDED_RTOL 1e-12
/* A tighter run should need a few times the steps of the one before it, and not this many. Leaving
 * zero, at the start and in double-double after each event, counts as so many steps more. */
#define MORE_STEPS 10.0
#define STEPS_FROM_ZERO 300.0
/* Two runs that differ only in their rounding can agree by chance, but rarely this well. */
#define CHANCE 30.0
/* Few entries leave more to chance, and double-double is then at hand. */
#define CHANCE_IF_SMALL 1e3
/* Noise in the data adds up over many steps and entries, which leaves less to chance. */
#define CHANCE_IN_NOISE 5.0
/* Double-double is 1e16 times as accurate, provided that the run in double was nearly right. */
#define GAIN_OF_EXTENDED 1e-8
#define NEARLY_RIGHT 1e-3
/* Two runs give up at the same time if that differs by less than this share. */
#define SAME_END 1e-6
/* An entry below this share of X is blamed on the rounding of the others. */
#define SMALL_ENTRY 1e-8

typedef struct transient {
    solve base;
    driver *comparison_run; /* the one that base.run is compared with; NULL until it is needed */
    bool has_comparison_run;
    bool exhausted; /* a more careful run has done worse */
    int level;      /* of the most careful run */
    int worst;      /* what has the error of the last record, as in driver_difference */
} transient;

static bool is_flow(const transient *self) {
    return self->base.request.options.method == LYRIC_FLOW;
}

/* The user chose these steps, so a finer run only measures their error. */
static bool has_fixed_steps(const transient *self) {
    return self->base.request.options.steps > 0 && !is_flow(self);
}

static bool gave_up(const driver *run) {
    return !isnan(run->form.gave_up_at);
}

static bool fits(const transient *self, double arrays) {
    const double n = self->base.run->form.n;
    return n <= SMALL_PROBLEM || 8 * n * n * arrays <= memory_limit();
}

static bool can_extend(const transient *self) {
    const driver *best = self->base.run;
    const int largest = is_flow(self) ? LARGEST_EXTENDED_FLOW : LARGEST_EXTENDED_STEPS;
    return best->scheme->may_extend && !best->form.has_nonlinear && best->form.n <= largest &&
           fits(self, EXTENDED_ARRAYS + 2 * best->scheme->arrays);
}

static bool can_try_harder(const transient *self) {
    const run_settings *now = &self->base.run->control.settings;
    if (self->exhausted) {
        return false;
    }
    if (self->level == 0) {
        return fits(self, 2 * self->base.run->scheme->arrays);
    }
    if (self->base.run->control.data_limit) {
        return false;
    }
    if (can_extend(self)) {
        return !self->comparison_run->control.settings.extended;
    }
    return is_flow(self) ? self->level < 2 : !has_fixed_steps(self) && now->rtol > TIGHTEST_RTOL;
}

/* With semidefinite data only rounding stops a run. */
static bool lost_in_rounding(driver *run) {
    return gave_up(run) &&
           (driver_is_overspent(run) || form_stays_definite(&run->form, run->form.gave_up_at));
}

static bool rounding_is_at_fault(transient *self) {
    driver *best = self->base.run;
    return lost_in_rounding(best) ||
           (self->level > 0 && (best->control.rounding_limits ||
                                best->result.rounding > self->base.request.options.rtol));
}

/* `excess` is the estimate over what is promised. */
static run_settings next_settings(transient *self, double excess) {
    const error_control *now = &self->base.run->control;
    run_settings next = now->settings;
    next.level++;
    next.checked = true;
    if (is_flow(self)) {
        const form *f = &self->base.run->form;
        const bool is_cheap =
            !f->observed && f->n <= (isinf(excess) ? SMALL_PROBLEM : TINY_PROBLEM);
        next.extended = can_extend(self) && (next.level > 1 || is_cheap);
        next.provisional = can_extend(self) && !next.extended;
    } else if (has_fixed_steps(self)) {
        next.steps = (int)fmin(2.0 * next.steps, INT32_MAX);
    } else {
        const double factor = next.level == 1
                                  ? LEAST_TIGHTENING
                                  : fmin(LEAST_TIGHTENING, fmax(MOST_TIGHTENING, AIM / excess));
        const position *at = &self->base.run->at;
        next.most_steps = MORE_STEPS * (at->steps + STEPS_FROM_ZERO * (1 + at->next_event)) *
                          self->base.run->form.time.horizon / at->s;
        next.rtol = fmin(next.rtol, LOOSEST_RTOL) * factor;
        next.extended = can_extend(self) && (next.extended || next.rtol < TIGHTEST_RTOL ||
                                             (next.level > 1 && self->base.run->form.has_events) ||
                                             rounding_is_at_fault(self));
        if (next.extended && !now->settings.extended) {
            next.rtol = fmin(FIRST_EXTENDED_RTOL, self->base.request.options.rtol);
        }
    }
    return next;
}

static void swap_runs(transient *self) {
    driver *kept = self->comparison_run;
    self->comparison_run = self->base.run;
    self->base.run = kept;
}

static lyric_status restart(driver *run, const run_request *request, run_settings settings,
                            lyric_error *error) {
    timeline_set_horizon(&run->form.time, request->problem, request->start, request->end);
    return driver_reset(run, settings, error);
}

static lyric_status try_harder(transient *self, double excess, lyric_error *error) {
    const run_settings next = next_settings(self, excess);
    if (!self->comparison_run || (next.extended && !self->comparison_run->form.may_extend)) {
        driver_free(self->comparison_run);
        self->has_comparison_run = false;
        const run_request request = self->base.request;
        TRY(driver_create(&self->comparison_run, &request, next.extended, error));
    }
    TRY(restart(self->comparison_run, &self->base.request, next, error));
    self->level = next.level;
    self->base.run->at.level = self->comparison_run->at.level = next.level;
    self->has_comparison_run = true;
    if (!has_fixed_steps(self)) {
        swap_runs(self);
    }
    return LYRIC_OK;
}

static lyric_status reset(solve *base, lyric_error *error) {
    transient *self = (transient *)base;
    const lyric_options *options = &base->request.options;
    const bool checked = base->request.checked;
    const bool always_has_two = base->request.linear & GIVES_ESTIMATE && is_flow(self);
    self->level = 0;
    base->error = 0;
    self->has_comparison_run = self->exhausted = false;
    return restart(base->run, &base->request,
                   (run_settings){.checked = checked && !always_has_two,
                                  .provisional = checked && can_extend(self),
                                  .rtol = options->rtol,
                                  .steps = options->steps},
                   error);
}

static bool escaped(const driver *run) {
    return run->control.forecast.state->escaped != 0;
}

/* What the difference says about the error of the better run. */
static double error_from(const transient *self, double apart) {
    const run_settings *ours = &self->base.run->control.settings,
                       *theirs = &self->comparison_run->control.settings;
    if (is_flow(self) && ours->extended && !theirs->extended) {
        return apart <= NEARLY_RIGHT && !escaped(self->comparison_run)
                   ? apart * GAIN_OF_EXTENDED + DBL_EPSILON
                   : apart;
    }
    const result *found = &self->base.run->result;
    if (is_flow(self)) {
        const bool is_small = !ours->extended && self->base.run->form.n <= SMALL_PROBLEM;
        return (is_small ? CHANCE_IF_SMALL : CHANCE) * apart + found->rounding + DBL_EPSILON;
    }
    /* The tighter run is usually far better, but not where rounding limits both. */
    const error_control *control = &self->base.run->control;
    const double factor = control->data_limit        ? CHANCE_IN_NOISE
                          : control->rounding_limits ? CHANCE
                                                     : 2;
    return fmax(factor * apart + found->rounding,
                fmin(found->forecast, self->base.request.options.rtol));
}

static lyric_status assess(transient *self, double *estimate, double t, unsigned wanted,
                           lyric_error *error) {
    const driver *best = self->base.run;
    const double limit = PROMISED_RTOLS * self->base.request.options.rtol;
    self->worst = best->result.worst;
    *estimate = escaped(best) ? INFINITY : best->result.forecast;
    if (self->base.request.rounding_is_known && is_flow(self) && self->level == 0 &&
        !escaped(best)) {
        *estimate = best->result.rounding;
    }
    if (*estimate > limit && !escaped(best) && self->has_comparison_run &&
        !gave_up(self->comparison_run)) {
        const lyric_status status = driver_advance(self->comparison_run, t, wanted, error);
        if (status != LYRIC_OK) {
            return gave_up(self->comparison_run) ? LYRIC_OK : status;
        }
        const double apart =
            driver_difference(self->base.run, &self->comparison_run->result, wanted, &self->worst);
        *estimate = fmin(*estimate, error_from(self, apart));
    }
    return LYRIC_OK;
}

/* Two runs that give up at the same time have met the equation's own end. If double-double gives up
 * after double has, nothing would do better. */
static bool failure_is_confirmed(const transient *self) {
    const double ours = self->base.run->form.gave_up_at;
    return has_fixed_steps(self) ||
           (self->base.run->control.settings.extended && !is_flow(self) &&
            gave_up(self->comparison_run)) ||
           (self->has_comparison_run &&
            fabs(self->comparison_run->form.gave_up_at - ours) <= SAME_END * ours);
}

/* A tighter run can suffer more from rounding. */
static bool should_fall_back(transient *self) {
    return !is_flow(self) && self->has_comparison_run && !gave_up(self->comparison_run) &&
           lost_in_rounding(self->base.run);
}

/* The sizes that errors are judged by have atol / rtol added. What is reported is truly relative.
 */
static double without_atol(const transient *self, double estimate) {
    const form_output *r = &self->base.run->result.values;
    const double absolute = self->base.run->control.measure.absolute;
    if (absolute == 0) {
        return estimate;
    }
    const double k_norm = r->k.v ? mat_norm(r->k) : 0, norm = mat_norm(r->x);
    const double size = k_norm > 0 ? fmin(k_norm, norm) : norm;
    return size > 0 ? estimate * (1 + absolute / size) : estimate;
}

static lyric_status blame_rounding(lyric_status status, bool was_lost, lyric_error *error) {
    if (status == LYRIC_SOLVER_FAILED && was_lost) {
        error_append(error, "; rounding had left no digit before, and may be the cause");
    }
    return status;
}

static lyric_status move(solve *base, double *t, unsigned wanted, lyric_error *error) {
    transient *self = (transient *)base;
    const double limit = PROMISED_RTOLS * base->request.options.rtol;
    const bool was_lost = isinf(base->error);
    base->error = NAN;
    base->within_tolerance = true;
    for (;;) {
        const lyric_status status = isnan(*t) ? driver_step(base->run, t, wanted, error)
                                              : driver_advance(base->run, *t, wanted, error);
        base->values = base->run->result.values;
        if (!base->request.checked ||
            (status == LYRIC_OK ? !wanted : !gave_up(base->run) || failure_is_confirmed(self))) {
            return blame_rounding(status, was_lost, error);
        }
        double estimate = INFINITY;
        const double output_time = base->run->at.output_time;
        TRY(status == LYRIC_OK ? assess(self, &estimate, *t, wanted, error) : LYRIC_OK);
        base->within_tolerance = estimate <= limit;
        if (status != LYRIC_OK && should_fall_back(self)) {
            swap_runs(self);
            self->exhausted = true;
        } else if (base->within_tolerance || !can_try_harder(self)) {
            base->error = estimate < 1 ? without_atol(self, estimate) : INFINITY;
            return blame_rounding(status, was_lost, error);
        } else {
            TRY(try_harder(self, estimate / limit, error));
        }
        if (isnan(*t)) {
            TRY(driver_advance(base->run, timeline_user(&base->run->form.time, output_time), 0,
                               error));
        }
    }
}

static void explain(const solve *base, lyric_error *text) {
    const transient *self = (const transient *)base;
    const driver *best = self->base.run;
    const error_measure *m = &best->control.measure;
    const survey *data = &best->form.survey;
    if (has_fixed_steps(self)) {
        error_set(text, "the fixed steps are too long; take more, or remove solver.steps");
    } else if (escaped(best)) {
        error_set(text, "the equation magnifies rounding errors until they are as large as X, as "
                        "when nothing excites an unstable mode; add a little weight or noise on "
                        "every state, or shorten the horizon");
    } else if (data->noisy && (best->control.data_limit || self->worst < 0)) {
        error_set(text,
                  "%s has noise of about %.0e of its entries, as from finite differences or single "
                  "precision; loosen rtol, or give smoother values",
                  lyric_matrix_name(data->noisy->which), data->noise);
    } else if (data->kinked && best->control.data_limit) {
        error_set(
            text,
            "%s has too many kinks or jumps to find; give it as samples, or list them in breaks",
            lyric_matrix_name(data->kinked->which));
    } else if (best->form.is_unsurveyed) {
        error_set(text,
                  "N(t, X) has a jump or noise, or the equation magnifies rounding errors that "
                  "much; list the times of any jumps in breaks");
    } else if (self->worst == WORST_IS_PHI) {
        error_set(text, "the closed loop magnifies the errors of Phi");
    } else if (self->worst == WORST_IS_FEEDFORWARD) {
        error_set(text, "the equation of the feedforward magnifies rounding errors");
    } else if (self->worst == WORST_IS_SMOOTHED) {
        error_set(
            text,
            "the smoothed X is so far below the filter's that rounding hides it; make X0 smaller");
    } else if (self->worst == WORST_IS_STATE || self->worst == WORST_IS_TOTAL) {
        error_set(text,
                  "%s is a small difference between large terms; move the origin of the states "
                  "closer to their path",
                  self->worst == WORST_IS_STATE ? "the state, or what depends on it,"
                  : best->form.observed         ? "the log-likelihood"
                                                : "the cost");
    } else if (best->result.values.magnification > PROMISED_RTOLS && self->worst != GAIN_SIZE(m)) {
        error_set(text, "E is so ill-conditioned that it magnifies the error");
    } else if (self->worst == GAIN_SIZE(m)) {
        error_set(text, "the gain is a small difference between large entries of X, whose "
                        "rounding hides it");
    } else if (self->worst < m->n &&
               best->control.size[self->worst] < SMALL_ENTRY * best->control.size[NORM_SIZE(m)] &&
               m->tail < 1) {
        error_set(text,
                  "X(%d,%d) is so small beside the entries that it depends on that their "
                  "rounding hides it",
                  self->worst + 1, self->worst + 1);
    } else {
        error_set(text, "the equation magnifies rounding errors that much");
    }
    if (is_flow(self) && !best->control.settings.extended) {
        error_append(text, ", and the problem is too large to repeat in higher precision");
    }
}

static void report(const solve *base, lyric_statistics *statistics) {
    const bool was_checked = is_flow((const transient *)base) && base->run->at.level > 0;
    statistics->storage = LYRIC_STORAGE_DENSE;
    statistics->steps = (int64_t)base->run->at.steps;
    statistics->rejected = (int64_t)base->run->at.rejected;
    statistics->products = base->request.monitor->products;
    report_structure(statistics, base->run->form.structure);
    statistics->rounding_estimate = was_checked ? statistics->worst_error : 0;
}

static double gain_share(const solve *base) {
    return driver_gain_share(base->run);
}

static void destroy(solve *base) {
    driver_free(base->run);
    driver_free(((transient *)base)->comparison_run);
    free(base);
}

lyric_status transient_create(solve **made, const run_request *request, lyric_error *error) {
    static const solve_ops ops = {move, reset, explain, report, destroy, .gain_share = gain_share};
    transient *self = calloc(1, sizeof *self);
    if (!self) {
        return NO_MEMORY(error);
    }
    self->base = (solve){.ops = &ops, .request = *request};
    *made = &self->base;
    const bool is_ready =
        request->checked && lyric_problem_order(request->problem) <= SMALL_PROBLEM;
    const bool may_extend =
        is_ready && method_in(&request->options)->may_extend && !general_term(request->problem);
    TRY(driver_create(&self->base.run, request, may_extend, error));
    TRY(is_ready ? driver_create(&self->comparison_run, request, may_extend, error) : LYRIC_OK);
    return reset(*made, error);
}
