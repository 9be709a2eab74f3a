/* Samples that go in, and tables and trajectories that come out. */
#include "tests/support/check.h"

static double table_value(const lyric_table *table, double t) {
    double value = 0;
    lyric_table_at(table, &value, t);
    return value;
}

/* x' = 1 − c² x² from zero has x = tanh(c t) / c, so the gain is tanh(c t). */
TEST(a_table_follows_a_transient_at_any_scale) {
    for (int k = -2; k <= 6; k += 4) {
        const double c = pow(10, k), start = k > 0 ? 0 : -300;
        const lyric_problem *p = PROBLEM(LYRIC_KALMAN, .a = zeros(1, 1), .c = eye(1, c));
        lyric_table *table = NULL;
        assert_ok(lyric_table_create(&table, p, start, 7, NULL, LYRIC_QUANTITY_K, &error));
        for (int step = 0; step < 40; step++) {
            const double t = start + (7 - start) * pow(0.6, step);
            context("c = %g, t = %g", c, t);
            assert_below(fabs(table_value(table, t) / tanh(c * (t - start)) - 1), 1e-7);
        }
        assert_below(table->error, 1e-7);
        assert_true(table_value(table, start - 1) == 0);
        lyric_table_free(table);
    }
}

/* With A = Q = 0, 1 / x is the integral of 1 / R. */
TEST(held_samples_make_a_gain_that_jumps_and_can_be_set_again) {
    lyric_problem *p =
        PROBLEM(LYRIC_KALMAN, .a = zeros(1, 1), .c = eye(1, 1), .q = zeros(1, 1), .x0 = eye(1, 1));
    const double times[] = {0, 1}, first[] = {5, 7}, weights[] = {1, 0.25};
    assert_ok(lyric_problem_set_samples(p, LYRIC_R, 1, 1, 2, times, first, LYRIC_HOLD, &error));
    lyric_solver *solver = solver_of(p, 0, 2, options_of(LYRIC_AUTO, 0, 0));
    assert_ok(lyric_problem_set_samples(p, LYRIC_R, 1, 1, 2, times, weights, LYRIC_HOLD, &error));
    assert_ok(lyric_solver_reset(solver, &error));
    assert_close(x_of(record_at(solver, 2)), eye(1, 1.0 / 6), 1e-7);
    lyric_table *table = NULL;
    assert_ok(lyric_table_create(&table, p, 0, 2, NULL, LYRIC_QUANTITY_K, &error));
    assert_below(fabs(table_value(table, 1 - 1e-12) - 0.5), 1e-7);
    assert_below(fabs(table_value(table, 1) - 2), 1e-7);
    assert_below(fabs(table_value(table, 1.5) - 1), 1e-7);
    lyric_table_free(table);
}

/* With A = Q = 0 and C = R = X0 = 1, the k-th reading leaves x = 1 / (k + 1), which is its gain. */
TEST(the_gain_of_a_reading_is_there_at_its_instant_alone) {
    const double starts[] = {0, 1.7e9};
    for (int round = 0; round < LENGTH(starts); round++) {
        const double start = starts[round], times[] = {start, start + 0.3, start + 0.7, start + 1};
        lyric_problem *p = PROBLEM(LYRIC_KALMAN, .a = zeros(1, 1), .c = eye(1, 1), .q = zeros(1, 1),
                                   .x0 = eye(1, 1));
        assert_ok(lyric_problem_set_measurements(p, LENGTH(times), times, &error));
        lyric_table *k = NULL, *x = NULL;
        assert_ok(lyric_table_create(&k, p, start, start + 1, NULL, LYRIC_QUANTITY_K, &error));
        assert_ok(lyric_table_create(&x, p, start, start + 1, NULL, LYRIC_QUANTITY_X, &error));
        for (int i = 0; i < LENGTH(times); i++) {
            context("start %g, reading %d", start, i);
            assert_below(fabs(table_value(k, times[i]) * (i + 2) - 1), 1e-12);
            assert_below(fabs(table_value(x, times[i]) * (i + 2) - 1), 1e-12);
            if (i > 0) {
                assert_true(table_value(k, times[i] - 1e-4) == 0);
                assert_below(fabs(table_value(x, times[i] - 1e-4) * (i + 1) - 1), 1e-12);
            }
        }
        lyric_table_free(k);
        lyric_table_free(x);
    }
}

