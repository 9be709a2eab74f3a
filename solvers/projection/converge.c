/* Choosing the dimension. The projected equation is solved over the whole horizon each time the
 * space has grown by a good share. The spaces are nested, so the change in Y is the change in X,
 * and it measures the error of the smaller one. Each trial has rounding errors of its own, so the
 * change shows those too. */
#include "solvers/projection/projection.h"

/* Each round the space grows by the first factor, or by the second when it is expected to suffice
 * already, and by at least so many columns. One that could not grow by the third has no more room.
 */
#define GROWTH 1.25
#define LAST_GROWTH 1.12
#define LEAST_GROWTH 1.1
enum { FEWEST_COLUMNS = 8, ROUNDS_WITHOUT_PROGRESS = 3 };
/* The products that a trial may take: several times what `flow` usually takes, and so many times
 * more with steps. */
#define FIRST_ALLOWANCE 3000.0
#define ALLOWANCE_OF_STEPS 10.0
#define MORE_ALLOWANCE 1.5
/* The larger space is trusted to be this much better than the smaller, at most; the changes are
 * taken to shrink at least by the second factor, and by the third until that is known. */
#define BEST_GAIN 0.2
#define WORST_GAIN 0.9
#define FIRST_GAIN 0.5
/* A space with this change will have to grow so much that it takes the first multiple of what it
 * has; any other the second. */
#define FAR_FROM_CONVERGED 1e-2
#define COST_IF_FAR 4.0
#define COST_IF_NEAR 1.5
/* The tolerance of an adaptive trial: at most the first, and the second share of the last estimate,
 * but no less than the third of rtol. */
#define ROUGHEST_TRIAL 1e-4
#define ROUGH_TRIAL 1e-3
#define FINE_TRIAL 0.1
/* Later vectors do not mend the error of a shifted solve, and no change of Y would show it. So it
 * gets this share of rtol. */
#define SOLVE_SHARE 1e-3
/* A change that a whole round has not halved may be rounding if it is this small. It is, if two
 * trials on one space differ by that share of it. Such a difference can be low by chance, by the
 * last factor. */
#define SMALL_CHANGE 1e-4
#define NOISE_SHARE 0.1
#define NOISE_MARGIN 3.0

/* In dense products, from timings: a steady solve; the start of `flow` and its doublings; and the
 * least of any other run. */
enum {
    STEADY_PRODUCTS = 300,
    START_PRODUCTS = 30,
    RICCATI_DOUBLING = 8,
    LYAPUNOV_DOUBLING = 3,
    FEWEST_PRODUCTS = 200
};

/* Times that double from before the earliest one that matters, and then even steps. Each step is as
 * long as the last or twice that, so `flow` needs only one map. */
static schedule make_schedule(const projection *self, double earliest) {
    enum { EARLY_TIMES_OF_A_SUM = 8 };
    schedule times = {0};
    const int count = self->system.count ? EVEN_TIMES_IF_VARYING : EVEN_TIMES;
    const double even = (self->end - self->start) / count;
    const int judged = (int)fmax(0, ceil(log2(even / earliest)));
    const int early = judged + (self->system.count ? EARLY_TIMES_OF_A_SUM : 0);
    for (int k = min_int(MAX_TIMES - EVEN_TIMES_IF_VARYING, early); k > 0; k--) {
        times.first_judged += k > judged;
        times.elapsed[times.count++] = ldexp(even, -k);
    }
    for (int k = 1; k <= count; k++) {
        times.first_judged += self->system.count && (k + 1) * even <= earliest;
        times.elapsed[times.count++] = k * even;
    }
    return times;
}

/* Adds the values at the next time of the schedule. */
static lyric_status keep_result(trial_result *path, const projection *self, const solve *small,
                                lyric_error *error) {
    const int r = path->dimension, m = gain_width(&self->parts), i = path->reached++;
    path->y[i] = mat_new(&path->memory, r, r);
    path->k[i] = mat_new(&path->memory, r, m);
    TRY(pool_status(&path->memory, error));
    mat_copy(path->y[i], small->values.x);
    if (m > 0) {
        gain_in_basis(path->k[i], self, small->values.k);
        path->k_share[i] = small->ops->gain_share(small);
    }
    return LYRIC_OK;
}

/* A projection can blow up where the equation does not, so a failure only cuts the trial short. */
static lyric_status follow(trial_result *path, solve *small, const projection *self,
                           lyric_error *error) {
    const timeline axis = timeline_bare(self->problem, self->start, self->end);
    for (int i = 0; i < self->times.count; i++) {
        double t = timeline_user(&axis, self->times.elapsed[i]);
        const lyric_status status = small->ops->move(small, &t, GIVES_PLAIN, error);
        if (status != LYRIC_OK || !isfinite(mat_norm(small->values.x))) {
            return status == LYRIC_SOLVER_FAILED ? LYRIC_OK : status;
        }
        TRY(keep_result(path, self, small, error));
    }
    return LYRIC_OK;
}

