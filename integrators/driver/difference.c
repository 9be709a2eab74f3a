/* How far the results of two runs are apart. */
#include "integrators/driver/driver.h"

/* Two runs are compared in rows of Phi down to this share of the largest, well above what their
 * steps control. */
#define LEAST_COMPARED_ROW (1e4 * LEAST_ROW)

/* By the norm, and by each row as it is in Z. */
static double transition_difference(const driver *self, mat ours, mat change) {
    const form *f = &self->form;
    const bool turned = f->time.direction < 0;
    double worst = mat_norm(change) / (mat_norm(ours) + TINY / DBL_EPSILON), largest = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < f->n; i++) {
            const double row =
                mat_max_abs(turned ? mat_cols(ours, i, 1) : mat_block(ours, i, 0, 1, f->n));
            const double apart =
                mat_max_abs(turned ? mat_cols(change, i, 1) : mat_block(change, i, 0, 1, f->n));
            largest = fmax(largest, row / f->units[i]);
            worst = pass ? fmax(worst, apart / (row + LEAST_COMPARED_ROW * largest * f->units[i] +
                                                TINY / DBL_EPSILON))
                         : worst;
        }
    }
    return worst;
}

static mat change_in(mat workspace, mat ours, mat theirs) {
    const mat change = mat_reshape(workspace, ours.rows, ours.cols);
    mat_combine(change, 1, ours, -1, theirs);
    return change;
}

/* In the 1-norm. A missing value is NaN in both. */
static double distance(mat ours, mat theirs) {
    double sum = 0;
    for (int k = 0; k < ours.rows * ours.cols; k++) {
        sum += isnan(ours.v[k]) && isnan(theirs.v[k]) ? 0 : fabs(ours.v[k] - theirs.v[k]);
    }
    return sum;
}

/* A mean counts as its norm plus its standard deviation. */
static double mean_difference(mat ours, mat theirs, mat covariance) {
    double largest = 0;
    for (int k = 0; k < ours.rows; k++) {
        largest = larger(fabs(ours.v[k]), largest);
    }
    return distance(ours, theirs) / (largest + sqrt(fabs(mat_trace(covariance))) + TINY);
}

/* Leaves the sizes and the errors in the control. */
static void measure_change(const driver *self, mat ours, mat theirs) {
    const error_control *c = &self->control;
    measure_for_user(c->size, c->error, &c->measure, ours, self->result.values.k,
                     change_in(self->next.high, ours, theirs), self->work.high);
}

static double covariance_difference(const driver *self, mat ours, mat theirs) {
    measure_change(self, ours, theirs);
    return result_worst(self, self->control.error, 1, GIVES_X, NULL);
}

typedef struct {
    double apart;
    int worst;
} tally;

static void count(tally *so_far, double apart, int what) {
    if (!(apart <= so_far->apart)) {
        *so_far = (tally){isnan(apart) ? INFINITY : apart, what};
    }
}

static void count_states(tally *found, const driver *self, const form_output *theirs,
                         unsigned wanted) {
    const result *r = &self->result;
    const form_output *ours = &r->values;
    count(found, fabs(ours->total - theirs->total) / r->total_size, WORST_IS_TOTAL);
    if (wanted & GIVES_PATH) {
        count(found, distance(ours->state, theirs->state) / r->state_size, WORST_IS_STATE);
        count(found, distance(ours->control, theirs->control) / r->control_size, WORST_IS_STATE);
        return;
    }
    count(found, mean_difference(ours->state, theirs->state, ours->x), WORST_IS_STATE);
    if (!isnan(*ours->covariance.v)) {
        count(found, mean_difference(ours->innovation, theirs->innovation, ours->covariance),
              WORST_IS_STATE);
        count(found,
              distance(ours->covariance, theirs->covariance) /
                  (mat_max_abs(ours->covariance) + TINY),
              WORST_IS_STATE);
    }
    if (wanted & GIVES_SMOOTHED) {
        count(found,
              mean_difference(ours->smoothed_state, theirs->smoothed_state, ours->smoothed_x),
              WORST_IS_SMOOTHED);
        count(found, covariance_difference(self, ours->smoothed_x, theirs->smoothed_x),
              WORST_IS_SMOOTHED);
    }
}

/* The last step of a run with a journal is no neighbour of its result. */
double driver_difference(driver *self, const result *other, unsigned wanted, int *worst) {
    const error_control *c = &self->control;
    const error_measure *m = &c->measure;
    const form_output *ours = &self->result.values, *theirs = &other->values;
    tally found = {0, NORM_SIZE(m)};
    if (wanted & GIVES_PLAIN) {
        measure_change(self, ours->x, theirs->x);
        c->error[GAIN_SIZE(m)] =
            ours->k.v ? mat_norm(change_in(m->gain_work, ours->k, theirs->k)) : 0;
        if (!self->form.output_magnifies && !self->journal) {
            result_add_neighbours(self);
        }
        found.apart = result_worst(self, c->error, 1, wanted, &found.worst);
    }
    if (wanted & GIVES_PRIOR) {
        count(&found, covariance_difference(self, ours->prior, theirs->prior), found.worst);
    }
    if (wanted & GIVES_FEEDFORWARD) {
        const mat change = change_in(m->gain_work, ours->feedforward, theirs->feedforward);
        count(&found, mat_norm(change) / self->result.feedforward_size, WORST_IS_FEEDFORWARD);
    }
    if (wanted & GIVES_PHI) {
        const mat change = change_in(self->next.high, ours->phi, theirs->phi);
        count(&found, transition_difference(self, ours->phi, change), WORST_IS_PHI);
    }
    if (wanted & (GIVES_ESTIMATE | GIVES_PATH)) {
        count_states(&found, self, theirs, wanted);
    }
    *worst = found.worst;
    return found.apart;
}
