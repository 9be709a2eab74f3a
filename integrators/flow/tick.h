/* One step of a discrete equation, as form.h states it. With K = N T⁻¹ and J = A − K Uᵀ, it is
 * taken in Joseph's form, which an error of K changes only in the second order:
 *
 *     X ← J X Jᵀ + Q + K R Kᵀ − K Sᵀ − S Kᵀ. */
#ifndef INTEGRATORS_FLOW_TICK_H
#define INTEGRATORS_FLOW_TICK_H

#include "integrators/accuracy/control.h"
#include "lib/map/map.h"

typedef struct tick {
    form *form;
    error_control *control;
    wide j, half, moved;     /* J, J X, and the columns after the step */
    wide k, thin, t, solved; /* the last is T⁻¹ [Nᵀ I] */
    wide feedforward, centre, shifts;
    mat sensed, sensed_work;    /* Uᵀ and T⁻¹ Uᵀ times the forecast or the closed loop */
    mat reach;                  /* columns: √X_ii, and |A|, |J| and |Uᵀ| times that */
    double condition;           /* of T, beside the terms that make it up */
    double earlier_feedforward; /* the norm of that of the step before */
    mat user_k;
    int *pivots;
} tick;

/* For so many columns beside X. NULL when memory has run out. */
tick *tick_new(pool *memory, form *f, error_control *control, int columns);
/* Takes x, the columns and the forecast through the step from s. */
lyric_status tick_apply(tick *self, wide x, wide columns, double s, lyric_error *error);
/* Sets the map of that step: for the departure from x, or for X itself if x is absent. */
lyric_status tick_map(solution_map *map, tick *self, wide x, double s, lyric_error *error);

/* A regulator's gain in the step that was applied last, for the user; and then its error. */
void tick_gain(form_output *out, const tick *self);
double tick_gain_error(const tick *self);

/* tick_rounding.c. Follows the forecast before X is changed, and after. */
void tick_measure(tick *self, mat a, mat j, mat x);
void tick_carry_forecast(const tick *self, mat j, mat q, wide x);

static inline wide tick_inverse(const tick *self) {
    return wide_cols(self->solved, self->form->n, self->form->gain_width);
}

#endif
