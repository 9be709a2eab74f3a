/* `dop853`: Dormand and Prince's explicit pair of order 8, on X and the forecast together. */
#include "integrators/continuous/dop853.h"

#include "integrators/continuous/continuous.h"

enum { RESULT = DOP853_STAGES, TERMS = 3 + DOP853_DENSE_ROWS };
#define SAFETY 0.87
/* With z = h λ, the true error on x' = λ (x − g) + g' stays below this times z³ times the estimate
 * of order 5. */
#define STIFF_SHARE 0.012
/* An estimate can pass through zero where the error does not, so it may fall only so fast. */
#define LEAST_TREND 0.1
enum { STEPS_BETWEEN_RATES = 4 };

typedef struct {
    continuous base;
    int rows;         /* of a state: n, or checked_rows with the forecast */
    mat start, stage; /* states */
    mat k[DOP853_ALL_STAGES];
    mat term[TERMS]; /* of the dense output */
    mat work, jacobian;
    double *vectors;
    int rate_age;
    double ratio, kept_ratio; /* of the last attempt, and of the step that was kept last */
    double s, h;              /* of the step that was kept last */
    mat end;                  /* its result */
    bool has_last_slope;      /* k[RESULT] is the slope at its end */
    bool has_first_slope, has_terms, terms_suffice;
} dop853;

/* Rows of zeros make each column start on a whole vector. */
static int checked_rows(int n) {
    const int line = n > 32 ? 8 : 4;
    return (n + PROBES + line - 1) / line * line;
}

static mat state_of(const dop853 *self, mat storage) {
    return mat_reshape(storage, self->rows, storage.cols);
}

static mat x_in(const dop853 *self, mat storage) {
    return mat_view(storage.v, storage.cols, storage.cols, self->rows);
}

static mat probes_in(const dop853 *self, mat storage) {
    const int n = storage.cols;
    return mat_block(state_of(self, storage), n, 0, PROBES, n);
}

/* y = first + h Σ weights[j] k[j], where `first` may be absent. */
static void combine(const dop853 *self, mat y, mat first, double h, const double *weights,
                    int count) {
    const double *terms[DOP853_ALL_STAGES];
    double scaled[DOP853_ALL_STAGES];
    int used = 0;
    for (int j = 0; j < count; j++) {
        if (weights[j] != 0) {
            terms[used] = self->k[j].v;
            scaled[used++] = h * weights[j];
        }
    }
    symmetric_sum(state_of(self, y), first.v, used, scaled, terms);
}

static lyric_status slope(dop853 *self, mat y, double s, mat state, lyric_error *error) {
    form *f = self->base.base.form;
    snapshot c;
    TRY(snapshot_take(&c, f, s, NULL, error));
    return slope_at(state_of(self, y), f, &c, state_of(self, state), self->work, error);
}

static lyric_status stages(dop853 *self, int first, int last, double s, double h,
                           lyric_error *error) {
    for (int i = first; i < last; i++) {
        combine(self, self->stage, self->start, h, dop853_weights[i], i);
        TRY(slope(self, self->k[i], s + dop853_nodes[i] * h, self->stage, error));
    }
    self->base.work += (last - first) * slope_cost(self->base.base.form);
    return LYRIC_OK;
}

static void load_state(const dop853 *self, mat state, mat x) {
    mat_copy(x_in(self, state), x);
    if (self->rows > x.rows) {
        mat_transpose(probes_in(self, state), self->base.base.control->forecast.z);
        mat_zero(mat_block(state_of(self, state), x.rows + PROBES, 0, self->rows - x.rows - PROBES,
                           x.rows));
    }
}

/* Twice the spectral radius of A − X G, by the power method. */
static lyric_status measure_rate(dop853 *self, const step *request, lyric_error *error) {
    snapshot c;
    TRY(snapshot_take(&c, self->base.base.form, request->s, NULL, error));
    slope_jacobian(self->jacobian, &c, request->x, self->work);
    const linop j = linop_of_dense(self->jacobian);
    self->base.rate = 2 * linop_growth(&j, 1 / request->h, self->vectors) / request->h;
    self->rate_age = 0;
    return LYRIC_OK;
}

