/* The kernels that stand in for BLAS and LAPACK: small sizes, double-double, shifted equations, and
 * the sparse operator.
 */
#include "lib/algebraic/shifts.h"
#include "lib/dense/factor.h"
#include "lib/dense/small.h"
#include "lib/dense/tiles.h"
#include "lib/operator/linop.h"
#include "lib/wide/wide.h"
#include "tests/support/check.h"

#include <cblas.h>

/* A view with other numbers all around it. */
static mat framed(int rows, int cols) {
    return mat_block(random_matrix(rows + 3, cols + 2, 1), 1, 1, rows, cols);
}

TEST(small_products_match_plain_loops_for_every_remainder) {
    for (int rows = 1; rows <= LARGEST_SMALL; rows++) {
        for (int cols = 1; cols <= LARGEST_SMALL; cols += 1 + cols / 6) {
            const int inner = 1 + (7 * rows + cols) % LARGEST_SMALL, beta = rows % 3 - 1;
            const mat a = framed(rows, inner), b = framed(inner, cols);
            const mat whole = random_matrix(rows + 2, cols + 2, 1), exact = copy_of(whole);
            const mat c = mat_block(whole, 1, 1, rows, cols);
            mat_copy(mat_block(exact, 1, 1, rows, cols),
                     plus(times(times(a, b), eye(cols, -2)), beta, c));
            c.v[0] = beta ? c.v[0] : NAN;
            small_mul(c, -2, a, cols % 2 ? b : transposed(b), cols % 2 ? AS_IS : TRANSPOSED, beta);
            context("%d by %d by %d", rows, inner, cols);
            assert_close(whole, exact, 1e-15);
        }
    }
}

TEST(small_factors_solve_with_a_small_residual) {
    for (int n = 1; n <= LARGEST_SMALL; n++) {
        const mat a = framed(n, n), b = framed(n, 1 + n % 7);
        a.v[0] = n == 1;
        const mat lu = copy_of(a), x = copy_of(b);
        int pivots[LARGEST_SMALL];
        assert_true(small_lu_factor(lu, pivots));
        small_lu_solve(x, lu, pivots, LU_BOTH);
        assert_below(mat_norm(plus(times(a, x), -1, b)), 1e-15 * mat_norm(a) * mat_norm(x));
        assert_false(small_lu_factor(zeros(n, n), pivots));
    }
}

TEST(large_factors_solve_by_halves) {
    for (int n = LARGEST_SMALL + 1; n < 300; n += n / 2) {
        const mat a = framed(n, n), b = framed(n, n % 50 + 1), lu = copy_of(a), x = copy_of(b);
        int *pivots = POOL_NEW(&arena, int, n);
        assert_true(lu_factor(lu, pivots));
        lu_solve(x, lu, pivots);
        assert_below(mat_norm(plus(times(a, x), -1, b)), 1e-15 * mat_norm(a) * mat_norm(x));
    }
}

TEST(tiles_hold_a_slope_and_add_up_to_both_triangles) {
    for (int n = TILE_ORDER; n <= 5 * TILE_ORDER; n += TILE_ORDER) {
        const int rows = n + n % 3 * TILE_ORDER;
        const mat half = framed(rows, n), left = framed(rows, 3), y = framed(rows, n);
        const mat right = mat_block(left, 0, 0, n, 3), q = random_matrix(rows, n, 1);
        mat_mirror(mat_block(q, 0, 0, n, n));
        const mat store = zeros((int)tiles_length(y), 2);
        tiles_from_mat(store.v, q);
        tiles_from_half(&AT(store, 0, 1), half, left, right, store.v);
        tiles_sum(y, store.v, 1, (const double[]){-2}, (const double *const[]){&AT(store, 0, 1)});
        const mat slope = plus(plus(half, 1, q), -1, times(left, transposed(right)));
        mat_add(mat_block(slope, 0, 0, n, n), 1, transposed(mat_block(half, 0, 0, n, n)));
        assert_close(y, plus(q, -2, slope), 1e-15);
    }
}