static lyric_status solve_projected(trial_result *path, projection *self,
                                    const lyric_options *options, int round, lyric_error *error) {
    run_request request = {.options = LYRIC_OPTIONS_INIT, .checked = self->checks_trials};
    lyric_options *exact = &request.options;
    exact->atol = options->atol;
    exact->method = self->method == LYRIC_STEADY                   ? LYRIC_STEADY
                    : first_varying(self->problem, PLAIN_MATRICES) ? LYRIC_HYBRID
                                                                   : LYRIC_FLOW;
    /* Steps that depend on the space would pass for a change of it. While that change is large, a
     * rough run is enough. */
    self->roughness = self->checks_trials ? 0 : fmin(self->roughness, ROUGH_TRIAL * self->estimate);
    exact->rtol =
        fmax(exact->method == LYRIC_HYBRID ? fmax(FINE_TRIAL * options->rtol, self->roughness)
                                           : options->rtol,
             SMALLEST_RTOL);
    pool_free(&path->memory);
    *path = (trial_result){.dimension = self->space.basis.cols};
    TRY(projection_reduce(self, random_bits((uint64_t)round), error));
    solve *small = NULL;
    lyric_status status = solve_small(&small, self, request, error);
    /* A projection that is unstable by accident can take very long, and tell nothing. The allowance
     * grows each time it is spent, in case the equation itself is that hard. */
    const bool is_limited = status == LYRIC_OK && !request.checked && small->run;
    self->monitor->allowance = is_limited ? self->allowance : 0;
    status = status == LYRIC_OK ? follow(path, small, self, error) : status;
    self->monitor->allowance = 0;
    path->ran = path->reached == self->times.count || !is_limited ||
                self->monitor->products <= self->allowance;
    self->allowance *= path->ran ? 1 : MORE_ALLOWANCE;
    self->spent += 2 * self->monitor->products * pow(self->space.basis.cols, 3);
    solve_free(&small);
    return status;
}

/* |a − b| / |a| for a b that has fewer rows, and as many columns if it is a gain. With `triangle`,
 * the worse of that and the same in the user's units. */
static double change_of(mat a, mat b, mat triangle, bool is_gain, double least, const mat *work) {
    const mat difference = mat_reshape(work[0], a.rows, a.cols);
    mat_copy(difference, a);
    mat_add(mat_block(difference, 0, 0, b.rows, b.cols), -1, b);
    if (!triangle.v) {
        return mat_norm(difference) / (mat_norm(a) + least);
    }
    double norms[2];
    for (int k = 0; k < 2; k++) {
        const mat half = mat_reshape(work[1], a.rows, a.cols),
                  whole = mat_reshape(work[2], a.rows, a.rows);
        mat_mul(half, 1, triangle, AS_IS, k ? a : difference, AS_IS, 0);
        if (!is_gain) {
            mat_mul(whole, 1, half, AS_IS, triangle, TRANSPOSED, 0);
        }
        norms[k] = mat_norm(is_gain ? half : whole);
    }
    return fmax(mat_norm(difference) / (mat_norm(a) + TINY), norms[0] / (norms[1] + least));
}

/* Sets the relative change from `old` to `new` at each time, and *change to the largest. */
static lyric_status measure_change(double *change, projection *self, trial_result *new,
                                   const trial_result *old, const lyric_options *options,
                                   lyric_error *error) {
    const int r = new->dimension, wider = max_int(r, new->k[0].cols);
    *change = new->reached == old->reached && old->ran &&new->ran ? 0 : INFINITY;
    if (!isfinite(*change)) {
        return LYRIC_OK;
    }
    const mat work[] = {mat_new(&new->memory, r, wider), mat_new(&new->memory, r, wider),
                        mat_new(&new->memory, r, r)};
    TRY(pool_status(&new->memory, error));
    TRY(units_factor(self, false, error));
    const mat triangle = self->units.triangle;
    const double least = options->atol / options->rtol + TINY;
    for (int i = 0; i < self->times.count; i++) {
        self->times.error[i] =
            i >= new->reached ? *change
                              : fmax(change_of(new->y[i], old->y[i], triangle, false, least, work),
                                     new->k_share[i] * change_of(new->k[i], old->k[i],
                                                                 self->parts.e ? NO_MAT : triangle,
                                                                 true, TINY, work));
        *change = i < self->times.first_judged ? 0 : fmax(*change, self->times.error[i]);
    }
    return LYRIC_OK;
}

