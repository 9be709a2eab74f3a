/* The promise of `auto`: within 10 × rtol, or a warning with an honest estimate. Each test keeps
 * one kind of problem that can break it; tests/sweep draws them at random. */
#include "tests/support/check.h"
#include "tests/support/precise.h"

enum { TIMES = 5 };
#define PROMISED 1e-7

/* Scaling Q and 1/R alike warps time, if A is scaled too. */
static double pace(double t, void *user) {
    return 1 + 0.5 * cos(t * *(double *)user);
}

static double inverse_pace(double t, void *user) {
    return 1 / pace(t, user);
}

/* Entry by entry, so that a small state counts as much as a large one. */
static double entry_error(mat found, mat exact) {
    double worst = 0;
    for (int j = 0; j < exact.cols; j++) {
        for (int i = 0; i < exact.rows; i++) {
            const double size = sqrt(AT(exact, i, i)) * sqrt(AT(exact, j, j));
            worst = fmax(worst, fabs(AT(found, i, j) - AT(exact, i, j)) / size);
        }
    }
    return worst;
}

/* The warped time equals t at every output, where the pace is 1.5. */
static lyric_solver *solver_for(filter f, double h, bool warped, lyric_options options) {
    static double rate;
    lyric_problem *p =
        PROBLEM(LYRIC_KALMAN, .a = f.a, .b = f.b, .q = f.q, .c = f.c, .r = f.r, .x0 = f.x0);
    if (warped) {
        rate = 2 * M_PI / h;
        assert_ok(lyric_problem_set_scale(p, LYRIC_A, pace, &rate, &error));
        assert_ok(lyric_problem_set_scale(p, LYRIC_Q, pace, &rate, &error));
        assert_ok(lyric_problem_set_scale(p, LYRIC_R, inverse_pace, &rate, &error));
    }
    return solver_of(p, 0, h * (TIMES - 1), options);
}

/* Returns the largest error. None may be far above its estimate, which a named method lacks. */
static double errors_of(lyric_solver *solver, filter f, double h, bool warped, bool estimates) {
    mat x[TIMES], k[TIMES];
    for (int i = 0; i < TIMES; i++) {
        x[i] = zeros(f.a.rows, f.a.rows);
        k[i] = zeros(f.a.rows, f.c.rows);
    }
    assert_true(precise_filter(x, k, &f, h, TIMES));
    double worst = 0;
    for (int i = 1; i < TIMES; i++) {
        const lyric_record *record = record_at(solver, i * h);
        mat_scale(k[i], warped ? 1.5 : 1, k[i]);
        const double found =
            fmax(entry_error(x_of(record), x[i]),
                 mat_norm(plus(k_of(record), -1, k[i])) / (mat_norm(k[i]) + DBL_MIN));
        if (estimates) {
            assert_below(found, 10 * record->error + 1e-13);
        } else {
            assert_true(isnan(record->error));
        }
        worst = fmax(worst, found);
    }
    return worst;
}

static double error_against_arb(lyric_solver *solver, filter f, double h, bool warped) {
    return errors_of(solver, f, h, warped, true);
}

/* For a problem that may be beyond any precision. A better solver may come to solve it. */
static void check_right_or_warned(lyric_solver *solver, filter f, double h, const char *words) {
    const double found = error_against_arb(solver, f, h, false);
    const char *warning = lyric_solver_statistics(solver)->warning;
    assert_true(warning ? strstr(warning, words) != NULL : found < PROMISED);
}

static void check_promise(filter f, double end) {
    for (int warped = 0; warped < 2; warped++) {
        context("warped %d", warped);
        lyric_solver *solver = solver_for(f, end / 4, warped, options_of(LYRIC_AUTO, 0, 0));
        assert_below(error_against_arb(solver, f, end / 4, warped), PROMISED);
        assert_below(lyric_solver_statistics(solver)->worst_error, PROMISED);
        assert_null(lyric_solver_statistics(solver)->warning);
    }
}