static wide widened(mat a) {
    const wide y = wide_new(&arena, a.rows, a.cols);
    wide_set(y, a);
    return y;
}

/* 1 / (i + j + 1), whose condition number is 2e16 at order 12. */
static wide hilbert(int n) {
    const wide h = wide_new(&arena, n, n);
    for (int k = 0; k < n * n; k++) {
        const wide entry = wide_block(h, k % n, k / n, 1, 1);
        const int denominator = k % n + k / n + 1;
        entry.high.v[0] = 1;
        wide_divide(entry, denominator);
    }
    return h;
}

TEST(double_double_inverts_the_hilbert_matrix) {
    enum { N = 12 };
    const wide lu = hilbert(N), solved = widened(eye(N, 1)), product = widened(eye(N, -1));
    int pivots[N];
    double sizes[N];
    for (int i = 0; i < N; i++) {
        sizes[i] = 1;
    }
    assert_true(wide_lu_factor(lu, pivots, sizes));
    wide_lu_solve(solved, lu, pivots);
    assert_below(fabs(solved.high.v[0] / (N * N) - 1), 1e-13);
    wide_mul(product, 1, hilbert(N), solved, AS_IS, 1);
    assert_below(mat_norm(product.high), 1e-14);
}

TEST(double_double_products_are_associative_to_thirty_digits) {
    for (int n = 1; n < 100; n += 1 + n) {
        const wide a = widened(random_matrix(n, n + 2, 1)), b = widened(random_matrix(n + 2, 5, 1));
        const wide ab = wide_new(&arena, n, 5), bb = wide_new(&arena, n + 2, n + 2),
                   abb = wide_new(&arena, n, n + 2), gap = wide_new(&arena, n, n);
        wide_mul(ab, 1, a, b, AS_IS, 0);
        wide_mul_symmetric(gap, 1, ab, ab, TRANSPOSED, 0);
        assert_close(gap.high, gram(times(a.high, b.high)), 1e-15);
        const double size = mat_norm(gap.high);
        wide_mul(bb, 1, b, b, TRANSPOSED, 0);
        wide_mul(abb, 1, a, bb, AS_IS, 0);
        wide_mul(gap, -1, abb, a, TRANSPOSED, 1);
        assert_below(mat_norm(gap.high), 1e-29 * size);
    }
}

/* A random matrix has a good basis of eigenvectors, and one near a Jordan block has none. */
TEST(shifted_lyapunov_equations_in_either_basis) {
    const double shifts[SHIFT_PARTS] = {9, 7, 5, 8, 0, 2, 6, -1};
    for (int round = 0; round < 14; round++) {
        const int n = 1 + round * round / 2;
        const double single = round == 12 ? 1e-3 : 0;
        const bool defective = round % 2;
        const mat j = defective ? banded(n, -1e-3, -1, 1) : random_matrix(n, n, 1 / sqrt(n));
        const mat all = zeros(n, n * SHIFT_PARTS), units = zeros(n, 1);
        mat y[SHIFT_PARTS], c[SHIFT_PARTS];
        for (int k = 0; k < SHIFT_PARTS; k++) {
            y[k] = mat_cols(all, k * n, n);
            mat_copy(y[k], c[k] = random_symmetric(n));
        }
        for (int i = 0; i < n; i++) {
            units.v[i] = 1e-30 * (1 + i % 2);
        }
        monitor work = {0};
        shifted_lyapunov solver = shifted_lyapunov_new(&arena, n, &work);
        assert_true(shifted_lyapunov_factor(&solver, copy_of(j), units.v));
        context("order %d", n);
        assert_true(n <= LARGEST_SMALL || solver.diagonal != defective);
        if (solver.diagonal) {
            const mat b = random_matrix(n, 3, 1), x = zeros(n, 3);
            shifted_lyapunov_resolve(&solver, x, 0.4, b);
            assert_close(plus(x, -0.4, times(j, x)), b, 1e-9);
        }
        solver.allowed_error = single;
        shifted_lyapunov_set_shifts(&solver, shifts, 1);
        for (int k = 0; k < SHIFT_PARTS; k++) {
            shifted_lyapunov_enter(&solver, y[k]);
        }
        shifted_lyapunov_solve(&solver, y, eye(SHIFT_PARTS, 1), eye(SHIFT_PARTS, 1));
        for (int k = 0; k < SHIFT_PARTS; k++) {
            shifted_lyapunov_leave(&solver, y[k]);
        }
        for (int k = 0; k < SHIFT_PARTS; k++) {
            const int shift = k % SHIFTS, other = (k + SHIFTS) % SHIFT_PARTS;
            const mat half = times(j, y[k]);
            const mat left = plus(times(y[k], eye(n, shifts[shift])),
                                  (k < SHIFTS ? -1 : 1) * shifts[SHIFTS + shift], y[other]);
            assert_close(plus(plus(left, -1, half), -1, transposed(half)), c[k],
                         fmax(1e-9, single));
        }
    }
}

