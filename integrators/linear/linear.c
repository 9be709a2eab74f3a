#include "integrators/linear/linear.h"

#include "integrators/driver/step_size.h"
#include "lib/dense/factor.h"
#include "lib/schemes/collocation.h"
#include "problems/slope.h"

/* The iteration for the stages stops at these shares of the allowed error. Double-double is for
 * columns that cancel, so it goes on much further. */
#define ITERATION_SHARE 1e-2
#define EXTENDED_ITERATION_SHARE 1e-10
/* Fixed-point iteration may grow at first, as the series of an exponential does. Beyond this it is
 * too slow, and the equations of all stages are factored. */
#define FASTEST_GROWTH 4.0
enum { MOST_ITERATIONS = 24 };
/* The defect changes too little over this share of a step to be taken for its rounding. */
#define NOISE_SPAN 1e-7
/* A step of this share of that of X passes as it is. The second run measures what that costs. */
#define SHORTEST_SHARE 1e-13

struct linear_stepper {
    stepper *along;
    collocation scheme;
    double integral[STAGES][STAGES];       /* the inverse of scheme.derivative */
    wide x, jacobian[STAGES + 1], forcing; /* at the nodes, and where the defect is taken */
    wide increments, value, slope, work;   /* the stages of the first stand on top of each other */
    mat residuals, corrections, sample, allowed, lu;
    int *pivots;
    bool is_factored;
};

static wide stage(wide stack, int i, bool extended) {
    const int n = stack.high.rows / STAGES;
    return wide_in(wide_block(stack, i * n, 0, n, stack.high.cols), extended);
}

static mat rounded_stage(mat stack, int i) {
    return stage(wide_of(stack), i, false).high;
}

/* Takes J and the forcing of w at the share theta of the step of X. */
static lyric_status take_coefficients(linear_stepper *self, int point, const linear_position *at,
                                      double theta, lyric_error *error) {
    form *f = self->along->form;
    const wide x = wide_in(self->x, f->extended);
    snapshot c;
    const bool needs_x = f->has_quadratic || f->inputs.high.v;
    TRY(needs_x ? self->along->ops->dense_output(self->along, x, theta, error) : LYRIC_OK);
    TRY(snapshot_take(&c, f, at->s + theta * at->h, NULL, error));
    slope_jacobian(wide_in(self->jacobian[point], f->extended), &c, x, self->work);
    if (f->inputs.high.v) {
        const wide forcing = wide_cols(wide_in(self->forcing, f->extended), point, 1);
        wide_copy(forcing, wide_cols(f->inputs, 0, 1));
        wide_mul(forcing, 1, x, wide_cols(f->inputs, 1, 1), AS_IS, 1);
    }
    return LYRIC_OK;
}

/* y = h times the defect of the polynomial, which has these weights for its value and its slope. */
static void find_defect(mat y, const linear_stepper *self, wide start, int point,
                        const double *values, const double *slopes, double h) {
    const form *f = self->along->form;
    const wide value = wide_in(self->value, f->extended), slope = wide_in(self->slope, f->extended);
    wide_copy(value, start);
    for (int j = 0; j < STAGES; j++) {
        if (values[j] != 0) {
            wide_add(value, values[j], stage(self->increments, j, true));
        }
    }
    wide_mul(slope, 1, self->jacobian[point], value, AS_IS, 0);
    if (f->inputs.high.v) {
        wide_add(wide_cols(slope, 0, 1), 1, wide_cols(self->forcing, point, 1));
    }
    wide_scale(slope, h);
    for (int j = 0; j < STAGES; j++) {
        wide_add(slope, -slopes[j], stage(self->increments, j, true));
    }
    mat_copy(y, slope.high);
    f->monitor->products += (f->extended ? WIDE_PRODUCT_WORTH : 1) * y.cols / f->n;
}

static void factor(linear_stepper *self, double h) {
    const int n = self->along->form->n;
    mat_zero(self->lu);
    for (int i = 0; i < STAGES; i++) {
        mat_scale(mat_block(self->lu, i * n, i * n, n, n), -h, self->jacobian[i].high);
        for (int j = 0; j < STAGES; j++) {
            mat_add_diagonal(mat_block(self->lu, i * n, j * n, n, n),
                             self->scheme.derivative[i][j]);
        }
    }
    lu_factor(self->lu, self->pivots);
    self->is_factored = true;
    self->along->form->monitor->products += STAGES * STAGES * STAGES / 3.0;
}

/* The changes of the stages that remove the residuals: exactly, or as if J were zero. */
static void solve(const linear_stepper *self) {
    if (self->is_factored) {
        mat_copy(self->corrections, self->residuals);
        lu_solve(self->corrections, self->lu, self->pivots);
        return;
    }
    mat_zero(self->corrections);
    for (int i = 0; i < STAGES; i++) {
        for (int j = 0; j < STAGES; j++) {
            mat_add(rounded_stage(self->corrections, i), self->integral[i][j],
                    rounded_stage(self->residuals, j));
        }
    }
}

