/* `radau`: Radau IIA collocation, for stiff problems.
 *
 * Newton's method solves for the stages with a Schur form of J = A − X G that is kept over many
 * steps. Its residual is always taken from the equation itself, so the age of J affects only how
 * fast it converges. */
#include "integrators/continuous/radau.h"

/* Newton's method. It gives up after so many iterations. It has converged at these shares of the
 * allowed error, which in double-double would otherwise matter most; or if it stalls, within the
 * third, in noise. */
enum { MAX_ITERATIONS = 16 };
#define NEWTON_SHARE 0.2
#define EXTENDED_NEWTON_SHARE 1e-4
#define STALLED_IN_NOISE 10.0
/* Its contraction: what is usual, the least that is believed, what is too fast for noise, and what
 * is a stall. */
#define USUAL_CONTRACTION 0.05
#define LEAST_CONTRACTION 1e-4
#define CLEAR_CONTRACTION 0.3
#define STALLED_CONTRACTION 0.5
/* A contraction that was not measured has grown by this factor a step, and is trusted to that one.
 */
#define AGEING 2.5
#define UNMEASURED_MARGIN 3.0
/* It is measured only from a correction this far above the goal. */
#define MEASURABLE 10.0
/* A Schur form takes as long as so many iterations, and a step as so many. It is renewed at this
 * age, or when the iterations beyond the usual ones have cost as much. Its solves may err as much
 * as Newton's method does anyway. */
enum { ITERATIONS_PER_SCHUR = 3, ITERATIONS_PER_STEP = 6, MAX_AGE = 25, USUAL_ITERATIONS = 5 };
#define PRECONDITIONER_ERROR 0.03
/* The result has nearly twice the order of the polynomial, so at most this share of the
 * polynomial's error lasts, except at a kink. */
#define LASTING_SHARE 0.03
/* Limits on the factor for h: beyond the first, the predictor is worthless. The next two follow a
 * failure of Newton's method with an old Schur form and with a new one, and the last a slow
 * convergence with a new one. */
#define MOST_GROWTH 4.0
#define AFTER_OLD_FAILURE 0.8
#define AFTER_NEW_FAILURE 0.4
#define AFTER_SLOW_CONVERGENCE 0.7
/* A slow contraction from the past, which this step was too easy to measure, allows this factor. */
#define IF_UNMEASURED 1.2
/* A step aims at this share of the length at which it would damp an unstable mode. */
#define SHARE_OF_UNSTABLE 0.8
/* At this order the Lyapunov solves of an iteration cost one product more than in large problems,
 * and below the second they cost no more. */
#define ORDER_OF_OVERHEAD 114.0
enum { SMALLEST_COSTED = 38 };

/* Fitted to timings, with a share of what a step does once. */
static double iteration_cost(const form *f) {
    return STAGES *
           (slope_cost(f) + 3 + pow(ORDER_OF_OVERHEAD / max_int(f->n, SMALLEST_COSTED), 2));
}

double radau_step_cost(const form *f) {
    return ITERATIONS_PER_STEP * iteration_cost(f);
}

/* The weights that extrapolate the last step to the share theta of one of length h. */
static void extrapolation(double *weights, const radau *self, double theta, double h) {
    collocation_weights(weights, NULL, &self->scheme, 1 + theta * h / self->kept_h);
    weights[STAGES - 1] -= 1;
}

/* False if the stages start from X itself. */
static bool predict(radau *self, double h) {
    const bool extrapolates = self->kept_h > 0 && self->extrapolates;
    for (int i = 0; i < STAGES; i++) {
        double weights[STAGES];
        if (extrapolates) {
            extrapolation(weights, self, self->scheme.node[i], h);
        }
        stages_predict(self, i, extrapolates ? weights : NULL);
    }
    return extrapolates;
}

/* Extrapolation magnifies the errors of a polynomial a hundred thousand times. So the next step
 * uses it only if it would have helped this one. */
static void choose_predictor(radau *self, double h) {
    const error_control *control = self->base.base.control;
    self->extrapolates = true;
    if (self->kept_h > 0) {
        double weights[STAGES];
        extrapolation(weights, self, 1, h);
        stages_misprediction(self, self->residual[0], weights);
        self->extrapolates = control_judge(control, control->error, self->residual[0]) <
                             control_judge(control, control->error, self->trial.z[STAGES - 1].high);
    }
}

