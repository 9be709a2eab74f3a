/* The stabilising periodic solution, as the start of a run.
 *
 * One pass over the period from some X gives the map of the departure Y from that X: H is what the
 * pass has added, Φ its closed loop, and Γ the information along it. Doubling that map gives the Y
 * that it leaves unchanged, however slow the closed loop is. A further pass from there mends what
 * rounding has done, like a step of Newton's method. The steady state of a sampled problem has one
 * step as its period. */
#include "integrators/driver/driver.h"
#include "lib/algebraic/multipliers.h"

enum { MOST_PASSES = 24, PASSES_WITHOUT_GAIN = 2 };
/* After so many doublings, a multiplier that a double can tell from 1 has taken Φ below that size.
 */
enum { MOST_DOUBLINGS = 56 };
#define VANISHED 1e-9
/* After a change this small beside each state, what is left is below the rounding of the run. */
#define LAST_CHANGE 1e-9
#define LAST_EXTENDED_CHANGE 1e-12
/* A change that no longer shrinks is noise, which a second run will measure, if it is below this
 * share of the whole X. */
#define LARGEST_NOISE 1e-3
/* What Φ has damped to this size counts as forgotten. */
#define FORGOTTEN 0.3
/* The tightest tolerances of a pass, in double and in double-double. */
#define TIGHTEST_PASS 2e-14
#define TIGHTEST_EXTENDED_PASS 1e-17
/* A state that a correction has cancelled to this share of itself is zero. */
#define CANCELLED_STATE 1e-13

struct cycle {
    bool is_found;
    const equation_traits *traits;
    wide x, w;   /* at the start */
    wide offset; /* H, and then the correction */
    wide pushed; /* the same for w, beside a column of zeros for η */
    mat information;
    double periods; /* that the closed loop remembers */
    bool has_forecast;
    mat inherited; /* the errors of X at the start, as in forecast.h */
    solution_map map;
};

cycle *cycle_new(pool *memory, const form *f, const equation_traits *traits) {
    const int n = f->n;
    cycle *self = POOL_NEW(memory, cycle, 1);
    if (self) {
        *self = (cycle){.traits = traits,
                        .x = wide_new(memory, n, n),
                        .w = wide_new(memory, n, 1),
                        .offset = wide_new(memory, n, n),
                        .pushed = wide_new(memory, n, 2),
                        .information = mat_new(memory, n, n),
                        .inherited = mat_new(memory, n, 1),
                        .map = map_new(memory, n, 1, false, f->monitor)};
    }
    return memory->exhausted ? NULL : self;
}

void cycle_forget(cycle *self) {
    if (self) {
        self->is_found = false;
    }
}

static double tightest_pass(const driver *run) {
    return run->control.settings.extended ? TIGHTEST_EXTENDED_PASS : TIGHTEST_PASS;
}

double cycle_least_error(const driver *run) {
    return run->cycle && driver_has_budget(run) ? tightest_pass(run) * (run->cycle->periods - 1)
                                                : 0;
}

/* The errors of all the periods that are remembered add up, so a pass has a share of the tolerance.
 * Leaves X and the columns at the end of the period in the run's `now`, and H in `offset`. */
static lyric_status pass(driver *run, lyric_error *error) {
    cycle *self = run->cycle;
    const bool revisits = run->revisits, extended = run->form.extended;
    const double rtol = run->control.settings.rtol;
    run->control.settings.rtol = fmin(rtol, fmax(rtol / self->periods, tightest_pass(run)));
    mat_zero(self->information);
    run->form.information = self->information;
    run->revisits = false;
    lyric_status status =
        driver_begin(run, run->linear_outputs | GIVES_PHI, self->x, self->w, error);
    status = status == LYRIC_OK ? driver_finish(run, error) : status;
    run->form.information = NO_MAT;
    run->revisits = revisits;
    run->control.settings.rtol = rtol;
    TRY(status);
    wide_copy(run->now.x, events_whole_x(run, &run->now));
    wide_copy(wide_in(self->offset, extended), run->now.x);
    wide_add(wide_in(self->offset, extended), -1, self->x);
    if (run->now.w.high.v) {
        const wide pushed = wide_in(wide_cols(self->pushed, 0, 1), extended);
        wide_copy(pushed, run->now.w);
        wide_add(pushed, -1, self->w);
    }
    return LYRIC_OK;
}

