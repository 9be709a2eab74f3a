/* The φ kernel: every path against high precision, identities, and each other. */
#include "lib/dense/expm.h"
#include "lib/phi/kernel.h"
#include "tests/support/check.h"

static const phi_path paths[] = {PHI_AUTO, PHI_TAYLOR, PHI_SQUARING, PHI_SERIES, PHI_SPECTRAL};
static monitor run_monitor;

static linop operator_of(mat a) {
    return linop_detect(a, linop_sparse_workspace(&arena, a.rows));
}

static phi_kernel *kernel_of(linop a, phi_path path) {
    phi_kernel *kernel = phi_kernel_new(&arena, a.n, PHI_MAX_ORDER, path, &run_monitor);
    phi_set_operator(kernel, &a);
    return kernel;
}

static mat phi(phi_kernel *kernel, int l, double h, mat q) {
    const mat y = zeros(q.rows, q.cols);
    phi_terms terms = {0};
    phi_term(&terms, l, 1, q);
    phi_sum(kernel, y, h, &terms);
    assert_true(mat_is_symmetric(y));
    return y;
}

static const mat *exact_orders(int order, mat a, mat q) {
    mat *all = POOL_NEW(&arena, mat, order + 1);
    for (int l = 0; l <= order; l++) {
        all[l] = zeros(a.rows, a.cols);
    }
    exact_phi(all, order, a, q);
    return all;
}

TEST(every_path_and_order_matches_high_precision_on_awkward_matrices) {
    specimen gallery[MAX_SPECIMENS];
    const int count = awkward_gallery(gallery);
    for (int k = 0; k < count; k++) {
        const mat a = gallery[k].a, q = random_symmetric(a.rows);
        const mat *exact = exact_orders(PHI_MAX_ORDER, a, q);
        for (int p = 0; p < LENGTH(paths); p++) {
            phi_kernel *kernel = kernel_of(operator_of(a), paths[p]);
            for (int l = 0; l <= PHI_MAX_ORDER; l++) {
                context("%s, path %d, l = %d", gallery[k].name, paths[p], l);
                assert_below(relative_error_1(phi(kernel, l, 1, q), exact[l]), 5e-13);
            }
        }
    }
}

/* Plain squaring loses ε‖A‖ in the slow mode; keeping the diagonal less one does not. */
TEST(slow_modes_of_a_very_stiff_matrix_keep_their_digits) {
    const mat a = ROWS(3, 3, -0.3, 1e4, 7, 0, -1e5, 2e8, 0, 0, -3e11), q = random_symmetric(3);
    const mat *exact = exact_orders(8, a, q);
    for (int l = 0; l <= 8; l++) {
        assert_close(phi(kernel_of(operator_of(a), PHI_AUTO), l, 1, q), exact[l], 1e-14);
    }
}

TEST(the_recurrence_holds) {
    for (int round = 0; round < 40; round++) {
        const int n = 2 + round % 9, l = 1 + round % 8;
        const mat a = random_matrix(n, n, pow(10, uniform())), q = random_symmetric(n);
        phi_kernel *kernel = kernel_of(operator_of(a), paths[round % 4]);
        const mat half = times(a, phi(kernel, l, 1, q));
        context("round %d", round);
        assert_close(plus(plus(half, 1, transposed(half)), inverse_factorial(l - 1), q),
                     phi(kernel, l - 1, 1, q), 1e-12);
    }
}

TEST(the_doubling_formula_holds) {
    for (int round = 0; round < 40; round++) {
        const int n = 2 + round % 7, l = 1 + round % 8;
        const mat a = random_matrix(n, n, 2), q = random_symmetric(n);
        const double h = pow(10, uniform() - 0.5);
        phi_kernel *kernel = kernel_of(operator_of(a), paths[round % 4]);
        mat sum = phi(kernel, 0, h, phi(kernel, l, h, q));
        for (int j = 1; j <= l; j++) {
            sum = plus(sum, inverse_factorial(l - j), phi(kernel, j, h, q));
        }
        mat_scale(sum, ldexp(1, -l), sum);
        context("round %d", round);
        assert_close(sum, phi(kernel, l, 2 * h, q), 1e-12);
    }
}

static linop structured(int kind) {
    const int n = 49;
    mat a = kind == 0 ? banded(n, 40, -80, 40) : plus(zeros(n, n), 0.2, advection_diffusion(7, 5));
    a = kind % 2 ? banded(n, 55, -80, 20) : a;
    for (int i = 0; i < n && kind >= 4; i++) {
        a = i ? a : banded(n, 0, -80, 0);
        AT(a, i, (7 * i + 3) % n) += 30 * uniform();
    }
    linop m = operator_of(a);
    const int rank = kind == 3 ? 2 : kind == 5 ? 10 : 0;
    m.u = random_matrix(n, rank, 0.3);
    m.v = random_matrix(n, rank, 0.3);
    m.work = zeros(n, rank);
    return m;
}

