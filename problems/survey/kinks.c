/* Where the grid does not resolve a signature, it is either fast or not smooth. Halving the cells
 * tells which: the roughness of a smooth function soon falls 256 times, that of a kink twice, and
 * that of a step not at all.
 */
#include "problems/survey/signature.h"

#include <string.h>

/* A fall by this much is taken for the first. It leaves room for what is barely resolved. */
#define SMOOTH_FALL 64.0
enum { MOST_HALVINGS = 12 };

static int roughest(const double *values, int first, int end) {
    int worst = first;
    for (int i = first + 1; i < end; i++) {
        worst = roughness(values + i) > roughness(values + worst) ? i : worst;
    }
    return worst;
}

lyric_status zoom_in(texture *found, signer *self, const signature *of, int first, int end,
                     lyric_error *error) {
    const int window = roughest(of->values.v, first, end);
    double values[WINDOW + 1], finer[2 * WINDOW + 1], place = window, cell = 1;
    memcpy(values, of->values.v + window, sizeof values);
    bool is_smooth = false;
    for (int k = 0; k < MOST_HALVINGS && !is_smooth && roughness(values) > WINDOW_GAIN * of->least;
         k++) {
        cell /= 2;
        for (int i = 0; i < LENGTH(finer); i++) {
            finer[i] = values[i / 2];
            TRY(i % 2 ? signature_at(&finer[i], self, instant_on_grid(self->axis, place + i * cell),
                                     error)
                      : LYRIC_OK);
        }
        const int worst = roughest(finer, 0, WINDOW + 1);
        is_smooth =
            SMOOTH_FALL * roughness(finer + worst) <= roughness(values) + WINDOW_GAIN * of->least;
        memcpy(values, finer + worst, sizeof values);
        place += worst * cell;
    }
    const bool has_fallen =
        roughness(values) <=
        fmax(roughness(of->values.v + window) / SMOOTH_FALL, WINDOW_GAIN * of->least);
    *found = is_smooth ? SMOOTH : has_fallen ? KINKED : STEPPED;
    return LYRIC_OK;
}

static bool is_suspect(const timeline *axis, const signature *of, int window) {
    const double cell = axis->horizon / CELLS, slack = SAME_BREAK * axis->margin;
    if (window + WINDOW > CELLS || !is_unresolved(of, window)) {
        return false;
    }
    const double to = timeline_stretch(axis, window * cell - slack).to;
    return to == axis->horizon || to > (window + WINDOW) * cell + slack;
}

/* After one kink, all later runs of suspect windows are taken for such.
 */
lyric_status find_kinks(bool *found, bool *is_rough, signer *self, const signature *of,
                        lyric_error *error) {
    texture seen = SMOOTH;
    for (int first = 0, end = 0; first + WINDOW <= CELLS; first = ++end) {
        while (is_suspect(self->axis, of, end)) {
            end++;
        }
        TRY(end > first && seen == SMOOTH ? zoom_in(&seen, self, of, first, end, error) : LYRIC_OK);
        for (int cell = first; cell < end - 1 + WINDOW && end > first && seen != SMOOTH; cell++) {
            is_rough[cell] = true;
        }
    }
    *found = seen != SMOOTH;
    return LYRIC_OK;
}