/* The column of `allowed` for a column of the state: w has one, and each block another. */
static int group_of(const linear_stepper *self, int column) {
    const form *f = self->along->form;
    return f->inputs.high.v && column == 0 ? 0 : 1 + (column - !!f->inputs.high.v) / f->n;
}

/* Raises the allowed errors to that share of the rows of z. */
static void allow(const linear_stepper *self, double share, mat z) {
    for (int j = 0; j < z.cols; j++) {
        double *allowed = &AT(self->allowed, 0, group_of(self, j));
        for (int i = 0; i < z.rows; i++) {
            allowed[i] = larger(allowed[i], share * fabs(AT(z, i, j)));
        }
    }
}

/* Each row of Z is judged by itself, and w by its largest entry. */
static void set_allowed(const linear_stepper *self, mat start) {
    const double tolerance = self->along->control->settings.rtol;
    mat_zero(self->allowed);
    allow(self, tolerance, start);
    allow(self, tolerance, rounded_stage(self->increments.high, MIDDLE));
    allow(self, tolerance, rounded_stage(self->increments.high, STAGES - 1));
    for (int g = 0; g < self->allowed.cols; g++) {
        const mat rows = mat_cols(self->allowed, g, 1);
        const double least = (g == 0 ? 1 : LEAST_ROW) * mat_max_abs(rows) + TINY;
        for (int i = 0; i < rows.rows; i++) {
            rows.v[i] = larger(least, rows.v[i]);
        }
    }
}

/* How many times a change exceeds what is allowed. */
static double judge(const linear_stepper *self, mat change) {
    double worst = 0;
    for (int j = 0; j < change.cols; j++) {
        const double *allowed = &AT(self->allowed, 0, group_of(self, j));
        for (int i = 0; i < change.rows; i++) {
            worst = larger(worst, fabs(AT(change, i, j)) / allowed[i]);
        }
    }
    return mat_is_finite(change) && isfinite(worst) ? worst : INFINITY;
}

/* One iteration. Returns its correction over the allowed error. */
static double iterate(const linear_stepper *self, wide start, double h) {
    const bool extended = self->along->form->extended;
    for (int i = 0; i < STAGES; i++) {
        double at_node[STAGES] = {0};
        at_node[i] = 1;
        find_defect(rounded_stage(self->residuals, i), self, start, i, at_node,
                    self->scheme.derivative[i], h);
    }
    solve(self);
    for (int i = 0; i < STAGES; i++) {
        const wide correction = wide_in(self->value, extended);
        wide_set(correction, rounded_stage(self->corrections, i));
        wide_add(stage(self->increments, i, extended), 1, correction);
    }
    set_allowed(self, start.high);
    return fmax(judge(self, rounded_stage(self->corrections, MIDDLE)),
                judge(self, rounded_stage(self->corrections, STAGES - 1)));
}

/* False if the iteration stops short of its goal. With factors, only rounding can stop it. */
static bool find_stages(const linear_stepper *self, wide start, double h) {
    const bool extended = self->along->form->extended;
    double previous = INFINITY;
    wide_zero(wide_in(self->increments, extended));
    for (int k = 0; k < MOST_ITERATIONS; k++) {
        const double size = iterate(self, start, h);
        if (size <= (extended ? EXTENDED_ITERATION_SHARE : ITERATION_SHARE)) {
            return true;
        }
        if (!(size < (self->is_factored ? 1 / FASTEST_GROWTH : FASTEST_GROWTH) * previous)) {
            break;
        }
        previous = size;
    }
    return false;
}

/* y = the error that the defect at this share of the step leaves, in slow modes and in stiff ones
 * alike. */
static lyric_status estimate(mat y, linear_stepper *self, wide start, const linear_position *at,
                             double share, double point, lyric_error *error) {
    double values[STAGES], slopes[STAGES];
    collocation_weights(values, slopes, &self->scheme, point);
    TRY(take_coefficients(self, PROBE_POINT, at, at->theta + point * share, error));
    find_defect(y, self, start, PROBE_POINT, values, slopes, share * at->h);
    for (int i = 0; i < STAGES; i++) {
        mat_copy(rounded_stage(self->residuals, i), y);
    }
    solve(self);
    mat_copy(y, rounded_stage(self->corrections, STAGES - 1));
    return LYRIC_OK;
}

/* A step over that share of the step of X. *ratio is its error over what is allowed. */
static lyric_status attempt(double *ratio, linear_stepper *self, wide start,
                            const linear_position *at, double share, lyric_error *error) {
    const form *f = self->along->form;
    const double h = share * at->h, point = collocation_point(&self->scheme, PROBE_POINT);
    const mat change = mat_cols(self->sample, 0, start.high.cols),
              noise = mat_cols(self->sample, change.cols, change.cols);
    for (int i = 0; i < STAGES; i++) {
        TRY(take_coefficients(self, i, at, at->theta + self->scheme.node[i] * share, error));
    }
    self->is_factored = false;
    if (f->extended || !find_stages(self, start, h)) {
        factor(self, h);
        find_stages(self, start, h);
    }
    TRY(estimate(change, self, start, at, share, point, error));
    *ratio = judge(self, change);
    if (*ratio > step_ratio_aimed_at(STAGES + 1) && isfinite(*ratio)) {
        /* No shorter step would cure what a second estimate, right beside the first, differs by. */
        const double span = fmax(survey_noise_span(&f->survey, &f->time, at->s), f->time.margin);
        const double beside = fmin(fmax(NOISE_SPAN, span / h), sqrt(NOISE_SPAN));
        TRY(estimate(noise, self, start, at, share, point + beside, error));
        mat_add(noise, -1, change);
        allow(self, ABOVE_NOISE, noise);
        *ratio = judge(self, change);
    }
    return LYRIC_OK;
}

