/* The exact solution for constant coefficients, against high precision. */
#include "lib/map/map.h"
#include "tests/support/check.h"

static double flow_error(matrices m, double t) {
    const mat exact = zeros(m.a.rows, m.a.rows);
    exact_riccati(exact, m.a, m.g, m.q, m.x0, t);
    return relative_error(solution(problem_of(LYRIC_RICCATI, m), t, options_of(LYRIC_FLOW, 0, 0)),
                          exact);
}

TEST(random_unstable_plants_over_short_and_long_horizons) {
    for (int round = 0; round < 60; round++) {
        const int n = 1 + round % 5;
        const matrices m = {.a = random_matrix(n, n, 2),
                            .g = gram(random_matrix(n, 1 + round % 3, pow(10, uniform()))),
                            .q = gram(random_matrix(n, round % 4, pow(10, 2 * uniform()))),
                            .x0 = round % 4 && round % 3 ? zeros(n, n)
                                                         : eye(n, pow(10, 2 * uniform()))};
        context("round %d", round);
        assert_below(flow_error(m, pow(10, 2 * uniform())), 1e-10);
    }
}

TEST(indefinite_data_whose_solution_exists) {
    for (int round = 0; round < 20; round++) {
        const int n = 2 + round % 4;
        const matrices m = {.a = plus(random_matrix(n, n, 1), 1, eye(n, -4)),
                            .g = random_symmetric(n),
                            .q = random_symmetric(n),
                            .x0 = random_symmetric(n)};
        context("round %d", round);
        assert_below(flow_error(m, pow(10, 2 * uniform())), 1e-12);
    }
}

TEST(an_indefinite_solution_that_decays_keeps_its_relative_accuracy) {
    const matrices m = {.a = ROWS(2, 2, -3, 1, 0, -4),
                        .g = ROWS(2, 2, 1, 0, 0, -1e-3),
                        .q = zeros(2, 2),
                        .x0 = eye(2, 1)};
    assert_below(flow_error(m, 20), 1e-11);
}

/* One rounding of G moves these solutions by up to 4e-3. */
TEST(a_diffuse_prior_in_no_special_basis) {
    for (int round = 0; round < 12; round++) {
        const int n = 2 + round % 3;
        const mat sensor = random_matrix(n, 1, 1);
        for (int i = 0; i < n; i++) {
            sensor.v[i] = rint(1000 * sensor.v[i]); /* so that G has rank 1 exactly */
        }
        const matrices m = {
            .a = random_matrix(n, n, 2), .g = gram(sensor), .q = eye(n, 1), .x0 = eye(n, 1e9)};
        context("round %d", round);
        assert_below(flow_error(m, round < 6 ? 1 : 0.01), 1e-13);
    }
}

static double products_to(matrices m, double end) {
    lyric_solver *solver =
        solver_of(problem_of(LYRIC_RICCATI, m), 0, end, options_of(LYRIC_AUTO, 0, 0));
    record_at(solver, end);
    assert_int_equal(lyric_solver_statistics(solver)->method, LYRIC_FLOW);
    return lyric_solver_statistics(solver)->products;
}

TEST(the_cost_grows_with_the_logarithm_of_the_horizon) {
    const mat a = ROWS(2, 2, 2, 1, 0, 0.5), g = ROWS(2, 2, 1, 0, 0, 0);
    const matrices kinds[] = {
        {.a = a, .g = g, .q = eye(2, 1)},
        {.a = a, .g = g, .x0 = eye(2, 1)}, /* Φ grows without bound */
        {.a = ROWS(2, 2, -1, 0, 1, -2), .g = ROWS(2, 2, 1, 0, 0, -0.5), .q = eye(2, 1)}};
    for (int k = 0; k < LENGTH(kinds); k++) {
        context("kind %d", k);
        assert_below(products_to(kinds[k], 1e12), 5 * products_to(kinds[k], 1e3));
        assert_close(
            solution(problem_of(LYRIC_RICCATI, kinds[k]), 1e12, options_of(LYRIC_FLOW, 0, 0)),
            solution(problem_of(LYRIC_RICCATI, kinds[k]), 100, options_of(LYRIC_EXPRB4, 0, 1e-10)),
            1e-10);
    }
}

