#include "integrators/flow/tick.h"

#include "integrators/stepper.h"
#include "problems/slope.h"

tick *tick_new(pool *memory, form *f, error_control *control, int columns) {
    const int n = f->n, m = f->gain_width;
    const bool extended = f->may_extend;
    tick *self = POOL_NEW(memory, tick, 1);
    if (self) {
        *self = (tick){.form = f,
                       .control = control,
                       .j = wide_new_in(memory, n, n, extended),
                       .half = wide_new_in(memory, n, max_int(n, PROBES), extended),
                       .moved = wide_new_in(memory, n, max_int(columns, 1), extended),
                       .k = wide_new_in(memory, n, m, extended),
                       .thin = wide_new_in(memory, n, m, extended),
                       .t = wide_new_in(memory, m, m, extended),
                       .solved = wide_new_in(memory, m, n + m, extended),
                       .feedforward = wide_new_in(memory, m, 2, extended),
                       .centre = wide_new_in(memory, n, n, extended),
                       .shifts = wide_new_in(memory, n, 2, extended),
                       .sensed = mat_new(memory, m, max_int(n, PROBES)),
                       .sensed_work = mat_new(memory, m, max_int(n, PROBES)),
                       .reach = mat_new(memory, max_int(n, m), 4),
                       .user_k = mat_new(memory, m, n),
                       .pivots = POOL_NEW(memory, int, m)};
    }
    return memory->exhausted ? NULL : self;
}

static wide own(const tick *self, wide room) {
    return wide_in(room, self->form->extended);
}

static lyric_status fail_singular(form *f, double s, lyric_error *error) {
    f->gave_up_at = s;
    return SOLVER_FAILED(error,
                         "%s is singular in the step from t = %.15g; make R positive definite",
                         f->time.direction < 0 ? "R + B'XB" : "C X C' + R",
                         timeline_instant(&f->time, f->inside, s).t);
}

/* Sets K, T⁻¹ and J. False if T is singular. */
static bool close_loop(const tick *self, wide a, wide x, double s) {
    const tick_terms *terms = form_tick(self->form);
    const wide xu = own(self, self->thin), t = own(self, self->t), k = own(self, self->k),
               solved = own(self, self->solved), j = own(self, self->j);
    const int n = self->form->n;
    double *row_sizes = self->sensed_work.v;
    wide_mul(xu, 1, x, terms->u, AS_IS, 0);
    wide_copy(t, terms->r);
    wide_mul(t, 1, terms->u_transposed, xu, AS_IS, 1);
    observation_begin(self->form->observed, (int64_t)s, t);
    wide_mul(k, 1, a, xu, AS_IS, 0);
    if (terms->s.high.v) {
        wide_add(k, 1, terms->s);
    }
    for (int i = 0; i < t.high.rows; i++) {
        row_sizes[i] = sqrt(fabs(AT(t.high, i, i))) + TINY;
    }
    if (!wide_lu_factor(t, self->pivots, row_sizes)) {
        return false;
    }
    wide_transpose(wide_cols(solved, 0, n), k);
    wide_identity(wide_cols(solved, n, t.high.rows), 1);
    wide_lu_solve(solved, t, self->pivots);
    observation_drop(self->form->observed, solved);
    wide_transpose(k, wide_cols(solved, 0, n));
    wide_copy(j, a);
    wide_mul(j, -1, k, terms->u_transposed, AS_IS, 1);
    return true;
}

/* w becomes v = w + X d, and the feedforward is −T⁻¹ (Uᵀ v + ρ). */
static void find_feedforward(tick *self, wide w, wide x) {
    const tick_terms *terms = form_tick(self->form);
    const wide both = own(self, self->feedforward), pushed = wide_cols(both, 1, 1);
    self->earlier_feedforward = mat_norm(mat_cols(both.high, 0, 1));
    wide_mul(w, 1, x, wide_cols(self->form->inputs, 1, 1), AS_IS, 1);
    wide_mul(pushed, 1, terms->u_transposed, w, AS_IS, 0);
    if (terms->rho.high.v) {
        wide_add(pushed, 1, terms->rho);
    }
    wide_mul(wide_cols(both, 0, 1), -1, tick_inverse(self), pushed, AS_IS, 0);
}

static void move_columns(tick *self, wide columns, wide j, wide x) {
    const form *f = self->form;
    const tick_terms *terms = form_tick(f);
    const wide moved = wide_like(self->moved, columns, AS_IS), w = wide_cols(columns, 0, 1);
    if (f->inputs.high.v && !f->observed) {
        find_feedforward(self, w, x);
    }
    wide_mul(moved, 1, j, columns, AS_IS, 0);
    wide_copy(columns, moved);
    if (f->inputs.high.v) {
        wide_add(w, 1, wide_cols(f->inputs, 0, 1));
    }
    if (terms->rho.high.v) {
        wide_mul(w, -1, self->k, terms->rho, AS_IS, 1);
    }
}

