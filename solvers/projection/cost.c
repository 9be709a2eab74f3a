/* What each storage costs, so that a projection can give way to dense storage in time. The figures
 * are counted and not timed, so a run can be repeated exactly. */
#include "solvers/projection/internal.h"

/* The fastest rate of the plant, from the column sums of the balanced pencil. */
double fastest_rate(const krylov_space *space) {
    double rate = 0;
    for (int j = 0; j < space->a.cols; j++) {
        const int count = (int)(space->a.start[j + 1] - space->a.start[j]);
        const double mass = fabs(sparse_entry(space->e, j, j));
        const double sum =
            mat_norm_1(mat_view(space->a.value + space->a.start[j], count, 1, count));
        rate = fmax(rate, mass > 0 ? sum / mass : 0);
    }
    return rate;
}

/* A space that keeps growing shows that X has no low rank, so no doubling of `flow` would be thin.
 * Any other method is taken to need as many products as it has on the projection. */
double dense_storage_cost(const projection *self, const lyric_options *options) {
    const double n = self->parts.n;
    const double doublings = fmax(1, log2(fastest_rate(&self->space) * (self->end - self->start)));
    const double products = self->is_steady ? 300
                            : options->method == LYRIC_FLOW
                                ? 30 + (self->parts.quadratic.present ? 8 : 3) * doublings
                                : fmax(200, self->monitor->products);
    return products * n * n * n;
}

/* Each pole takes an eigenproblem of the order that the space has then, and each column is
 * orthogonalised twice and projected, in products that are too thin to be fast. */
double space_cost(const projection *self) {
    const krylov_space *space = &self->space;
    double cost = 0, r = space->width;
    for (int k = 0; k < space->pole_count; k++) {
        cost += (space->symmetric ? 15 : 100) * r * r * r;
        r += space->poles[k].columns;
    }
    return cost + 30 * r * r * self->parts.n;
}