static lyric_status begin(dop853 *self, const step *request, lyric_error *error) {
    if (self->has_first_slope) {
        return LYRIC_OK;
    }
    self->rows = control_has_forecast(self->base.base.control) ? checked_rows(request->x.rows)
                                                               : request->x.rows;
    load_state(self, self->start, request->x);
    if (self->has_last_slope) {
        mat_swap(&self->k[0], &self->k[RESULT]);
    } else {
        TRY(slope(self, self->k[0], request->s, self->start, error));
    }
    self->has_first_slope = true;
    self->has_last_slope = false;
    const bool matters =
        self->base.rate * request->h > 0.5 || self->rate_age >= 4 * STEPS_BETWEEN_RATES;
    return ++self->rate_age >= STEPS_BETWEEN_RATES && matters ? measure_rate(self, request, error)
                                                              : LYRIC_OK;
}

static lyric_status attempt(continuous *base, verdict *outcome, const step *request,
                            lyric_error *error) {
    dop853 *self = (dop853 *)base;
    error_control *control = base->base.control;
    const double h = request->h;
    TRY(begin(self, request, error));
    TRY(stages(self, 1, RESULT, request->s, h, error));
    combine(self, self->term[0], self->start, h, dop853_weights[RESULT], RESULT);
    mat_copy(request->next, x_in(self, self->term[0]));
    control_allow(control, request->next);
    combine(self, self->term[1], NO_MAT, h, dop853_third, RESULT);
    const double third = control_judge(control, control->lasting, x_in(self, self->term[1]));
    combine(self, self->term[1], NO_MAT, h, dop853_fifth, RESULT);
    const double fifth = control_judge(control, control->lasting, x_in(self, self->term[1]));
    /* The step from order 3 to order 5 tells how much better order 8 is again. */
    const double gain_of_order = fifth > 0 ? fifth / hypot(fifth, third / 10) : 1;
    const double share =
        fmax(control_margin(control) * gain_of_order, STIFF_SHARE * pow(h * base->rate, 3));
    self->ratio = isfinite(third) && isfinite(fifth) ? share * fifth : INFINITY;
    const double expected = self->kept_ratio > 0 ? self->kept_ratio * pow(h / self->h, 8) : 0;
    outcome->ratio = fmax(self->ratio, fmin(1, LEAST_TREND * expected));
    const mat lasting = sizes_view(control, control->lasting);
    mat_scale(lasting, fifth > 0 ? outcome->ratio / fifth : 1, lasting);
    mat_zero(sizes_view(control, control->interior));
    outcome->factor = fmin(6, fmax(0.1, SAFETY * pow(outcome->ratio, -1.0 / 8)));
    return LYRIC_OK;
}

static void keep(continuous *base, verdict *outcome, const step *request) {
    dop853 *self = (dop853 *)base;
    (void)outcome;
    if (self->rows > request->x.rows) {
        mat_transpose(base->base.control->forecast.z, probes_in(self, self->term[0]));
    }
    self->s = request->s;
    self->h = request->h;
    self->kept_ratio = self->ratio;
    self->end = request->next;
    self->has_first_slope = self->has_terms = false;
}

static lyric_status last_slope(dop853 *self, lyric_error *error) {
    if (!self->has_last_slope) {
        load_state(self, self->term[0], self->end);
        TRY(slope(self, self->k[RESULT], self->s + self->h, self->term[0], error));
        self->has_last_slope = true;
    }
    return LYRIC_OK;
}

/* y = the polynomial X₀ + θ (T₀ + (1 − θ) (T₁ + θ (T₂ + ...))), or h times its slope. */
static void polynomial(const dop853 *self, mat y, double theta, bool derivative) {
    const double *terms[TERMS];
    double weights[TERMS], value = 1, change = 0;
    for (int j = 0; j < TERMS; j++) {
        const double factor = j % 2 ? 1 - theta : theta;
        change = change * factor + (j % 2 ? -value : value);
        value *= factor;
        weights[j] = derivative ? change : value;
        terms[j] = self->term[j].v;
    }
    symmetric_sum(state_of(self, y), derivative ? NULL : self->start.v, TERMS, weights, terms);
}

