#include "integrators/accuracy/forecast.h"

forecast forecast_new(pool *memory, const error_measure *m) {
    const int n = m->n, scalars = sizeof(struct forecast_state) / sizeof(double);
    const mat all = mat_new(memory, n * (PROBES + 2) + scalars, 1);
    if (!all.v) {
        return (forecast){0};
    }
    double *least = all.v + (size_t)n * PROBES;
    return (forecast){.measure = m,
                      .z = mat_view(all.v, n, PROBES, n),
                      .least = least,
                      .added = least + n,
                      .state = (struct forecast_state *)(least + n + n),
                      .saved = all};
}

void forecast_reset(const forecast *self) {
    mat_zero(self->saved);
}

void forecast_add(const forecast *self, const double *error) {
    const double *unit = self->measure->form->coordinates.units;
    const uint64_t draw = (uint64_t)self->state->draws++;
    for (int i = 0; i < self->z.rows; i++) {
        self->added[i] += error[i];
        const uint64_t signs = random_bits(draw << 20U | (uint64_t)i);
        const double size = sqrt(error[i] / PROBES) / unit[i], choices[2] = {size, -size};
        for (int k = 0; k < PROBES; k++) {
            AT(self->z, i, k) += choices[signs >> (unsigned)k & 1U];
        }
    }
}

/* The error must have grown both beside the state and in itself. One that is large because the
 * state has just left zero, or has shrunk, leads to no other solution. Nor does any error in a
 * linear equation, where two runs stay as far apart as they are wrong. */
void forecast_watch(const forecast *self, const double *error, const double *size, double limit) {
    if (form_is_linear(self->measure->form)) {
        return;
    }
    for (int i = 0; i < self->z.rows; i++) {
        const double relative = error[i] / size[i], least = self->least[i];
        if (isnan(relative) || (least > 0 && relative > limit && relative > 1e3 * least &&
                                error[i] > 1e3 * self->added[i])) {
            self->state->escaped = true;
        }
        self->least[i] = least > 0 && least < relative ? least : relative;
    }
}
