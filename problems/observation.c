#include "problems/observation.h"

#include "lib/wide/triangular.h"

#define LOG_ROOT_TWO_PI 0.91893853320467274178

observation *observation_new(pool *memory, const lyric_problem *problem, int n, bool extended) {
    const int p = problem->data.rows;
    observation *self = problem->data.v ? POOL_NEW(memory, observation, 1) : NULL;
    if (self) {
        *self = (observation){.problem = problem,
                              .rho = wide_new_in(memory, p, 1, extended),
                              .innovation = mat_new(memory, p, 1),
                              .covariance = mat_new(memory, p, p),
                              .t = wide_new_in(memory, p, p, extended),
                              .seen = wide_new_in(memory, p, 1 + n, extended)};
    }
    return self;
}

void observation_begin(observation *self, int64_t row, wide t) {
    const int p = t.high.rows;
    if (!self) {
        return;
    }
    self->y = &AT(self->problem->data, 0, row);
    mat_copy(self->covariance, t.high);
    mat_mirror(self->covariance);
    for (int i = 0; i < p; i++) {
        self->rho.high.v[i] = isnan(self->y[i]) ? 0 : -self->y[i];
        if (isnan(self->y[i])) {
            wide_zero_state(t, i);
            AT(t.high, i, i) = 1;
        }
    }
    wide_copy(wide_in(self->t, t.low.v), t);
}

void observation_drop(const observation *self, wide solved) {
    for (int i = 0; self && i < solved.high.rows; i++) {
        if (isnan(self->y[i])) {
            wide_zero(wide_block(solved, i, 0, 1, solved.high.cols));
        }
    }
}

bool observation_weigh(observation *self, wide c, wide columns) {
    if (!self || !columns.high.v) {
        return true;
    }
    const bool gathers = self->evidence.high.v && columns.high.cols > 1;
    const wide seen =
        wide_cols(wide_in(self->seen, columns.low.v), 0, gathers ? columns.high.cols : 1);
    const double *miss = seen.high.v;
    wide_mul(seen, 1, c, wide_cols(columns, 0, seen.high.cols), AS_IS, 0);
    wide_add(wide_cols(seen, 0, 1), 1, self->rho);
    observation_drop(self, seen);
    int count = 0;
    for (int i = 0; i < seen.high.rows; i++) {
        self->innovation.v[i] = isnan(self->y[i]) ? NAN : -miss[i];
        count += !isnan(self->y[i]);
    }
    const double log_root = wide_whiten(seen, self->t);
    double density = -log_root - count * LOG_ROOT_TWO_PI;
    for (int i = 0; i < seen.high.rows; i++) {
        density -= miss[i] * miss[i] / 2;
    }
    self->likelihood.logarithm += density;
    self->likelihood.values += count;
    if (gathers) {
        wide_absorb(self->evidence, seen);
    }
    return !isnan(log_root);
}