/* The pair does not control the error of its polynomial, so that is found from the defect at one
 * point. Where the error of order 8 peaks it is below a third of h times this defect. */
static lyric_status check_terms(dop853 *self, lyric_error *error) {
    error_control *control = self->base.base.control;
    const double theta = 0.35;
    const mat defect = self->k[1];
    polynomial(self, self->stage, theta, false);
    TRY(slope(self, defect, self->s + theta * self->h, self->stage, error));
    polynomial(self, self->stage, theta, true);
    symmetric_sum(state_of(self, defect), NULL, 2, (const double[]){self->h / 3, -1.0 / 3},
                  (const double *const[]){defect.v, self->stage.v});
    self->terms_suffice =
        control_judge(control, control->interior, x_in(self, defect)) <= control->slack;
    if (!self->terms_suffice) {
        mat_copy(sizes_view(control, control->interior), sizes_view(control, control->lasting));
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
    combine(self, self->term[0], NO_MAT, h, dop853_weights[RESULT], RESULT);
    combine(self, self->term[1], NO_MAT, h, first, RESULT + 1);
    combine(self, self->term[2], NO_MAT, h, second, RESULT + 1);
    for (int j = 0; j < DOP853_DENSE_ROWS; j++) {
        combine(self, self->term[3 + j], NO_MAT, h, dop853_dense[j], DOP853_ALL_STAGES);
    }
    self->has_terms = true;
    return check_terms(self, error);
}

/* Where the polynomial is not good enough, a side step reaches the output. */
static lyric_status dense_output(continuous *base, mat y, double theta, lyric_error *error) {
    dop853 *self = (dop853 *)base;
    if (!self->has_terms) {
        TRY(form_terms(self, error));
    }
    if (self->terms_suffice) {
        polynomial(self, self->stage, theta, false);
    } else {
        TRY(stages(self, 1, RESULT, self->s, theta * self->h, error));
        combine(self, self->stage, self->start, theta * self->h, dop853_weights[RESULT], RESULT);
    }
    mat_copy(y, x_in(self, self->stage));
    return LYRIC_OK;
}

static lyric_status noise(continuous *base, mat y, const step *request, lyric_error *error) {
    const mat work = mat_reshape(((dop853 *)base)->stage, y.rows, y.cols);
    TRY(slope_noise(y, base, request, work, error));
    mat_scale(y, request->h, y);
    return LYRIC_OK;
}

static void restart(stepper *base) {
    dop853 *self = (dop853 *)base;
    self->has_first_slope = self->has_last_slope = false;
    self->kept_ratio = 0;
}

static lyric_status prepare(stepper *base, mat x, lyric_error *error) {
    (void)x, (void)error;
    ((dop853 *)base)->rate_age = 4 * STEPS_BETWEEN_RATES;
    return LYRIC_OK;
}

stepper *dop853_new(pool *memory, form *f, const method *scheme, const lyric_options *options) {
    static const stepper_ops common = {.prepare = prepare, .restart = restart};
    static const continuous_ops ops = {attempt, keep, dense_output, noise};
    (void)scheme, (void)options;
    dop853 *self = POOL_NEW(memory, dop853, 1);
    if (!self) {
        return NULL;
    }
    const int n = f->n;
    *self = (dop853){.base = {.base = {.ops = &common, .form = f}, .ops = &ops},
                     .start = mat_new(memory, checked_rows(n), n),
                     .stage = mat_new(memory, checked_rows(n), n),
                     .jacobian = mat_new(memory, n, n),
                     .vectors = POOL_NEW(memory, double, (size_t)n *NORM_WORK),
                     .work = slope_work_new(memory, f, checked_rows(n) - n)};
    for (int j = 0; j < DOP853_ALL_STAGES; j++) {
        /* No stage after the fifth uses the second and third, nor the dense output the fourth. */
        const int reused = j == 5 ? 1 : j == 6 ? 2 : j == 13 ? 3 : j == 14 ? 4 : 0;
        self->k[j] = reused ? self->k[reused] : mat_new(memory, checked_rows(n), n);
    }
    for (int j = 0; j < TERMS; j++) {
        self->term[j] = mat_new(memory, checked_rows(n), n);
    }
    return memory->exhausted ? NULL : &self->base.base;
}