/* An integrator with unit weights has K = tanh(end − t), and follows a constant r with K r. */
TEST(a_trajectory_gives_any_time_in_any_order_and_then_recalls_it) {
    lyric_problem *p = PROBLEM(LYRIC_LQR, .a = zeros(1, 1), .b = eye(1, 1));
    set(p, LYRIC_REFERENCE, eye(1, 3));
    lyric_trajectory *kept = NULL;
    assert_ok(lyric_trajectory_create(&kept, p, -2, 5, NULL, &error));
    double value = 0, again = 0, estimate = 0;
    for (lyric_quantity which = LYRIC_QUANTITY_X; which <= LYRIC_QUANTITY_FEEDFORWARD; which++) {
        assert_false(lyric_trajectory_recall(kept, &value, NULL, which, 1));
        for (int k = 0; k < 30; k++) {
            const double t = -2 + fmod(4.3 * k, 7);
            const double exact = (which == LYRIC_QUANTITY_FEEDFORWARD ? 3 : 1) * tanh(5 - t);
            context("quantity %d, t = %g", (int)which, t);
            assert_ok(lyric_trajectory_at(kept, &value, &estimate, which, t, &error));
            assert_below(fabs(value / exact - 1), 10 * estimate + 1e-13);
            assert_below(estimate, 1e-7);
            assert_true(k == 0 || (lyric_trajectory_recall(kept, &again, NULL, which, t) &&
                                   fabs(again - value) <= 1e-14));
        }
    }
    assert_refused(lyric_trajectory_at(kept, &value, NULL, LYRIC_QUANTITY_K, 6, &error), "outside");
    set(p, LYRIC_B, eye(1, 2));
    assert_refused(lyric_trajectory_at(kept, &value, NULL, LYRIC_QUANTITY_K, 0, &error), "changed");
    lyric_trajectory_free(kept);
}

TEST(bad_samples_are_refused) {
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = eye(1, -1));
    const double times[] = {0, 1, 1}, values[] = {1, NAN, 1};
    lyric_solver *solver = NULL;
    lyric_table *table = NULL;
    assert_refused(lyric_table_create(&table, p, 0, 1, NULL, LYRIC_QUANTITY_K, &error), "gain");
    assert_refused(lyric_problem_set_samples(p, LYRIC_Q, 1, 1, 3, times, times, 0, &error),
                   "ascend");
    assert_refused(lyric_problem_set_samples(p, LYRIC_Q, 1, 1, 1, times, times, 0, &error), "two");
    assert_refused(lyric_problem_set_samples(p, LYRIC_Q, 1, 1, 2, times, values, 0, &error),
                   "t = 1");
    assert_refused(lyric_problem_set_samples(p, LYRIC_Q, 1, 1, 2, times, NULL, 0, &error), "Q");
    assert_ok(lyric_problem_set_samples(p, LYRIC_Q, 1, 1, 2, times, times, LYRIC_CUBIC, &error));
    assert_refused(try_solver(&solver, p, 0, 2, options_of(LYRIC_AUTO, 0, 0)), "extrapolated");
}

static int stop_at_once(void *user) {
    return ++*(int *)user;
}

TEST(the_poll_cancels_and_is_not_asked_again) {
    int calls = 0;
    lyric_options options = options_of(LYRIC_AUTO, 0, 0);
    options.poll = stop_at_once;
    options.poll_user = &calls;
    lyric_solver *solver = solver_of(PROBLEM(LYRIC_LYAPUNOV, .a = eye(3, -1)), 0, 1, options);
    assert_int_equal(lyric_solver_advance(solver, NULL, 1, &error), LYRIC_CANCELLED);
    assert_int_equal(calls, 1);
}
