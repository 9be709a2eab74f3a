/* The pullback of coordinates.h. A change of E counts as one of E_l; in a regulator, as one of E_r.
 */
#include "problems/pullback_links.h"

static mat spare(const pullback *self, int rows, int cols) {
    return room_for(self, LENGTH(self->room) - 1, rows, cols);
}

static void find_factors(pullback *self) {
    const coordinates *c = &self->form->chain->coordinates;
    const mat turned = spare(self, c->n, c->n);
    for (int k = 0; k < FACTOR_COUNT; k++) {
        mat_identity(self->factors[k], 1);
    }
    coordinates_apply(wide_of(self->factors[LEFT_INVERSE]), c, MAP_FORCING);
    coordinates_apply(wide_of(self->factors[RIGHT]), c, MAP_STATE);
    mat_identity(turned, 1);
    coordinates_restore_mass(wide_of(self->factors[LEFT]), c, wide_of(turned));
    mat_identity(turned, 1);
    coordinates_apply(wide_of(turned), c, MAP_QUADRATIC);
    mat_transpose(self->factors[RIGHT_INVERSE], turned);
    for (int k = 0; k < FACTOR_COUNT; k++) {
        self->is_diagonal[k] = mat_is_diagonal(self->factors[k]);
    }
    self->has_factors = true;
}

lyric_status pullback_move(pullback *self, instant when, unsigned parts, lyric_error *error) {
    const unsigned varying = self->form->chain->varying;
    self->when = when;
    TRY(form_evaluate(self->form, when, varying & (parts | PART_MASS), error));
    if (!self->has_factors || varying & PART_MASS) {
        find_factors(self);
    }
    return LYRIC_OK;
}

/* NULL for the identity. */
static const double *diagonal_of(const pullback *self, mass_factor m, double *room) {
    for (int i = 0; i < self->form->n; i++) {
        room[i] = AT(self->factors[m], i, i);
    }
    return coordinates_are_users(&self->form->chain->coordinates) ? NULL : room;
}

void factor_apply(const pullback *self, mat b, mass_factor m, orientation how) {
    const mat copy = spare(self, b.rows, b.cols);
    if (self->is_diagonal[m]) {
        mat_scale_sides(b, diagonal_of(self, m, copy.v), NULL);
        return;
    }
    mat_copy(copy, b);
    mat_mul(b, 1, self->factors[m], how, copy, AS_IS, 0);
}

void factor_apply_both(const pullback *self, mat b, mass_factor m, mass_factor n, orientation how) {
    const mat copy = spare(self, b.rows, b.cols);
    factor_apply(self, b, m, how);
    if (self->is_diagonal[n]) {
        mat_scale_sides(b, NULL, diagonal_of(self, n, copy.v));
        return;
    }
    mat_copy(copy, b);
    mat_mul(b, 1, copy, AS_IS, self->factors[n], how == AS_IS ? TRANSPOSED : AS_IS, 0);
}

void mass_add(const pullback *self, double alpha, mat a, orientation op_a, mat b,
              orientation op_b) {
    if (self->of_mass.v) {
        mat_mul(self->of_mass, alpha, a, op_a, b, op_b, 1);
    }
}

/* Ê⁻ᵀ = E_l⁻ᵀ E_r⁻ᵀ stands on the left in a regulator, and else on the right. */
lyric_status mass_commit(pullback *self, bool is_end, lyric_error *error) {
    const reduction *r = self->form->chain;
    const int n = r->parts.n;
    if (!self->of_mass.v || !(is_end || coefficient_varies(r->parts.e))) {
        return LYRIC_OK;
    }
    const mat value = room_for(self, 0, n, n), g = room_for(self, 1, n, n);
    if (r->parts.backward) {
        mat_copy(g, self->of_mass);
        factor_apply(self, g, RIGHT_INVERSE, TRANSPOSED);
        factor_apply(self, g, LEFT_INVERSE, TRANSPOSED);
    } else {
        mat_transpose(value, self->of_mass);
        factor_apply(self, value, LEFT_INVERSE, AS_IS);
        factor_apply(self, value, RIGHT_INVERSE, AS_IS);
        mat_transpose(g, value);
    }
    mat_zero(self->of_mass);
    TRY(coefficient_at(wide_of(value), r->parts.e, r->parts.how, self->when, r->reading, error));
    pullback_count(self, g, value, (powers){1, -1});
    sensitivity_add(self->sink, r->problem, LYRIC_E, g, r->parts.how, self->when);
    return LYRIC_OK;
}
