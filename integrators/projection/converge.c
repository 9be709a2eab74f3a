/* Choosing the dimension. The projected equation is solved over the whole horizon each time the
 * space has grown by a good share. The spaces are nested, so the change in Y is the change in X,
 * and it measures the error of the smaller one. The gain, which can be far smaller than X, is held
 * to the tolerance too. */
#include "integrators/projection/internal.h"

#include <math.h>

enum { EVEN_TIMES = 8, MAX_TIMES = EVEN_TIMES + 36, ROUNDS_WITHOUT_PROGRESS = 4 };
#define GROWTH 1.25
#define LAST_GROWTH 1.12       /* when the space is expected to suffice already */
#define FIRST_ALLOWANCE 3000.0 /* in products: several times what `flow` usually takes */
/* The larger space is trusted to be this much better than the smaller, at most. */
#define BEST_GAIN 0.2
/* Below this error, a lack of progress is rounding, which no larger space would cure. */
#define ROUNDING_LEVEL 1e-9

/* Y at the times that it reached. */
typedef struct {
    pool memory;
    bool ran;
    int reached;
    mat y[MAX_TIMES];
    mat gain_factor; /* Vᵀ F of the quadratic term, if there is a gain */
} trajectory;

typedef struct {
    int count;
    double elapsed[MAX_TIMES];
} schedule;

/* Times that double from before the earliest one that matters, and then even steps. Each step is as
 * long as the last or twice that, so `flow` needs only one map. */
static schedule make_schedule(double earliest, double horizon) {
    schedule times = {0};
    const double even = horizon / EVEN_TIMES;
    for (int k = (int)fmin(MAX_TIMES - EVEN_TIMES, ceil(log2(even / earliest))); k > 0; k--) {
        times.elapsed[times.count++] = ldexp(even, -k);
    }
    for (int k = 1; k <= EVEN_TIMES; k++) {
        times.elapsed[times.count++] = k * even;
    }
    return times;
}

/* A projection can blow up where the equation does not, so a failure only cuts the trajectory
 * short. */
static lyric_status follow(trajectory *path, driver *small, const schedule *times,
                           lyric_error *error) {
    const mat f = small->form.quadratic.f;
    if (small->form.parts.has_gain) {
        const weighted *spec = &small->form.parts.quadratic;
        path->gain_factor = mat_new(&path->memory, f.rows, f.cols);
        TRY(pool_status(&path->memory, error));
        matrix_to_dense(path->gain_factor, 1, &spec->factor->data, spec->how);
    }
    for (int k = 0; k < times->count; k++) {
        mat y = NO_MAT;
        const double t = timeline_user(&small->form.time, times->elapsed[k]);
        const lyric_status status = driver_advance(small, &y, t, error);
        if (status != LYRIC_OK || !isfinite(mat_norm(y))) {
            return status == LYRIC_SOLVER_FAILED ? LYRIC_OK : status;
        }
        path->y[k] = mat_new(&path->memory, y.rows, y.cols);
        TRY(pool_status(&path->memory, error));
        mat_copy(path->y[path->reached++], y);
    }
    return LYRIC_OK;
}

static lyric_status solve_projected(trajectory *path, projection *self,
                                    const lyric_options *options, const schedule *times,
                                    lyric_error *error) {
    lyric_options exact = LYRIC_OPTIONS_INIT;
    exact.rtol = fmax(options->rtol, 1e-13);
    exact.atol = options->atol;
    TRY(method_choose(&exact.method, self->problem, &exact, error));
    driver *small = NULL;
    TRY(projection_driver(&small, self, &exact, error));
    /* A projection that is unstable by accident can take very long, and tell nothing. The allowance
     * grows each time it is spent, in case the equation itself is that hard. */
    self->meter->allowance = self->allowance;
    const lyric_status status = follow(path, small, times, error);
    self->meter->allowance = 0;
    path->ran = path->reached == times->count || self->meter->products <= self->allowance;
    self->allowance *= path->ran ? 1 : 1.5;
    driver_free(small);
    return status;
}

static double norm_times(mat y, mat f, mat room) {
    const mat product = mat_reshape(room, y.rows, f.cols);
    mat_mul(product, 1, y, AS_IS, f, AS_IS, 0);
    return mat_norm(product);
}

/* The largest relative change from `old` to `new`. What is at rounding level beside the peak of X
 * is not asked for relative accuracy. */
