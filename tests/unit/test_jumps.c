/* Coefficients that jump, switch off or pulse, given as callbacks that say nothing of it. */
#include "tests/support/check.h"

static const lyric_method adaptive[] = {LYRIC_AUTO,   LYRIC_EXPEULER, LYRIC_EXPRK2,
                                        LYRIC_EXPRK4, LYRIC_EXPRB2,   LYRIC_EXPRB3,
                                        LYRIC_CVODE,  LYRIC_DOP853,   LYRIC_RADAU};

static double outside(double t, void *user) {
    const double *window = user;
    return t <= window[0] || t >= window[1];
}

static const mat *outage_pieces(const double *window, double end) {
    static mat pieces[3];
    const mat a = ROWS(2, 2, 0, 1, -1, -0.1), g = ROWS(2, 2, 10, 0, 0, 0);
    const double lengths[] = {window[0], window[1] - window[0], end - window[1]};
    for (int k = 0; k < 3; k++) {
        pieces[k] = zeros(2, 2);
        exact_riccati(pieces[k], a, k == 1 ? zeros(2, 2) : g, eye(2, 1),
                      k ? pieces[k - 1] : eye(2, 1), lengths[k]);
    }
    return pieces;
}

static lyric_problem *outage(const double *window) {
    lyric_problem *p = PROBLEM(LYRIC_KALMAN, .a = ROWS(2, 2, 0, 1, -1, -0.1), .c = ROWS(1, 2, 1, 0),
                               .r = eye(1, 0.1), .x0 = eye(2, 1));
    assert_ok(lyric_problem_set_scale(p, LYRIC_C, outside, (void *)window, &error));
    return p;
}

TEST(a_sensor_outage_is_found_also_in_a_steady_state) {
    const double windows[][3] = {{1, 2, 3}, {97.31, 97.53, 98}};
    for (int w = 0; w < LENGTH(windows); w++) {
        const double end = windows[w][2];
        for (int k = 0; k < LENGTH(adaptive); k++) {
            context("%s, window %d", lyric_method_name(adaptive[k]), w);
            assert_close(solution(outage(windows[w]), end, options_of(adaptive[k], 0, 1e-6)),
                         outage_pieces(windows[w], end)[2], 1e-5);
        }
    }
}

TEST(known_breaks_catch_an_outage_too_short_for_the_survey_and_keep_the_order) {
    const double window[] = {0.7001, 0.7002};
    lyric_problem *p = outage(window);
    assert_ok(lyric_problem_set_breaks(p, 2, (double[]){window[1], window[0]}, &error));
    const mat exact = outage_pieces(window, 1)[2];
    assert_close(solution(p, 1, options_of(LYRIC_AUTO, 0, 1e-10)), exact, 1e-9);
    assert_close(solution(p, 1, options_of(LYRIC_EXPRB4, 400, 0)), exact, 1e-9);
    assert_close(solution(p, 1, options_of(LYRIC_BDF4, 800, 0)), exact, 1e-8);
}

static double pulse(double t, void *user) {
    (void)user;
    return 1 + 50 * exp(-pow((t - 7.3) / 0.02, 2));
}

TEST(a_smooth_pulse_is_not_stepped_over) {
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = zeros(1, 1), .q = eye(1, 1));
    assert_ok(lyric_problem_set_scale(p, LYRIC_Q, pulse, NULL, &error));
    for (int k = 0; k < LENGTH(adaptive); k++) {
        context("%s", lyric_method_name(adaptive[k]));
        assert_close(solution(p, 10, options_of(adaptive[k], 0, 1e-6)), eye(1, 10 + sqrt(M_PI)),
                     1e-4);
    }
}

static double late_power(double t, void *user) {
    return t > 0.3 ? pow(t - 0.3, *(const double *)user) : 0;
}

/* The relative error of a first step away from zero does not fall with the step. */
TEST(a_solution_can_leave_zero_late_and_slowly) {
    for (int power = 0; power <= 5; power++) {
        double exponent = power;
        lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = zeros(1, 1), .q = eye(1, 1));
        assert_ok(lyric_problem_set_scale(p, LYRIC_Q, late_power, &exponent, &error));
        for (int k = 0; k < LENGTH(adaptive); k++) {
            context("%s, power %d", lyric_method_name(adaptive[k]), power);
            assert_close(solution(p, 1.3, options_of(adaptive[k], 0, 1e-5)),
                         eye(1, 1.0 / (power + 1)), 1e-3);
        }
    }
}
