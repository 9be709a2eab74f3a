#include "integrators/accuracy/forecast.h"

/* An error that has grown by less than this is not taken for an escape. */
#define CLEAR_GROWTH 1e3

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
                      .signs = mat_new(memory, n, PROBES),
                      .sketch = mat_new(memory, n, PROBES),
                      .saved = all};
}

void forecast_reset(const forecast *self) {
    mat_zero(self->saved);
}

/* Adds ± sizes[i] to each entry in the row i of y. */
static void add_signs(mat y, const forecast *self, const double *sizes) {
    const uint64_t draw = (uint64_t)self->state->draws++;
    for (int i = 0; i < y.rows; i++) {
        const uint64_t signs = random_bits(draw << 20U | (uint64_t)i);
        const double choices[2] = {sizes[i], -sizes[i]};
        for (int k = 0; k < PROBES; k++) {
            AT(y, i, k) += choices[signs >> (unsigned)k & 1U];
        }
    }
}

/* Sets `sketch` to the pattern times random signs, with the states in units of their sizes. */
static void sketch_pattern(const forecast *self, mat pattern, const double *size) {
    const double *unit = self->measure->form->units;
    double *weight = self->measure->work;
    for (int i = 0; i < pattern.rows; i++) {
        weight[i] = unit[i] / sqrt(size[i]);
    }
    mat_zero(self->signs);
    add_signs(self->signs, self, weight);
    mat_mul(self->sketch, 1, pattern, AS_IS, self->signs, AS_IS, 0);
    mat_scale_sides(self->sketch, weight, NULL);
}

void forecast_add(const forecast *self, const double *error, mat pattern, const double *size) {
    const double *unit = self->measure->form->units;
    double *spread = self->measure->work;
    if (pattern.v) {
        sketch_pattern(self, pattern, size);
    }
    for (int i = 0; i < self->z.rows; i++) {
        double squares = 0;
        for (int k = 0; k < PROBES && pattern.v; k++) {
            squares += AT(self->sketch, i, k) * AT(self->sketch, i, k);
        }
        const bool shared = squares > TINY && squares < INFINITY;
        const double root = sqrt(shared ? error[i] / 2 : error[i]) / unit[i];
        const double scale = shared ? root / sqrt(squares) : 0;
        for (int k = 0; k < PROBES && shared; k++) {
            AT(self->z, i, k) += scale * AT(self->sketch, i, k);
        }
        self->added[i] += error[i];
        spread[i] = root / sqrt(PROBES);
    }
    add_signs(self->z, self, spread);
}

/* The error must have grown both beside the state and in itself. One that is large because the
 * state has just left zero, or has shrunk, leads to no other solution. Nor does any error in a
 * linear equation, where two runs stay as far apart as they are wrong. */
void forecast_watch(const forecast *self, const double *error, const double *size, double limit) {
    if (form_is_linear(self->measure->form) && !self->measure->form->has_events) {
        return;
    }
    for (int i = 0; i < self->z.rows; i++) {
        const double relative = error[i] / size[i], least = self->least[i];
        if (isnan(relative) || (least > 0 && relative > limit && relative > CLEAR_GROWTH * least &&
                                error[i] > CLEAR_GROWTH * self->added[i])) {
            self->state->escaped = true;
        }
        self->least[i] = least > 0 && least < relative ? least : relative;
    }
}
