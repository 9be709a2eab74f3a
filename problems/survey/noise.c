/* Telling noise, as from finite differences or single precision, from what is fast or has kinks. */
#include "problems/survey/signature.h"

#include <stdlib.h>

/* Noise is looked for if so many windows in a row are unresolved. A single jump or kink has 8. */
enum { LEAST_NOISY_RUN = 3 * WINDOW };
/* Times this share of the horizon apart have other noise, also in values that are rounded to six
 * digits, and seldom a kink between them. */
#define PROBE_SPAN 1e-6
/* Differences of noise do not fall with their order. Those of a smooth function fall far more. */
#define LEAST_WHITENESS 0.1
/* The probes only show that there is noise. Its level is from the grid, where it may be so many
 * times theirs. Noise of size 1 has the second median there. */
#define UNEVEN_NOISE 300.0
#define ROUGHNESS_OF_NOISE 76.0
/* Steps as low as those of single precision are noise, even if the probes fall between them. */
#define FAINT 1e-7
enum { PROBE_COUNT = 3 };

/* In cells. Coarse times are interpolated between two doubles. A whole number of doubles apart, the
 * error of that is smooth, and does not pass for noise. */
static double probe_span(const timeline *axis) {
    const double largest = fabs(axis->origin) + axis->horizon;
    const double tick = nextafter(largest, INFINITY) - largest;
    const double span = fmax(PROBE_SPAN * axis->horizon, axis->margin);
    return CELLS * tick * ceil(span / tick) / axis->horizon;
}

/* The noise of each entry near that place, from differences of orders 6 and 4 (Moré and Wild,
 * 2011). Their weights have the norm 1. */
static lyric_status probe_noise(mat noise, signer *self, double place, lyric_error *error) {
    static const double sixth[] = {1, -6, 15, -20, 15, -6, 1}, fourth[] = {0, 1, -4, 6, -4, 1, 0};
    const mat lower = mat_cols(self->probes, PROBE_COUNT, 1);
    const double span = probe_span(self->axis);
    mat_zero(noise);
    mat_zero(lower);
    for (int k = 0; k < LENGTH(sixth); k++) {
        TRY(signer_read(self, instant_on_grid(self->axis, place + k * span), error));
        mat_add(noise, sixth[k] / sqrt(924), self->entries);
        mat_add(lower, fourth[k] / sqrt(70), self->entries);
    }
    for (int k = 0; k < noise.rows; k++) {
        noise.v[k] = fabs(noise.v[k]) > LEAST_WHITENESS * fabs(lower.v[k]) ? fabs(noise.v[k]) : 0;
    }
    return LYRIC_OK;
}

/* The most that is usual in any part of the grid. */
static double usual_roughness(const signature *of) {
    double most = 0, block[LEAST_NOISY_RUN];
    for (int first = 0; first + LENGTH(block) + WINDOW <= CELLS; first += LENGTH(block)) {
        for (int k = 0; k < LENGTH(block); k++) {
            block[k] = roughness(of->values.v + first + k);
        }
        qsort(block, LENGTH(block), sizeof *block, compare_doubles);
        most = fmax(most, block[LENGTH(block) / 2]);
    }
    return most;
}

/* The probes lie in the longest unresolved run. Their median counts, since one may hit a kink. */
lyric_status find_noise(bool *is_faint, signer *self, const signature *of, lyric_error *error) {
    int longest = 0, end = 0;
    for (int window = 0, run = 0; window <= CELLS - WINDOW; window++) {
        run = is_unresolved(of, window) ? run + 1 : 0;
        end = run > longest ? window : end;
        longest = max_int(longest, run);
    }
    if (longest < LEAST_NOISY_RUN) {
        return LYRIC_OK;
    }
    for (int k = 0; k < PROBE_COUNT; k++) {
        const double place = end - (longest - WINDOW) * (k + GOLDEN_SHARE) / PROBE_COUNT;
        TRY(probe_noise(mat_cols(self->probes, k, 1), self, place, error));
    }
    for (int k = 0; k < self->noise.rows; k++) {
        const double a = AT(self->probes, k, 0), b = AT(self->probes, k, 1);
        self->noise.v[k] = fmax(fmin(a, b), fmin(fmax(a, b), AT(self->probes, k, 2)));
    }
    texture seen = SMOOTH;
    if (usual_roughness(of) <= FAINT * ROUGHNESS_OF_NOISE) {
        TRY(zoom_in(&seen, self, of, end + 1 - longest, end + 1, error));
    }
    *is_faint = seen == STEPPED;
    return LYRIC_OK;
}

double noise_level(const signer *self, const signature *of, bool is_faint) {
    double squares = 0;
    for (int k = 0; k < self->noise.rows; k++) {
        const double noise = self->weights.v[k] * self->noise.v[k];
        squares += noise * noise;
    }
    const double most = UNEVEN_NOISE * sqrt(squares) + is_faint * FAINT;
    return most > 0 ? fmin(most, usual_roughness(of) / ROUGHNESS_OF_NOISE) : 0;
}
