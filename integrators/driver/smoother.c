/* The smoother of Bryson and Frazier, in square roots.
 *
 * [f F] is the evidence of all the readings that follow an output, as in observation.h. With the
 * filter's w and X there, and Y = F X,
 *
 *     the smoothed state is w − Yᵀ f,    and its covariance X − Yᵀ Y.
 *
 * One link further back, [f, F Z] joins the evidence of that link. No covariance is inverted, so X
 * may be singular. With Fᵀ F in place of F, a diffuse prior would cost twice as many digits. */
#include "integrators/driver/journal.h"

#include "lib/dense/semidefinite.h"
#include "lib/wide/triangular.h"

/* Beside an exact sensor, a variance is zero but for rounding if it is below both these shares: of
 * the filter's, and of the largest that the filter has had. */
#define KNOWN_OF_PRESENT 1e-12
#define KNOWN_OF_LARGEST 1e-24
/* Rounding below this share of a variance is left to the second run. Above it, X is also made
 * semidefinite again. */
#define NOTICEABLE 1e-13

typedef struct {
    wide later, moved, turned; /* [f F], the same after a link, and Yᵀ */
    mat largest;               /* of each of the filter's variances */
    mat lengths;               /* of the columns of F */
} sweep;

/* Sets the control's errors to what rounding does to the smoothed variances. */
static void find_rounding(const driver *run, const sweep *s, mat x) {
    const error_control *c = &run->control;
    const int n = x.rows;
    for (int k = 0; k < n; k++) {
        s->lengths.v[k] = 0;
        for (int i = 0; i <= k; i++) {
            s->lengths.v[k] = larger(s->lengths.v[k], fabs(AT(s->later.high, i, 1 + k)));
        }
    }
    for (int i = 0; i < n; i++) {
        double reach = 0, explained = 0;
        for (int k = 0; k < n; k++) {
            reach += fabs(AT(x, k, i)) * s->lengths.v[k];
            explained += fabs(AT(s->turned.high, i, k));
        }
        c->error[i] = c->measure.roundoff * (fabs(AT(x, i, i)) + reach * explained);
    }
}

/* Turns the filter's x and w into the smoothed ones, and returns the error that rounding causes. */
static double smooth(const driver *run, const sweep *s, wide x, wide w, int k) {
    const error_control *c = &run->control;
    const readings *sensor = &run->readings;
    const int n = x.high.rows;
    const double *unit = run->form.units;
    const mat filtered = entry_part(run->journal, run->journal->first.values.x, k);
    wide_mul(s->turned, 1, x, wide_cols(s->later, 1, n), TRANSPOSED, 0);
    find_rounding(run, s, x.high);
    for (int i = 0; i < n; i++) {
        const double known = AT(filtered, i, i) == 0 ? INFINITY
                                                     : fmin(KNOWN_OF_PRESENT * AT(x.high, i, i),
                                                            KNOWN_OF_LARGEST * s->largest.v[i]);
        c->rounding[i] = x.low.v && sensor->is_exact ? known : -1;
    }
    wide_mul(w, -1, s->turned, wide_cols(s->later, 0, 1), AS_IS, 1);
    wide_mul_symmetric(x, -1, s->turned, s->turned, TRANSPOSED, 1);
    bool is_noticeable = x.low.v;
    for (int i = 0; i < n; i++) {
        if (fabs(AT(x.high, i, i)) <= c->rounding[i]) {
            wide_zero_state(x, i);
            c->error[i] = 0;
        }
        is_noticeable = is_noticeable || c->error[i] > NOTICEABLE * AT(x.high, i, i);
        c->error[i] *= unit[i] * unit[i];
    }
    if (!is_noticeable) {
        return 0;
    }
    mat_zero(x.low);
    const double mended = run->form.definite > 0
                              ? semidefinite_restore(x.high, sensor->factor, sensor->factor_work)
                              : 0;
    measure_solution(c->size, &c->measure, x.high, NO_MAT);
    c->error[NORM_SIZE(&c->measure)] = 0;
    return mended + result_worst(run, c->error, 1, GIVES_X, NULL);
}

lyric_status sweep_smoother(driver *run, lyric_error *error) {
    journal *self = run->journal;
    const form *f = &run->form;
    const entry *first = &self->first;
    const int n = f->n;
    const sweep s = {wide_new_in(&self->memory, n, 1 + n, f->extended),
                     wide_new_in(&self->memory, n, 1 + n, f->extended),
                     wide_new_in(&self->memory, n, n, f->extended), mat_new(&self->memory, n, 1),
                     mat_new(&self->memory, n, 1)};
    TRY(pool_status(&self->memory, error));
    for (int k = 0; k < self->count && f->extended; k++) {
        for (int i = 0; i < n; i++) {
            s.largest.v[i] = larger(s.largest.v[i], AT(entry_part(self, first->x.high, k), i, i));
        }
    }
    wide_copy(s.later, first->evidence);
    for (int k = self->count - 1; k >= 0; k--) {
        const wide x = entry_wide(self, first->x, k), w = entry_wide(self, first->w, k);
        double *rounding = &entry_numbers(self, k)->rounding;
        *rounding = larger(*rounding, smooth(run, &s, x, w, k));
        wide_copy(wide_cols(s.moved, 0, 1), wide_cols(s.later, 0, 1));
        wide_mul(wide_cols(s.moved, 1, n), 1, wide_cols(s.later, 1, n),
                 entry_wide(self, first->z, k), AS_IS, 0);
        wide_copy(s.later, entry_wide(self, first->evidence, k));
        wide_absorb(s.later, s.moved);
        form_mean_to_user(f, w);
        form_state_to_user(f, x);
        if (!mat_is_finite(x.high) || !mat_is_finite(w.high)) {
            return fail_closed_loop(&run->form, f->time.horizon, error);
        }
        TRY(monitor_cancelled(f->monitor) ? CANCELLED(error) : LYRIC_OK);
    }
    return LYRIC_OK;
}
