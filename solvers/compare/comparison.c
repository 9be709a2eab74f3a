/* Which runs a comparison makes, and the orders that they show. */
#include "solvers/compare/comparison.h"

#include "lib/string_buffer.h"

enum { FEWEST_DEFAULT_STEPS = 16, MOST_DEFAULT_STEPS = 1000000, MOST_STEPS = 100000000 };
/* A tableau falls short if its observed order is so much below its stated one. Only errors count
 * that are so many times those of the reference, and of the rounding of the steps. */
#define SHORTFALL 0.5
#define WELL_MEASURED 30.0

static lyric_status initialise(lyric_comparison *c, const lyric_options *options,
                               lyric_error *error) {
    TRY(options_read(&c->options, options, error));
    c->options.outputs = 0;
    TRY(plan_reference(c, error));
    c->axis = timeline_bare(c->problem, c->start, c->end);
    timeline_allocate(&c->axis, &c->memory, c->problem, 0);
    TRY(pool_status(&c->memory, error));
    timeline_load(&c->axis, c->problem);
    return LYRIC_OK;
}

lyric_status lyric_comparison_create(lyric_comparison **made, const lyric_problem *problem,
                                     double start, double end, int count, const double *times,
                                     const lyric_options *options, lyric_error *error) {
    if (made) {
        *made = NULL;
    }
    if (!made || !problem || count < 1 || !times) {
        return BAD_INPUT(error, "lyric_comparison_create needs a problem, output times and a place "
                                "for its result");
    }
    pool memory = {0};
    lyric_comparison *c = POOL_NEW(&memory, lyric_comparison, 1);
    if (!c) {
        return NO_MEMORY(error);
    }
    c->memory = memory;
    c->problem = problem;
    c->start = start;
    c->end = end;
    c->times = mat_view(times, count, 1, count);
    const lyric_status status = initialise(c, options, error);
    if (status == LYRIC_OK) {
        *made = c;
    } else {
        lyric_comparison_free(c);
    }
    return status;
}

static lyric_status add_trial(lyric_comparison *c, trial model, int steps, double rtol,
                              lyric_error *error) {
    if (c->count == MAX_TRIALS) {
        return BAD_INPUT(error, "there are too many runs to compare: the limit is %d", MAX_TRIALS);
    }
    model.options.steps = steps;
    model.options.rtol = rtol;
    model.series += steps > 0;
    c->trials[c->count++] = model;
    return LYRIC_OK;
}

static lyric_status check_lists(int step_count, const int *steps, mat rtols, lyric_error *error) {
    if (step_count < 0 || rtols.rows < 0 || (step_count > 0 && !steps) ||
        (rtols.rows > 0 && !rtols.v)) {
        return BAD_INPUT(error, "the lists of steps and of tolerances do not fit their counts");
    }
    for (int k = 0; k < step_count; k++) {
        if (steps[k] < 1 || steps[k] > MOST_STEPS) {
            return BAD_INPUT(error, "steps must be from 1 to %d, not %d", MOST_STEPS, steps[k]);
        }
    }
    for (int k = 0; k < rtols.rows; k++) {
        if (!(rtols.v[k] >= SMALLEST_RTOL && rtols.v[k] < 1)) {
            return BAD_INPUT(error, "rtol must be from %g to below 1, not %g", SMALLEST_RTOL,
                             rtols.v[k]);
        }
    }
    return LYRIC_OK;
}

lyric_status lyric_comparison_add(lyric_comparison *self, lyric_method id,
                                  const lyric_tableau *table, int step_count, const int *steps,
                                  int rtol_count, const double *rtols, lyric_error *error) {
    if (!self || self->has_begun) {
        return BAD_INPUT(error, "methods are added to a comparison that has not run yet");
    }
    TRY(check_lists(step_count, steps, mat_view(rtols, rtol_count, 1, rtol_count), error));
    trial model = {.series = 2 * self->count};
    lyric_options own = self->options;
    own.method = id;
    own.tableau = table;
    own.progress = NULL;
    TRY(options_read(&model.options, &own, error));
    const method *scheme = method_in(&own);
    const bool fixed = !method_chooses_steps(scheme) && scheme->error != ERROR_NONE;
    const bool adaptive = scheme->error != ERROR_UNKNOWN && id != LYRIC_FLOW;
    const int fewest =
        max_int(FEWEST_DEFAULT_STEPS, min_int(self->axis.break_count + 1, MOST_DEFAULT_STEPS));
    const int usual[] = {fewest, 2 * fewest, 4 * fewest, 8 * fewest}, before = self->count;
    const bool takes_usual = step_count == 0 && !(rtol_count > 0 && adaptive);
    for (int k = 0; fixed && k < (takes_usual ? LENGTH(usual) : step_count); k++) {
        TRY(add_trial(self, model, takes_usual ? usual[k] : steps[k], own.rtol, error));
    }
    for (int k = 0; adaptive && k < rtol_count; k++) {
        TRY(add_trial(self, model, 0, rtols[k], error));
    }
    return self->count > before ? LYRIC_OK : add_trial(self, model, 0, own.rtol, error);
}