/* By the quadrature of the collocation, over a step that has passed. */
static lyric_status gather(const linear_stepper *self, mat start, const linear_position *at,
                           double share, lyric_error *error) {
    form *f = self->along->form;
    for (int i = 0; i < STAGES && f->information.v && f->has_quadratic; i++) {
        TRY(form_at(f, at->s + (at->theta + self->scheme.node[i] * share) * at->h, error));
        mat_combine(self->value.high, 1, start, 1, rounded_stage(self->increments.high, i));
        form_gather(f, self->scheme.weight[i] * share * at->h,
                    form_closed_loop(f, self->value.high));
    }
    return LYRIC_OK;
}

lyric_status linear_advance(linear_stepper *self, wide columns, linear_position *at, double theta,
                            lyric_error *error) {
    form *f = self->along->form;
    while (at->theta < theta || at->share == 0) {
        const double left = 1 - at->theta;
        const double planned = at->next_h > 0 ? fmax(at->next_h / at->h, SHORTEST_SHARE) : left;
        const double share = step_length(left, planned);
        double ratio = 0;
        TRY(attempt(&ratio, self, columns, at, share, error));
        TRY(monitor_cancelled(f->monitor) ? CANCELLED(error) : LYRIC_OK);
        const bool passes = ratio <= 1 || share <= 2 * SHORTEST_SHARE;
        at->next_h = share * at->h * step_factor(ratio, STAGES + 1, planned / share);
        if (passes) {
            TRY(gather(self, columns.high, at, share, error));
            wide_add(columns, 1, stage(self->increments, STAGES - 1, true));
            at->theta = share == left ? 1 : at->theta + share;
            at->share = share;
        }
        if (!(mat_max_abs(columns.high) < 1 / TINY) || (passes && isinf(ratio))) {
            return fail_closed_loop(f, at->s + at->theta * at->h, error);
        }
    }
    return LYRIC_OK;
}

void linear_output(wide y, const linear_stepper *self, wide columns, const linear_position *at,
                   double theta) {
    double values[STAGES];
    collocation_weights(values, NULL, &self->scheme, 1 - (at->theta - theta) / at->share);
    wide_copy(y, columns);
    wide_add(y, -1, stage(self->increments, STAGES - 1, true));
    for (int j = 0; j < STAGES; j++) {
        wide_add(y, values[j], stage(self->increments, j, true));
    }
}

/* The rows of both matrices are the columns of a `mat`, so this inverts the transpose. */
static void invert_derivative(linear_stepper *self) {
    double copy[STAGES][STAGES];
    const mat lu = mat_view(copy[0], STAGES, STAGES, STAGES),
              integral = mat_view(self->integral[0], STAGES, STAGES, STAGES);
    mat_copy(lu, mat_view(self->scheme.derivative[0], STAGES, STAGES, STAGES));
    lu_invert(integral, lu, self->pivots);
}

linear_stepper *linear_new(pool *memory, stepper *along, int columns) {
    const form *f = along->form;
    const int n = f->n;
    linear_stepper *self = POOL_NEW(memory, linear_stepper, 1);
    if (!self) {
        return NULL;
    }
    *self = (linear_stepper){.along = along,
                             .x = wide_new_in(memory, n, n, f->may_extend),
                             .forcing = wide_new_in(memory, n, STAGES + 1, f->may_extend),
                             .increments = wide_new_in(memory, STAGES * n, columns, f->may_extend),
                             .value = wide_new_in(memory, n, columns, f->may_extend),
                             .slope = wide_new_in(memory, n, columns, f->may_extend),
                             .work = slope_work_new(memory, f),
                             .residuals = mat_new(memory, STAGES * n, columns),
                             .corrections = mat_new(memory, STAGES * n, columns),
                             .sample = mat_new(memory, n, 2 * columns),
                             .allowed = mat_new(memory, n, 1 + columns / n),
                             .lu = mat_new(memory, STAGES * n, STAGES * n),
                             .pivots = POOL_NEW(memory, int, STAGES *(size_t)n)};
    for (int i = 0; i <= STAGES; i++) {
        self->jacobian[i] = wide_new_in(memory, n, n, f->may_extend);
    }
    if (memory->exhausted) {
        return NULL;
    }
    collocation_make(&self->scheme);
    invert_derivative(self);
    return self;
}
