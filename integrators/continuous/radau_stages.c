/* The one place where `radau` chooses between double and double-double. In double-double only X and
 * the residuals have the extra digits: Newton's method then works as iterative refinement. */
#include "integrators/continuous/radau.h"

/* Newton's method contracts by about this much anyway. */
#define PRECONDITIONER_ERROR 0.03

/* y = first + Σ weights[j] z[j], where `first` may be absent. */
static void combine(const radau *self, wide y, wide first, const double *weights, const wide *z) {
    if (!radau_is_extended(self)) {
        const double *terms[STAGES];
        for (int j = 0; j < STAGES; j++) {
            terms[j] = z[j].high.v;
        }
        symmetric_sum(y.high, first.high.v, STAGES, weights, terms);
        return;
    }
    if (first.high.v) {
        wide_copy(y, first);
    } else {
        wide_zero(y);
    }
    for (int j = 0; j < STAGES; j++) {
        wide_add(y, weights[j], z[j]);
    }
}

/* In double-double the start is left over from the last step. */
void stages_begin(radau *self, const step *request) {
    if (!radau_is_extended(self)) {
        mat_copy(self->trial.start.high, request->x);
    }
}

void stages_node(radau *self, int i) {
    if (radau_is_extended(self)) {
        wide_copy(self->x, self->trial.start);
        wide_add(self->x, 1, self->trial.z[i]);
    } else {
        mat_combine(self->x.high, 1, self->trial.start.high, 1, self->trial.z[i].high);
    }
}

void stages_value(radau *self, const polynomial *p, const double *weights) {
    combine(self, self->x, p->start, weights, p->z);
}

/* No correction would remove what is not symmetric, and each prediction would magnify it. */
void stages_predict(radau *self, int i, const double *weights) {
    const wide z = self->trial.z[i];
    if (weights) {
        combine(self, z, NO_WIDE, weights, self->kept.z);
        mat_mirror(z.high);
    } else if (radau_is_extended(self)) {
        wide_zero(z);
    } else {
        mat_zero(z.high);
    }
}

void stages_misprediction(radau *self, mat y, const double *weights) {
    double opposite[STAGES];
    for (int j = 0; j < STAGES; j++) {
        opposite[j] = -weights[j];
    }
    combine(self, self->x, self->trial.z[STAGES - 1], opposite, self->kept.z);
    mat_copy(y, self->x.high);
}

lyric_status stages_defect(radau *self, mat y, int point, const double *slopes, double h,
                           lyric_error *error) {
    form *f = self->base.base.form;
    if (radau_is_extended(self)) {
        const wide sum = self->extended->spare;
        combine(self, sum, NO_WIDE, slopes, self->trial.z);
        wide_divide(sum, -h);
        wide_slope_add(sum, self->extended, point, self->x);
        mat_copy(y, sum.high);
        return LYRIC_OK;
    }
    double weights[STAGES];
    for (int j = 0; j < STAGES; j++) {
        weights[j] = -slopes[j] / h;
    }
    TRY(slope_at(y, f, &self->at[point], self->x.high, self->work, error));
    combine(self, (wide){y, NO_MAT}, (wide){y, NO_MAT}, weights, self->trial.z);
    return LYRIC_OK;
}

void stages_correct(radau *self, int i) {
    if (radau_is_extended(self)) {
        wide_set(self->extended->spare, self->residual[i]);
        wide_add(self->trial.z[i], 1, self->extended->spare);
    } else {
        mat_add(self->trial.z[i].high, 1, self->residual[i]);
    }
}

void stages_keep(radau *self) {
    const polynomial spare = self->kept;
    self->kept = self->trial;
    self->trial = spare;
    if (radau_is_extended(self)) {
        wide_copy(self->trial.start, self->kept.start);
        wide_add(self->trial.start, 1, self->kept.z[STAGES - 1]);
    }
}

lyric_status stages_take_snapshot(radau *self, int point, double s, lyric_error *error) {
    TRY(snapshot_take(&self->at[point], self->base.base.form, s, &self->storage[point], error));
    if (radau_is_extended(self)) {
        wide_slope_take(self->extended, point, &self->at[point]);
    }
    return LYRIC_OK;
}

/* A second difference, over times so close that only the rounding of the coefficients is left of
 * it, and that of t in the middle one. */
lyric_status stages_extended_noise(radau *self, mat y, const step *request, lyric_error *error) {
    const wide sum = self->extended->spare;
    const double margin = self->base.base.form->time.margin;
    const double delta = fmax(1e-10 * request->h, margin);
    const double offsets[] = {2 * delta + margin / 8, delta, 3 * delta};
    wide_zero(sum);
    for (int k = 0; k < LENGTH(offsets); k++) {
        TRY(stages_take_snapshot(self, 0, request->s + offsets[k], error));
        wide_slope_add(sum, self->extended, 0, self->trial.start);
        wide_scale(sum, k == 0 ? -2 : 1);
    }
    mat_copy(y, sum.high);
    return LYRIC_OK;
}

void radau_reserve_extended(stepper *base, pool *memory) {
    radau *self = (radau *)base;
    const int n = base->form->n;
    if (self->extended) {
        return;
    }
    self->extended = wide_slope_new(memory, base->form, STAGES + 1);
    self->x.low = mat_new(memory, n, n);
    polynomial *const both[] = {&self->trial, &self->kept};
    for (int k = 0; k < LENGTH(both); k++) {
        both[k]->start.low = mat_new(memory, n, n);
        for (int i = 0; i < STAGES; i++) {
            both[k]->z[i].low = mat_new(memory, n, n);
        }
    }
}

lyric_status radau_prepare(stepper *base, mat x, lyric_error *error) {
    radau *self = (radau *)base;
    (void)error;
    self->solver.allowed_error = radau_is_extended(self) ? 0 : PRECONDITIONER_ERROR;
    if (radau_is_extended(self)) {
        wide_set(self->trial.start, x);
        wide_set(self->x, x);
    }
    return LYRIC_OK;
}

lyric_status radau_user_output(stepper *base, mat x, gain *g, double t, lyric_error *error) {
    const radau *self = (radau *)base;
    return wide_slope_to_user(self->extended, x, g, t, self->x, error);
}