/* One iteration. *size is its correction over the allowed error; `end_error` gets the correction.
 */
static lyric_status iterate(radau *self, double *size, const step *request, lyric_error *error) {
    error_control *control = self->base.base.control;
    for (int i = 0; i < STAGES; i++) {
        stages_node(self, i);
        TRY(stages_defect(self, self->residual[i], i, self->scheme.derivative[i], request->h,
                          error));
        shifted_lyapunov_enter(&self->solver, self->residual[i]);
    }
    jacobian_solve(self);
    for (int i = 0; i < STAGES; i++) {
        shifted_lyapunov_leave(&self->solver, self->residual[i]);
        stages_correct(self, i);
    }
    stages_node(self, STAGES - 1);
    wide_copy(step_end(request), self->x);
    control_allow(control, request->next);
    *size = control_judge(control, control->end_error, self->residual[STAGES - 1]);
    measure_error(control->error, &control->measure, self->residual[MIDDLE], control->allowed);
    control->error[GAIN_SIZE(&control->measure)] = 0; /* the coefficients stand at the end */
    *size = fmax(*size, worst_quotient(&control->measure, control->error, control->allowed, NULL));
    self->base.work += iteration_cost(self->base.base.form);
    return LYRIC_OK;
}

/* What is left after the corrections sizes[0..k]. Slow and stiff modes can hand an error back and
 * forth, so that every other correction is small: the rate is therefore taken over two of them. */
static double error_left(const double *sizes, int k, double rate) {
    const double larger_one = fmax(sizes[k], sizes[k - 1]);
    const double next =
        fmax(sizes[k] * fmax(rate, sizes[k] / sizes[k - 1]), sizes[k - 1] * rate * rate);
    return fmin(larger_one, rate < STALLED_CONTRACTION ? 2 * next : sizes[k]);
}

static lyric_status newton(radau *self, bool *converged, const step *request, lyric_error *error) {
    const error_control *control = self->base.base.control;
    const double goal = radau_is_extended(self) ? EXTENDED_NEWTON_SHARE : NEWTON_SHARE;
    const double noise = radau_is_extended(self) ? NEWTON_SHARE
                         : control->noisy        ? STALLED_IN_NOISE
                                                 : 0;
    double sizes[MAX_ITERATIONS];
    *converged = self->was_measured = false;
    jacobian_set_step(self, request->h);
    for (int k = 0; k < MAX_ITERATIONS && !monitor_cancelled(self->base.base.form->monitor); k++) {
        TRY(iterate(self, &sizes[k], request, error));
        self->iterations = k + 1;
        const double rate = k > 1 ? sqrt(sizes[k] / sizes[k - 2])
                                  : fmax(LEAST_CONTRACTION, UNMEASURED_MARGIN * self->contraction);
        if (k > 1 && sizes[k - 2] > MEASURABLE * goal &&
            (sizes[k] > noise || rate < CLEAR_CONTRACTION)) {
            self->was_measured = true;
            self->contraction = rate;
            self->contraction_when_fresh = self->age == 0 ? rate : self->contraction_when_fresh;
        }
        const double left = k > 0 ? error_left(sizes, k, rate) : INFINITY;
        const bool only_rounding =
            k > 1 && rate > STALLED_CONTRACTION && fmax(sizes[k], sizes[k - 1]) <= noise;
        if (sizes[k] == 0 || left <= goal || only_rounding) {
            const mat end_error = sizes_view(control, control->end_error);
            mat_scale(end_error, fmin(1, left / sizes[k]), end_error);
            *converged = true;
            break;
        }
        if (!isfinite(sizes[k]) ||
            (k > 2 && !(sizes[k] * pow(rate, MAX_ITERATIONS - k) <= fmax(goal, noise)))) {
            break;
        }
    }
    return LYRIC_OK;
}

/* Adds the error that the defect at the share theta of the step stands for to `interior_error`. */
static lyric_status probe(radau *self, double theta, double h, lyric_error *error) {
    error_control *control = self->base.base.control;
    const mat change = control->pattern = self->residual[1];
    double values[STAGES], slopes[STAGES];
    collocation_weights(values, slopes, &self->scheme, theta);
    stages_value(self, &self->trial, values);
    TRY(stages_defect(self, change, PROBE_POINT, slopes, h, error));
    jacobian_filter(self, change, h);
    mat_scale(change, 1 + control_margin(control), change);
    TRY(form_at(self->base.base.form, self->at[PROBE_POINT].s, error));
    control_judge(control, control->error, change);
    mat_add(sizes_view(control, control->interior_error), 1, sizes_view(control, control->error));
    return LYRIC_OK;
}

