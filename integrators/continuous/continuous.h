/* Runge-Kutta methods with dense output. Their steps do not depend on the output times, and are
 * judged by every size of accuracy/measure.h: an attempt sets the control's `at_end`, `end_error`
 * and `interior_error`. Dense output may raise the last. */
#ifndef INTEGRATORS_CONTINUOUS_CONTINUOUS_H
#define INTEGRATORS_CONTINUOUS_CONTINUOUS_H

#include "integrators/stepper.h"
#include "problems/slope.h"

/* What `hybrid` needs to know of such a stepper. */
typedef struct continuous {
    stepper base;
    double work; /* all that it has spent, in the time of dense products */
    double rate; /* about the largest eigenvalue of the Lyapunov operator of A − X G, lately */
} continuous;

/* What one step of `radau` takes, in the time of dense products. */
double radau_step_cost(const form *f);

#endif
