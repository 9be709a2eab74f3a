/* Low-rank storage against dense storage. */
#include "tests/support/check.h"

static lyric_options low_rank(lyric_method id, int steps, double rtol) {
    lyric_options options = options_of(id, steps, rtol);
    options.storage = LYRIC_STORAGE_LOW_RANK;
    return options;
}

/* Returns the dimension that was needed. */
static int check_agreement(const lyric_problem *p, double end, double rtol) {
    lyric_solver *small = solver_of(p, 0, end, low_rank(LYRIC_AUTO, 0, rtol));
    lyric_solver *dense = solver_of(p, 0, end, options_of(LYRIC_AUTO, 0, rtol / 10));
    const lyric_statistics *about = lyric_solver_statistics(small);
    const double shares[] = {0.002, 0.11, 0.53, 1};
    for (int k = 0; k < LENGTH(shares); k++) {
        const double t = end * (about->equation == LYRIC_LQR ? 1 - shares[k] : shares[k]);
        const lyric_record *found = record_at(small, t), *exact = record_at(dense, t);
        assert_null(found->x);
        assert_close(x_of(found), x_of(exact), 10 * rtol);
        assert_below(fabs(found->trace / exact->trace - 1), 100 * rtol);
        if (exact->k) {
            assert_close(k_of(found), k_of(exact), 10 * rtol);
        }
    }
    assert_below(about->error_estimate, rtol);
    return about->dimension;
}

static lyric_problem *regulator(mat a, int n0) {
    return PROBLEM(LYRIC_LQR, .a = a, .b = strip_load(n0, 0.1, 0.4),
                   .c = transposed(strip_load(n0, 0.3, 0.9)));
}

TEST(convection_dominated_plants) {
    for (int speed = 10; speed <= 100; speed *= 10) {
        context("speed %d", speed);
        assert_below(check_agreement(regulator(advection_diffusion(15, speed), 15), 0.1, 1e-8),
                     200);
    }
}

TEST(an_unstable_plant) {
    const mat a = plus(advection_diffusion(15, 1), 1, eye(225, 75));
    assert_below(check_agreement(regulator(a, 15), 0.5, 1e-8), 120);
}

/* A chain of masses and springs, in first-order form. */
static mat chain(int masses, double damping) {
    const mat a = zeros(2 * masses, 2 * masses), springs = banded(masses, 100, -200, 100);
    mat_copy(mat_block(a, 0, masses, masses, masses), eye(masses, 1));
    mat_copy(mat_block(a, masses, 0, masses, masses), springs);
    mat_copy(mat_block(a, masses, masses, masses, masses),
             plus(eye(masses, -damping), damping / 100, springs));
    return a;
}

TEST(a_lightly_damped_plant_and_a_space_that_grows_to_full_size) {
    const mat b = zeros(160, 1), c = zeros(1, 160);
    b.v[80] = c.v[0] = c.v[3] = 1;
    const lyric_problem *p = PROBLEM(LYRIC_LQR, .a = chain(80, 0.01), .b = b, .c = c);
    assert_below(check_agreement(p, 1, 1e-7), 159);
    assert_int_equal(check_agreement(p, 50, 1e-7), 160);
}

static double sway(double t, void *user) {
    (void)user;
    return 1 + 0.5 * sin(4 * t);
}

static void set_factor(lyric_problem *p, lyric_matrix which, mat l) {
    assert_ok(lyric_problem_set_factor(p, which, l.rows, l.cols, l.v, l.ld, &error));
}

