#include "integrators/driver/readings.h"

#include "integrators/stepper.h"
#include "lib/dense/factor.h"
#include "lib/dense/semidefinite.h"

/* What an update does to X, in roundings of the X before it. */
#define ROUNDINGS 4.0
/* X is made semidefinite again if a state has shrunk so many times. */
#define MUCH_SHRUNK 4.0
/* In double-double, this share of the variance before a reading is its rounding. */
#define KNOWN_EXACTLY 1e-28

readings readings_new(pool *memory, form *f, error_control *control) {
    const int n = f->n, p = f->gain_width;
    if (!f->has_events || (f->time.is_discrete && f->time.direction < 0)) {
        return (readings){0};
    }
    return (readings){.form = f,
                      .control = control,
                      .c = wide_new(memory, p, n),
                      .c_transposed = wide_new(memory, n, p),
                      .r = wide_new(memory, p, p),
                      .xc = wide_new(memory, n, p),
                      .k = wide_new(memory, n, p),
                      .s = wide_new(memory, p, p),
                      .s_inverse = wide_new(memory, p, p),
                      .seen = wide_new(memory, p, 1 + n),
                      .left = wide_new(memory, p, 1 + n),
                      .feedforward = mat_new(memory, p, 1),
                      .sensed = mat_new(memory, p, PROBES),
                      .prior = POOL_NEW(memory, double, n),
                      .factor = mat_new(memory, n, n),
                      .factor_work = semidefinite_work_new(memory, n),
                      .user_k = mat_new(memory, n, p),
                      .work = mat_new(memory, p, PROBES),
                      .pivots = POOL_NEW(memory, int, p)};
}

/* Sets `xc` to X Cᵀ, and `k`. */
static bool find_gain(readings *self, wide x, int64_t row) {
    const bool extended = x.low.v;
    const wide xc = wide_in(self->xc, extended), s = wide_in(self->s, extended);
    const wide k = wide_in(self->k, extended), s_inverse = wide_in(self->s_inverse, extended);
    const int p = s.high.rows;
    wide_mul(xc, 1, x, self->c_transposed, AS_IS, 0);
    self->condition = 1;
    wide_copy(s, self->r);
    wide_mul(s, 1, self->c, xc, AS_IS, 1);
    observation_begin(self->form->observed, row, s);
    double *diagonal = self->work.v;
    for (int i = 0; i < p; i++) {
        diagonal[i] = fabs(AT(s.high, i, i));
        diagonal[p + i] = sqrt(diagonal[i]) + TINY;
    }
    if (!wide_lu_factor(s, self->pivots, diagonal + p)) {
        return false;
    }
    wide_identity(s_inverse, 1);
    wide_lu_solve(s_inverse, s, self->pivots);
    observation_drop(self->form->observed, s_inverse);
    for (int i = 0; i < p; i++) {
        self->condition = larger(self->condition, diagonal[i] * fabs(AT(s_inverse.high, i, i)));
    }
    wide_mul(k, 1, xc, s_inverse, AS_IS, 0);
    return mat_is_finite(k.high);
}

/* An error of X becomes (I − K C) e (I − K C)ᵀ. A run in double-double is measured by another, and
 * its forecast only watches for growth, so it needs no bound. */
static void carry_forecast(const readings *self, mat x, double mended) {
    const error_control *c = self->control;
    const double *unit = self->form->units;
    const double share =
        ROUNDINGS * c->measure.roundoff * (self->form->extended ? 1 : self->condition);
    mat_mul(self->sensed, 1, self->c.high, AS_IS, c->forecast.z, AS_IS, 0);
    mat_mul(c->forecast.z, -1, self->k.high, AS_IS, self->sensed, AS_IS, 1);
    for (int i = 0; i < self->form->n; i++) {
        c->error[i] = (share * self->prior[i] + mended * fabs(AT(x, i, i))) * unit[i] * unit[i];
    }
    forecast_add(&c->forecast, c->error, NO_MAT, NULL);
}

/* An update that shrinks X much magnifies the rounding in its null space, which may be negative.
 * Returns the share by which mending that has changed X. */
static double keep_semidefinite(const readings *self, mat x) {
    bool has_shrunk = false;
    for (int i = 0; i < x.rows; i++) {
        has_shrunk = has_shrunk || self->prior[i] > MUCH_SHRUNK * AT(x, i, i);
    }
    return has_shrunk && self->form->definite > 0
               ? semidefinite_restore(
                     x, mat_reshape(self->factor, x.rows, x.rows),
                     mat_reshape(self->factor_work, x.rows, self->factor_work.cols))
               : 0;
}

/* A sensor without noise makes some variances zero. What is left of them is rounding, which no two
 * runs would agree on. */
static void clear_known_states(readings *self, wide x) {
    const int n = x.high.rows;
    mat_copy(self->s.low, self->r.high);
    self->is_exact = !cholesky_factor(self->s.low);
    for (int i = 0; i < n && self->is_exact; i++) {
        if (fabs(AT(x.high, i, i)) <= KNOWN_EXACTLY * self->prior[i]) {
            wide_zero_state(x, i);
        }
    }
}

/* The last states of a regulator with events are its held control, which is then free again. */
static void release_control(const readings *self, wide x) {
    const int n = x.high.rows, m = self->s.high.rows;
    const mat z = self->control->forecast.z;
    wide_zero(wide_cols(x, n - m, m));
    wide_zero(wide_block(x, n - m, 0, m, n));
    mat_zero(z.v ? mat_block(z, n - m, 0, m, z.cols) : NO_MAT);
}

