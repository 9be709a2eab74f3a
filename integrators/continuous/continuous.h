/* Runge-Kutta methods with dense output. Their steps do not depend on the output times, and are
 * judged by every size of accuracy/measure.h. */
#ifndef INTEGRATORS_CONTINUOUS_CONTINUOUS_H
#define INTEGRATORS_CONTINUOUS_CONTINUOUS_H

#include "integrators/stepper.h"
#include "problems/slope.h"

typedef struct continuous continuous;

/* What a stepper makes of its own attempt. */
typedef struct verdict {
    double ratio;  /* its error over what is allowed; it passes up to 1 */
    double factor; /* by which h should change */
} verdict;

typedef struct continuous_ops {
    /* Sets `next`, and the control's `at_end`, `end_error` and `interior_error`. */
    lyric_status (*attempt)(continuous *self, verdict *outcome, const step *request,
                            lyric_error *error);
    /* The attempt is kept. Carries the forecast over it, and may change the factor. */
    void (*keep)(continuous *self, verdict *outcome, const step *request);
    /* y = X at the share theta of the step that was kept last. It may raise `interior_error`. */
    lyric_status (*dense_output)(continuous *self, mat y, double theta, lyric_error *error);
    /* y = a sample of what rounding does to the step. `next` may be overwritten. */
    lyric_status (*noise)(continuous *self, mat y, const step *request, lyric_error *error);
} continuous_ops;

struct continuous {
    stepper base;
    const continuous_ops *ops;
    double work; /* all that it has spent, in the time of dense products */
    double rate; /* about the largest eigenvalue of the Lyapunov operator of A − X G, lately */
};

/* steps.c. y = a sample of what rounding does to the slope. `work` is n×n. */
lyric_status slope_noise(mat y, const continuous *self, const step *request, mat work,
                         lyric_error *error);

/* What one step of `radau` takes, in the time of dense products. */
double radau_step_cost(const form *f);

#endif
