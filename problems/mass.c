#include "problems/mass.h"

#include "problems/coordinates.h"

mass mass_new(pool *memory, const coefficient *e) {
    return e ? (mass){e, mat_new(memory, e->rows, e->rows), inverse_new(memory, e->rows), NAN, 0}
             : (mass){0};
}

static int sign_of_determinant(const inverse *a) {
    int sign = 1;
    for (int i = 0; i < a->lu.rows; i++) {
        sign *= (AT(a->lu, i, i) < 0) != (a->pivots[i] != i + 1) ? -1 : 1;
    }
    return sign;
}

lyric_status mass_at(mass *self, double t, lyric_error *error) {
    if (!self->e || t == self->t || (self->sign && !coefficient_varies(self->e))) {
        return LYRIC_OK;
    }
    self->t = NAN;
    TRY(coefficient_at(self->value, self->e, AS_IS, t, NO_MAT, error));
    mat_copy(self->factors.lu, self->value);
    if (!inverse_factor(&self->factors)) {
        refuse_singular_mass(error);
        error_append(error, " (at t = %.10g)", t);
        return LYRIC_BAD_INPUT;
    }
    const int sign = sign_of_determinant(&self->factors);
    if (sign == -self->sign) {
        return BAD_INPUT(
            error, "E must stay invertible, but its determinant has changed its sign by t = %.10g",
            t);
    }
    self->sign = sign;
    self->t = t;
    return LYRIC_OK;
}

lyric_status mass_divide(mat b, mass *self, double t, lyric_error *error) {
    TRY(mass_at(self, t, error));
    if (self->e) {
        inverse_apply(b, &self->factors);
    }
    return LYRIC_OK;
}