/* y += C z, less the data in the column of an estimate. */
static void add_seen(wide y, const readings *self, double sign, wide z) {
    const form *f = self->form;
    wide_mul(y, sign, self->c, z, AS_IS, 1);
    if (f->observed && f->inputs.high.v) {
        wide_add(wide_cols(y, 0, 1), sign, f->observed->rho);
    }
}

/* C (I − K C) Z is R S⁻¹ C Z. Subtracting once more what it misses that by gives back the digits
 * that it has lost. */
static void update_columns(const readings *self, wide z) {
    const form *f = self->form;
    const wide seen = wide_cols(wide_in(self->seen, z.low.v), 0, z.high.cols),
               left = wide_cols(wide_in(self->left, z.low.v), 0, z.high.cols);
    wide_zero(left);
    add_seen(left, self, 1, z);
    wide_mul(z, -1, self->k, left, AS_IS, 1);
    wide_mul(seen, 1, self->s_inverse, left, AS_IS, 0);
    if (f->information.v) {
        mat_mul_symmetric(f->information, 1, form_closed_loop(f, left.high), TRANSPOSED,
                          form_closed_loop(f, seen.high), AS_IS, 1);
    }
    wide_mul(left, 1, self->r, seen, AS_IS, 0);
    add_seen(left, self, -1, z);
    wide_mul(z, 1, self->k, left, AS_IS, 1);
}

/* With Y = (I − K C) X, the new X is Y − (Y Cᵀ − K R) Kᵀ. The last term is zero but for rounding,
 * and likewise gives back digits. */
lyric_status readings_update(readings *self, wide x, wide columns, double t, int64_t row,
                             lyric_error *error) {
    form *f = self->form;
    const wide xc = wide_in(self->xc, x.low.v);
    if (!self->is_loaded || f->sensor_varies) {
        TRY(form_sensor(f, wide_in(self->c_transposed, x.low.v), wide_in(self->r, x.low.v), t,
                        error));
        wide_transpose(wide_in(self->c, x.low.v), self->c_transposed);
        self->is_loaded = true;
    }
    for (int i = 0; i < f->n; i++) {
        self->prior[i] = fabs(AT(x.high, i, i));
    }
    if (!find_gain(self, x, row)) {
        f->gave_up_at = timeline_locate(&f->time, t);
        return SOLVER_FAILED(error,
                             f->time.direction < 0
                                 ? "the cost does not weigh all of the control that is held from t "
                                   "= %.10g; make R positive definite, or the hold shorter"
                                 : "C X C' + R is singular at the measurement at t = %.10g; make R "
                                   "positive definite, or X0 smaller",
                             t);
    }
    if (f->inputs.high.v && !observation_weigh(f->observed, self->c, columns)) {
        return fail_indefinite(f, t, error);
    }
    wide_mul(x, -1, self->k, xc, TRANSPOSED, 1);
    wide_mul(xc, 1, x, self->c_transposed, AS_IS, 0);
    wide_mul(xc, -1, self->k, self->r, AS_IS, 1);
    wide_mul(x, -1, xc, self->k, TRANSPOSED, 1);
    wide_symmetrize(x);
    if (x.low.v) {
        clear_known_states(self, x);
    }
    const int kept =
        f->time.direction < 0 ? f->n - f->gain_width : f->n; /* all but a held control */
    const double mended =
        x.low.v ? 0 : keep_semidefinite(self, mat_block(x.high, 0, 0, kept, kept));
    if (columns.high.cols > 0) {
        update_columns(self, columns);
    }
    if (f->inputs.high.v && !f->observed) {
        self->earlier_feedforward = mat_norm(self->feedforward);
        mat_scale(self->feedforward, -1, mat_cols(self->seen.high, 0, 1));
    }
    f->monitor->products += 4.0 * xc.high.cols / f->n;
    /* A discrete reading is taken on the side, and with an estimate it has no use for a forecast.
     */
    if (self->control->settings.checked && !(f->time.is_discrete && f->inputs.high.v)) {
        carry_forecast(self, x.high, mended);
    }
    if (f->time.direction < 0) {
        release_control(self, x);
    }
    return LYRIC_OK;
}

void readings_gain(form_output *out, const readings *self) {
    const wide copy = wide_in(self->xc, self->form->extended),
               y = wide_like(self->seen, copy, AS_IS);
    wide_copy(copy, self->k);
    form_restore_mass(self->form, y, copy);
    if (self->form->time.direction < 0) { /* the rows of a held control itself are the identity */
        const int p = y.high.cols;
        wide_zero(wide_block(y, y.high.rows - p, 0, p, p));
    }
    mat_copy(self->user_k, y.high);
    out->k = self->user_k;
    out->full_gain = y;
}

/* δK = (I − K C) e Cᵀ S⁻¹, and X Cᵀ may cancel. */
double readings_gain_error(const readings *self) {
    const int n = self->form->n, p = self->s.high.rows;
    const mat work = self->control->measure.gain_work, weighed = mat_reshape(self->work, p, PROBES),
              root = mat_cols(self->xc.high, 0, 1);
    mat_mul(weighed, 1, self->s_inverse.high, AS_IS, self->sensed, AS_IS, 0);
    const double carried = mat_norm(weighed);
    double sensed = 0;
    for (int i = 0; i < n; i++) {
        root.v[i] = sqrt(self->prior[i]);
        for (int j = 0; j < p; j++) {
            sensed += root.v[i] * fabs(AT(self->c.high, j, i)) *
                      mat_norm_1(mat_cols(self->s_inverse.high, j, 1));
        }
    }
    const double rounded = sensed * form_norm_with_mass(self->form, root, work) +
                           self->condition * mat_norm(self->user_k);
    return carried * form_norm_with_mass(self->form, self->control->forecast.z, work) +
           ROUNDINGS * self->control->measure.roundoff * rounded;
}
