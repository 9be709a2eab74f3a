/* The paper's Experiment 1 on a gallery of our own: φ_1 to φ_8 of hard small matrices, against Arb.
 * It prints one JSON row for each matrix and order. */
#include "lib/phi/kernel.h"
#include "tests/support/exact.h"
#include "tests/support/samples.h"

#include <stdio.h>

enum { N = 6, MAX_ORDER = 8 };

/* Classical test matrices, from their definitions; i and j count from 1. */
static double classical(int which, int i, int j) {
    const double entries[] = {
        1.0 / (i + j - 1),                                   /* Hilbert */
        i == 1 ? 1 : 1.0 / (i + j - 1),                      /* Lotkin */
        j >= i - 1 ? N + 1 - fmax(i, j) : 0,                 /* Frank */
        j == i - 1 ? -1 : j >= i && j <= i + 3,              /* Grcar */
        j < i ? 0 : pow(0.93, i - 1) * (i == j ? 1 : -0.36), /* Kahan */
        j == i + 1         ? 1
        : i == N && j == 1 ? 1e-8
                           : 0, /* Forsythe */
        j == i + 1   ? i
        : j == i - 1 ? N - j
                     : 0,              /* Clement */
        1 / (i - j + 0.5),             /* Parter */
        fmin(i, j) / fmax(i, j),       /* Lehmer */
        i == j ? i : fmin(i, j) - 2,   /* Moler */
        i == j ? 1 : -(double)(j > i), /* an ill-conditioned triangle */
        i == j       ? -pow(4, i)
        : j == i + 1 ? pow(4, i)
                     : 0 /* graded */
    };
    return entries[which];
}

static int hard_gallery(specimen *gallery) {
    static const char *const names[] = {"Hilbert", "Lotkin",   "Frank",    "Grcar",
                                        "Kahan",   "Forsythe", "Clement",  "Parter",
                                        "Lehmer",  "Moler",    "triangle", "graded"};
    int count = awkward_gallery(gallery);
    for (int which = 0; which < LENGTH(names); which++) {
        const mat a = zeros(N, N);
        for (int k = 0; k < N * N; k++) {
            a.v[k] = classical(which, k % N + 1, k / N + 1);
        }
        gallery[count++] = (specimen){names[which], a};
    }
    gallery[count++] = (specimen){"overshoot", ROWS(2, 2, -49, 24, -64, 31)};
    gallery[count++] = (specimen){"over-scaled", ROWS(2, 2, 1, 1e4, 0, -1)};
    return count;
}

/* v = h (M − μI) v for M = [A⊕A q 0; 0 J], whose vector is the matrix x and then `tail`. */
static void augmented_product(mat x, double *tail, int l, double h, double mu, mat a, mat q) {
    const mat half = mat_reshape(mat_cols(x, x.rows, x.rows), x.rows, x.rows),
              square = mat_cols(x, 0, x.rows);
    mat_mul(half, 1, a, AS_IS, square, AS_IS, 0);
    mat_add_transpose(half, h, NO_MAT);
    mat_combine(square, 1, half, -h * mu, square);
    mat_add(square, h * tail[0], q);
    for (int k = 0; k < l; k++) {
        tail[k] = h * (tail[k + 1] - mu * tail[k]);
    }
}

/* The baseline, in the manner of Al-Mohy and Higham's expmv: shifted Taylor steps of degree at most
 * 55 on the vectorised, augmented problem, each ended when two terms in a row vanish. */
static void taylor_action(mat y, int l, mat a, mat q) {
    const int n = a.rows;
    const double mu = 2 * n * mat_trace(a) / (n * n + l);
    const mat shifted = plus(a, -mu / 2, eye(n, 1)), workspace = zeros(n, 2 * n),
              term = mat_cols(workspace, 0, n);
    const int steps = (int)ceil(fmax(2 * mat_norm_1(shifted), 1 + fabs(mu)) / 9.9);
    const mat state = zeros(l + 1, 1), tail = zeros(l + 1, 1);
    mat_zero(y);
    state.v[l - 1] = 1;
    for (int step = 0; step < steps; step++) {
        mat_copy(term, y);
        mat_copy(tail, state);
        double previous = INFINITY;
        for (int k = 1; k <= 55; k++) {
            augmented_product(workspace, tail.v, l, 1.0 / steps / k, mu, a, q);
            mat_add(y, 1, term);
            mat_add(state, 1, tail);
            const double size = fmax(mat_max_abs(term), mat_max_abs(tail));
            if (size + previous <= UNIT_ROUNDOFF * fmax(mat_max_abs(y), mat_max_abs(state))) {
                break;
            }
            previous = size;
        }
        mat_scale(y, exp(mu / steps), y);
        mat_scale(state, exp(mu / steps), state);
    }
}

static void by_kernel(mat y, phi_path path, int l, mat a, mat q) {
    monitor run_monitor = {0};
    phi_kernel *kernel = phi_kernel_new(&arena, a.rows, l, path, &run_monitor);
    const linop op = linop_of_dense(a);
    phi_terms terms = {0};
    phi_term(&terms, l, 1, q);
    phi_set_operator(kernel, &op);
    phi_sum(kernel, y, 1, &terms);
}

int main(void) {
    specimen gallery[MAX_SPECIMENS];
    const int count = hard_gallery(gallery);
    for (int k = 0; k < count; k++) {
        const mat a = gallery[k].a, q = random_symmetric(a.rows), y = zeros(a.rows, a.rows);
        mat exact[MAX_ORDER + 1];
        for (int l = 0; l <= MAX_ORDER; l++) {
            exact[l] = zeros(a.rows, a.rows);
        }
        exact_phi(exact, MAX_ORDER, a, q);
        for (int l = 1; l <= MAX_ORDER; l++) {
            printf("%c{\"name\": \"%s\", \"l\": %d", k || l > 1 ? ',' : '[', gallery[k].name, l);
            by_kernel(y, PHI_AUTO, l, a, q);
            printf(", \"auto\": %g", relative_error_1(y, exact[l]));
            by_kernel(y, PHI_TAYLOR, l, a, q);
            printf(", \"taylor\": %g", relative_error_1(y, exact[l]));
            taylor_action(y, l, a, q);
            printf(", \"action\": %g}\n", relative_error_1(y, exact[l]));
        }
    }
    puts("]");
    return 0;
}
