/* Dividing by a mass matrix that may vary in time. */
#ifndef PROBLEMS_MASS_H
#define PROBLEMS_MASS_H

#include "lib/dense/factor.h"
#include "problems/problem.h"

typedef struct mass {
    const coefficient *e; /* NULL for the identity */
    mat value;
    inverse factors;
    double t; /* of those two; NaN if there are none */
    int sign; /* of the determinant, once it is known */
} mass;

mass mass_new(pool *memory, const coefficient *e);
/* E may have new values. */
static inline void mass_forget(mass *self) {
    self->t = NAN;
    self->sign = 0;
}

/* Refuses an E that is singular at t, or must have been since an earlier call. */
lyric_status mass_at(mass *self, double t, lyric_error *error);
/* b = E(t)⁻¹ b */
lyric_status mass_divide(mat b, mass *self, double t, lyric_error *error);

#endif
