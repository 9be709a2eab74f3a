/* What each storage costs, so that a projection can give way to dense storage in time. The figures
 * are counted and not timed, so a run can be repeated exactly. */
#include "solvers/projection/internal.h"

/* In dense products, from timings: a steady solve; the start of `flow` and its doublings; and the
 * least of any other run. */
enum {
    STEADY_PRODUCTS = 300,
    START_PRODUCTS = 30,
    RICCATI_DOUBLING = 8,
    LYAPUNOV_DOUBLING = 3,
    FEWEST_PRODUCTS = 200
};
/* Likewise for the work of a space. */
enum { SYMMETRIC_EIGENPROBLEM = 15, GENERAL_EIGENPROBLEM = 100, THIN_PRODUCTS = 30 };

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
    const double products =
        options->method == LYRIC_STEADY ? STEADY_PRODUCTS
        : options->method == LYRIC_FLOW
            ? START_PRODUCTS +
                  (self->parts.quadratic.present ? RICCATI_DOUBLING : LYAPUNOV_DOUBLING) * doublings
            : fmax(FEWEST_PRODUCTS, self->monitor->products);
    return products * n * n * n;
}

/* Each pole takes an eigenproblem of the order that the space has then, and each column is
 * orthogonalised twice and projected, in products that are too thin to be fast. */
double space_cost(const projection *self) {
    const krylov_space *space = &self->space;
    double cost = 0, r = space->width;
    for (int k = 0; k < space->pole_count; k++) {
        cost += (space->symmetric ? SYMMETRIC_EIGENPROBLEM : GENERAL_EIGENPROBLEM) * r * r * r;
        r += space->poles[k].columns;
    }
    return cost + THIN_PRODUCTS * r * r * self->parts.n;
}