/* Only the difference of two random walks is measured, so their sum grows unseen. */
static filter two_walks(double r) {
    return (filter){.a = zeros(2, 2),
                    .b = eye(2, 1),
                    .q = ROWS(2, 2, 3, 0, 0, 0.7),
                    .c = ROWS(1, 2, 1, -1),
                    .r = eye(1, r),
                    .x0 = eye(2, 1)};
}

TEST(a_mode_that_no_sensor_sees) {
    check_promise(two_walks(1e-4), 1e4);
}

TEST(a_diffuse_prior_leaves_a_gain_that_is_a_small_difference) {
    check_promise((filter){.a = ROWS(2, 2, 0, 1, 0, 0),
                           .b = ROWS(2, 1, 0, 1),
                           .q = eye(1, 1),
                           .c = ROWS(1, 2, 1, 0.5),
                           .r = eye(1, 1e-2),
                           .x0 = eye(2, 1e8)},
                  1e-2);
}

TEST(more_sensors_than_states) {
    for (int n = 1; n <= 3; n++) {
        check_promise((filter){random_matrix(n, n, 1), eye(n, 1), eye(n, 1), random_matrix(9, n, 1),
                               eye(9, 0.1), eye(n, 1)},
                      2);
    }
}

TEST(a_small_state_beside_a_large_one) {
    check_promise((filter){.a = ROWS(2, 2, -0.01, 1, 0, -30),
                           .b = eye(2, 1),
                           .q = ROWS(2, 2, 1e6, 0, 0, 1e-12),
                           .c = ROWS(1, 2, 1, 0),
                           .r = eye(1, 1e6),
                           .x0 = ROWS(2, 2, 1e6, 0, 0, 1e-6)},
                  0.5);
}

TEST(errors_that_outlive_many_periods) {
    check_promise((filter){.a = ROWS(2, 2, 0, 1, -1, 0),
                           .b = ROWS(2, 1, 0, 1),
                           .q = eye(1, 1e-6),
                           .c = ROWS(1, 2, 1, 0),
                           .r = eye(1, 1e6),
                           .x0 = ROWS(2, 2, 1, 0, 0, 1e-3)},
                  600);
}

TEST(a_chain_of_integrators_over_a_long_horizon) {
    const mat b = zeros(6, 1), c = zeros(1, 6);
    b.v[5] = c.v[0] = 1;
    check_promise((filter){banded(6, 0, 0, 1), b, eye(1, 1), c, eye(1, 1), zeros(6, 6)}, 1e3);
}

TEST(growth_by_eighty_orders_between_outputs_is_no_cause_for_a_warning) {
    check_promise(
        (filter){ROWS(2, 2, 5, 1, 0, 2), eye(2, 1), eye(2, 1), zeros(1, 2), eye(1, 1), zeros(2, 2)},
        60);
}

/* The last state leaves zero like t^39, and has its digits without a run in double-double. */
TEST(a_rod_that_is_heated_at_one_end) {
    const mat b = zeros(20, 1);
    b.v[0] = 1;
    const filter f = {banded(20, 4, -9, 4), b, eye(1, 1), transposed(b), eye(1, 1), zeros(20, 20)};
    lyric_solver *solver = solver_for(f, 0.1, true, options_of(LYRIC_AUTO, 0, 0));
    assert_below(error_against_arb(solver, f, 0.1, true), PROMISED);
    assert_below(lyric_solver_statistics(solver)->products, 1e5);
}

TEST(every_adaptive_method_leaves_zero_towards_a_fast_equilibrium) {
    const filter f = {zeros(1, 1), eye(1, 1), eye(1, 1), eye(1, 1), eye(1, 1e-3), zeros(1, 1)};
    FROM_METHOD(id, LYRIC_EXPEULER) {
        if (id < LYRIC_BDF1 || id > LYRIC_BDF4) {
            context("%s", lyric_method_name(id));
            lyric_solver *solver = solver_for(f, 25, true, options_of(id, 0, 1e-6));
            assert_below(errors_of(solver, f, 25, true, false), 1e-4);
        }
    }
}

