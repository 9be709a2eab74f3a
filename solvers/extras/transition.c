/* The transition matrix P' = J P of the closed loop J. It is a block of the covariance of x(t) and
 * x(start), which obeys a Lyapunov equation:
 *
 *     [P Pᵀ  P; Pᵀ  I]  has the drift  [J 0; 0 0].
 *
 * So each row of P gets the accuracy that is promised for X, however far it decays. J takes the
 * gain from a table. A regulator's Φ(end, t)ᵀ obeys the same equation, with Jᵀ and in the time −t.
 */
#include "problems/mass.h"
#include "solvers/extras/companion.h"

#include <lyric/table.h>

/* The errors of the gain add up over the horizon, so it gets this share of the tolerance. */
#define GAIN_SHARE 0.01
#define TIGHTEST_FOR_GAIN 1e-13

struct transition {
    pool memory;
    lyric_solver *owner, *solver;
    derivation doubled;
    lyric_table *table; /* of K, or of X where there is no gain; NULL if J is the plant */
    double gain_error;
    mass mass;
    mat j, gain, factor, work, phi;
};

static const coefficient *plain(const transition *self, lyric_matrix which) {
    return problem_matrix(self->owner->problem, which);
}

static lyric_status subtract_feedback(transition *self, double t, lyric_error *error) {
    const weighted *spec = &self->owner->parts.quadratic;
    const coefficient *c = spec->factor ? spec->factor : spec->weight;
    const mat factor = mat_reshape(self->factor, c->rows, c->cols);
    lyric_table_at(self->table, self->gain.v, t);
    TRY(coefficient_or(factor, c, 0, t, error));
    if (self->owner->parts.has_gain) {
        const bool backward = self->owner->parts.backward;
        mat_mul(self->j, -1, backward ? factor : self->gain, AS_IS, backward ? self->gain : factor,
                AS_IS, 1);
        return mass_divide(self->j, &self->mass, t, error);
    }
    TRY(mass_divide(self->j, &self->mass, t, error));
    const mat left = spec->factor ? mat_reshape(self->work, c->rows, c->cols) : self->gain;
    if (spec->factor) {
        mat_mul(left, 1, self->gain, AS_IS, factor, AS_IS, 0);
    }
    mat_mul(self->j, -1, left, AS_IS, factor, TRANSPOSED, 1);
    return LYRIC_OK;
}

static lyric_status block_of(mat y, lyric_matrix which, double s, void *context,
                             lyric_error *error) {
    transition *self = context;
    const equation_terms *parts = &self->owner->parts;
    const double t = parts->backward ? -s : s;
    const int n = parts->n;
    if (which == LYRIC_X0) {
        for (int k = 0; k < 4; k++) {
            mat_identity(mat_block(y, k % 2 * n, k / 2 * n, n, n), 1);
        }
    } else if (which == LYRIC_C) {
        TRY(coefficient_or(mat_cols(y, 0, n), plain(self, LYRIC_C), 0, t, error));
    } else if (which == LYRIC_A) {
        TRY(coefficient_or(self->j, parts->a, 0, t, error));
        TRY(self->table ? subtract_feedback(self, t, error)
                        : mass_divide(self->j, &self->mass, t, error));
        mat_orient(mat_block(y, 0, 0, n, n), self->j, parts->how);
    }
    return LYRIC_OK;
}

static lyric_options options_for_gain(lyric_solver *owner) {
    lyric_options options = companion_options(owner);
    options.rtol = fmax(GAIN_SHARE * options.rtol, TIGHTEST_FOR_GAIN);
    return options;
}

/* Steps stop where two pieces of the table meet. */
static lyric_status tabulate_gain(transition *self, lyric_error *error) {
    lyric_solver *owner = self->owner;
    const lyric_options options = options_for_gain(owner);
    TRY(lyric_table_create(&self->table, owner->problem, owner->start, owner->end, &options,
                           owner->parts.has_gain ? LYRIC_QUANTITY_K : LYRIC_QUANTITY_X, error));
    const lyric_table *table = self->table;
    self->gain_error = table->error;
    self->gain = mat_new(&self->memory, table->rows, table->cols);
    double *edges = POOL_NEW(&self->memory, double, table->pieces);
    TRY(pool_status(&self->memory, error));
    for (int k = 1; k < table->pieces; k++) {
        const double *first = table->times + (size_t)k * LYRIC_TABLE_NODES;
        edges[k] = (first[-1] + first[0]) / (owner->parts.backward ? -2 : 2);
    }
    return lyric_problem_set_breaks(self->doubled.problem, table->pieces - 1, edges + 1, error);
}