/* Only the sum of the last terms is symmetric, so one triangle of it counts. */
static void move_x(const tick *self, wide x, wide j, wide q) {
    const form *f = self->form;
    const tick_terms *terms = form_tick(f);
    const wide half = wide_like(self->half, x, AS_IS), weighed = own(self, self->thin);
    wide_mul(half, 1, j, x, AS_IS, 0);
    if (q.high.v) {
        wide_copy(x, q);
    } else {
        wide_zero(x);
    }
    if (f->has_events) {
        wide_mul(weighed, 1, self->k, terms->r, AS_IS, 0);
        if (terms->s.high.v) {
            wide_add(weighed, -1, terms->s);
            wide_mul(x, -1, self->k, terms->s, TRANSPOSED, 1);
        }
        wide_mul(x, 1, weighed, self->k, TRANSPOSED, 1);
    }
    wide_mul_symmetric(x, 1, half, j, TRANSPOSED, 1);
    f->monitor->products +=
        (f->extended ? WIDE_PRODUCT_WORTH : 1) * (CONGRUENCE_PRODUCTS + 4.0 * f->gain_width / f->n);
}

/* information += (Uᵀ z)ᵀ T⁻¹ Uᵀ z */
static void gather(const tick *self, mat z) {
    const mat seen = mat_cols(self->sensed, 0, z.cols),
              weighed = mat_cols(self->sensed_work, 0, z.cols);
    mat_mul(seen, 1, form_tick(self->form)->u_transposed.high, AS_IS, z, AS_IS, 0);
    mat_mul(weighed, 1, tick_inverse(self).high, AS_IS, seen, AS_IS, 0);
    mat_mul_symmetric(self->form->information, 1, seen, TRANSPOSED, weighed, AS_IS, 1);
}

/* Takes the coefficients, and sets *j. */
static lyric_status begin(wide *j, snapshot *c, const tick *self, wide x, double s,
                          lyric_error *error) {
    form *f = self->form;
    TRY(snapshot_take(c, f, s, NULL, error));
    *j = own(self, f->has_events ? self->j : c->a);
    return !f->has_events || close_loop(self, c->a, x, s) ? LYRIC_OK : fail_singular(f, s, error);
}

lyric_status tick_apply(tick *self, wide x, wide columns, double s, lyric_error *error) {
    const form *f = self->form;
    snapshot c;
    wide j;
    TRY(begin(&j, &c, self, x, s, error));
    if (f->information.v && f->has_events) {
        gather(self, form_closed_loop(f, columns.high));
    }
    if (f->inputs.high.v && !observation_weigh(f->observed, form_tick(f)->u_transposed, columns)) {
        return fail_indefinite(self->form, f->time.origin + s, error);
    }
    if (columns.high.cols > 0) {
        move_columns(self, columns, j, x);
    }
    const bool checked = self->control->settings.checked;
    if (checked) {
        tick_measure(self, c.a.high, j.high, x.high);
    }
    move_x(self, x, j, c.q);
    if (checked) {
        tick_carry_forecast(self, j.high, c.q.high, x);
    }
    return LYRIC_OK;
}

/* Φ = J, Γ = U T⁻¹ Uᵀ, and H is what the step adds to x. With the feedforward u₀ at w = 0, b is the
 * w that follows, and η = d + U u₀. */
lyric_status tick_map(solution_map *map, tick *self, wide x, double s, lyric_error *error) {
    const form *f = self->form;
    const tick_terms *terms = form_tick(f);
    const wide offset = own(self, self->centre), gamma = wide_like(self->half, offset, AS_IS),
               shifts = f->inputs.high.v ? own(self, self->shifts) : NO_WIDE;
    snapshot c;
    wide j;
    TRY(begin(&j, &c, self, x, s, error));
    if (!x.high.v) {
        map_set(map, j, NO_WIDE, c.q, NO_WIDE);
        return LYRIC_OK;
    }
    if (shifts.high.v) {
        const wide eta = wide_cols(shifts, 1, 1);
        wide_zero(shifts);
        move_columns(self, wide_cols(shifts, 0, 1), j, x);
        wide_copy(eta, wide_cols(f->inputs, 1, 1));
        wide_mul(eta, 1, terms->u, wide_cols(self->feedforward, 0, 1), AS_IS, 1);
    }
    wide_copy(offset, x);
    move_x(self, offset, j, c.q);
    wide_add(offset, -1, x);
    wide_mul(own(self, self->thin), 1, terms->u, tick_inverse(self), AS_IS, 0);
    wide_mul_symmetric(gamma, 1, self->thin, terms->u, TRANSPOSED, 0);
    map_set(map, j, gamma, offset, shifts);
    return LYRIC_OK;
}

void tick_gain(form_output *out, const tick *self) {
    const wide copy = own(self, self->thin), y = wide_like(self->solved, copy, AS_IS);
    wide_copy(copy, self->k);
    form_restore_mass(self->form, y, copy);
    mat_transpose(self->user_k, y.high);
    out->k = self->user_k;
    out->full_gain = y;
}
