/* How stiff the pencil of a space is, and what the space has cost. */
#include "lib/krylov/space.h"

/* In dense products, from timings. */
enum { SYMMETRIC_EIGENPROBLEM = 15, GENERAL_EIGENPROBLEM = 100, THIN_PRODUCTS = 30 };

/* From the column sums of the balanced pencil. */
double space_fastest_rate(const krylov_space *space) {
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

/* Each pole takes an eigenproblem of the order that the space has then, and each column is
 * orthogonalised twice and projected, in products that are too thin to be fast. */
double space_cost(const krylov_space *space) {
    double cost = 0, r = space->width;
    for (int k = 0; k < space->pole_count; k++) {
        cost += (space->symmetric ? SYMMETRIC_EIGENPROBLEM : GENERAL_EIGENPROBLEM) * r * r * r;
        r += space->poles[k].columns;
    }
    return cost + THIN_PRODUCTS * r * r * space->a.rows;
}
