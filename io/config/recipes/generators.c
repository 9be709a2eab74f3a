#include "io/config/recipes/generators.h"

static int points_of(fdm_grid g) {
    return g.n0 * g.n0 * (g.dimensions == 3 ? g.n0 : 1);
}

static void locate(int *index, double *point, fdm_grid g, int row) {
    const double h = 1.0 / (g.n0 + 1);
    for (int d = 0; d < MAX_VARIABLES; d++, row /= g.n0) {
        index[d] = row % g.n0;
        point[d] = (index[d] + 1) * h;
    }
}

sparse fdm_matrix(pool *memory, fdm_grid g, expression *const *wind, expression *decay) {
    const double diffusion = (double)(g.n0 + 1) * (g.n0 + 1);
    triplets list = {.rows = points_of(g), .cols = points_of(g)};
    for (int row = 0; row < list.rows; row++) {
        int index[MAX_VARIABLES];
        double point[MAX_VARIABLES];
        locate(index, point, g, row);
        triplets_add(&list, row, row, -2 * g.dimensions * diffusion - expression_at(decay, point));
        for (int d = 0, stride = 1; d < g.dimensions && d < MAX_VARIABLES; d++, stride *= g.n0) {
            const double along = expression_at(wind[d], point) * (g.n0 + 1) / 2;
            triplets_add(&list, row, row - stride, index[d] > 0 ? diffusion + along : 0);
            triplets_add(&list, row, row + stride, index[d] + 1 < g.n0 ? diffusion - along : 0);
        }
    }
    return triplets_compress(memory, &list);
}

mat fdm_vector(pool *memory, fdm_grid g, expression *f) {
    const mat load = mat_new(memory, points_of(g), 1);
    for (int row = 0; row < load.rows && load.v; row++) {
        int index[MAX_VARIABLES];
        double point[MAX_VARIABLES];
        locate(index, point, g, row);
        load.v[row] = expression_at(f, point);
    }
    return load;
}

sparse tridiagonal(pool *memory, int n, double lower, double diagonal, double upper) {
    triplets list = {.rows = n, .cols = n};
    for (int i = 0; i < n; i++) {
        triplets_add(&list, i, i - 1, i > 0 ? lower : 0);
        triplets_add(&list, i, i, diagonal);
        triplets_add(&list, i, i + 1, i + 1 < n ? upper : 0);
    }
    return triplets_compress(memory, &list);
}