/* At a measurement P becomes (I − E⁻¹ K C) P. That is an update with a given gain and R = 0. */
static lyric_status collect_gains(transition *self, lyric_solver **filter, lyric_error *error) {
    lyric_solver *owner = self->owner;
    const mat times = owner->problem->measurements;
    const int n = owner->parts.n, p = owner->parts.sensor.width;
    const double margin = timeline_margin(owner->start, owner->end);
    const lyric_options options = options_for_gain(owner);
    const mat gains =
        (double)p * times.rows < INT32_MAX ? mat_new(&self->memory, 2 * n, p * times.rows) : NO_MAT;
    TRY(gains.v ? LYRIC_OK : NO_MEMORY(error));
    TRY(lyric_solver_create(filter, owner->problem, owner->start, owner->end, &options, error));
    for (int k = 0; k < times.rows && times.v[k] <= owner->end + margin; k++) {
        const lyric_record *record = NULL;
        if (times.v[k] >= owner->start - margin) {
            TRY(lyric_solver_advance(*filter, &record, times.v[k], error));
            mat_copy(mat_block(gains, 0, k * p, n, p), mat_view(record->k, n, p, n));
            TRY(mass_divide(mat_block(gains, 0, k * p, n, p), &self->mass, times.v[k], error));
        }
    }
    self->gain_error = lyric_solver_statistics(*filter)->worst_error;
    self->doubled.problem->given_gains = gains;
    self->doubled.problem->measurements = times;
    derivation_add(&self->doubled, LYRIC_C, p, 2 * n, block_of,
                   coefficient_varies(plain(self, LYRIC_C)));
    derivation_add(&self->doubled, LYRIC_R, p, p, block_of, false);
    derivation_add(&self->doubled, LYRIC_Q, 2 * n, 2 * n, block_of, false);
    return LYRIC_OK;
}

lyric_status transition_create(transition **made, lyric_solver *owner, lyric_error *error) {
    const equation_terms *parts = &owner->parts;
    const int n = parts->n, widest = max_int(n, parts->quadratic.width);
    if (owner->problem->nonlinear) {
        return BAD_INPUT(error,
                         "an equation with a general N(t, X) has no closed loop, and so no Phi");
    }
    pool memory = {0};
    transition *self = *made = POOL_NEW(&memory, transition, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (transition){memory, owner, .doubled = {.memory = &self->memory, .context = self}};
    self->mass = mass_new(&self->memory, parts->e);
    self->j = mat_new(&self->memory, n, n);
    self->phi = mat_new(&self->memory, n, n);
    self->factor = mat_new(&self->memory, n, widest);
    self->work = mat_new(&self->memory, n, widest);
    TRY(pool_status(&self->memory, error));
    TRY(derivation_begin(&self->doubled, parts->sensor.present ? LYRIC_KALMAN : LYRIC_LYAPUNOV,
                         parts->quadratic.present ? NULL : owner->problem, error));
    lyric_solver *filter = NULL;
    const lyric_status status = parts->sensor.present      ? collect_gains(self, &filter, error)
                                : parts->quadratic.present ? tabulate_gain(self, error)
                                                           : LYRIC_OK;
    lyric_solver_free(filter);
    TRY(status);
    derivation_add(&self->doubled, LYRIC_A, 2 * n, 2 * n, block_of,
                   self->table || coefficient_varies(parts->a));
    derivation_add(&self->doubled, LYRIC_X0, 2 * n, 2 * n, block_of, false);
    const double start = parts->backward ? -owner->end : owner->start;
    TRY(derivation_load(&self->doubled, start, error));
    self->doubled.problem->every_entry_counts = true;
    const lyric_options options = companion_options(owner);
    return lyric_solver_create(&self->solver, self->doubled.problem, start,
                               parts->backward ? -owner->start : owner->end, &options, error);
}

/* An error of the gain changes each rate by that share, and so P by that share of its logarithm. */
lyric_status transition_output(lyric_record *record, double *estimate, transition *self,
                               lyric_error *error) {
    const equation_terms *parts = &self->owner->parts;
    const int n = parts->n;
    const lyric_record *whole = NULL;
    TRY(lyric_solver_advance(self->solver, &whole, parts->backward ? -record->t : record->t,
                             error));
    mat_orient(self->phi, mat_block(mat_view(whole->x, 2 * n, 2 * n, 2 * n), 0, n, n, n),
               parts->how);
    record->phi = self->phi.v;
    *estimate = whole->error + self->gain_error * (1 + fmin(100, fabs(log(mat_norm(self->phi)))));
    return LYRIC_OK;
}

void transition_free(transition *self) {
    if (self) {
        lyric_solver_free(self->solver);
        lyric_problem_free(self->doubled.problem);
        lyric_table_free(self->table);
        pool_free(&self->memory);
    }
}