/* A kink may lie before the first node, and then only the start shows it. */
static lyric_status estimate(radau *self, double *ratio, const step *request, lyric_error *error) {
    form *f = self->base.base.form;
    error_control *control = self->base.base.control;
    const mat interior = sizes_view(control, control->interior_error);
    const double lasting = control->is_rough ? 1 : LASTING_SHARE;
    mat_zero(interior);
    TRY(probe(self, collocation_point(&self->scheme, PROBE_POINT), request->h, error));
    if (control->is_rough) {
        TRY(snapshot_take(&self->at[PROBE_POINT], f, request->s, &self->storage[PROBE_POINT],
                          error));
        TRY(probe(self, 0, request->h, error));
    }
    *ratio = worst_quotient(&control->measure, interior.v, control->allowed, NULL) /
             fmin(control->slack, 1 / lasting);
    mat_add(sizes_view(control, control->end_error), lasting, interior);
    return form_at(f, request->s + request->h, error);
}

/* In the middle of the step, if X is known there. */
static lyric_status refresh(radau *self, const step *request, bool predicted, lyric_error *error) {
    form *f = self->base.base.form;
    self->wasted = 0;
    self->contraction = fmin(self->contraction_when_fresh, 2 * USUAL_CONTRACTION);
    self->base.work += ITERATIONS_PER_SCHUR * iteration_cost(f);
    if (predicted) {
        stages_node(self, MIDDLE);
        jacobian_factor(self, &self->at[MIDDLE], self->x.high, request->h);
        return LYRIC_OK;
    }
    snapshot start;
    TRY(snapshot_take(&start, f, request->s, NULL, error));
    jacobian_factor(self, &start, request->x, request->h);
    return form_at(f, request->s + request->h, error);
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    radau *self = (radau *)base;
    wide_copy(wide_in(self->trial.start, radau_is_extended(self)), step_start(request));
    for (int k = 0; k <= STAGES; k++) {
        const int point = k == 0 ? PROBE_POINT : k - 1;
        TRY(snapshot_take(&self->at[point], base->form,
                          request->s + collocation_point(&self->scheme, point) * request->h,
                          &self->storage[point], error));
    }
    const bool predicted = predict(self, request->h);
    if (self->age < 0 || self->age >= MAX_AGE || self->wasted >= ITERATIONS_PER_SCHUR ||
        jacobian_units_are_stale(self)) {
        TRY(refresh(self, request, predicted, error));
    } else if (predicted && self->solver.diagonal) {
        stages_node(self, MIDDLE);
        jacobian_update(self, &self->at[MIDDLE], self->x.high);
    }
    /* An implicit step would damp an unstable mode that it does not resolve. */
    const double unstable = self->age < 0 ? 0 : fmax(0, request->h * self->solver.abscissa / 2);
    bool converged = false;
    if (self->age >= 0 && unstable <= 1) {
        TRY(newton(self, &converged, request, error));
    }
    if (!converged) {
        request->ratio = INFINITY;
        request->limit = self->age > 0 ? AFTER_OLD_FAILURE : AFTER_NEW_FAILURE;
        self->wasted = ITERATIONS_PER_SCHUR;
        return LYRIC_OK;
    }
    TRY(estimate(self, &request->ratio, request, error));
    const double if_measured = self->age > 0 ? 1 : AFTER_SLOW_CONVERGENCE;
    const double by_newton = fmax(self->was_measured ? if_measured : IF_UNMEASURED,
                                  sqrt(2 * USUAL_CONTRACTION / self->contraction));
    request->order = STAGES + 1;
    request->limit = fmin(MOST_GROWTH, fmin(by_newton, SHARE_OF_UNSTABLE / unstable));
    return LYRIC_OK;
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    radau *self = (radau *)base;
    error_control *control = base->control;
    (void)error;
    if (control_has_forecast(control)) {
        jacobian_carry_forecast(self, request->h);
    }
    choose_predictor(self, request->h);
    self->kept_h = request->h;
    self->base.rate = 2 * self->solver.radius;
    const polynomial spare = self->kept;
    self->kept = self->trial;
    self->trial = spare;
    self->iterations_when_fresh = self->age == 0 ? self->iterations : self->iterations_when_fresh;
    self->wasted +=
        max_int(0, self->iterations - min_int(self->iterations_when_fresh, USUAL_ITERATIONS));
    /* One step later J is three times as far from the stages, which doubles the iterations. */
    if (self->age == 0 && self->contraction > USUAL_CONTRACTION) {
        self->wasted = ITERATIONS_PER_SCHUR;
    }
    /* A rate that could not be measured has grown. */
    if (self->iterations < 3) {
        self->contraction =
            fmax(self->contraction, fmin(AGEING * self->contraction, USUAL_CONTRACTION / 4));
    }
    self->age++;
    return LYRIC_OK;
}

