/* What a discrete step adds to the forecast of the error. The bounds go by |X_ij| ≤ √(X_ii X_jj),
 * so they do not depend on units. */
#include "integrators/flow/tick.h"

#include "lib/dense/factor.h"

#define ROUNDINGS 4.0
/* Beyond this share of X, an error may have left the range in which it is linear. */
#define LINEAR_RANGE 0.03
/* In double-double, this share of what makes up a variance is its rounding. */
#define KNOWN_EXACTLY 1e-28

enum { ROOT, BY_PLANT, BY_LOOP, BY_SENSOR }; /* the columns of `reach` */

/* y = |m| x */
VECTORISED static void reach_of(double *restrict y, mat m, const double *restrict x) {
    for (int i = 0; i < m.rows; i++) {
        y[i] = 0;
    }
    for (int k = 0; k < m.cols; k++) {
#pragma omp simd
        for (int i = 0; i < m.rows; i++) {
            y[i] += fabs(AT(m, i, k)) * x[k];
        }
    }
}

static double *column(const tick *self, int which) {
    return &AT(self->reach, 0, which);
}

/* Sets the condition, `sensed` to T⁻¹ Uᵀ times the forecast, and the first column of `sensed_work`
 * to |T⁻¹| |Uᵀ| √X. The column BY_SENSOR is left with the roots of the diagonal of R. */
static void measure_sensor(tick *self) {
    const tick_terms *terms = form_tick(self->form);
    const mat inverted = tick_inverse(self).high, seen = mat_cols(self->sensed_work, 0, PROBES);
    double *sensed = column(self, BY_SENSOR);
    reach_of(sensed, terms->u_transposed.high, column(self, ROOT));
    mat_mul(seen, 1, terms->u_transposed.high, AS_IS, self->control->forecast.z, AS_IS, 0);
    mat_mul(mat_cols(self->sensed, 0, PROBES), 1, inverted, AS_IS, seen, AS_IS, 0);
    reach_of(seen.v, inverted, sensed);
    for (int i = 0; i < inverted.rows; i++) {
        const double weight = fabs(AT(terms->r.high, i, i));
        self->condition =
            larger(self->condition, (sensed[i] * sensed[i] + weight) * fabs(AT(inverted, i, i)));
        sensed[i] = sqrt(weight);
    }
}

void tick_measure(tick *self, mat a, mat j, mat x) {
    double *root = column(self, ROOT);
    const bool has_sign = self->form->definite != 0;
    for (int i = 0; i < x.rows; i++) {
        root[i] = sqrt(fabs(AT(x, i, i)));
    }
    /* An indefinite X can have a zero on the diagonal of a full row. */
    for (int k = 0; k < x.cols && !has_sign; k++) {
        for (int i = k + 1; i < x.rows; i++) {
            if (fabs(AT(x, i, k)) > 2 * root[i] * root[k]) {
                root[i] = root[k] = larger(larger(root[i], root[k]), sqrt(fabs(AT(x, i, k))));
            }
        }
    }
    reach_of(column(self, BY_PLANT), a, root);
    reach_of(column(self, BY_LOOP), j, root);
    self->condition = 1;
    if (self->form->has_events) {
        measure_sensor(self);
    }
}

/* A sensor without noise, or a control without cost, makes some states of X zero. What is left of
 * them is rounding, which no two runs would agree on. */
static void clear_known_states(const tick *self, mat q, wide x) {
    const int n = x.high.rows;
    const double *reach = column(self, BY_PLANT);
    mat_copy(self->t.low, form_tick(self->form)->r.high);
    const bool is_exact = !cholesky_factor(self->t.low);
    for (int i = 0; i < n && is_exact; i++) {
        if (fabs(AT(x.high, i, i)) <=
            KNOWN_EXACTLY * (reach[i] * reach[i] + (q.v ? fabs(AT(q, i, i)) : 0))) {
            wide_zero_state(x, i);
        }
    }
}

static void watch(const tick *self, mat x) {
    const error_control *c = self->control;
    const double *unit = self->form->units;
    const double least = c->measure.tail > 0 ? c->measure.tail * mat_max_abs(x) : 0;
    for (int i = 0; i < x.rows; i++) {
        c->size[i] = larger(fabs(AT(x, i, i)), least) * unit[i] * unit[i] + TINY;
    }
    measure_factor_states(c->error, &c->measure, c->forecast.z);
    forecast_watch(&c->forecast, c->error, c->size, LINEAR_RANGE);
}

/* The products have errors by their own terms. J has those of A, which it may be far smaller than.
 * And the error of K, which is the rounding times the condition of T, counts with its square. */
void tick_carry_forecast(const tick *self, mat j, mat q, wide x) {
    const form *f = self->form;
    const error_control *c = self->control;
    const double *plant = column(self, BY_PLANT), *loop = column(self, BY_LOOP);
    const mat moved = mat_cols(self->half.high, 0, PROBES);
    const double roundoff = c->measure.roundoff, mass = form_conditioning(f);
    double *weighed = c->rounding;
    mat_mul(moved, 1, j, AS_IS, c->forecast.z, AS_IS, 0);
    mat_copy(c->forecast.z, moved);
    reach_of(weighed, self->k.high, column(self, BY_SENSOR));
    for (int i = 0; i < f->n; i++) {
        const double own =
            loop[i] * loop[i] + weighed[i] * weighed[i] + (q.v ? mass * fabs(AT(q, i, i)) : 0);
        const double from_a =
            mass * plant[i] *
            (2 * sqrt(fabs(AT(x.high, i, i))) + roundoff * self->condition * plant[i]);
        c->error[i] = ROUNDINGS * roundoff * (own + from_a) * f->units[i] * f->units[i];
    }
    forecast_add(&c->forecast, c->error, NO_MAT, NULL);
    if (x.low.v && f->has_events) {
        clear_known_states(self, q, x);
    }
    watch(self, x.high);
}

/* δK = J e U T⁻¹, and A X U may cancel. */
double tick_gain_error(const tick *self) {
    const form *f = self->form;
    const error_control *c = self->control;
    const mat work = c->measure.gain_work, plant = mat_view(column(self, BY_PLANT), f->n, 1, f->n);
    const double rounded =
        mat_norm(mat_cols(self->sensed_work, 0, 1)) * form_norm_with_mass(f, plant, work) +
        self->condition * mat_norm(self->user_k);
    return mat_norm(mat_cols(self->sensed, 0, PROBES)) *
               form_norm_with_mass(f, c->forecast.z, work) +
           ROUNDINGS * c->measure.roundoff * form_conditioning(f) * rounded;
}
