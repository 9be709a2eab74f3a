#include "lib/dense/distance.h"

enum { PANEL = 64 };

static void relate_bases(distance *d, pool *memory) {
    const mat first = d->v[0], second = d->v[1];
    const int height = min_int(first.rows, 4096), order = max_int(first.cols, second.cols);
    const mat panel = mat_new(memory, height, second.cols);
    d->overlap = mat_new(memory, first.cols, second.cols);
    d->gram = mat_new(memory, second.cols, second.cols);
    for (int k = 0; k < LENGTH(d->work); k++) {
        d->work[k] = mat_new(memory, order, order);
    }
    if (memory->exhausted) {
        return;
    }
    mat_mul(d->overlap, 1, first, TRANSPOSED, second, AS_IS, 0);
    for (int i = 0; i < first.rows; i += height) {
        const mat w = mat_reshape(panel, min_int(height, first.rows - i), second.cols);
        mat_copy(w, mat_block(second, i, 0, w.rows, w.cols));
        mat_mul(w, -1, mat_block(first, i, 0, w.rows, first.cols), AS_IS, d->overlap, AS_IS, 1);
        mat_mul(d->gram, 1, w, TRANSPOSED, w, AS_IS, 1);
    }
}

distance distance_new(pool *memory, int n, mat first_basis, mat second_basis) {
    distance d = {.v = {first_basis, second_basis}};
    if (first_basis.v && second_basis.v) {
        relate_bases(&d, memory);
    } else {
        d.work[0] = mat_new(memory, n, PANEL);
        d.work[1] = mat_new(memory, max_int(first_basis.cols, second_basis.cols), PANEL);
    }
    return d;
}

/* ‖x − V y Vᵀ‖ by panels of columns, or ‖x − y‖ without a V. */
static double from_dense(const distance *d, mat x, mat v, mat y) {
    double total = 0;
    for (int j = 0; j < x.cols; j += PANEL) {
        const mat panel = mat_cols(d->work[0], 0, min_int(PANEL, x.cols - j));
        mat_copy(panel, mat_cols(x, j, panel.cols));
        if (v.v) {
            const mat yv = mat_cols(d->work[1], 0, panel.cols);
            mat_mul(yv, 1, y, AS_IS, mat_block(v, j, 0, panel.cols, v.cols), TRANSPOSED, 0);
            mat_mul(panel, -1, v, AS_IS, yv, AS_IS, 1);
        } else {
            mat_add(panel, -1, mat_cols(y, j, panel.cols));
        }
        total = hypot(total, mat_norm(panel));
    }
    return total;
}

/* With V₁ = V₀ C + W and W ⟂ V₀, the difference has three orthogonal parts:
 * V₀ (Y₀ − C Y₁ Cᵀ) V₀ᵀ, then V₀ C Y₁ Wᵀ with its transpose, and W Y₁ Wᵀ. */
static double between_factors(const distance *d, mat first, mat second) {
    const int r = first.rows, s = second.rows;
    const double unit = fmax(mat_max_abs(second), DBL_MIN); /* keeps the squares in range */
    const mat cy = mat_reshape(d->work[0], r, s), inside = mat_reshape(d->work[1], r, r);
    mat_mul(cy, 1 / unit, d->overlap, AS_IS, second, AS_IS, 0);
    mat_copy(inside, first);
    mat_mul(inside, -unit, cy, AS_IS, d->overlap, TRANSPOSED, 1);
    const double within = mat_norm(inside);

    const mat cyg = mat_reshape(d->work[1], r, s);
    mat_mul(cyg, 1, cy, AS_IS, d->gram, AS_IS, 0);
    const double across = mat_dot(cyg, cy);

    const mat yg = mat_reshape(d->work[0], s, s), gy = mat_reshape(d->work[2], s, s);
    mat_mul(yg, 1 / unit, second, AS_IS, d->gram, AS_IS, 0);
    mat_transpose(gy, yg);
    return hypot(within, unit * sqrt(fmax(0, 2 * across + mat_dot(yg, gy))));
}

double distance_between(const distance *d, mat first, mat second) {
    if (d->v[0].v && d->v[1].v) {
        return between_factors(d, first, second);
    }
    return d->v[0].v ? from_dense(d, second, d->v[0], first)
                     : from_dense(d, first, d->v[1], second);
}
