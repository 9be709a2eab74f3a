#include "tests/support/samples.h"

#include <stdlib.h>

pool arena;
static uint64_t seed = 2022;

void samples_reset(void) {
    pool_free(&arena);
    seed = 2022;
}

void samples_seed(uint64_t value) {
    seed = value;
}

double uniform(void) {
    return random_uniform(&seed);
}

mat zeros(int rows, int cols) {
    const mat a = mat_new(&arena, rows, cols);
    if (!a.v) {
        abort();
    }
    return a;
}

mat eye(int n, double diagonal) {
    return banded(n, 0, diagonal, 0);
}

mat copy_of(mat a) {
    return plus(a, 0, a);
}

mat transposed(mat a) {
    const mat t = zeros(a.cols, a.rows);
    for (int k = 0; k < a.rows * a.cols; k++) {
        t.v[k] = AT(a, k / a.cols, k % a.cols);
    }
    return t;
}

mat from_rows(int rows, int cols, const double *entries) {
    return transposed((mat){(double *)entries, cols, rows, cols});
}

mat times(mat a, mat b) {
    const mat c = zeros(a.rows, b.cols), rows = transposed(a);
    for (int k = 0; k < c.rows * c.cols; k++) {
        long double sum = 0;
        for (int i = 0; i < a.cols; i++) {
            sum += (long double)AT(rows, i, k % c.rows) * AT(b, i, k / c.rows);
        }
        c.v[k] = (double)sum;
    }
    return c;
}

mat plus(mat a, double weight, mat b) {
    const mat c = zeros(a.rows, a.cols);
    for (int k = 0; k < a.rows * a.cols; k++) {
        c.v[k] = AT(a, k % a.rows, k / a.rows) + weight * AT(b, k % a.rows, k / a.rows);
    }
    return c;
}

mat gram(mat f) {
    return times(f, transposed(f));
}

mat random_matrix(int rows, int cols, double size) {
    const mat a = zeros(rows, cols);
    for (int k = 0; k < rows * cols; k++) {
        a.v[k] = size * uniform();
    }
    return a;
}

mat random_symmetric(int n) {
    const mat a = random_matrix(n, n, 0.5);
    return plus(a, 1, transposed(a));
}

mat banded(int n, double lower, double diagonal, double upper) {
    const mat a = zeros(n, n);
    for (int i = 0; i < n; i++) {
        AT(a, i, i) = diagonal;
        if (i > 0) {
            AT(a, i, i - 1) = lower;
            AT(a, i - 1, i) = upper;
        }
    }
    return a;
}

mat advection_diffusion(int n0, double speed) {
    const double diffusion = (n0 + 1.0) * (n0 + 1);
    const mat a = eye(n0 * n0, -4 * diffusion);
    for (int k = 0; k < a.rows; k++) {
        const int index[2] = {k % n0, k / n0}, stride[2] = {1, n0};
        for (int axis = 0; axis < 2; axis++) {
            const double flow = (axis ? 10 : 1) * speed * (index[axis] + 1) / 2;
            if (index[axis] > 0) {
                AT(a, k, k - stride[axis]) = diffusion + flow;
            }
            if (index[axis] < n0 - 1) {
                AT(a, k, k + stride[axis]) = diffusion - flow;
            }
        }
    }
    return a;
}

mat strip_load(int n0, double from, double to) {
    const mat load = zeros(n0 * n0, 1);
    for (int k = 0; k < load.rows; k++) {
        const double x = (k % n0 + 1.0) / (n0 + 1);
        load.v[k] = from < x && x <= to;
    }
    return load;
}

static double relative(double (*norm)(mat), mat found, mat exact) {
    pool scratch = {0};
    const mat difference = mat_new(&scratch, exact.rows, exact.cols);
    mat_combine(difference, 1, found, -1, exact);
    const double size = norm(difference);
    pool_free(&scratch);
    return size == 0 ? 0 : size / norm(exact);
}

double relative_error(mat found, mat exact) {
    return relative(mat_norm, found, exact);
}

double relative_error_1(mat found, mat exact) {
    return relative(mat_norm_1, found, exact);
}

int awkward_gallery(specimen *gallery) {
    const specimen all[] = {
        {"zero", zeros(3, 3)},
        {"tiny 1e-200", random_matrix(3, 3, 1e-200)},
        {"tiny 1e-9", random_matrix(3, 3, 1e-9)},
        {"tiny 1e-3", random_matrix(4, 4, 1e-3)},
        {"small 0.02", random_matrix(4, 4, 0.02)},
        {"small 0.2", random_matrix(4, 4, 0.2)},
        {"scalar", eye(1, -37)},
        {"random", random_matrix(5, 5, 3)},
        {"Jordan 0", banded(5, 0, 0, 1)},
        {"Jordan 0, large", banded(3, 0, 0, 1e3)},
        {"Jordan -1", banded(5, 0, -1, 1)},
        {"Jordan -20", banded(4, 0, -20, 30)},
        {"Jordan 3", banded(4, 0, 3, 1)},
        {"skew", banded(5, -1, 0, 1)},
        {"skew 25", banded(4, -25, 0, 25)},
        {"singular", ROWS(3, 3, -1, 1, 0, 1, -2, 1, 0, 1, -1)},
        {"singular, rank 1", ROWS(3, 3, -6, -12, 6, -3, -6, 3, 3, 6, -3)},
        {"stiff triangular", ROWS(3, 3, -1, 5, 7, 0, -30, 20, 0, 0, -400)},
        {"cancelling", ROWS(2, 2, 5, 1, 0, -5)},
        {"nearly cancelling", ROWS(3, 3, 2, 1, 3, 0, -2 + 1e-9, 1, 0, 0, 1e-9)},
        {"symmetric", banded(5, 9, -18, 9)},
    };
    for (int k = 0; k < LENGTH(all); k++) {
        gallery[k] = all[k];
    }
    return LENGTH(all);
}
