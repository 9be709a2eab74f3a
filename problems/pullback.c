/* The pullbacks of the coefficients: of system.h, weights.h and form_tick.c. */
#include "problems/pullback_links.h"

pullback *pullback_new(pool *memory, form *f, const sensitivities *sink) {
    const reduction *r = f->chain;
    const equation_terms *parts = &r->parts;
    const int n = f->n, order = n + (f->inputs.high.v != NULL), m = f->gain_width;
    const int widest =
        max_int(max_int(order, m), max_int(parts->forcing.width, parts->quadratic.width));
    pullback *self = POOL_NEW(memory, pullback, 1);
    if (!self) {
        return NULL;
    }
    *self =
        (pullback){f,
                   sink,
                   {mat_new(memory, order, order), mat_new(memory, order, order),
                    mat_new(memory, order, order), mat_new(memory, order, m),
                    mat_new(memory, order, m), mat_new(memory, m, m)},
                   mat_new(memory, order, order),
                   .system_varies = coefficient_varies(parts->a) || coefficient_varies(parts->e),
                   .of_mass = parts->e ? mat_new(memory, n, n) : NO_MAT,
                   .miss = POOL_NEW(memory, double, n)};
    for (int k = 0; k < MATRIX_COUNT; k++) {
        self->rest_varies |= k != LYRIC_A && coefficient_varies(problem_matrix(r->problem, k)) &&
                             (order > n || matrix_is_in(PLAIN_MATRICES, k));
    }
    for (int k = 0; k < FACTOR_COUNT; k++) {
        self->factors[k] = mat_new(memory, n, n);
    }
    for (int k = 0; k < LENGTH(self->room); k++) {
        self->room[k] = mat_new(memory, widest, widest);
    }
    return memory->exhausted ? NULL : self;
}

const partials *pullback_partials(const pullback *self) {
    return &self->fresh;
}

VECTORISED void pullback_count(pullback *self, mat g, mat value, powers units) {
    double *restrict miss = self->miss;
    for (int j = 0; j < g.cols; j++) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < g.rows; i++) {
            const double product = AT(g, i, j) * AT(value, i, j);
            miss[i] += units.rows * product;
            sum += product;
        }
        miss[units.cols != 0 ? j : 0] += units.cols * sum;
    }
}

double pullback_miss(const pullback *self) {
    const mat miss = mat_view(self->miss, self->form->n, 1, self->form->n);
    return mat_is_finite(miss) ? mat_max_abs(miss) : INFINITY;
}

double pullback_weighted_size(const pullback *self) {
    return self->weighted_size;
}

/* The rows of a partial that belong to X, copied to that room. */
static mat take(const pullback *self, int k, mat partial, int cols) {
    const mat copy = room_for(self, k, self->form->n, cols);
    mat_copy(copy, mat_block(partial, 0, 0, copy.rows, cols));
    return copy;
}

static lyric_status value_of(mat y, const pullback *self, const coefficient *c, orientation how,
                             lyric_error *error) {
    return coefficient_at(wide_of(y), c, how, self->when, self->form->chain->reading, error);
}

static void hand_on(const pullback *self, const coefficient *c, mat g, orientation how) {
    if (c) {
        sensitivity_add(self->sink, self->form->chain->problem, c->which, g, how, self->when);
    }
}

/* For a matrix of n rows that the chain multiplies by E_l⁻¹ (the power 1) or by E_r⁻ᵀ (−1). */
static void hand_on_factor(pullback *self, const coefficient *c, mat g, mat value, orientation how,
                           double power) {
    const bool backward = self->form->chain->parts.backward;
    pullback_count(self, g, value, (powers){power, 0});
    if (backward == (power < 0)) {
        mass_add(self, -1, backward ? value : g, AS_IS, backward ? g : value, TRANSPOSED);
    }
    hand_on(self, c, g, how);
}

