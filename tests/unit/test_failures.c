/* Failure is loud, names its cause, and hands out no bad record. */
#include "tests/support/check.h"

#include <stdlib.h>

static int count_record(const lyric_record *record, int index, void *user) {
    assert_true(mat_is_finite(x_of(record)));
    assert_int_equal(index, (*(int *)user)++);
    return 0;
}

static int records;

/* To `end`, with 11 outputs. */
static lyric_status attempt(const lyric_problem *problem, double end, lyric_options options) {
    double outputs[11];
    for (int k = 0; k <= 10; k++) {
        outputs[k] = end * k / 10;
    }
    records = 0;
    return lyric_solve(solver_of(problem, 0, end, options), 11, outputs, count_record, &records,
                       &error);
}

static double time_in_message(void) {
    const char *at = strstr(error.message, "t = ");
    return at ? strtod(at + 4, NULL) : NAN;
}

/* X = tan(t) I: two eigenvalues escape together, so no determinant changes sign. */
static lyric_problem *tangent(void) {
    return PROBLEM(LYRIC_RICCATI, .a = zeros(2, 2), .g = eye(2, -1), .q = eye(2, 1));
}

TEST(adaptive_methods_report_the_escape_time) {
    FROM_METHOD(id, LYRIC_AUTO) {
        if (id < LYRIC_BDF1 || id > LYRIC_BDF4) {
            context("%s", lyric_method_name(id));
            assert_fails(attempt(tangent(), 3, options_of(id, 0, 1e-5)), "escape");
            assert_below(fabs(time_in_message() - M_PI / 2), 1e-3);
            assert_int_equal(records, 6);
        }
    }
}

TEST(fixed_steps_do_not_pass_over_a_pole) {
    FROM_METHOD(id, LYRIC_FLOW) {
        for (int steps = 2; steps <= 200 && lyric_method_takes_steps(id); steps *= 10) {
            context("%s with %d steps", lyric_method_name(id), steps);
            assert_fails(attempt(tangent(), 1.7, options_of(id, steps, 0)), "blow");
        }
    }
}

/* The pole of a coupled problem is where high precision sees X change its sign. */
TEST(flow_finds_the_first_pole_of_indefinite_problems) {
    for (int round = 0; round < 10; round++) {
        const mat a = random_matrix(3, 3, 3), g = plus(random_symmetric(3), 1, eye(3, -1.5));
        const mat q = eye(3, 10), x = zeros(3, 3);
        context("round %d", round);
        const lyric_problem *p = PROBLEM(LYRIC_RICCATI, .a = a, .g = g, .q = q);
        assert_fails(attempt(p, 1000, options_of(LYRIC_CVODE, 0, 0)), "escape");
        const double first = time_in_message();
        assert_fails(attempt(p, 1000, options_of(LYRIC_FLOW, 0, 0)), "escape");
        assert_below(fabs(time_in_message() / first - 1), 1e-5);
        exact_riccati(x, a, g, q, zeros(3, 3), first * (1 - 1e-5));
        assert_below(1e3, mat_trace(x));
        exact_riccati(x, a, g, q, zeros(3, 3), first * (1 + 1e-5));
        assert_below(mat_trace(x), -1e3);
    }
}

TEST(overflow_is_reported_by_every_method) {
    const lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = ROWS(2, 2, 5, 1, 0, 2), .q = eye(2, 1));
    FROM_METHOD(id, LYRIC_AUTO) {
        context("%s", lyric_method_name(id));
        assert_fails(
            attempt(p, 200, options_of(id, id >= LYRIC_BDF1 && id <= LYRIC_BDF4 ? 20000 : 0, 1e-4)),
            "overflow");
        assert_int_equal(records, 4);
    }
}

TEST(an_unstable_fixed_step_is_reported_even_while_it_stays_bounded) {
    /* Explicit Euler on x' = 1 − x² is the logistic map: unstable from h = 1, and bounded to h
     * = 1.5. */
    const lyric_problem *p =
        PROBLEM(LYRIC_RICCATI, .a = zeros(1, 1), .g = eye(1, 1), .q = eye(1, 1));
    assert_ok(attempt(p, 0.9 * 50, options_of(LYRIC_EXPEULER, 50, 0)));
    for (int tenths = 11; tenths <= 30; tenths++) {
        context("h = %d tenths", tenths);
        assert_fails(attempt(p, tenths * 5, options_of(LYRIC_EXPEULER, 50, 0)), "unstable");
    }
}

TEST(a_solution_that_zigzags_by_itself_is_not_called_unstable) {
    const lyric_problem *p = PROBLEM(LYRIC_RICCATI, .a = banded(2, -M_PI / 2, 0, M_PI / 2),
                                     .g = eye(2, 1e-6), .x0 = ROWS(2, 2, 1, 0, 0, 0));
    assert_ok(attempt(p, 40, options_of(LYRIC_EXPRB2, 40, 0)));
}

TEST(a_newton_iteration_without_a_root_is_reported) {
    assert_fails(attempt(tangent(), 1.4, options_of(LYRIC_BDF1, 1, 0)), "Newton");
}

static double pole_scale(double t, void *user) {
    (void)user;
    return -1 / (t - M_SQRT1_2) / fabs(t - M_SQRT1_2);
}

TEST(a_singular_coefficient_underflows_the_step) {
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = eye(1, -1), .q = eye(1, 1));
    assert_ok(lyric_problem_set_scale(p, LYRIC_Q, pole_scale, NULL, &error));
    assert_fails(attempt(p, 1, options_of(LYRIC_EXPRB3, 0, 0)), "underflow");
    assert_below(fabs(time_in_message() - M_SQRT1_2), 1e-6);
    assert_int_equal(records, 8);
}

static int lopsided(double *values, double t, const double *x, void *user) {
    (void)x;
    values[1] = t > 0.5;
    return user && t > 0.25 ? 7 : 0;
}

TEST(a_bad_callback_stops_the_solver) {
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = eye(2, -1), .q = eye(2, 1));
    assert_ok(lyric_problem_set_nonlinear(p, lopsided, NULL, &error));
    assert_refused(attempt(p, 1, options_of(LYRIC_AUTO, 0, 0)), "symmetric");
    assert_ok(lyric_problem_set_nonlinear(p, lopsided, p, &error));
    assert_fails(attempt(p, 1, options_of(LYRIC_CVODE, 0, 0)), "returned 7");
}
