#include "problems/survey/signature.h"

/* A change of a signature below this share of it is rounding, and no jump. */
#define LEAST_JUMP 1e-11
/* Bisection shrinks what is smooth by this factor within a few halvings, and a jump never. */
#define SMOOTH_SHARE 0.25

/* Bisects a cell whose change is out of line with `slope`. What a smooth function has in excess of
 * the slope shrinks with the cell; a jump does not. */
static lyric_status chase_jump(timeline *axis, signer *self, const double *values, int cell,
                               double slope, lyric_error *error) {
    double t[2], at[2];
    for (int k = 0; k < 2; k++) {
        t[k] = instant_on_grid(axis, cell + k).t;
        at[k] = values[cell + k];
        TRY(axis->is_coarse ? signature_at(&at[k], self, instant_of(t[k]), error) : LYRIC_OK);
    }
    const double rate = slope * axis->direction,
                 excess = fabs(at[1] - at[0] - rate * (t[1] - t[0]));
    for (;;) {
        const double middle = (t[0] + t[1]) / 2;
        if (fabs(t[1] - t[0]) <= axis->resolution / 4 || middle == t[0] || middle == t[1]) {
            break;
        }
        double value = 0;
        TRY(signature_at(&value, self, instant_of(middle), error));
        const double halves[] = {fabs(value - at[0] - rate * (middle - t[0])),
                                 fabs(at[1] - value - rate * (t[1] - middle))};
        if (fmax(halves[0], halves[1]) <= SMOOTH_SHARE * excess) {
            return LYRIC_OK;
        }
        const int dropped = halves[0] > halves[1];
        t[dropped] = middle;
        at[dropped] = value;
    }
    timeline_add_break(axis, timeline_elapsed(axis, fmax(t[0], t[1])), axis->margin);
    return LYRIC_OK;
}

/* The change over a cell; beyond the ends, that of the mirror image. */
static double change(const double *values, int cell) {
    const int inside = cell < 0 ? -cell : cell >= CELLS ? 2 * (CELLS - 1) - cell : cell;
    return values[inside + 1] - values[inside];
}

lyric_status find_jumps(timeline *axis, signer *self, const signature *of, lyric_error *error) {
    const double *values = of->values.v,
                 noise = LEAST_JUMP * mat_max_abs(of->values) + ABOVE_THE_NOISE * of->noise;
    for (int cell = 0; cell < CELLS; cell++) {
        /* The median of five changes is the smooth one, even next to a second jump. */
        double around[5];
        for (int k = 0; k < LENGTH(around); k++) {
            int place = k;
            const double value = change(values, cell + k - 2);
            for (; place > 0 && around[place - 1] > value; place--) {
                around[place] = around[place - 1];
            }
            around[place] = value;
        }
        if (fabs(change(values, cell) - around[2]) > noise) {
            TRY(chase_jump(axis, self, values, cell, around[2] * CELLS / axis->horizon, error));
        }
    }
    return LYRIC_OK;
}
