/* The pullbacks of form_output.c, and of the initial values. */
#include "problems/pullback_links.h"

static void count_result(pullback *self, mat weight, mat value, powers units) {
    pullback_count(self, weight, value, units);
    self->weighted_size += fabs(mat_dot(weight, value));
}

lyric_status pullback_x(pullback *self, mat lambda, mat weight, mat x, double t,
                        lyric_error *error) {
    const int n = self->form->n;
    const mat value = room_for(self, 0, n, n);
    TRY(pullback_move(self, instant_of(t), 0, error));
    mat_copy(value, mat_block(x, 0, 0, n, n));
    factor_apply_both(self, value, RIGHT_INVERSE, RIGHT_INVERSE, AS_IS);
    count_result(self, weight, value, (powers){-1, -1});
    if (self->form->chain->parts.backward) {
        mass_add(self, -2, weight, AS_IS, value, AS_IS);
    }
    factor_apply_both(self, weight, RIGHT_INVERSE, RIGHT_INVERSE, TRANSPOSED);
    mat_add(mat_block(lambda, 0, 0, n, n), 1, weight);
    return mass_commit(self, false, error);
}

lyric_status pullback_gain(pullback *self, mat weight, mat k, double t, lyric_error *error) {
    const mat value = room_for(self, 0, weight.rows, weight.cols);
    TRY(pullback_move(self, instant_of(t), 0, error));
    mat_copy(value, mat_block(k, 0, 0, value.rows, value.cols));
    factor_apply(self, value, LEFT, AS_IS);
    count_result(self, weight, value, (powers){-1, 0});
    if (!self->form->chain->parts.backward) {
        mass_add(self, 1, weight, AS_IS, value, TRANSPOSED);
    }
    factor_apply(self, weight, LEFT, TRANSPOSED);
    return mass_commit(self, false, error);
}

/* K = (X U + S) R̃⁻¹ */
lyric_status pullback_sensed_gain(pullback *self, mat lambda, mat weight, mat x, double t,
                                  lyric_error *error) {
    const reduction *r = self->form->chain;
    const partials *d = &self->fresh;
    const mat v = self->form->sensing, k = room_for(self, 3, v.rows, v.cols),
              divided = room_for(self, 4, v.rows, v.cols);
    TRY(pullback_move(self, instant_of(t), r->varying_in_gain, error));
    mat_mul(k, 1, x, AS_IS, v, AS_IS, 0);
    if (has_cross_term(&r->parts)) {
        mat_add(k, 1, r->weights.cross_gain.high);
    }
    TRY(pullback_gain(self, weight, k, t, error));
    mat_mul(lambda, 1, weight, AS_IS, v, TRANSPOSED, 1);
    mat_symmetrize(lambda);
    weights_divide(wide_of(divided), &r->weights, wide_of(weight));
    mat_mul(d->u, 1, x, AS_IS, divided, AS_IS, 1);
    mat_add(d->s, 1, divided);
    mat_mul(d->r, -1, k, TRANSPOSED, divided, AS_IS, 1);
    return self->rest_varies ? pullback_commit(self, instant_of(t), false, error) : LYRIC_OK;
}

/* The final cost is [−c I]ᵀ Qf [−c I], so its first column is −Qf c. g becomes the gradient for Qf.
 */
static lyric_status undo_centre(const pullback *self, mat g, mat cost, lyric_error *error) {
    const reduction *r = self->form->chain;
    const int n = r->problem->centre->rows;
    const mat c = room_for(self, 2, n, 1), of_centre = room_for(self, 3, n, 1),
              mixed = mat_block(g, 1, 0, n, 1), inner = mat_block(g, 1, 1, n, n);
    TRY(coefficient_at(wide_of(c), r->problem->centre, AS_IS, self->when, r->reading, error));
    mat_mul(of_centre, -2, mat_block(cost, 1, 0, n, g.rows), AS_IS, mat_cols(g, 0, 1), AS_IS, 0);
    sensitivity_add(self->sink, self->sink->user, LYRIC_TARGET, of_centre, AS_IS, self->when);
    mat_mul(inner, -2, mixed, AS_IS, c, TRANSPOSED, 1);
    mat_mul(inner, *g.v, c, AS_IS, c, TRANSPOSED, 1);
    return LYRIC_OK;
}

lyric_status pullback_start(pullback *self, mat lambda, mat x, lyric_error *error) {
    const reduction *r = self->form->chain;
    const int n = self->form->n;
    const bool backward = r->parts.backward;
    const mass_factor into = backward ? LEFT_INVERSE : RIGHT,
                      back = backward ? LEFT : RIGHT_INVERSE;
    TRY(pullback_move(self, instant_of(self->form->time.origin), 0, error));
    for (int cols = n, first = 0; first < x.cols; first += cols, cols = 1) {
        const mat g = room_for(self, 0, n, cols), value = room_for(self, 1, n, cols);
        mat_scale(g, first == 0 ? 1 : 2, mat_block(lambda, 0, first, n, cols));
        mat_copy(value, mat_block(x, 0, first, n, cols));
        if (first == 0) {
            factor_apply_both(self, g, into, into, TRANSPOSED);
            factor_apply_both(self, value, back, back, AS_IS);
        } else {
            factor_apply(self, g, into, TRANSPOSED);
            factor_apply(self, value, back, AS_IS);
        }
        pullback_count(self, g, value, (powers){1, first == 0});
        TRY(r->problem->centre ? undo_centre(self, g, value, error) : LYRIC_OK);
        sensitivity_add(self->sink, r->problem,
                        first == 0 ? r->problem->traits->initial : LYRIC_INITIAL_STATE, g, AS_IS,
                        self->when);
    }
    return LYRIC_OK;
}