static bool double_until(solution_map *map, double size_of_phi) {
    for (int k = 0; mat_norm(map->phi.matrix) > size_of_phi; k++) {
        if (k == MOST_DOUBLINGS || monitor_cancelled(map->monitor) || !map_compose(map, map)) {
            return false;
        }
    }
    return mat_is_finite(map->phi.matrix) && mat_is_finite(map->offset);
}

/* Sets `offset` and `pushed` to the departures that the map of the last pass leaves unchanged.
 * False if their closed loop is not stable. Without Γ this is Newton's step, at a third of the
 * cost.
 */
static bool double_for_ever(const driver *run, bool is_linearised) {
    cycle *self = run->cycle;
    solution_map *map = &self->map;
    map_set(map, wide_of(run->now.phi.high), is_linearised ? NO_WIDE : wide_of(self->information),
            self->offset, run->now.w.high.v ? self->pushed : NO_WIDE);
    const bool forgets = double_until(map, FORGOTTEN);
    self->periods = forgets ? map->h : 1;
    if (!forgets || !double_until(map, map->has_inputs ? VANISHED * VANISHED : VANISHED)) {
        return false;
    }
    wide_set(self->offset, map->offset);
    wide_set(wide_cols(self->pushed, 0, 1), mat_cols(map->shifts.high, 0, 1));
    return true;
}

typedef struct {
    double by_state, whole;
} change;

/* Of the departures, beside X and w at the end of the last pass. */
static change size_of_departure(const driver *run) {
    const cycle *self = run->cycle;
    const mat x = run->now.x.high, y = self->offset.high;
    const double largest = mat_max_abs(x) + TINY,
                 least = run->control.measure.tail * largest + TINY;
    const double of_w = run->now.w.high.v
                            ? mat_max_abs(self->pushed.high) / (mat_max_abs(run->now.w.high) + TINY)
                            : 0;
    change found = {of_w, fmax(of_w, mat_max_abs(y) / largest)};
    for (int j = 0; j < x.cols; j++) {
        const double root = sqrt(fabs(AT(x, j, j)) + least);
        for (int i = j; i < x.rows; i++) {
            found.by_state =
                larger(found.by_state, fabs(AT(y, i, j)) / root / sqrt(fabs(AT(x, i, i)) + least));
        }
    }
    return found;
}

/* X + Y would cancel if X is far too large. X at the end of the pass, plus what a period makes of
 * Y, is the same, and cancels only in what the period has not forgotten. */
static bool correct(const driver *run) {
    cycle *self = run->cycle;
    const bool extended = run->form.extended;
    const wide x = wide_in(self->x, extended), w = wide_in(self->w, extended);
    const mat y = self->offset.high;
    if (run->now.w.high.v) {
        wide_add(w, 1, wide_cols(self->pushed, 0, 1));
    }
    map_set(&self->map, wide_of(run->now.phi.high), wide_of(self->information), NO_WIDE, NO_WIDE);
    if (!map_apply(&self->map, wide_of(y), wide_of(mat_cols(y, 0, 0)))) {
        return false;
    }
    wide_copy(x, run->now.x);
    wide_add(x, 1, self->offset);
    for (int i = 0; i < y.rows; i++) {
        if (fabs(AT(x.high, i, i)) < CANCELLED_STATE * fabs(AT(y, i, i))) {
            wide_zero_state(x, i);
        }
    }
    return true;
}

/* Every earlier period has left the errors Z Zᵀ of the last pass, so the start has their sum
 * Σ Φᵏ Z Zᵀ Φᵏᵀ. The last change counts too. */
static bool inherit_errors(const driver *run, double last_change) {
    cycle *self = run->cycle;
    const error_control *c = &run->control;
    if (!c->settings.checked || c->settings.level > 0 || c->is_blind || driver_has_budget(run) ||
        c->forecast.state->escaped != 0) {
        return false;
    }
    mat_mul_symmetric(self->offset.high, 1, c->forecast.z, AS_IS, c->forecast.z, TRANSPOSED, 0);
    map_set(&self->map, wide_of(run->now.phi.high), NO_WIDE, wide_of(self->offset.high), NO_WIDE);
    const bool is_bounded = double_until(&self->map, FORGOTTEN);
    for (int i = 0; i < run->form.n; i++) {
        self->inherited.v[i] =
            (fabs(AT(self->map.offset, i, i)) + last_change * fabs(AT(self->x.high, i, i))) *
            run->form.units[i] * run->form.units[i];
    }
    return is_bounded;
}

