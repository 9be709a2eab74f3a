#include "problems/survey/survey.h"

#include <string.h>

/* Less noise is that of rounding, which a step measures for itself. */
#define LEAST_NOISE 1e-12
/* Of size 1: about the norm of the weights 1, −4, 6, −4, 1. */
#define FOURTH_DIFFERENCE_OF_NOISE 8.0
/* A step over fewer cells sees as much as the grid. */
enum { FEWEST_CELLS = 3 };

survey survey_new(pool *memory, timeline *axis, const lyric_problem *problem, matrix_set surveyed) {
    survey self = {.surveyed = surveyed};
    for (int k = 0; k < MATRIX_COUNT && !axis->is_discrete && !problem->is_surveyed; k++) {
        self.count += needs_signature(&problem->matrices[k], surveyed);
    }
    timeline_allocate(axis, memory, problem, self.count * CELLS);
    if (self.count > 0) {
        self.signer = signer_new(memory, problem, surveyed);
        self.signatures = POOL_NEW(memory, signature, self.count);
        self.is_rough = POOL_NEW(memory, bool, CELLS);
    }
    for (int k = 0; k < self.count && self.signatures; k++) {
        self.signatures[k].values = mat_new(memory, CELLS + 1, 1);
    }
    return self;
}

lyric_status survey_take(survey *self, timeline *axis, const lyric_problem *problem,
                         double tolerance, lyric_error *error) {
    timeline_load(axis, problem);
    self->kinked = self->noisy = NULL;
    self->noise = 0;
    if (self->count > 0) {
        memset(self->is_rough, 0, CELLS * sizeof(bool));
    }
    for (int k = 0, filled = 0; filled < self->count; k++) {
        const coefficient *c = &problem->matrices[k];
        if (needs_signature(c, self->surveyed)) {
            signature *made = &self->signatures[filled++];
            bool has_kinks = false;
            TRY(signature_take(made, &self->signer, axis, c, tolerance, error));
            TRY(find_jumps(axis, &self->signer, made, error));
            TRY(find_kinks(&has_kinks, self->is_rough, &self->signer, made, error));
            self->kinked = has_kinks ? c : self->kinked;
            if (made->noise > fmax(self->noise, LEAST_NOISE)) {
                self->noisy = c;
                self->noise = made->noise;
            }
        }
    }
    return LYRIC_OK;
}

double survey_limit_step(const survey *self, const timeline *axis, double s, double h) {
    const double cell = axis->horizon / CELLS;
    const int first = (int)ceil((s + 2 * axis->margin) / cell);
    for (int k = 0; k < self->count; k++) {
        for (;;) {
            const int last = min_int(CELLS, (int)floor((s + h - 2 * axis->margin) / cell));
            if (last - first < FEWEST_CELLS || is_plain(&self->signatures[k], first, last)) {
                break;
            }
            h /= 2;
        }
    }
    return h;
}

bool survey_is_rough(const survey *self, const timeline *axis, double s, double h) {
    const double cell = axis->horizon / CELLS;
    bool is_rough = false;
    for (int k = (int)(s / cell); self->kinked && k < CELLS && k * cell < s + h; k++) {
        is_rough = is_rough || self->is_rough[k];
    }
    return is_rough;
}

/* A difference of order 4 over cells of this length has as much of what is smooth as of the noise.
 */
double survey_noise_span(const survey *self, const timeline *axis, double s) {
    if (!self->noisy) {
        return 0;
    }
    const double cell = axis->horizon / CELLS;
    const int first = min_int(CELLS - 4, max_int(0, (int)(s / cell) - 1));
    double smooth = FOURTH_DIFFERENCE_OF_NOISE * self->noise;
    for (int k = 0; k < self->count; k++) {
        const double *v = self->signatures[k].values.v + first;
        smooth = fmax(smooth, fabs(v[0] + v[4] - 4 * (v[1] + v[3]) + 6 * v[2]));
    }
    return cell * sqrt(sqrt(FOURTH_DIFFERENCE_OF_NOISE * self->noise / smooth));
}