static lyric_status measure_change(double *change, const projection *self, trajectory *new,
                                   const trajectory *old, const lyric_options *options,
                                   lyric_error *error) {
    const int r = self->space.basis.cols;
    const mat difference = mat_new(&new->memory, r, r), f = new->gain_factor;
    TRY(pool_status(&new->memory, error));
    *change = new->reached == old->reached && old->ran &&new->ran ? 0 : INFINITY;
    double peak = 0;
    for (int k = 0; k < new->reached &&isfinite(*change); k++) {
        const mat y = new->y[k];
        mat_copy(difference, y);
        mat_add(mat_block(difference, 0, 0, old->y[k].rows, old->y[k].cols), -1, old->y[k]);
        peak = fmax(peak, mat_norm(y));
        const double least = fmax((1e-14 * peak + options->atol) / options->rtol, DBL_MIN);
        *change = fmax(*change, mat_norm(difference) / fmax(mat_norm(y), least));
        if (f.v && mat_norm(f) > 0) {
            const double size = fmax(norm_times(y, f, self->work[0]), least * mat_norm(f));
            *change = fmax(*change, norm_times(difference, f, self->work[0]) / size);
        }
    }
    return LYRIC_OK;
}

static lyric_status grow(projection *self, const lyric_options *options, double factor, int limit,
                         lyric_error *error) {
    krylov_space *space = &self->space;
    const int wanted = max_int((int)ceil(factor * space->basis.cols), space->basis.cols + 8);
    for (int poles = 0; poles < 2 || space->basis.cols < wanted; poles++) {
        if (space->invariant || space->basis.cols >= limit) {
            break;
        }
        if (self->meter->cancelled ||
            (options->progress && options->progress(0, options->progress_user) != 0)) {
            self->meter->cancelled = true;
            return CANCELLED(error);
        }
        TRY(space_extend(space, 1 / (self->end - self->start), limit, error));
    }
    return LYRIC_OK;
}

static lyric_status give_up(const projection *self, const lyric_options *options, const char *why,
                            lyric_error *error) {
    return SOLVER_FAILED(error,
                         "the low-rank solution cannot meet rtol = %g: its estimated error is %.2g "
                         "at dimension %d, %s; loosen rtol, or use storage: dense",
                         options->rtol, self->estimate, self->space.basis.cols, why);
}

static lyric_status iterate(projection *self, trajectory *paths, const lyric_options *options,
                            const schedule *times, int limit, lyric_error *error) {
    double growth = GROWTH, previous = INFINITY, best = INFINITY;
    int stalled = 0, cut_short = 0;
    for (int round = 0;; round++) {
        trajectory *new = &paths[round % 2], *old = &paths[1 - round % 2];
        const int before = self->space.basis.cols;
        TRY(grow(self, options, growth, limit, error));
        if (self->space.invariant) {
            self->estimate = 0;
            return LYRIC_OK;
        }
        if (self->space.basis.cols < 1.1 * before) {
            return give_up(self, options, "and there is no room for more", error);
        }
        pool_free(&new->memory);
        *new = (trajectory){0};
        double change = INFINITY;
        TRY(solve_projected(new, self, options, times, error));
        TRY(measure_change(&change, self, new, old, options, error));
        /* If the changes shrink by the factor q each round, those to come add up to q/(1 − q). */
        const double q = isfinite(previous) && previous > 0 ? fmin(change / previous, 0.9) : 0.5;
        self->estimate = change * fmax(BEST_GAIN, q / (1 - q));
        growth = q < BEST_GAIN && q * self->estimate <= options->rtol ? LAST_GROWTH : GROWTH;
        previous = change;
        /* A failure that stays put while the space grows is the equation's own; the run reports it.
         */
        cut_short = new->reached < times->count &&isfinite(change) ? cut_short + 1 : 0;
        if (self->estimate <= options->rtol &&
            (new->reached == times->count || cut_short >= ROUNDS_WITHOUT_PROGRESS)) {
            return LYRIC_OK;
        }
        stalled = change < best / 2 || best > ROUNDING_LEVEL || cut_short ? 0 : stalled + 1;
        best = new->reached == times->count ? fmin(best, change) : best;
        if (stalled == ROUNDS_WITHOUT_PROGRESS) {
            return give_up(self, options, "where rounding stops it from falling", error);
        }
    }
}

lyric_status projection_converge(projection *self, const lyric_options *options, double earliest,
                                 int limit, lyric_error *error) {
    const schedule times = make_schedule(earliest, self->end - self->start);
    trajectory paths[2] = {0};
    self->estimate = INFINITY;
    self->allowance = FIRST_ALLOWANCE;
    const lyric_status status =
        iterate(self, paths, options, &times, min_int(limit, self->space.capacity), error);
    pool_free(&paths[0].memory);
    pool_free(&paths[1].memory);
    return status;
}
