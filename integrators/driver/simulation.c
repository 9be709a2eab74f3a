/* A regulator's optimal path, from its initial state.
 *
 * The run has gone from the end to the start, and its Z is the transpose of the closed loop. So the
 * row ξ = x(start)ᵀ E_l goes forward in time as ξ ← ξ Z, and the cost is ξ X ξᵀ. */
#include "integrators/driver/journal.h"

/* A state or a control counts as its norm plus this share of the largest. */
#define SHARE_OF_LARGEST 0.01
/* A sum that cancels, as the cost of a plant at rest on its reference, counts as this share of its
 * terms. */
#define LEAST_OF_TERMS 1e-20

/* |row| |m|, added up. */
static double terms_of(mat row, mat m) {
    double sum = 0;
    for (int j = 0; j < m.cols; j++) {
        for (int i = 0; i < m.rows; i++) {
            sum += fabs(row.v[i] * AT(m, i, j));
        }
    }
    return sum;
}

/* Sets `total` and its size, and the error that rounding causes. `work` is a row. */
static struct entry_numbers find_cost(const driver *run, wide xi, wide work) {
    const wide x = events_whole_x(run, &run->now),
               cost = wide_reshape(wide_in(run->work, xi.low.v), 1, 1);
    wide_mul(work, 1, xi, x, AS_IS, 0);
    wide_mul(cost, 1, work, xi, TRANSPOSED, 0);
    double terms = 0;
    for (int j = 0; j < x.high.cols; j++) {
        terms += terms_of(xi.high, mat_cols(x.high, j, 1)) * fabs(xi.high.v[j]);
    }
    const double size = fabs(*cost.high.v) + LEAST_OF_TERMS * terms + TINY;
    return (struct entry_numbers){*cost.high.v, size,
                                  .rounding = run->control.measure.roundoff * terms / size};
}

static void set_sizes(const driver *run, struct entry_numbers cost) {
    const journal *self = run->journal;
    double state = 0, control = 0, most_terms = 0;
    for (int k = 0; k < self->count; k++) {
        state = larger(state, entry_numbers(self, k)->state_size);
        control = larger(control, entry_numbers(self, k)->control_size);
        most_terms = larger(most_terms, entry_numbers(self, k)->rounding);
    }
    for (int k = 0; k < self->count; k++) {
        struct entry_numbers *own = entry_numbers(self, k);
        const double terms = own->rounding;
        own->total = cost.total;
        own->total_size = cost.total_size;
        own->state_size += SHARE_OF_LARGEST * state + TINY;
        own->control_size += SHARE_OF_LARGEST * control + LEAST_OF_TERMS * most_terms + TINY;
        own->rounding = cost.rounding + run->control.measure.roundoff * terms / own->control_size;
    }
}

lyric_status sweep_simulation(driver *run, lyric_error *error) {
    journal *self = run->journal;
    form *f = &run->form;
    const entry *first = &self->first;
    const int n = f->n;
    const wide xi = wide_new_in(&self->memory, 1, n, f->extended),
               x = wide_new_in(&self->memory, 1, n, f->extended),
               u = wide_new_in(&self->memory, 1, f->gain_width, f->extended), mass = run->next;
    TRY(pool_status(&self->memory, error));
    TRY(form_initial_state(f, wide_reshape(x, n, 1), error));
    form_restore_mass(f, mass, run->now.phi);
    wide_mul(xi, 1, x, mass, AS_IS, 0);
    const struct entry_numbers cost = find_cost(run, xi, x);
    TRY(form_initial_columns(f, NO_WIDE, mass, error)); /* now its inverse */
    for (int k = self->count - 1; k >= 0; k--) {
        const mat state = entry_part(self, first->values.state, k),
                  control = entry_part(self, first->values.control, k);
        const wide gain = entry_wide(self, first->gain, k);
        wide_mul(x, 1, xi, mass, AS_IS, 0);
        wide_mul(u, -1, x, gain, AS_IS, 0);
        mat_transpose(state, mat_cols(x.high, form_first_state(f), state.rows));
        mat_transpose(control, u.high);
        *entry_numbers(self, k) = (struct entry_numbers){.state_size = mat_norm(state),
                                                         .control_size = mat_norm(control),
                                                         .rounding = terms_of(x.high, gain.high)};
        if (!mat_is_finite(x.high) || !isfinite(cost.total)) {
            return fail_closed_loop(f, f->time.horizon, error);
        }
        wide_mul(x, 1, xi, entry_wide(self, first->z, k), AS_IS, 0);
        wide_copy(xi, x);
    }
    set_sizes(run, cost);
    return LYRIC_OK;
}