/* The slope of the error against the steps. */
static double order_between(const lyric_trial *a, const lyric_trial *b) {
    return a->steps != b->steps && !is_below_reference(a) && !is_below_reference(b)
               ? log(a->error / b->error) / log(b->steps / a->steps)
               : NAN;
}

static bool is_well_measured(const lyric_trial *t) {
    return t->error > WELL_MEASURED * fmax(t->reference_error, t->steps * DBL_EPSILON) &&
           !has_uneven_steps(t);
}

/* Of the series that ends with `last`, the two finest runs that are well measured decide. */
static const char *shortfall_of(lyric_comparison *c, const trial *last) {
    const lyric_trial *finest = NULL, *second = NULL;
    for (const trial *t = c->trials; t <= last; t++) {
        const lyric_trial *run = &t->found;
        if (t->series != last->series || !is_well_measured(run)) {
            continue;
        }
        if (!finest || run->steps > finest->steps) {
            second = finest;
            finest = run;
        } else if (run->steps < finest->steps && (!second || run->steps > second->steps)) {
            second = run;
        }
    }
    const int stated = method_in(&last->options)->order;
    string_buffer out = {.memory = &c->memory};
    if (second && order_between(second, finest) < stated - SHORTFALL) {
        string_add(&out,
                   "%s falls short of its stated order %d: the observed order is %.2f from %.0f to "
                   "%.0f steps; check its weights, though a stiff problem or too few steps can "
                   "lower the order too",
                   finest->method, stated, order_between(second, finest), second->steps,
                   finest->steps);
    }
    return out.text;
}

static lyric_status complete_trial(lyric_comparison *c, trial *t, lyric_error *error) {
    lyric_trial *found = &t->found;
    TRY(run_trial(t, c, error));
    found->reference_error = c->reference.found.error;
    found->status = found->failure              ? "failed"
                    : is_below_reference(found) ? "below_reference"
                                                : "ok";
    if (t > c->trials && t[-1].series == t->series) {
        found->order = order_between(&t[-1].found, found);
    }
    const bool ends_series = t + 1 == c->trials + c->count || t[1].series != t->series;
    if (ends_series && t->options.method == LYRIC_TABLEAU && t->options.steps > 0) {
        found->warning = shortfall_of(c, t);
    }
    found->text = print_row(c, found);
    return pool_status(&c->memory, error);
}

lyric_status lyric_comparison_run(lyric_comparison *self, lyric_trial_function sink, void *user,
                                  lyric_error *error) {
    if (!self || self->has_begun || self->count == 0) {
        return BAD_INPUT(error, "a comparison needs at least one method, and runs only once");
    }
    self->has_begun = true;
    TRY(compute_reference(self, error));
    self->reference.found.text = print_heading(self);
    TRY(pool_status(&self->memory, error));
    TRY(sink && sink(&self->reference.found, -1, user) != 0 ? CANCELLED(error) : LYRIC_OK);
    int failures = 0;
    for (int k = 0; k < self->count; k++) {
        TRY(complete_trial(self, &self->trials[k], error));
        self->done++;
        failures += self->trials[k].found.failure != NULL;
        TRY(sink && sink(&self->trials[k].found, k, user) != 0 ? CANCELLED(error) : LYRIC_OK);
    }
    self->footnotes = print_footnotes(self);
    TRY(pool_status(&self->memory, error));
    return failures < self->count ? LYRIC_OK
                                  : SOLVER_FAILED(error, "every run failed; the first says: %s",
                                                  self->trials[0].found.failure);
}

const lyric_trial *lyric_comparison_trial(const lyric_comparison *self, int index) {
    if (!self || !self->reference.found.text || index < -1 || index >= self->done) {
        return NULL;
    }
    return index < 0 ? &self->reference.found : &self->trials[index].found;
}

const char *lyric_comparison_footnotes(const lyric_comparison *self) {
    return self && self->footnotes ? self->footnotes : "";
}

void lyric_comparison_free(lyric_comparison *self) {
    if (self) {
        pool_free(&self->memory);
    }
}
