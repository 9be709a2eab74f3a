/* Norm estimates from a few products with vectors. Vectors are rows here, as linop_mul has them. */
#include "lib/operator/linop.h"

#include <math.h>

static mat random_row(double *work, int n) {
    uint64_t seed = 1;
    for (int i = 0; i < n; i++) {
        work[i] = random_uniform(&seed);
    }
    const mat x = mat_view(work, 1, n, 1);
    mat_scale(x, 1 / mat_norm(x), x);
    return x;
}

/* Replaces the unit vector x by the direction of x op(M), and returns the length. */
static double power_step(mat x, const linop *m, orientation how, mat y) {
    linop_mul(y, 1, x, m, how, 0);
    const double length = mat_norm(y);
    if (length > DBL_MIN) {
        mat_scale(x, 1 / length, y);
    }
    return length;
}

double linop_norm_2(const linop *m, double *work) {
    const mat x = random_row(work, m->n), y = mat_view(work + m->n, 1, m->n, 1);
    /* A random vector has a share of about n^(-1/2) in the top singular direction, and k steps take
     * the k-th root of that. The steps and the margin leave room for a share far smaller. */
    const int steps = 2 * (3 + (int)log10(m->n));
    double length = 0;
    for (int k = 0; k < steps; k++) {
        length = power_step(x, m, k % 2 ? TRANSPOSED : AS_IS, y);
    }
    return NORM_MARGIN * length;
}

double linop_growth(const linop *m, double scale, double *work) {
    const mat x = random_row(work, m->n), y = mat_view(work + m->n, 1, m->n, 1);
    const int steps = 4;
    double growth = 1;
    power_step(x, m, AS_IS, y);
    for (int k = 0; k < steps; k++) {
        growth *= power_step(x, m, AS_IS, y) / scale;
    }
    return pow(growth, 1.0 / steps);
}

/* The rows of x become (op(M)/scale)^p applied to them. */
static void apply_power(mat x, const linop *m, orientation how, double scale, int p, mat spare) {
    for (int k = 0; k < p; k++) {
        linop_mul(spare, 1 / scale, x, m, how == TRANSPOSED ? AS_IS : TRANSPOSED, 0);
        mat_copy(x, spare);
    }
}

static double largest_row_sum(mat x) {
    double largest = 0;
    for (int r = 0; r < x.rows; r++) {
        double sum = 0;
        for (int i = 0; i < x.cols; i++) {
            sum += fabs(AT(x, r, i));
        }
        largest = fmax(largest, sum);
    }
    return largest;
}

/* Makes the rows of x the unit vectors with the largest gradients that have not been tried. */
static void pick_unit_vectors(mat x, mat gradient, double *tried) {
    mat_zero(x);
    for (int r = 0; r < x.rows; r++) {
        int best = 0;
        double steepest = -1;
        for (int i = 0; i < x.cols; i++) {
            const double slope = mat_max_abs(mat_cols(gradient, i, 1));
            if (tried[i] == 0 && slope > steepest) {
                best = i;
                steepest = slope;
            }
        }
        tried[best] = 1;
        AT(x, r, best) = 1;
    }
}

double linop_power_norm_1(const linop *m, double scale, int p, double *work) {
    enum { SWEEPS = 5 };
    const int n = m->n, width = min_int(2, n);
    const mat workspace = mat_view(work, n, NORM_WORK, n);
    const mat x = mat_reshape(workspace, width, n);
    const mat spare = mat_reshape(mat_cols(workspace, 2, 2), width, n);
    const mat gradient = mat_reshape(mat_cols(workspace, 4, 2), width, n);
    const mat tried = mat_cols(workspace, 6, 1);
    uint64_t seed = 1;
    mat_zero(tried);
    for (int i = 0; i < n; i++) {
        for (int r = 0; r < width; r++) {
            AT(x, r, i) = (r == 0 ? 1 : copysign(1, random_uniform(&seed))) / n;
        }
    }
    /* A small matrix gets every unit vector, and so its exact norm. */
    const bool exhaustive = n <= SWEEPS * width;
    double estimate = 0;
    for (int sweep = 0; sweep <= SWEEPS; sweep++) {
        apply_power(x, m, AS_IS, scale, p, spare);
        const double found = largest_row_sum(x);
        if (sweep > 1 && found <= estimate && !exhaustive) {
            break;
        }
        estimate = fmax(estimate, found);
        for (int k = 0; k < width * n; k++) {
            gradient.v[k] = copysign(1, x.v[k]);
        }
        apply_power(gradient, m, TRANSPOSED, scale, p, spare);
        pick_unit_vectors(x, gradient, tried.v);
    }
    return estimate;
}