static lyric_status grow(projection *self, const trial_result *last, const lyric_options *options,
                         double factor, lyric_error *error) {
    krylov_space *space = &self->space;
    const int wanted =
        max_int((int)ceil(factor * space->basis.cols), space->basis.cols + FEWEST_COLUMNS);
    const int before = space->basis.cols;
    greedy_begin_round(&self->greedy);
    for (int poles = 0; (poles < 2 && !space->a_varies) || space->basis.cols < wanted; poles++) {
        if (space->invariant || self->greedy.is_exhausted || space->basis.cols >= space->capacity) {
            break;
        }
        if (monitor_cancelled(self->monitor) ||
            (options->progress && options->progress(0, options->progress_user) != 0)) {
            self->monitor->cancelled = true;
            return CANCELLED(error);
        }
        TRY(space->a_varies
                ? greedy_extend(self, last, wanted, error)
                : space_extend(space, 1 / (self->end - self->start), space->capacity, error));
    }
    space->invariant =
        space->invariant || (self->greedy.is_exhausted && space->basis.cols == before && last->ran);
    return LYRIC_OK;
}

static lyric_status stop_short(projection *self, const convergence_request *request,
                               const char *why, lyric_error *error) {
    self->obstacle = why;
    if (self->estimate <= self->limit ||
        (request->may_warn && !request->has_fallback && self->estimate < 1)) {
        return LYRIC_OK;
    }
    return SOLVER_FAILED(error,
                         "the low-rank solution cannot meet rtol = %g: its estimated error is %.2g "
                         "at dimension %d, %s; loosen rtol, or use storage: dense",
                         request->options->rtol, self->estimate, self->space.basis.cols, why);
}

/* In multiplications, counted and not timed, so that a run can be repeated exactly. A space that
 * keeps growing shows that X has no low rank, so no doubling of `flow` would be thin. Any other
 * method is taken to need as many products as it has on the projection. */
static double dense_storage_cost(const projection *self, const lyric_options *options) {
    const double n = self->parts.n;
    const double doublings =
        fmax(1, log2(space_fastest_rate(&self->space) * (self->end - self->start)));
    const double products =
        options->method == LYRIC_STEADY ? STEADY_PRODUCTS
        : options->method == LYRIC_FLOW
            ? START_PRODUCTS +
                  (self->parts.quadratic.present ? RICCATI_DOUBLING : LYAPUNOV_DOUBLING) * doublings
            : fmax(FEWEST_PRODUCTS, self->monitor->products);
    return products * n * n * n;
}

/* Giving way when the space has cost as much as dense storage at most doubles the better time. */
static bool dense_is_better(const projection *self, const lyric_options *options, double change) {
    const double cost = (self->spent + space_cost(&self->space)) *
                        (change > FAR_FROM_CONVERGED ? COST_IF_FAR : COST_IF_NEAR);
    return cost > dense_storage_cost(self, options);
}

/* Solves on the space as it stands, and compares with the trial before. */
static lyric_status trial(double *change, projection *self, const lyric_options *options,
                          lyric_error *error) {
    const trial_result *old = &self->trials[self->last_trial];
    self->last_trial = 1 - self->last_trial;
    trial_result *new = &self->trials[self->last_trial];
    TRY(solve_projected(new, self, options, self->trial_count++, error));
    return measure_change(change, self, new, old, options, error);
}

static void set_estimate(projection *self, double change, double factor) {
    self->estimate = change * factor;
    for (int i = 0; i < self->times.count; i++) {
        self->times.error[i] = isfinite(change) ? self->times.error[i] * factor : INFINITY;
    }
}

/* No larger space would cure what two trials on this one differ by. If that is too much, trials are
 * checked from now on, which leaves only the rounding of the projection itself. */
static lyric_status measure_noise(double *noise, double too_much, projection *self,
                                  const lyric_options *options, lyric_error *error) {
    const bool was_rough = self->roughness > FINE_TRIAL * options->rtol;
    self->roughness = 0;
    TRY(trial(noise, self, options, error));
    if (*noise > too_much && !self->checks_trials && !was_rough) {
        self->checks_trials = true;
        TRY(trial(noise, self, options, error));
        TRY(self->space.invariant ? trial(noise, self, options, error) : LYRIC_OK);
    }
    return LYRIC_OK;
}

