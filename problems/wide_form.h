/* The one form in double-double arithmetic, for constant coefficients. It is worked out from the
 * user's own factors, so a mode that they leave out exactly is left out to 31 digits. It has the
 * units of an ordinary form, which must not have used a Cholesky factor of E. */
#ifndef PROBLEMS_WIDE_FORM_H
#define PROBLEMS_WIDE_FORM_H

#include "lib/wide/wide.h"
#include "problems/form.h"

typedef struct wide_form {
    const form *plain;
    wide a, g, q;
    wide e;              /* Ê, where there is one */
    wide sensing, cross; /* F W and S W in the user's units: the gain is Ê X F W + S W */
    wide factor, weight, work[2];
    int *pivots;
    double *row_sizes;
} wide_form;

wide_form wide_form_new(pool *memory, const form *plain);
/* After form_load. Reads the problem's values, and gives X(0). */
lyric_status wide_form_load(wide_form *w, wide x, lyric_error *error);

/* j = A − x G and y = A x + x Aᵀ + Q − x G x */
void wide_form_centre(const wide_form *w, wide j, wide y, wide x);
/* X and the gain for the user, each rounded only at the end. k is absent if there is no gain. */
void wide_form_to_user(const wide_form *w, mat user, mat k, wide x);

#endif