/* Far from the diagonal exp(tA) falls below any double, and X starts near the end of their range.
 */
TEST(avoiding_subnormal_numbers_keeps_what_is_really_tiny) {
    enum { N = 200 };
    const mat a = banded(N, 1, -2, 1);
    AT(a, N - 2, N - 1) = AT(a, N - 1, N - 2) = 0;
    AT(a, N - 1, N - 1) = -300;
    const lyric_options options = options_of(LYRIC_FLOW, 0, 0);
    const mat x = solution(PROBLEM(LYRIC_LYAPUNOV, .a = a, .x0 = eye(N, 1)), 1, options);
    assert_below(fabs(AT(x, N - 1, N - 1) / exp(-600) - 1), 1e-11);
    /* In the middle of a long rod, exp(2A)_ii = exp(−4) I_0(4), a Bessel function. */
    double bessel = 0;
    for (int k = 0; k < 30; k++) {
        bessel += pow(4, k) / pow(tgamma(k + 1), 2);
    }
    assert_below(fabs(AT(x, 100, 100) / (exp(-4) * bessel) - 1), 1e-13);
    const mat tiny = solution(PROBLEM(LYRIC_LYAPUNOV, .a = a, .x0 = eye(N, 0x1p-1000)), 1, options);
    mat_scale(tiny, 0x1p1000, tiny);
    assert_close(tiny, x, 1e-13);
}

TEST(the_sparse_operator_gives_the_same_on_any_number_of_threads) {
    const mat dense = advection_diffusion(18, 10), x = random_symmetric(dense.rows);
    linop a = linop_detect(dense, linop_sparse_workspace(&arena, dense.rows));
    a.u = random_matrix(a.n, 2, 1);
    a.v = random_matrix(a.n, 2, 1);
    a.work = zeros(a.n, 2);
    const mat whole = plus(dense, 1, times(a.u, transposed(a.v)));
    mat exact[2];
    for (int k = 0; k < 2; k++) {
        const mat half = times(whole, k ? exact[0] : x);
        exact[k] = plus(half, 1, transposed(half));
    }
    for (int threads = 3; threads >= 1; threads--) {
        openblas_set_num_threads(threads);
        const mat y = zeros(a.n, a.n), z = zeros(a.n, a.n), sum = zeros(a.n, a.n);
        lyapunov_accumulate(y, sum, 1, &a, x);
        const double largest = lyapunov_accumulate(z, sum, 1, &a, y);
        mat_mirror(sum);
        assert_close(sum, plus(exact[0], 1, exact[1]), 1e-14);
        assert_below(fabs(largest / mat_max_abs(exact[1]) - 1), 1e-14);
        lyapunov_apply(y, 1, &a, x);
        assert_close(y, exact[0], 1e-14);
    }
}
