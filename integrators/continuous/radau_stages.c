/* The one place where `radau` chooses between double and double-double. In double-double only X and
 * the residuals have the extra digits: Newton's method then works as iterative refinement. */
#include "integrators/continuous/radau.h"

/* y = first + Σ weights[j] z[j], where `first` may be y itself. */
static void combine(const radau *self, wide y, wide first, const double *weights, const wide *z) {
    if (!radau_is_extended(self)) {
        const double *terms[STAGES];
        for (int j = 0; j < STAGES; j++) {
            terms[j] = z[j].high.v;
        }
        symmetric_sum(y.high, first.high.v, STAGES, weights, terms);
        return;
    }
    wide_copy(y, first);
    for (int j = 0; j < STAGES; j++) {
        wide_add(y, weights[j], z[j]);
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
    const wide z = wide_in(self->trial.z[i], radau_is_extended(self));
    wide_zero(z);
    if (weights) {
        combine(self, z, z, weights, self->kept.z);
        wide_mirror(z);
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
        const wide sum = self->spare[0];
        wide_zero(sum);
        combine(self, sum, sum, slopes, self->trial.z);
        wide_divide(sum, -h);
        slope_add_extended(sum, self->spare[1], f, &self->at[point], self->x, self->work);
        mat_copy(y, sum.high);
        return LYRIC_OK;
    }
    double weights[STAGES];
    for (int j = 0; j < STAGES; j++) {
        weights[j] = -slopes[j] / h;
    }
    TRY(slope_at(y, f, &self->at[point], self->x.high, self->work.high, error));
    combine(self, wide_of(y), wide_of(y), weights, self->trial.z);
    return LYRIC_OK;
}

void stages_correct(radau *self, int i) {
    if (radau_is_extended(self)) {
        wide_set(self->spare[0], self->residual[i]);
        wide_add(self->trial.z[i], 1, self->spare[0]);
    } else {
        mat_add(self->trial.z[i].high, 1, self->residual[i]);
    }
}
