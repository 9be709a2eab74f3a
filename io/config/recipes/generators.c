#include "io/config/recipes/generators.h"

sparse fdm_2d_matrix(pool *memory, int n0, expression *fx, expression *fy, expression *g) {
    const double h = 1.0 / (n0 + 1), diffusion = (double)(n0 + 1) * (n0 + 1);
    triplets list = {.rows = n0 * n0, .cols = n0 * n0};
    for (int j = 0, row = 0; j < n0; j++) {
        for (int i = 0; i < n0; i++, row++) {
            const double x = (i + 1) * h, y = (j + 1) * h;
            const double along_x = expression_value(fx, x, y) * (n0 + 1) / 2;
            const double along_y = expression_value(fy, x, y) * (n0 + 1) / 2;
            triplets_add(&list, row, row, -4 * diffusion - expression_value(g, x, y));
            triplets_add(&list, row, row - 1, i > 0 ? diffusion + along_x : 0);
            triplets_add(&list, row, row + 1, i + 1 < n0 ? diffusion - along_x : 0);
            triplets_add(&list, row, row - n0, j > 0 ? diffusion + along_y : 0);
            triplets_add(&list, row, row + n0, j + 1 < n0 ? diffusion - along_y : 0);
        }
    }
    return triplets_compress(memory, &list);
}

mat fdm_2d_vector(pool *memory, int n0, expression *f) {
    const double h = 1.0 / (n0 + 1);
    const mat load = mat_new(memory, n0 * n0, 1);
    for (int j = 0; j < n0 && load.v; j++) {
        for (int i = 0; i < n0; i++) {
            load.v[j * n0 + i] = expression_value(f, (i + 1) * h, (j + 1) * h);
        }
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
