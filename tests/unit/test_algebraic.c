/* Steady states that are badly conditioned, against the limit of the differential equation in high
 * precision. The examples are from the CAREX collection of Abels and Benner. */
#include "tests/support/check.h"
#include "tests/support/precise.h"

static void check_steady_state(mat a, mat g, mat q, double horizon) {
    const int n = a.rows;
    const mat x[] = {zeros(n, n), zeros(n, n)}, k[] = {zeros(n, n), zeros(n, n)};
    /* With C = G, the quadratic term is G for R = G, and for R = I if G is a projection. */
    const filter same = {a, eye(n, 1), q, g, mat_is_diagonal(g) ? eye(n, 1) : g, zeros(n, n)};
    assert_true(precise_filter(x, k, &same, horizon, 2));
    assert_ok(lyric_algebraic_riccati(x[0].v, n, n, a.v, n, g.v, n, q.v, n, &error));
    assert_true(mat_is_symmetric(x[0]));
    assert_close(x[0], x[1], 1e-13);
}

TEST(carex_2_2_has_a_nearly_singular_weight) {
    for (int digits = 0; digits <= 8; digits += 2) {
        const double epsilon = pow(10, -digits);
        const mat b = ROWS(2, 2, 0.1, 0, 0.001, 0.01);
        const mat inverse_r = plus(zeros(2, 2), 1 / epsilon, ROWS(2, 2, 1, -1, -1, 1 + epsilon));
        const mat g = times(b, times(inverse_r, transposed(b)));
        mat_mirror(g);
        context("epsilon %g", epsilon);
        check_steady_state(ROWS(2, 2, -0.1, 0, 0, -0.02), g, gram(ROWS(2, 1, 10, 100)), 1e5);
    }
}

TEST(carex_4_1_is_a_long_chain_of_integrators) {
    for (int n = 6; n <= 21; n += 5) {
        const mat g = zeros(n, n), q = zeros(n, n);
        AT(g, n - 1, n - 1) = AT(q, 0, 0) = 1;
        context("n = %d", n);
        check_steady_state(banded(n, 1, 0, 0), g, q, 1e4);
    }
}