TEST(all_paths_agree_on_sums_for_every_structure) {
    for (int kind = 0; kind < 6; kind++) {
        const linop a = structured(kind);
        phi_terms terms = {0};
        for (int k = kind % 2; k <= 5; k += 1 + kind % 3) {
            phi_term(&terms, k, uniform(), random_symmetric(a.n));
        }
        for (int size = 0; size < 3; size++) {
            const double h = 0.5 / pow(30, size);
            const mat plain = zeros(a.n, a.n), y = zeros(a.n, a.n);
            phi_sum(kernel_of(a, PHI_TAYLOR), plain, h, &terms);
            for (int p = 0; p < LENGTH(paths); p++) {
                context("kind %d, h = %g, path %d", kind, h, paths[p]);
                const phi_path taken = phi_sum(kernel_of(a, paths[p]), y, h, &terms);
                assert_true(paths[p] == PHI_AUTO || taken == paths[p] ||
                            (paths[p] == PHI_SPECTRAL && kind > 0));
                assert_true(mat_is_symmetric(y));
                assert_close(y, plain, 2e-13);
            }
        }
    }
}

TEST(exponentials_are_kept_for_the_same_step_and_dropped_for_a_new_operator) {
    const mat a = plus(random_matrix(20, 20, 30), 1, eye(20, -90)), q = random_symmetric(20);
    phi_kernel *kernel = kernel_of(operator_of(a), PHI_SQUARING);
    run_monitor.products = 0;
    const mat first = phi(kernel, 2, 0.1, q);
    const double fresh = run_monitor.products;
    assert_close(phi(kernel, 2, 0.1, q), first, 1e-15); /* it may pick another scaling now */
    assert_below(run_monitor.products - fresh, fresh - 5);
    const linop other = operator_of(transposed(a));
    phi_set_operator(kernel, &other);
    assert_close(phi(kernel, 2, 0.1, q), phi(kernel_of(other, PHI_TAYLOR), 2, 0.1, q), 1e-13);
}

TEST(experiment_2_has_the_papers_accuracy_and_product_counts) {
    const mat a = banded(400, 2500, -5000, 2500), q = random_symmetric(400),
              exact = zeros(400, 400);
    const int counts[][2] = {{1, 73}, {8, 255}};
    for (int k = 0; k < LENGTH(counts); k++) {
        const int l = counts[k][0];
        laplacian_phi(exact, l, 2500, q);
        run_monitor.products = 0;
        assert_below(relative_error_1(phi(kernel_of(operator_of(a), PHI_TAYLOR), l, 1, q), exact),
                     5e-14);
        assert_int_equal(run_monitor.products, counts[k][1]);
        assert_below(relative_error_1(phi(kernel_of(operator_of(a), PHI_AUTO), l, 1, q), exact),
                     2e-13);
    }
}

TEST(the_public_kernel_checks_its_input_and_reports_overflow) {
    const mat a = ROWS(2, 2, 400, 1, 0, -1), q = eye(2, 1), y = zeros(2, 2);
    lyric_phi *kernel = NULL;
    assert_refused(lyric_phi_create(&kernel, 2, a.v, 2, 21, LYRIC_KERNEL_AUTO, &error), "order");
    assert_refused(lyric_phi_create(&kernel, 2, a.v, 1, 2, LYRIC_KERNEL_AUTO, &error), "leading");
    assert_ok(lyric_phi_create(&kernel, 2, a.v, 2, 2, LYRIC_KERNEL_AUTO, &error));
    assert_refused(lyric_phi_apply(kernel, y.v, 2, 1, 3, q.v, 2, &error), "order");
    assert_refused(lyric_phi_apply(kernel, y.v, 2, 1, 1, a.v, 2, &error), "symmetric");
    assert_fails(lyric_phi_apply(kernel, y.v, 2, 1, 1, q.v, 2, &error), "overflow");
    assert_ok(
        lyric_phi_sum(kernel, y.v, 2, -0.5, 2, (const double *[]){q.v, NULL, q.v}, 2, &error));
    const mat *exact = exact_orders(2, plus(zeros(2, 2), -0.5, a), q);
    assert_close(y, plus(exact[0], 1, exact[2]), 1e-14);
    lyric_phi_free(kernel);
}

static int cancel_at_zero(void *user) {
    return --*(int *)user == 0;
}

TEST(a_cancelled_call_spoils_no_later_one) {
    const mat a = random_matrix(6, 6, 3), q = random_symmetric(6), exact = zeros(6, 6),
              y = zeros(6, 6);
    for (int kernel = LYRIC_KERNEL_AUTO; kernel <= LYRIC_KERNEL_TAYLOR; kernel++) {
        for (int polls = 0; polls < 12; polls++) {
            lyric_phi *phi = NULL;
            int left = polls;
            assert_ok(lyric_phi_create(&phi, 6, a.v, 6, 2, kernel, &error));
            lyric_phi_set_poll(phi, cancel_at_zero, &left);
            assert_int_equal(lyric_phi_apply(phi, y.v, 6, 1, 2, q.v, 6, &error),
                             polls ? LYRIC_CANCELLED : LYRIC_OK);
            assert_ok(lyric_phi_apply(phi, (polls ? y : exact).v, 6, 1, 2, q.v, 6, &error));
            assert_close(y, exact, 1e-13);
            lyric_phi_free(phi);
        }
    }
}
