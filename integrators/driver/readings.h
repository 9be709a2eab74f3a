/* A filter's measurements at instants. Between them the form is a Lyapunov equation, and each is an
 * event at the end of a stretch, in Joseph's form:
 *
 *     K = X Cᵀ (C X Cᵀ + R)⁻¹,    X ← (I − K C) X (I − K C)ᵀ + K R Kᵀ. */
#ifndef INTEGRATORS_DRIVER_READINGS_H
#define INTEGRATORS_DRIVER_READINGS_H

#include "integrators/accuracy/control.h"
#include "lib/wide/wide.h"

typedef struct readings {
    form *form;
    error_control *control;
    bool is_loaded;          /* to be cleared when the form is loaded */
    wide c, c_transposed, r; /* in the form's coordinates, like the rest */
    wide xc, k, s, s_inverse;
    mat sensed;    /* C Z, for the forecast Z before the last update */
    double *prior; /* the diagonal of X then */
    double condition;
    mat user_k, work[2], factor, factor_work;
    int *pivots;
} readings;

/* It has no form if the problem has no measurements. */
readings readings_new(pool *memory, form *f, error_control *control);
/* Applies the measurement of that index at the elapsed time s. Only double-double has x.low. */
lyric_status readings_update(readings *self, wide x, int index, double s, lyric_error *error);
/* The user's gain: that of the last update, or else zero. */
mat readings_gain(const readings *self, bool at_reading);
/* The forecast of the error of that gain, in its own units. */
double readings_gain_error(const readings *self);

#endif