TEST(the_cost_of_a_second_run_stays_logarithmic_in_the_horizon) {
    double products[2];
    for (int k = 0; k < 2; k++) {
        const double h = k ? 1e8 : 1e4;
        lyric_solver *solver = solver_for(two_walks(1e-6), h, false, options_of(LYRIC_AUTO, 0, 0));
        assert_below(error_against_arb(solver, two_walks(1e-6), h, false), PROMISED);
        products[k] = lyric_solver_statistics(solver)->products;
    }
    assert_below(products[1], 3 * products[0]);
}

/* The gain is of order 1, and the difference of entries of X that grow to 1e40. */
TEST(a_gain_that_cancels_forty_digits_is_right_or_warned_of) {
    filter f = two_walks(1);
    f.a = eye(2, 1);
    lyric_solver *solver = solver_for(f, 12, false, options_of(LYRIC_AUTO, 0, 0));
    check_right_or_warned(solver, f, 12, "estimated relative error");
    assert_ok(lyric_solver_reset(solver, &error));
    assert_null(lyric_solver_statistics(solver)->warning);
}

/* Two stiff copies whose difference grows unseen. Runs with the same first step round it alike. */
TEST(two_runs_in_double_double_do_not_share_their_errors) {
    const mat one = ROWS(3, 3, 6.7, 9.4, -8.2, 3.3, -8672, -5.5, 1.9, -7.5, -90814),
              a = zeros(6, 6);
    mat_copy(mat_block(a, 0, 0, 3, 3), one);
    mat_copy(mat_block(a, 3, 3, 3, 3), one);
    for (int round = 0; round < 8; round++) {
        const filter f = {a,
                          random_matrix(6, 3, 1),
                          eye(3, 0.03),
                          ROWS(1, 6, 1, 0, 0, 1, 0, 0),
                          eye(1, 0.03 + 0.001 * round),
                          eye(6, 1e6)};
        lyric_solver *solver = solver_for(f, 1.6, false, options_of(LYRIC_AUTO, 0, 0));
        check_right_or_warned(solver, f, 1.6, "estimated relative error");
    }
}

TEST(fixed_steps_that_are_too_long_are_warned_of) {
    const filter f = {ROWS(2, 2, 0, 1, -1, 0), eye(2, 1), eye(2, 1),
                      ROWS(1, 2, 1, 0),        eye(1, 1), eye(2, 1)};
    lyric_solver *solver = solver_for(f, 1, true, options_of(LYRIC_AUTO, 16, 0));
    assert_below(PROMISED, error_against_arb(solver, f, 1, true));
    assert_non_null(strstr(lyric_solver_statistics(solver)->warning, "fixed steps"));
    assert_int_equal(lyric_solver_statistics(solver)->steps, 16);
}

TEST(ten_thousand_outputs_cost_no_more_steps_than_two) {
    const filter f = {random_matrix(4, 4, 1), eye(4, 1),   eye(4, 1),
                      random_matrix(2, 4, 1), eye(2, 0.1), eye(4, 1)};
    const lyric_method ids[] = {LYRIC_AUTO, LYRIC_DOP853, LYRIC_RADAU, LYRIC_HYBRID};
    for (int k = 0; k < LENGTH(ids); k++) {
        lyric_solver *few = solver_for(f, 1, true, options_of(ids[k], 0, 0));
        lyric_solver *many = solver_for(f, 1, true, options_of(ids[k], 0, 0));
        for (int i = 0; i < 10000; i++) {
            record_at(many, 4e-4 * i);
        }
        context("%s", lyric_method_name(ids[k]));
        assert_close(x_of(record_at(many, 4)), x_of(record_at(few, 4)), 1e-14);
        assert_int_equal(lyric_solver_statistics(many)->steps, lyric_solver_statistics(few)->steps);
    }
}

