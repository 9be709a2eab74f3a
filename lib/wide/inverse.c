#include "lib/wide/inverse.h"

wide_inverse wide_inverse_new(pool *memory, int n, bool extended) {
    return (wide_inverse){inverse_new(memory, n), extended ? wide_new(memory, n, n) : NO_WIDE,
                          POOL_NEW(memory, int, n)};
}

bool wide_inverse_factor(wide_inverse *self, wide a, uint64_t perturbation) {
    mat_copy(self->rounded.lu, a.high);
    if (perturbation) {
        mat_perturb(self->rounded.lu, perturbation);
    }
    const bool invertible = inverse_factor(&self->rounded);
    if (!invertible || !a.low.v) {
        return invertible;
    }
    double *row_sizes = self->rounded.work;
    for (int i = 0; i < a.high.rows; i++) {
        row_sizes[i] = 1 / self->rounded.row_scale[i];
    }
    wide_copy(self->lu, a);
    return wide_lu_factor(self->lu, self->pivots, row_sizes);
}

void wide_inverse_apply(wide b, const wide_inverse *self) {
    if (b.low.v) {
        wide_lu_solve(b, self->lu, self->pivots);
    } else {
        inverse_apply(b.high, &self->rounded);
    }
}
