/* What the files of `radau` share. */
#ifndef INTEGRATORS_CONTINUOUS_RADAU_H
#define INTEGRATORS_CONTINUOUS_RADAU_H

#include "integrators/continuous/continuous.h"
#include "lib/schemes/collocation.h"

/* X is start + Σ weights[j] z[j]. Only a run in double-double has the low parts. */
typedef struct polynomial {
    wide start, z[STAGES];
} polynomial;

typedef struct radau {
    continuous base;
    collocation scheme;
    snapshot at[STAGES + 1]; /* at the nodes, and where the defect is taken */
    snapshot_storage storage[STAGES + 1];
    polynomial trial, kept;
    double kept_h;     /* 0 if no step has been kept since the last restart */
    bool extrapolates; /* the next step is predicted from that one */
    wide x;            /* the value that was formed last */
    mat residual[STAGES];
    wide work, spare[2]; /* the last two only if the form may be extended */

    /* radau_jacobian.c */
    shifted_lyapunov solver;
    mat jacobian, probes;
    double *units;
    int *pivots;
    int age; /* of the Schur form, in steps; −1 if there is none */

    int iterations, iterations_when_fresh, wasted;
    double contraction, contraction_when_fresh; /* of Newton's method, as last measured */
    bool was_measured;                          /* in the last attempt */
} radau;

static inline bool radau_is_extended(const radau *self) {
    return self->base.base.form->extended;
}

/* radau_stages.c: the arithmetic, in the run's precision. */
/* Sets `x` to the value at a node, or for any weights. */
void stages_node(radau *self, int i);
void stages_value(radau *self, const polynomial *p, const double *weights);
/* Sets the trial's z[i] from those that were kept; NULL weights stand for zeros. */
void stages_predict(radau *self, int i, const double *weights);
/* y = by how much those weights miss the trial's last z. */
void stages_misprediction(radau *self, mat y, const double *weights);
/* y = F(c, x) − Σ slopes[j] z[j] / h */
lyric_status stages_defect(radau *self, mat y, int point, const double *slopes, double h,
                           lyric_error *error);
void stages_correct(radau *self, int i); /* adds residual[i] to the trial's z[i] */

/* radau_jacobian.c */
void jacobian_factor(radau *self, const snapshot *c, mat x, double h);
void jacobian_update(radau *self, const snapshot *c, mat x); /* in the basis that it has */
/* Whether the states have changed size so much that the Schur form would mix them badly. */
bool jacobian_units_are_stale(const radau *self);
void jacobian_set_step(radau *self, double h);
/* Turns the residuals into Newton's corrections, both in the solver's basis. */
void jacobian_solve(const radau *self);
/* y = (γ/h − L)⁻¹ y, with the real shift γ. This is about the error that the defect y causes within
 * a step, in slow modes and in stiff ones alike. */
void jacobian_filter(radau *self, mat y, double h);
void jacobian_carry_forecast(radau *self, double h);

#endif