static lyric_status pull_system(pullback *self, lyric_error *error) {
    const equation_terms *parts = &self->form->chain->parts;
    const mat g = take(self, 0, self->fresh.a, parts->n),
              value = room_for(self, 1, parts->n, parts->n);
    TRY(value_of(value, self, parts->a, parts->how, error));
    factor_apply(self, g, LEFT_INVERSE, TRANSPOSED);
    mat_transpose(room_for(self, 2, g.rows, g.rows), g);
    factor_apply(self, room_for(self, 2, g.rows, g.rows), RIGHT_INVERSE, AS_IS);
    mat_transpose(g, room_for(self, 2, g.rows, g.rows));
    pullback_count(self, g, value, (powers){1, -1});
    if (parts->backward) {
        mass_add(self, -1, value, TRANSPOSED, g, AS_IS);
    } else {
        mass_add(self, -1, g, AS_IS, value, TRANSPOSED);
    }
    hand_on(self, parts->a, g, parts->how);
    return LYRIC_OK;
}

/* The form has A − K₀ Uᵀ, U R̃⁻¹ Uᵀ and Q − K₀ R̃ K₀ᵀ. With the whole gain K = X V + K₀, the
 * gradients for U, S and R̃ are −2 X Λ K, −2 Λ K and Kᵀ Λ K. */
static void undo_square(const pullback *self) {
    const reduction *r = self->form->chain;
    const partials *d = &self->fresh;
    const int n = r->parts.n, m = self->form->gain_width;
    const mat v = self->form->sensing, direct = r->weights.cross_gain.high;
    const mat once = room_for(self, 0, n, m), twice = room_for(self, 1, n, m);
    mat_mul(twice, -1, d->g, AS_IS, v, AS_IS, 0);
    if (has_cross_term(&r->parts)) {
        mat_mul(once, 0.5, d->a, AS_IS, v, AS_IS, 0);
        mat_mul(once, 1, d->q, AS_IS, direct, AS_IS, 1);
        mat_mul(twice, 0.5, d->a, TRANSPOSED, direct, AS_IS, 1);
        mat_mul(d->r, 1, direct, TRANSPOSED, once, AS_IS, 1);
        mat_add(d->s, -2, once);
    }
    mat_mul(d->r, 1, v, TRANSPOSED, twice, AS_IS, 1);
    mat_add(d->u, -2, twice);
}

/* For the term F W Fᵀ, whose gradient g is in room 0. A feedthrough makes its factor [F; Dᵀ], and
 * its gradient [g s/2; sᵀ/2 r], where s is in room 1. */
static lyric_status pull_term(pullback *self, const weighted *spec, const coefficient *feedthrough,
                              double power, lyric_error *error) {
    const int n = self->form->n, m = self->form->gain_width, p = spec->width;
    const mat g = room_for(self, 0, n, n), s = room_for(self, 1, n, m), f = room_for(self, 2, n, p),
              half = room_for(self, 3, n, p), d = room_for(self, 4, p, m),
              rest = room_for(self, 5, p, m);
    TRY(value_of(f, self, spec->factor, spec->how, error));
    mat_mul(half, 1, g, AS_IS, f, AS_IS, 0);
    const mat of_weight = room_for(self, 0, p, p), weight = of_weight;
    if (feedthrough) {
        TRY(value_of(d, self, feedthrough, AS_IS, error));
        mat_mul(half, 0.5, s, AS_IS, d, TRANSPOSED, 1);
        mat_mul(rest, 0.5, f, TRANSPOSED, s, AS_IS, 0);
        mat_mul(rest, 1, d, AS_IS, self->fresh.r, AS_IS, 1);
        mat_mul(of_weight, 1, d, AS_IS, rest, TRANSPOSED, 0);
    }
    mat_mul(of_weight, 1, f, TRANSPOSED, half, AS_IS, feedthrough != NULL);
    hand_on(self, spec->weight, of_weight, AS_IS);
    TRY(value_of(weight, self, spec->weight, AS_IS, error));
    if (feedthrough) {
        mat_mul(d, 2, weight, AS_IS, rest, AS_IS, 0);
        hand_on(self, feedthrough, d, AS_IS);
    }
    const mat of_factor = room_for(self, 4, n, p);
    mat_mul(of_factor, 2, half, AS_IS, weight, AS_IS, 0);
    hand_on_factor(self, spec->factor, of_factor, f, spec->how, power);
    return LYRIC_OK;
}

