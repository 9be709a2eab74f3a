/* The adjoint of a discrete step, and of a reading, which is one with A = I.
 *
 * With T = R + Uᵀ X U, K = (A X U + S) T⁻¹ and J = A − K Uᵀ as in form.h, let Y be the weight of K
 * times T⁻¹, and Ψ = Λ J + Y Uᵀ / 2. The log-likelihood, of the weight ℓ, has −log det T / 2 in it.
 *
 *     for A:  2 Ψ X            for U:  X (V − 2 Ψᵀ K),  with V = Jᵀ Y − ℓ U T⁻¹
 *     for S:  Y − 2 Λ K        for R:  Kᵀ (Λ K − Y) − ℓ T⁻¹ / 2
 *     for Q:  Λ                for X:  Jᵀ Ψ + V Uᵀ / 2
 *
 * With an estimate, the last row of S is minus the data. */
#include "solvers/gradient/adjoint.h"

#include "lib/dense/factor.h"

struct decision {
    bool is_reading;
    instant when;
    mat j, psi, turned;   /* the first is A until the loop is closed */
    mat u, k, y, v, thin; /* n×m; the second is S until then */
    mat t, inverse;
    int *pivots;
};

decision *decision_new(pool *memory, int order, int m) {
    decision *self = POOL_NEW(memory, decision, 1);
    if (self) {
        mat *const square[] = {&self->j, &self->psi, &self->turned}, *const thin[] = {
                                                                         &self->u, &self->k,
                                                                         &self->y, &self->v,
                                                                         &self->thin};
        for (int k = 0; k < LENGTH(square); k++) {
            *square[k] = mat_new(memory, order, order);
        }
        for (int k = 0; k < LENGTH(thin); k++) {
            *thin[k] = mat_new(memory, order, m);
        }
        self->t = mat_new(memory, m, m);
        self->inverse = mat_new(memory, m, m);
        self->pivots = POOL_NEW(memory, int, m);
    }
    return self;
}

/* `t` is R, and `thin` has the rows of U. Leaves X U there. */
static void close_loop(const decision *self, const form *f, mat x, int64_t row) {
    const int n = f->n, m = f->gain_width;
    mat_copy(mat_block(self->u, 0, 0, n, m), mat_reshape(self->thin, n, m));
    mat_mul(self->thin, 1, x, AS_IS, self->u, AS_IS, 0);
    mat_mul(self->t, 1, self->u, TRANSPOSED, self->thin, AS_IS, 1);
    observation_begin(f->observed, row, wide_of(self->t));
    if (x.rows > n) {
        mat_transpose(mat_block(self->k, n, 0, 1, m), f->observed->rho.high);
    }
    lu_invert(self->inverse, self->t, self->pivots);
    observation_drop(f->observed, wide_of(self->inverse));
    mat_copy(self->v, self->k);
    mat_mul(self->v, 1, self->j, AS_IS, self->thin, AS_IS, 1);
    mat_mul(self->k, 1, self->v, AS_IS, self->inverse, AS_IS, 0);
    mat_mul(self->j, -1, self->k, AS_IS, self->u, TRANSPOSED, 1);
}

lyric_status decision_step(adjoint *self, mat x, double s, lyric_error *error) {
    decision *made = self->decision;
    form *f = &self->run->form;
    const tick_terms *terms = form_tick(f);
    const int n = f->n, m = f->gain_width;
    TRY(form_at(f, s, error));
    made->is_reading = false;
    made->when = timeline_instant(&f->time, f->inside, s);
    mat_identity(made->j, 1);
    linop_to_dense(mat_block(made->j, 0, 0, n, n), 1, &f->a);
    if (m > 0) {
        mat_zero(made->k);
        mat_copy(mat_block(made->k, 0, 0, terms->s.high.rows, terms->s.high.cols), terms->s.high);
        mat_copy(mat_reshape(made->thin, n, m), terms->u.high);
        mat_copy(made->t, terms->r.high);
        close_loop(made, f, x, (int64_t)s);
    }
    return LYRIC_OK;
}

lyric_status decision_read(mat *after, adjoint *self, mat x, double t, int64_t row,
                           lyric_error *error) {
    decision *made = self->decision;
    form *f = &self->run->form;
    TRY(form_sensor(f, wide_of(mat_reshape(made->thin, f->n, f->gain_width)), wide_of(made->t), t,
                    error));
    made->is_reading = true;
    made->when = instant_of(t);
    mat_identity(made->j, 1);
    mat_zero(made->k);
    close_loop(made, f, x, row);
    if (after) {
        mat_mul_symmetric(*after = made->psi, 1, made->j, AS_IS, x, AS_IS, 0);
    }
    return LYRIC_OK;
}

/* Sets Y, and adds what belongs to a gain. */
static lyric_status back_through_gain(adjoint *self, mat lambda, mat x, double likelihood,
                                      lyric_error *error) {
    const decision *made = self->decision;
    const partials *d = self->d;
    const mat weight = self->gain_weight;
    mat_zero(made->y);
    if (!isnan(self->gain_time)) {
        TRY(pullback_gain(self->pull, weight, made->k, self->gain_time, error));
        mat_mul(mat_block(made->y, 0, 0, weight.rows, weight.cols), 1, weight, AS_IS, made->inverse,
                AS_IS, 0);
        mat_mul(made->psi, 0.5, made->y, AS_IS, made->u, TRANSPOSED, 1);
        self->gain_time = NAN;
    }
    mat_scale(made->thin, -1, made->y);
    mat_mul(made->thin, 1, lambda, AS_IS, made->k, AS_IS, 1);
    mat_mul(d->r, 1, made->k, TRANSPOSED, made->thin, AS_IS, 1);
    mat_add(d->r, -likelihood / 2, made->inverse);
    if (!made->is_reading) {
        mat_add(d->s, -2, made->thin);
        mat_add(d->s, -1, made->y);
    }
    mat_mul(made->v, 1, made->turned, AS_IS, made->y, AS_IS, 0);
    mat_mul(made->v, -likelihood, made->u, AS_IS, made->inverse, AS_IS, 1);
    mat_copy(made->thin, made->v);
    mat_mul(made->thin, -2, made->psi, TRANSPOSED, made->k, AS_IS, 1);
    mat_mul(d->u, 1, x, AS_IS, made->thin, AS_IS, 1);
    return LYRIC_OK;
}

lyric_status decision_back(adjoint *self, mat lambda, mat x, double likelihood,
                           lyric_error *error) {
    const decision *made = self->decision;
    const bool has_gain = made->k.cols > 0;
    mat_transpose(made->turned, made->j);
    mat_mul(made->psi, 1, lambda, AS_IS, made->j, AS_IS, 0);
    TRY(has_gain ? back_through_gain(self, lambda, x, likelihood, error) : LYRIC_OK);
    if (!made->is_reading) {
        mat_mul(self->d->a, 2, made->psi, AS_IS, x, AS_IS, 1);
        mat_add(self->d->q, 1, lambda);
    }
    mat_mul(lambda, 1, made->turned, AS_IS, made->psi, AS_IS, 0);
    if (has_gain) {
        mat_mul(lambda, 0.5, made->v, AS_IS, made->u, TRANSPOSED, 1);
    }
    mat_symmetrize(lambda);
    return pullback_commit(self->pull, made->when, made->is_reading, error);
}
