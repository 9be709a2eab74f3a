/* `dop853`: Dormand and Prince's explicit pair of order 8, on X and the forecast together. */
#include "lib/schemes/dop853.h"

#include "integrators/continuous/continuous.h"

enum { RESULT = DOP853_STAGES, TERMS = 3 + DOP853_DENSE_ROWS };
enum { ORDER = 8 };
/* With z = h λ, the true error on x' = λ (x − g) + g' stays below this times z³ times the estimate
 * of order 5. */
#define STIFF_SHARE 0.012
/* An estimate can pass through zero where the error does not, so it may fall only so fast. */
#define LEAST_TREND 0.2
/* A solution of one mode, whose estimate of order 3 is the share e of it, errs by about this times
 * e^(9/4), even where the estimate of order 5 happens to vanish. */
#define SINGLE_MODE 0.5
/* Hairer's weight of the estimate of order 3; and the factor that joins his h² to our h³. */
#define WEIGHT_OF_THIRD 0.1
#define LONG_STEP 3.0
/* At a kink neither estimate has its order, and either may vanish. The error is then mostly below
 * these multiples of them. */
#define FIFTH_AT_A_KINK 5.0
#define THIRD_AT_A_KINK 2.0
/* The rate is measured this often while h times it exceeds the share, and else a quarter as often.
 */
enum { STEPS_BETWEEN_RATES = 4 };
#define RATE_THAT_MATTERS 0.5
/* Where the defect of the dense output is taken. Its error of order 8 peaks below this share of h
 * times that. */
#define DEFECT_POINT 0.35
#define DEFECT_SHARE (1.0 / 3)

typedef struct {
    continuous base;
    mat stage;     /* a state, which has rows for the forecast in a checked run */
    double *start; /* in tiles, like the next two */
    double *k[DOP853_ALL_STAGES];
    double *term[TERMS]; /* of the dense output */
    tiled_slope slope;
    mat probes; /* the forecast at the end of the last attempt */
    mat jacobian;
    double *vectors;
    int rate_age;
    double ratio, kept_ratio; /* of the last attempt, and of the step that was kept last */
    double s, h;              /* of the step that was kept last */
    mat end;                  /* its result */
    bool has_last_slope;      /* k[RESULT] is the slope at its end */
    bool has_first_slope, has_terms, terms_suffice;
} dop853;

static mat x_in_stage(const dop853 *self) {
    return mat_block(self->stage, 0, 0, self->probes.rows, self->probes.rows);
}

static mat probes_in_stage(const dop853 *self) {
    return mat_block(self->stage, self->stage.cols, 0, PROBES, self->probes.rows);
}

static bool has_probes(const dop853 *self) {
    return self->stage.rows > self->stage.cols;
}

/* h Σ weights[j] k[j], without its zeros. */
typedef struct {
    int count;
    double weights[DOP853_ALL_STAGES];
    const double *terms[DOP853_ALL_STAGES];
} increment;

static void collect(increment *sum, const dop853 *self, double h, const double *weights,
                    int count) {
    sum->count = 0;
    for (int j = 0; j < count; j++) {
        if (weights[j] != 0) {
            sum->terms[sum->count] = self->k[j];
            sum->weights[sum->count++] = h * weights[j];
        }
    }
}

/* stage = first + h Σ weights[j] k[j], where `first` may be NULL. Returns its X. */
static mat form_stage(const dop853 *self, const double *first, double h, const double *weights,
                      int count) {
    increment sum;
    collect(&sum, self, h, weights, count);
    tiles_sum(self->stage, first, sum.count, sum.weights, sum.terms);
    return x_in_stage(self);
}

static lyric_status slope_of_stage(dop853 *self, double *y, double s, lyric_error *error) {
    return tiled_slope_at(y, &self->slope, self->base.base.form, s, self->stage, error);
}

static lyric_status stages(dop853 *self, int first, int last, double s, double h,
                           lyric_error *error) {
    for (int i = first; i < last; i++) {
        form_stage(self, self->start, h, dop853_weights[i], i);
        TRY(slope_of_stage(self, self->k[i], s + dop853_nodes[i] * h, error));
    }
    self->base.work += (last - first) * slope_cost(self->base.base.form);
    return LYRIC_OK;
}

/* A failed attempt may have left anything in the padding. */
static void load_stage(const dop853 *self, mat x) {
    if (self->stage.cols > x.cols) {
        mat_zero(self->stage);
    }
    mat_copy(x_in_stage(self), x);
    if (has_probes(self)) {
        mat_transpose(probes_in_stage(self), self->base.base.control->forecast.z);
    }
}

/* Twice the spectral radius of A − X G, by the power method. */
static lyric_status measure_rate(dop853 *self, const step *request, lyric_error *error) {
    snapshot c;
    TRY(snapshot_take(&c, self->base.base.form, request->s, NULL, error));
    slope_jacobian(wide_of(self->jacobian), &c, wide_of(request->x), wide_of(self->slope.work));
    const linop j = linop_of_dense(self->jacobian);
    self->base.rate = 2 * linop_growth(&j, 1 / request->h, self->vectors) / request->h;
    self->rate_age = 0;
    return LYRIC_OK;
}