static lyric_status iterate(projection *self, const convergence_request *request,
                            lyric_error *error) {
    static const char rounding[] = "where rounding stops it from falling";
    const lyric_options *options = request->options;
    double growth = GROWTH, change = INFINITY;
    for (int stalled = 0, cut_short = 0;;) {
        const int before = self->space.basis.cols;
        const double previous = change;
        if (request->has_fallback && dense_is_better(self, options, change)) {
            return SOLVER_FAILED(error, "dense storage is faster");
        }
        if (self->trial_count > 0 || self->spent == 0) {
            TRY(grow(self, &self->trials[self->last_trial], options, growth, error));
        }
        if (!self->space.invariant && !self->greedy.is_exhausted &&
            self->space.basis.cols < LEAST_GROWTH * before && self->trial_count > 0) {
            return stop_short(self, request, "and there is no room for more", error);
        }
        self->roughness = self->space.invariant ? 0 : self->roughness;
        TRY(trial(&change, self, options, error));
        if (self->space.invariant) {
            TRY(measure_noise(&change, options->rtol, self, options, error));
            set_estimate(self, change, NOISE_MARGIN);
            return stop_short(self, request, rounding, error);
        }
        /* If the changes shrink by the factor q each round, those to come add up to q/(1 − q). */
        const double q =
            isfinite(previous) && previous > 0 ? fmin(change / previous, WORST_GAIN) : FIRST_GAIN;
        set_estimate(self, change, fmax(BEST_GAIN, q / (1 - q)));
        growth = q < BEST_GAIN && q * self->estimate <= options->rtol ? LAST_GROWTH : GROWTH;
        /* A failure that stays put while the space grows is the equation's own; the run reports it.
         */
        const bool complete = self->trials[self->last_trial].reached == self->times.count;
        cut_short = !complete && isfinite(change) ? cut_short + 1 : 0;
        if (self->estimate <= options->rtol && (complete || cut_short > ROUNDS_WITHOUT_PROGRESS)) {
            return LYRIC_OK;
        }
        stalled = change < previous / 2 || !isfinite(change) || cut_short ? 0 : stalled + 1;
        if (stalled >= (change < SMALL_CHANGE ? 1 : ROUNDS_WITHOUT_PROGRESS)) {
            const schedule measured = self->times;
            const bool was_checked = self->checks_trials;
            double noise = 0;
            TRY(measure_noise(&noise, NOISE_SHARE * change, self, options, error));
            self->times = measured;
            stalled = 0;
            if (was_checked && noise > NOISE_SHARE * change) {
                set_estimate(self, self->estimate,
                             NOISE_MARGIN * fmax(change, noise) / self->estimate);
                return stop_short(self, request, rounding, error);
            }
        }
    }
}

lyric_status projection_converge(projection *self, const convergence_request *request,
                                 lyric_error *error) {
    pool_free(&self->trials[self->last_trial].memory);
    self->trials[self->last_trial] = (trial_result){0};
    self->trial_count = 0;
    self->times = self->method == LYRIC_STEADY ? (schedule){.count = 1, .elapsed = {self->end}}
                                               : make_schedule(self, request->earliest);
    self->estimate = INFINITY;
    self->limit = PROMISED_RTOLS * request->options->rtol;
    self->obstacle = NULL;
    shifted_set_tolerance(self->space.pencil_solver, SOLVE_SHARE * request->options->rtol);
    self->checks_trials = false;
    self->roughness = first_varying(self->problem, PLAIN_MATRICES) ? ROUGHEST_TRIAL : 0;
    self->allowance =
        FIRST_ALLOWANCE * (first_varying(self->problem, PLAIN_MATRICES) ? ALLOWANCE_OF_STEPS : 1);
    const lyric_status status = iterate(self, request, error);
    for (int k = 0; k < LENGTH(self->trials) && self->method != LYRIC_STEADY; k++) {
        pool_free(&self->trials[k].memory);
    }
    return status;
}

/* The initial value lies in the space. Soon after it, X may be small beside its first error. */
double projection_error(bool *within_tolerance, const projection *self, double s) {
    const schedule *times = &self->times;
    int next = 0;
    while (next + 1 < times->count && times->elapsed[next] < s) {
        next++;
    }
    const double error = times->count == 1 ? times->error[0]
                         : s <= 0          ? 0
                         : next > 0        ? fmax(times->error[next - 1], times->error[next])
                                           : times->error[0] * sqrt(times->elapsed[0] / s);
    *within_tolerance = error <= self->limit;
    return error + self->space.basis.cols * DBL_EPSILON;
}

void projection_explain(const projection *self, lyric_error *text) {
    error_set(text, "the low-rank solution has the dimension %d, %s; use storage: dense if it fits",
              self->space.basis.cols,
              self->obstacle ? self->obstacle : "which was chosen for later times than this");
}