static lyric_status dense_output(stepper *base, wide y, double theta, lyric_error *error) {
    radau *self = (radau *)base;
    (void)error;
    double weights[STAGES];
    collocation_weights(weights, NULL, &self->scheme, theta);
    stages_value(self, &self->kept, weights);
    wide_copy(y, self->x);
    return LYRIC_OK;
}

static lyric_status noise(stepper *base, mat y, const step *request, lyric_error *error) {
    radau *self = (radau *)base;
    if (self->age < 0) {
        mat_zero(y);
        return LYRIC_OK;
    }
    const bool extended = radau_is_extended(self);
    const wide sample = extended ? self->spare[0] : wide_of(y),
               j = extended ? self->spare[1] : wide_of(self->residual[0]);
    TRY(slope_noise(sample, base->form,
                    (noise_sample){request->s, request->h, base->control->noise_span},
                    step_start(request), step_end(request), j, self->work, error));
    mat_copy(y, sample.high);
    jacobian_filter(self, y, request->h);
    return LYRIC_OK;
}

/* After a jump, a J that is far too stiff would make every correction and every error look small.
 */
static void restart(stepper *base) {
    radau *self = (radau *)base;
    self->age = -1;
    self->kept_h = 0;
    self->contraction = self->contraction_when_fresh = USUAL_CONTRACTION;
    if (self->scheme.node[0] == 0) {
        collocation_make(&self->scheme);
    }
}

static void prepare(stepper *base) {
    radau *self = (radau *)base;
    self->base.work = 0;
    self->solver.allowed_error = radau_is_extended(self) ? 0 : PRECONDITIONER_ERROR;
}

stepper *radau_new(pool *memory, const stepper_request *request) {
    static const stepper_ops ops = {.prepare = prepare,
                                    .restart = restart,
                                    .attempt = attempt,
                                    .accept = accept,
                                    .dense_output = dense_output,
                                    .noise = noise};
    form *f = request->form;
    const int n = f->n;
    radau *self = POOL_NEW(memory, radau, 1);
    const mat residuals = mat_new(memory, n, STAGES * n);
    if (memory->exhausted) {
        return NULL;
    }
    *self = (radau){.base.base = {.ops = &ops, .form = f, .control = request->control},
                    .solver = shifted_lyapunov_new(memory, n, f->monitor),
                    .trial.start = wide_new_in(memory, n, n, f->may_extend),
                    .kept.start = wide_new_in(memory, n, n, f->may_extend),
                    .x = wide_new_in(memory, n, n, f->may_extend),
                    .jacobian = mat_new(memory, n, n),
                    .probes = mat_new(memory, n, PROBES),
                    .work = slope_work_new(memory, f),
                    .units = POOL_NEW(memory, double, 3 * (size_t)n),
                    .pivots = POOL_NEW(memory, int, n)};
    for (int k = 0; k < LENGTH(self->spare) && f->may_extend; k++) {
        self->spare[k] = wide_new(memory, n, n);
    }
    for (int i = 0; i <= STAGES; i++) {
        self->storage[i] = snapshot_storage_new(memory, f);
    }
    for (int i = 0; i < STAGES; i++) {
        self->trial.z[i] = wide_new_in(memory, n, n, f->may_extend);
        self->kept.z[i] = wide_new_in(memory, n, n, f->may_extend);
        self->residual[i] = mat_cols(residuals, i * n, n);
    }
    return memory->exhausted ? NULL : &self->base.base;
}
