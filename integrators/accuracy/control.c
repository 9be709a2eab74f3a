#include "integrators/accuracy/control.h"

void control_create(error_control *c, pool *memory, const form *f, double rtol, double atol,
                    bool by_norm) {
    c->measure = error_measure_new(memory, f, rtol, atol, by_norm);
    c->forecast = forecast_new(memory, &c->measure);
    double **const lists[] = {&c->size,           &c->error,  &c->rounding, &c->at_start,
                              &c->at_end,         &c->noise,  &c->allowed,  &c->end_error,
                              &c->interior_error, &c->before, &c->after};
    for (int k = 0; k < LENGTH(lists); k++) {
        *lists[k] = sizes_new(memory, &c->measure);
    }
}

void control_reset(error_control *c, run_settings settings) {
    c->settings = settings;
    c->settings.rtol = fmax(settings.rtol, DBL_EPSILON);
    c->is_blind = c->noisy = c->rounding_limits = c->data_limit = false;
    c->noise_margin = 1;
    c->measure.roundoff = settings.extended ? WIDE_ROUNDOFF : UNIT_ROUNDOFF;
    forecast_reset(&c->forecast);
    mat_zero(sizes_view(c, c->after));
    mat_zero(sizes_view(c, c->noise));
}

/* A state that leaves zero like t^k has the same relative error at any first step. So that step is
 * judged against the largest state, and the forecast follows the error until X has outgrown it. */
static void lift_zeros(const error_control *c, double *size) {
    const error_measure *m = &c->measure;
    const double *unit = m->form->units;
    double largest = c->floor;
    for (int i = 0; i < m->n; i++) {
        largest = larger(largest, size[i] / (unit[i] * unit[i]));
    }
    for (int i = 0; i < m->n; i++) {
        const double square = unit[i] * unit[i];
        size[i] = size_is_zero(m, c->at_start, i) ? largest * square : size[i];
        size[NORM_SIZE(m)] = larger(size[NORM_SIZE(m)], c->floor * square);
    }
    size[GAIN_SIZE(m)] = c->at_start[GAIN_SIZE(m)] <= 2 * TINY ? INFINITY : size[GAIN_SIZE(m)];
}

void control_allow(error_control *c, mat next) {
    const error_measure *m = &c->measure;
    measure_solution(c->at_end, m, next, NO_MAT);
    measure_rounding(c->error, m, c->at_end);
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        c->allowed[k] = larger(c->at_start[k], c->at_end[k]);
    }
    lift_zeros(c, c->allowed);
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        c->allowed[k] = c->tolerance * c->allowed[k] +
                        ABOVE_NOISE * (c->noise_margin * c->noise[k] + c->error[k]);
    }
}

double control_judge(const error_control *c, double *error, mat change) {
    measure_error(error, &c->measure, change, c->allowed);
    return worst_quotient(&c->measure, error, c->allowed, NULL);
}

/* A state that is nothing but noise must not make the others look noisy through the entries that it
 * shares with them. So its own noise joins its size first. */
void control_set_noise(error_control *c, mat sample) {
    const error_measure *m = &c->measure;
    const double *unit = m->form->units;
    mat_copy(sizes_view(c, c->size), sizes_view(c, c->at_start));
    for (int i = 0; i < m->n; i++) {
        c->size[i] += ABOVE_NOISE * fabs(AT(sample, i, i)) * unit[i] * unit[i] / c->tolerance;
    }
    lift_zeros(c, c->size);
    measure_error(c->error, m, sample, c->size);
    for (int k = 0; k < SIZE_COUNT(m); k++) {
        const bool counts = isfinite(c->error[k]) && !(k < m->n && size_is_zero(m, c->at_start, k));
        c->noise[k] = counts ? larger(c->error[k], c->noise[k]) : c->noise[k];
    }
}