TEST(all_four_equations_with_every_kind_of_mass_matrix) {
    enum { N = 120 };
    const mat masses[] = {NO_MAT, banded(N, 1, 4, 1), banded(N, 0.5, 3, -1)};
    for (int kind = 0; kind < 6; kind++) {
        const mat a = kind < 3 ? banded(N, 90, -180, 90) : banded(N, 110, -180, 70),
                  e = masses[kind % 3];
        const mat b = random_matrix(N, 2, 1), c = random_matrix(1, N, 1),
                  l = random_matrix(N, 1, 1);
        lyric_problem *problems[] = {
            PROBLEM(LYRIC_LYAPUNOV, .a = a, .e = e),
            PROBLEM(LYRIC_RICCATI, .a = a, .e = e, .g = eye(N, 0.3), .c = b),
            PROBLEM(LYRIC_LQR, .a = a, .e = e, .b = b, .c = c, .q = eye(1, 3),
                    .r = banded(2, 1, 3, 1), .s = times(transposed(c), ROWS(1, 2, 0.1, 0.2))),
            PROBLEM(LYRIC_KALMAN, .a = a, .e = e, .b = b, .c = c, .r = eye(1, 0.1))};
        set_factor(problems[0], LYRIC_Q, b);
        for (int k = 0; k < LENGTH(problems); k++) {
            context("kind %d, equation %d", kind, k);
            set_factor(problems[k], k == LYRIC_LQR ? LYRIC_QF : LYRIC_X0, l);
            check_agreement(problems[k], 1, 1e-6);
        }
    }
}

TEST(scales_in_time) {
    lyric_problem *p = PROBLEM(LYRIC_LQR, .a = banded(60, 9, -18, 9), .b = random_matrix(60, 1, 1),
                               .c = random_matrix(1, 60, 1), .q = eye(1, 2), .r = eye(1, 1));
    for (lyric_matrix which = LYRIC_B; which <= LYRIC_R; which++) {
        if (which != LYRIC_E && which != LYRIC_G) {
            assert_ok(lyric_problem_set_scale(p, which, sway, NULL, &error));
        }
    }
    assert_below(check_agreement(p, 0.5, 1e-5), 59);
}

static double breathing(double t, void *user) {
    (void)user;
    return 2 + sin(30 * t);
}

TEST(a_feedthrough_and_a_mass_matrix_with_a_scale) {
    lyric_problem *p = regulator(advection_diffusion(8, 10), 8);
    set(p, LYRIC_D, eye(1, 0.7));
    check_agreement(p, 0.1, 1e-7);
    set(p, LYRIC_E, banded(64, 0.1, 1, 0.2));
    assert_ok(lyric_problem_set_scale(p, LYRIC_E, breathing, NULL, &error));
    check_agreement(p, 0.1, 1e-7);

    p = PROBLEM(LYRIC_LQR, .a = advection_diffusion(8, 10), .b = strip_load(8, 0.1, 0.4));
    assert_ok(lyric_problem_set_factor(p, LYRIC_Q, 64, 1, strip_load(8, 0.3, 0.9).v, 64, &error));
    set(p, LYRIC_D, random_matrix(64, 1, 0.1));
    check_agreement(p, 0.1, 1e-7);
}

TEST(dependent_columns_are_deflated_and_an_invariant_space_ends_the_search) {
    const mat b = zeros(100, 3), a = eye(100, -1);
    for (int i = 0; i < 100; i++) {
        AT(a, i, i) = -1 - i % 4;
        AT(b, i, 0) = 1;
        AT(b, i, 2) = -2;
    }
    assert_int_equal(check_agreement(PROBLEM(LYRIC_LYAPUNOV, .a = a, .b = b), 2, 1e-10), 4);
    assert_close(solution(PROBLEM(LYRIC_LYAPUNOV, .a = a), 1, low_rank(LYRIC_AUTO, 0, 0)),
                 zeros(100, 100), 0);
}

TEST(any_dense_method_runs_on_the_projection) {
    const lyric_problem *p = regulator(advection_diffusion(8, 1), 8);
    FROM_METHOD(id, LYRIC_FLOW) {
        const int steps = lyric_method_takes_steps(id) ? 20 : 0;
        context("%s", lyric_method_name(id));
        assert_close(solution(p, 0.05, low_rank(id, steps, 1e-7)),
                     solution(p, 0.05, options_of(id, steps, 1e-7)), 1e-6);
    }
}