static lyric_status begin(dop853 *self, const step *request, lyric_error *error) {
    if (self->has_first_slope) {
        return LYRIC_OK;
    }
    load_stage(self, request->x);
    tiles_from_mat(self->start, self->stage);
    if (self->has_last_slope) {
        double *spare = self->k[0];
        self->k[0] = self->k[RESULT];
        self->k[RESULT] = spare;
    } else {
        TRY(slope_of_stage(self, self->k[0], request->s, error));
    }
    self->has_first_slope = true;
    self->has_last_slope = false;
    const bool matters = self->base.rate * request->h > RATE_THAT_MATTERS ||
                         self->rate_age >= 4 * STEPS_BETWEEN_RATES;
    return ++self->rate_age >= STEPS_BETWEEN_RATES && matters ? measure_rate(self, request, error)
                                                              : LYRIC_OK;
}

/* The error of order 8, from those of orders 3 and 5. Their quotient goes as h², and the error as
 * h³ times the second. Hairer's h² times the second is kept for long steps. */
static double extrapolate(const dop853 *self, double third, double fifth, double h) {
    const error_control *control = self->base.base.control;
    const double quotient = fifth > 0 ? fifth / hypot(fifth, WEIGHT_OF_THIRD * third) : 1;
    const double share = control_margin(control) * quotient * fmin(1, LONG_STEP * sqrt(quotient));
    const double single_mode = SINGLE_MODE * third * pow(third * control->tolerance, 1.25);
    const double at_kink =
        control->is_rough ? hypot(FIFTH_AT_A_KINK * fifth, THIRD_AT_A_KINK * third) : 0;
    return fmax(fmax(share, STIFF_SHARE * pow(h * self->base.rate, 3)) * fifth,
                fmax(single_mode, at_kink));
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    dop853 *self = (dop853 *)base;
    error_control *control = base->control;
    const double h = request->h;
    TRY(begin(self, request, error));
    TRY(stages(self, 1, RESULT, request->s, h, error));
    mat_copy(request->next, form_stage(self, self->start, h, dop853_weights[RESULT], RESULT));
    if (has_probes(self)) {
        mat_transpose(self->probes, probes_in_stage(self));
    }
    control_allow(control, request->next);
    const double third =
        control_judge(control, control->end_error, form_stage(self, NULL, h, dop853_third, RESULT));
    const double fifth =
        control_judge(control, control->end_error, form_stage(self, NULL, h, dop853_fifth, RESULT));
    self->ratio =
        isfinite(third) && isfinite(fifth) ? extrapolate(self, third, fifth, h) : INFINITY;
    control->pattern = x_in_stage(self);
    const double expected = self->kept_ratio > 0 ? self->kept_ratio * pow(h / self->h, ORDER) : 0;
    request->ratio = fmax(self->ratio, fmin(1, LEAST_TREND * expected));
    const mat end_error = sizes_view(control, control->end_error);
    mat_scale(end_error, fifth > 0 ? request->ratio / fifth : 1, end_error);
    mat_zero(sizes_view(control, control->interior_error));
    request->order = ORDER;
    return LYRIC_OK;
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    dop853 *self = (dop853 *)base;
    (void)error;
    if (has_probes(self)) {
        mat_copy(base->control->forecast.z, self->probes);
    }
    self->s = request->s;
    self->h = request->h;
    self->kept_ratio = self->ratio;
    self->end = request->next;
    self->has_first_slope = self->has_terms = false;
    return LYRIC_OK;
}

static lyric_status last_slope(dop853 *self, lyric_error *error) {
    if (!self->has_last_slope) {
        load_stage(self, self->end);
        TRY(slope_of_stage(self, self->k[RESULT], self->s + self->h, error));
        self->has_last_slope = true;
    }
    return LYRIC_OK;
}

/* The polynomial is X₀ + θ (T₀ + (1 − θ) (T₁ + θ (T₂ + ...))). These are the weights of the T_j in
 * it, and in h times its slope. */
static void polynomial(double *values, double *slopes, double theta) {
    double value = 1, change = 0;
    for (int j = 0; j < TERMS; j++) {
        const double factor = j % 2 ? 1 - theta : theta;
        slopes[j] = change = change * factor + (j % 2 ? -value : value);
        values[j] = value *= factor;
    }
}

static void sum_terms(const dop853 *self, const double *first, const double *weights) {
    tiles_sum(self->stage, first, TERMS, weights, (const double *const *)self->term);
}

/* The pair does not control the error of its polynomial, so that is found from the defect at one
 * point. */
