/* A filter's measurements at instants. Between them the form is a Lyapunov equation, and each is an
 * event at the end of a stretch, in Joseph's form:
 *
 *     K = X Cᵀ (C X Cᵀ + R)⁻¹,    X ← (I − K C) X (I − K C)ᵀ + K R Kᵀ.
 *
 * Backward in time, the instants of a held control are such events too: see problems/held.h. */
#ifndef INTEGRATORS_DRIVER_READINGS_H
#define INTEGRATORS_DRIVER_READINGS_H

#include "integrators/accuracy/control.h"

typedef struct readings {
    form *form;
    error_control *control;
    bool is_loaded;          /* to be cleared when the form is loaded */
    wide c, c_transposed, r; /* in the form's coordinates, like the rest */
    wide xc, k, s, s_inverse;
    wide seen, left;            /* C Z before an update, and what that should leave of it */
    mat feedforward;            /* −S⁻¹ C w, of a held control */
    double earlier_feedforward; /* the norm of that of the event before */
    mat sensed;                 /* the same for the forecast, at the last update */
    double *prior;              /* the diagonal of X then */
    double condition;
    bool is_exact; /* in double-double: R is singular */
    mat user_k, work, factor, factor_work;
    int *pivots;
} readings;

readings readings_new(pool *memory, form *f, error_control *control);
/* Applies the reading at the user's time t, with that row of any data, to x and to the columns.
 * Those are w if the form tracks, and then perhaps the closed loop. */
lyric_status readings_update(readings *self, wide x, wide columns, double t, int64_t row,
                             lyric_error *error);
/* Sets the user's gain of the last update. */
void readings_gain(form_output *out, const readings *self);
/* The forecast of the error of that gain, in its own units. */
double readings_gain_error(const readings *self);

#endif