TEST(an_escape_is_reported_at_its_time) {
    const mat b = strip_load(12, 0, 1);
    const lyric_problem *p =
        PROBLEM(LYRIC_RICCATI, .a = advection_diffusion(12, 1), .g = eye(144, -100), .c = b);
    assert_fails(
        lyric_solver_advance(solver_of(p, 0, 1, options_of(LYRIC_FLOW, 0, 0)), NULL, 1, &error),
        "escape");
    const lyric_error dense = error;
    assert_fails(
        lyric_solver_advance(solver_of(p, 0, 1, low_rank(LYRIC_FLOW, 0, 0)), NULL, 1, &error),
        "escape");
    assert_memory_equal(error.message, dense.message,
                        strlen("finite escape time: X blows up at t = 0.0123"));
}

static lyric_problem *heat(int n) {
    int64_t *start = POOL_NEW(&arena, int64_t, n + 1), *row = POOL_NEW(&arena, int64_t, 3 * n);
    double *values = POOL_NEW(&arena, double, 3 * n);
    for (int j = 0, count = 0; j < n; start[++j] = count) {
        for (int i = min_int(j + 1, n - 1); i >= max_int(j - 1, 0); i--) { /* rows in any order */
            row[count] = i;
            values[count++] = (i == j ? -2.0 : 1.0) * (n + 1) * (n + 1);
        }
    }
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .b = random_matrix(n, 1, 1));
    assert_ok(lyric_problem_set_sparse(p, LYRIC_A, n, n, start, row, values, &error));
    return p;
}

/* The eigenvalues of A span 4e4, so that its last bits move the slowest mode by far more than
 * 1e-14. */
TEST(a_tolerance_below_rounding_is_a_warning_for_auto_and_a_failure_otherwise) {
    const lyric_problem *p = heat(300);
    lyric_solver *solver = solver_of(p, 0, 1, low_rank(LYRIC_AUTO, 0, 1e-14));
    assert_below(1e-13, record_at(solver, 1)->error);
    assert_non_null(lyric_solver_statistics(solver)->warning);
    assert_fails(
        lyric_solver_advance(solver_of(p, 0, 1, low_rank(LYRIC_EXPRB2, 2, 1e-14)), NULL, 1, &error),
        "cannot meet rtol");
}

TEST(storage_is_chosen_by_size_and_structure) {
    const lyric_options options = options_of(LYRIC_AUTO, 0, 0);
    assert_int_equal(lyric_solver_statistics(solver_of(heat(50), 0, 1, options))->storage,
                     LYRIC_STORAGE_DENSE);
    assert_int_equal(lyric_solver_statistics(solver_of(heat(900), 0, 1, options))->storage,
                     LYRIC_STORAGE_LOW_RANK);
    lyric_solver *solver = NULL;
    lyric_problem *huge = heat(500000);
    lyric_options with_factor = options;
    with_factor.outputs = LYRIC_OUTPUT_L;
    assert_refused(try_solver(&solver, huge, 0, 1, with_factor), "GB of memory");
    assert_non_null(strstr(error.message, "without L"));
    const mat a = eye(3, -1);
    assert_refused(try_solver(&solver, PROBLEM(LYRIC_LYAPUNOV, .a = a, .x0 = eye(3, 1)), 0, 1,
                              low_rank(LYRIC_AUTO, 0, 0)),
                   "X0");
    assert_refused(
        try_solver(&solver,
                   PROBLEM(LYRIC_LYAPUNOV, .a = a, .e = ROWS(3, 3, 1, -1, 0, -1, 2, -1, 0, -1, 1)),
                   0, 1, low_rank(LYRIC_AUTO, 0, 0)),
        "E is singular");
}