/* For a c of as many columns as g, which is in the form's coordinates. */
static lyric_status pull_factor(pullback *self, const coefficient *c, mat g, orientation how,
                                double power, lyric_error *error) {
    const mat value = room_for(self, 2, g.rows, g.cols);
    factor_apply(self, g, power > 0 ? LEFT_INVERSE : RIGHT_INVERSE, power > 0 ? TRANSPOSED : AS_IS);
    if (c) {
        TRY(value_of(value, self, c, how, error));
        hand_on_factor(self, c, g, value, how, power);
    }
    return LYRIC_OK;
}

static lyric_status pull_forcing(pullback *self, lyric_error *error) {
    const equation_terms *parts = &self->form->chain->parts;
    const partials *d = &self->fresh;
    const int n = parts->n, m = self->form->gain_width;
    if (d->q.cols > n) {
        const mat of_drift = take(self, 0, mat_cols(d->q, n, 1), 1);
        mat_scale(of_drift, 2, of_drift);
        TRY(pull_factor(self, parts->drift, of_drift, AS_IS, 1, error));
    }
    if (m > 0) {
        TRY(pull_factor(self, parts->has_gain ? parts->cross : parts->sensor_cross,
                        take(self, 1, d->s, m), AS_IS, 1, error));
    }
    factor_apply_both(self, take(self, 0, d->q, n), LEFT_INVERSE, LEFT_INVERSE, TRANSPOSED);
    return parts->forcing.present
               ? pull_term(self, &parts->forcing,
                           parts->has_gain ? parts->feedthrough : parts->sensor_feedthrough, 1,
                           error)
               : LYRIC_OK;
}

static lyric_status pull_rest(pullback *self, bool is_sensor, lyric_error *error) {
    const equation_terms *parts = &self->form->chain->parts;
    const weighted *sensor = parts->has_gain ? &parts->quadratic : &parts->sensor;
    const partials *d = &self->fresh;
    if (parts->has_gain) {
        undo_square(self);
    } else if (parts->quadratic.present) {
        factor_apply_both(self, take(self, 0, d->g, parts->n), RIGHT_INVERSE, RIGHT_INVERSE, AS_IS);
        TRY(pull_term(self, &parts->quadratic, NULL, -1, error));
    }
    if (sensor->present) {
        mat_symmetrize(d->r);
        hand_on(self, sensor->weight, d->r, AS_IS);
        TRY(pull_factor(self, sensor->factor, take(self, 0, d->u, sensor->width), sensor->how, -1,
                        error));
    }
    TRY(is_sensor ? LYRIC_OK : pull_forcing(self, error));
    const mat used[] = {d->g, d->q, d->u, d->s, d->r};
    for (int k = 0; k < LENGTH(used); k++) {
        mat_zero(used[k]);
    }
    return LYRIC_OK;
}

lyric_status pullback_commit(pullback *self, instant when, bool is_sensor, lyric_error *error) {
    const bool has_system = self->system_varies && !is_sensor;
    if (!has_system && !self->rest_varies) {
        return LYRIC_OK;
    }
    TRY(pullback_move(self, when, self->rest_varies && self->form->sensing.v ? PART_G | PART_Q : 0,
                      error));
    TRY(has_system ? pull_system(self, error) : LYRIC_OK);
    TRY(self->rest_varies ? pull_rest(self, is_sensor, error) : LYRIC_OK);
    mat_add(self->a_total, 1, self->fresh.a);
    mat_zero(self->fresh.a);
    return mass_commit(self, false, error);
}

lyric_status pullback_finish(pullback *self, lyric_error *error) {
    const timeline *axis = &self->form->time;
    TRY(pullback_move(self, timeline_instant(axis, timeline_stretch(axis, 0), 0), 0, error));
    mat_add(self->fresh.a, 1, self->a_total);
    TRY(self->system_varies ? LYRIC_OK : pull_system(self, error));
    TRY(self->rest_varies ? LYRIC_OK : pull_rest(self, false, error));
    return mass_commit(self, true, error);
}