static void start_from(cycle *self, double multiple) {
    self->periods = 1;
    wide_identity(self->x, multiple);
    wide_zero(self->w);
}

/* From that multiple of the identity. A failure of a pass is one of the search alone. */
static lyric_status search(driver *run, double multiple, lyric_error *error) {
    cycle *self = run->cycle;
    const run_settings *settings = &run->control.settings;
    const double goal = driver_has_budget(run) ? settings->rtol
                        : settings->extended   ? LAST_EXTENDED_CHANGE
                                               : LAST_CHANGE;
    double best = INFINITY;
    start_from(self, multiple);
    for (int k = 0, idle = 0; k < MOST_PASSES && !self->is_found; k++) {
        const lyric_status status = pass(run, error);
        const bool is_close = status == LYRIC_OK && k > 0 && !run->now.w.high.v &&
                              size_of_departure(run).by_state <= goal;
        if (status != LYRIC_OK || !double_for_ever(run, is_close)) {
            return status == LYRIC_SOLVER_FAILED ? LYRIC_OK : status;
        }
        const change found = size_of_departure(run);
        if (!correct(run)) {
            break;
        }
        idle = found.whole < best / 2 ? 0 : idle + 1;
        best = fmin(best, found.whole);
        self->is_found =
            found.by_state <= goal || (idle >= PASSES_WITHOUT_GAIN && found.whole <= LARGEST_NOISE);
        self->has_forecast = found.by_state <= goal && inherit_errors(run, found.by_state);
    }
    return LYRIC_OK;
}

/* By the closed loop of one pass, which has every multiplier that the feedback cannot move. */
static lyric_status blame_multiplier(driver *run, double multiple, lyric_error *error) {
    cycle *self = run->cycle;
    start_from(self, 0);
    lyric_status status = pass(run, error);
    if (status == LYRIC_SOLVER_FAILED) {
        start_from(self, multiple);
        status = pass(run, error);
    }
    TRY(status);
    faulty_mode mode;
    TRY(find_faulty_multiplier(&mode, run->now.phi.high, self->information, self->offset.high,
                               error));
    run->form.gave_up_at = 0;
    error_set(error, "there is no stabilising solution%s: the mode with the multiplier %.6g",
              mode.fault == MODE_NONE ? " that could be found" : "", mode.real);
    if (mode.imaginary != 0) {
        error_append(error, " ± %.6gi", fabs(mode.imaginary));
    }
    error_append(error, " (mostly state %d) %s", mode.state + 1,
                 mode.fault == MODE_UNEXCITED ? self->traits->unexcited_mode
                 : mode.fault == MODE_UNREACHED
                     ? self->traits->unreached_mode
                     : "is the least stable; are the weights indefinite?");
    return LYRIC_SOLVER_FAILED;
}

/* Zero keeps the states that stay zero. But from there T may be singular, and an unstable mode that
 * is not excited stays unstable. A definite start has neither fault. */
static lyric_status find(driver *run, lyric_error *error) {
    const cycle *self = run->cycle;
    TRY(search(run, 0, error));
    const double gathered = mat_max_abs(self->information), sign = run->form.definite < 0 ? -1 : 1;
    const double multiple =
        sign * (gathered > 1 / NEAR_OVERFLOW && gathered < NEAR_OVERFLOW ? 1 / gathered : 1);
    TRY(self->is_found || self->traits->is_linear ? LYRIC_OK : search(run, multiple, error));
    TRY(monitor_cancelled(run->form.monitor) ? CANCELLED(error) : LYRIC_OK);
    return self->is_found ? LYRIC_OK : blame_multiplier(run, multiple, error);
}

lyric_status cycle_seek(driver *self, double s, lyric_error *error) {
    const cycle *period = self->cycle;
    if (period->is_found && (self->revisits || s >= self->at.output_time)) {
        return LYRIC_OK;
    }
    TRY(period->is_found ? LYRIC_OK : find(self, error));
    TRY(driver_begin(self, self->linear_outputs, period->x, period->w, error));
    self->control.is_blind = !period->has_forecast;
    if (period->has_forecast) {
        forecast_add(&self->control.forecast, period->inherited.v, NO_MAT, NULL);
    }
    return LYRIC_OK;
}