TEST(a_slow_mode_beside_a_very_fast_one) {
    const mat a = ROWS(2, 2, -0.1, 1, 0, -1e4), exact = zeros(2, 2);
    exact_riccati(exact, a, eye(2, 0.01), eye(2, 1), eye(2, 1), 1);
    assert_close(
        solution(PROBLEM(LYRIC_RICCATI, .a = a, .g = eye(2, 0.01), .q = eye(2, 1), .x0 = eye(2, 1)),
                 1, options_of(LYRIC_FLOW, 0, 0)),
        exact, 1e-14);
}

TEST(thin_factors_give_the_dense_map) {
    const int n = 144;
    const linop a = linop_of_dense(advection_diffusion(12, 10));
    const linop g = linop_of_dense(gram(strip_load(12, 0, 0.2))),
                q = linop_of_dense(gram(strip_load(12, 0, 0.7)));
    const mat x = gram(random_matrix(n, n, 0.1)), y[2] = {zeros(n, n), zeros(n, n)};
    const mat probes = random_matrix(n, 3, 1), z[2] = {copy_of(probes), copy_of(probes)};
    monitor run_monitor = {0};
    for (int thin = 0; thin < 2; thin++) {
        solution_map map = map_new(&arena, n, 3, false, &run_monitor);
        map.thin = thin;
        for (int levels =
                 map_start(&map, &(map_equation){.a = &a, .g = &g, .q = &q}, 0.02, (map_levels){0});
             levels > 0; levels--) {
            assert_true(map_compose(&map, &map));
        }
        mat_copy(y[thin], x);
        assert_true(map_apply(&map, wide_of(y[thin]), wide_of(z[thin])));
        assert_int_equal(map.thin, thin);
    }
    assert_close(y[1], y[0], 1e-13);
    assert_close(z[1], z[0], 1e-13);
}

TEST(the_maps_of_two_equations_compose_to_one_after_the_other) {
    for (int round = 0; round < 24; round++) {
        const int n = 1 + round % 6;
        const mat start = gram(random_matrix(n, n, 1)), probes = random_matrix(n, 2, 1);
        const mat x = copy_of(start), z = copy_of(probes), exact = copy_of(start);
        monitor run_monitor = {0};
        solution_map maps[2];
        for (int k = 0; k < 2; k++) {
            const bool is_linear = (round / 6 >> k) & 1;
            const linop a = linop_of_dense(random_matrix(n, n, 1)),
                        g = linop_of_dense(gram(random_matrix(n, 1, !is_linear))),
                        q = linop_of_dense(gram(random_matrix(n, 2, 1)));
            maps[k] = map_new(&arena, n, 2, false, &run_monitor);
            for (int levels = map_start(&maps[k], &(map_equation){.a = &a, .g = &g, .q = &q}, 0.3,
                                        (map_levels){0});
                 levels > 0; levels--) {
                assert_true(map_compose(&maps[k], &maps[k]));
            }
            assert_true(map_apply(&maps[k], wide_of(x), wide_of(z)));
            exact_riccati(exact, a.dense, g.dense, q.dense, copy_of(exact), 0.3);
        }
        context("round %d", round);
        assert_true(map_compose(&maps[0], &maps[1]));
        assert_true(map_apply(&maps[0], wide_of(start), wide_of(probes)));
        assert_close(start, exact, 1e-12);
        assert_close(probes, z, 1e-12);
    }
}

/* Its excitation is below the rounding of H, where thin factors would drop it. */
TEST(a_barely_excited_unstable_mode_in_a_large_problem) {
    const mat a = eye(64, -1), q = zeros(64, 64), g = zeros(64, 64);
    AT(a, 63, 63) = 1;
    AT(q, 0, 0) = AT(g, 0, 0) = 1;
    AT(q, 63, 63) = 1e-24;
    const mat x =
        solution(PROBLEM(LYRIC_RICCATI, .a = a, .g = g, .q = q), 30, options_of(LYRIC_FLOW, 0, 0));
    assert_below(fabs(AT(x, 63, 63) / (1e-24 * expm1(60) / 2) - 1), 1e-12);
}