TEST(hybrid_turns_implicit_only_where_that_pays) {
    for (int stiff = 0; stiff < 2; stiff++) {
        const filter f = {
            banded(12, 1, -2, 1),     eye(12, 1),   eye(12, 1), random_matrix(2, 12, 1),
            eye(2, stiff ? 1e-7 : 1), zeros(12, 12)};
        double products[3];
        for (lyric_method id = LYRIC_DOP853; id <= LYRIC_HYBRID; id++) {
            lyric_solver *solver = solver_for(f, 0.5, true, options_of(id, 0, 1e-7));
            assert_below(errors_of(solver, f, 0.5, true, false), 1e-5);
            products[id - LYRIC_DOP853] = lyric_solver_statistics(solver)->products;
        }
        context("stiff %d", stiff);
        assert_below(2 * products[stiff], products[!stiff]);
        assert_below(products[2], 2 * products[stiff]);
    }
}

/* Each reading starts a fast transient, after which implicit steps pay again. */
TEST(the_steps_of_a_stiff_filter_grow_only_in_proportion_to_its_readings) {
    static double rate = 2 * M_PI;
    double times[40];
    for (int k = 0; k < LENGTH(times); k++) {
        times[k] = k + 1;
    }
    lyric_problem *p =
        PROBLEM(LYRIC_KALMAN, .a = ROWS(2, 2, -0.1, 1, 3, -1e4), .c = ROWS(1, 2, 1, 30),
                .q = eye(2, 1), .r = eye(1, 0.01), .x0 = eye(2, 1));
    assert_ok(lyric_problem_set_measurements(p, LENGTH(times), times, &error));
    const mat exact = solution(p, 40, options_of(LYRIC_FLOW, 0, 0));
    assert_ok(lyric_problem_set_scale(p, LYRIC_A, pace, &rate, &error));
    assert_ok(lyric_problem_set_scale(p, LYRIC_Q, pace, &rate, &error));
    lyric_solver *solver = solver_of(p, 0, 40, options_of(LYRIC_AUTO, 0, 0));
    record_at(solver, 4);
    const double early = (double)lyric_solver_statistics(solver)->steps;
    assert_close(x_of(record_at(solver, 40)), exact, PROMISED);
    assert_below((double)lyric_solver_statistics(solver)->steps, 20 * early);
}

static int drifting(double *values, double t, void *user) {
    const mat *ends = user;
    mat_combine(mat_view(values, ends->rows, ends->cols, ends->rows), 1, ends[0], fmax(0, t - 1),
                ends[1]);
    return 0;
}

/* Products leave out the zeros of samples, but cannot know those of a function. The damper starts
 * to act only after t = 1, and the regulator sees A transposed. */
TEST(an_entry_that_is_zero_at_first_still_counts) {
    enum { MASSES = 18, N = 2 * MASSES };
    mat ends[2] = {zeros(N, N), zeros(N, N)};
    mat_identity(mat_block(ends[0], 0, MASSES, MASSES, MASSES), 1);
    mat_scale(mat_block(ends[0], MASSES, 0, MASSES, MASSES), -1,
              gram(random_matrix(MASSES, MASSES, 1)));
    AT(ends[1], N - 1, N - 2) = -2;
    const double knots[] = {0, 1, 2};
    const mat samples = zeros(N * N, 3), b = random_matrix(N, 2, 1);
    for (int k = 0; k < 3; k++) {
        drifting(&AT(samples, 0, k), knots[k], ends);
    }
    for (lyric_equation equation = LYRIC_LQR; equation <= LYRIC_KALMAN; equation++) {
        lyric_problem *p = PROBLEM(equation, .b = b, .c = transposed(b));
        assert_ok(lyric_problem_set_function(p, LYRIC_A, N, N, drifting, ends, &error));
        const mat exact = solution(p, 2, options_of(LYRIC_CVODE, 0, 1e-12));
        assert_ok(
            lyric_problem_set_samples(p, LYRIC_A, N, N, 3, knots, samples.v, LYRIC_LINEAR, &error));
        assert_close(solution(p, 2, options_of(LYRIC_AUTO, 0, 0)), exact, PROMISED);
    }
}