static lyric_status check_terms(dop853 *self, lyric_error *error) {
    error_control *control = self->base.base.control;
    const double theta = DEFECT_POINT;
    double values[TERMS], slopes[TERMS];
    polynomial(values, slopes, theta);
    sum_terms(self, self->start, values);
    TRY(slope_of_stage(self, self->k[1], self->s + theta * self->h, error));
    for (int j = 0; j < TERMS; j++) {
        slopes[j] /= -self->h;
    }
    sum_terms(self, self->k[1], slopes);
    const mat defect = x_in_stage(self);
    mat_scale(defect, DEFECT_SHARE * self->h, defect);
    self->terms_suffice = control_judge(control, control->interior_error, defect) <= control->slack;
    if (!self->terms_suffice) {
        mat_copy(sizes_view(control, control->interior_error),
                 sizes_view(control, control->end_error));
    }
    return LYRIC_OK;
}

static lyric_status form_terms(dop853 *self, lyric_error *error) {
    const double h = self->h;
    TRY(last_slope(self, error));
    TRY(stages(self, RESULT + 1, DOP853_ALL_STAGES, self->s, h, error));
    double first[RESULT + 1], second[RESULT + 1];
    for (int j = 0; j <= RESULT; j++) {
        first[j] = (j == 0) - dop853_weights[RESULT][j];
        second[j] = 2 * dop853_weights[RESULT][j] - (j == 0) - (j == RESULT);
    }
    const double *const own[] = {dop853_weights[RESULT], first, second};
    for (int j = 0; j < TERMS; j++) {
        increment sum;
        collect(&sum, self, h, j < 3 ? own[j] : dop853_dense[j - 3],
                j < 3 ? RESULT + 1 : DOP853_ALL_STAGES);
        vector_sum(self->term[j], NULL, sum.count, sum.weights, sum.terms,
                   tiles_length(self->stage));
    }
    self->has_terms = true;
    return check_terms(self, error);
}

/* Where the polynomial is not good enough, a side step reaches the output. */
static lyric_status dense_output(stepper *base, wide y, double theta, lyric_error *error) {
    dop853 *self = (dop853 *)base;
    if (!self->has_terms) {
        TRY(form_terms(self, error));
    }
    if (self->terms_suffice) {
        double values[TERMS], slopes[TERMS];
        polynomial(values, slopes, theta);
        sum_terms(self, self->start, values);
    } else {
        TRY(stages(self, 1, RESULT, self->s, theta * self->h, error));
        form_stage(self, self->start, theta * self->h, dop853_weights[RESULT], RESULT);
    }
    mat_copy(y.high, x_in_stage(self));
    return LYRIC_OK;
}

static lyric_status noise(stepper *base, mat y, const step *request, lyric_error *error) {
    TRY(slope_noise(wide_of(y), base->form,
                    (noise_sample){request->s, request->h, base->control->noise_span},
                    step_start(request), step_end(request), wide_of(((dop853 *)base)->jacobian),
                    NO_WIDE, error));
    mat_scale(y, request->h, y);
    return LYRIC_OK;
}

static void restart(stepper *base) {
    dop853 *self = (dop853 *)base;
    self->has_first_slope = self->has_last_slope = false;
    self->kept_ratio = 0;
}

static void prepare(stepper *base) {
    dop853 *self = (dop853 *)base;
    self->base.work = 0;
    self->rate_age = 4 * STEPS_BETWEEN_RATES;
    self->stage.rows = self->stage.cols + (control_has_forecast(base->control) ? PROBES : 0);
    self->slope.has_forcing = false;
}

stepper *dop853_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.prepare = prepare,
                                    .restart = restart,
                                    .attempt = attempt,
                                    .accept = accept,
                                    .dense_output = dense_output,
                                    .noise = noise};
    dop853 *self = POOL_NEW(memory, dop853, 1);
    if (!self) {
        return NULL;
    }
    /* Each column of a large state starts on a cache line. */
    const int n = f->n, order = whole_tiles(n), rows = order + PROBES;
    const mat storage = mat_new(memory, n > LARGEST_WHOLE_SUM ? (rows + 7) / 8 * 8 : rows, order);
    const mat stage = mat_view(storage.v, rows, order, storage.ld);
    const size_t length = tiles_length(stage);
    *self = (dop853){.base.base = {.ops = &ops, .form = f, .control = request->control},
                     .stage = stage,
                     .start = POOL_NEW(memory, double, length),
                     .slope = tiled_slope_new(memory, f, stage),
                     .probes = mat_new(memory, n, PROBES),
                     .jacobian = mat_new(memory, n, n),
                     .vectors = POOL_NEW(memory, double, (size_t)n *NORM_WORK)};
    for (int j = 0; j < DOP853_ALL_STAGES; j++) {
        /* No stage after the fifth uses the second and third, nor the dense output the fourth. */
        const int reused = j == 5 ? 1 : j == 6 ? 2 : j == 13 ? 3 : j == 14 ? 4 : 0;
        self->k[j] = reused ? self->k[reused] : POOL_NEW(memory, double, length);
    }
    for (int j = 0; j < TERMS; j++) {
        self->term[j] = POOL_NEW(memory, double, length);
    }
    return memory->exhausted ? NULL : &self->base.base;
}
