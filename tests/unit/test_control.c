/* What LQR and Kalman mean, checked without going through the reduction to the one form. */
#include "lib/dense/factor.h"
#include "tests/support/check.h"

enum { N = 4, M = 2 };

static mat inverse_of(mat a) {
    const mat lu = copy_of(a), x = eye(a.rows, 1);
    int pivots[64];
    assert_true(lu_factor(lu, pivots));
    lu_solve(x, lu, pivots);
    return x;
}

static mat form(mat left, mat middle, mat right) {
    return times(times(transposed(left), middle), right);
}

/* The kinds of E: general, symmetric definite with a symmetric A, diagonal with both signs, and
 * none. */
static matrices plant(int kind) {
    const mat masses[] = {plus(eye(N, 1), 1, random_matrix(N, N, 0.3)), banded(N, 1, 4, 1),
                          ROWS(N, N, 2, 0, 0, 0, 0, -3, 0, 0, 0, 0, 0.5, 0, 0, 0, 0, 1), NO_MAT};
    return (matrices){.a = kind == 1 ? random_symmetric(N) : random_matrix(N, N, 1),
                      .b = random_matrix(N, M, 1),
                      .c = random_matrix(3, N, 1),
                      .e = masses[kind],
                      .q = plus(gram(random_matrix(3, 3, 1)), 1, eye(3, 1)),
                      .r = ROWS(M, M, 2, 0.3, 0.3, 0.5),
                      .s = random_matrix(N, M, 0.2),
                      .qf = gram(random_matrix(N, N, 1))};
}

static double wobble(double t, void *user) {
    (void)user;
    return 1 + 0.5 * sin(3 * t);
}

/* The slope of (x, cost) under u = −K x, where A and R carry `scale`. */
static mat closed_loop(const matrices *m, double scale, mat k, mat state) {
    const mat x = mat_block(state, 0, 0, N, 1), u = plus(zeros(M, 1), -1, times(k, x)),
              y = times(m->c, x);
    const mat push = plus(times(m->b, u), scale, times(m->a, x)), slope = zeros(N + 1, 1);
    mat_copy(mat_block(slope, 0, 0, N, 1), m->e.v ? times(inverse_of(m->e), push) : push);
    slope.v[N] = form(y, m->q, y).v[0] + scale * form(u, m->r, u).v[0] + 2 * form(x, m->s, u).v[0];
    return slope;
}

TEST(the_closed_loop_costs_what_x_predicts) {
    enum { STEPS = 200, POINTS = 2 * STEPS + 1 };
    const double start = -1, h = 2.0 / STEPS;
    double grid[POINTS];
    for (int k = 0; k < POINTS; k++) {
        grid[k] = start + k * h / 2;
    }
    for (int kind = 0; kind < 8; kind++) {
        const matrices m = plant(kind % 4);
        const bool varies = kind >= 4;
        lyric_problem *p = problem_of(LYRIC_LQR, m);
        assert_ok(lyric_problem_set_scale(p, LYRIC_A, varies ? wobble : NULL, NULL, &error));
        assert_ok(lyric_problem_set_scale(p, LYRIC_R, varies ? wobble : NULL, NULL, &error));
        const mat all_x = zeros(N, N * POINTS), all_k = zeros(M, N * POINTS);
        assert_ok(lyric_solve_arrays(solver_of(p, start, 1, options_of(LYRIC_AUTO, 0, 0)), all_x.v,
                                     all_k.v, POINTS, grid, &error));
        mat state = ROWS(N + 1, 1, 1, -2, 0.5, 0.7, 0);
        const mat x0 = mat_block(state, 0, 0, N, 1), ex0 = m.e.v ? times(m.e, x0) : x0;
        for (int k = 0; k + 2 < POINTS; k += 2) {
            mat slope = zeros(N + 1, 1), next = state;
            for (int stage = 0; stage < 4; stage++) { /* the classical Runge-Kutta method */
                const int ahead = (stage + 1) / 2;
                slope = closed_loop(&m, varies ? wobble(grid[k + ahead], NULL) : 1,
                                    mat_cols(all_k, (k + ahead) * N, N),
                                    plus(state, ahead * h / 2, slope));
                next = plus(next, ahead == 1 ? h / 3 : h / 6, slope);
            }
            state = next;
        }
        const mat last = mat_block(state, 0, 0, N, 1);
        context("kind %d", kind);
        assert_close(plus(form(last, m.qf, last), 1, mat_block(state, N, 0, 1, 1)),
                     form(ex0, mat_cols(all_x, 0, N), ex0), 1e-6);
    }
}

TEST(lqr_and_kalman_are_dual_for_every_method) {
    FROM_METHOD(id, LYRIC_AUTO) {
        matrices m = plant((int)id % 3);
        m.s = NO_MAT;
        const mat e_inverse = inverse_of(m.e), x0 = form(e_inverse, m.qf, e_inverse);
        const lyric_problem *dual =
            PROBLEM(LYRIC_KALMAN, .a = transposed(m.a), .e = transposed(m.e), .b = transposed(m.c),
                    .c = transposed(m.b), .q = m.q, .r = m.r, .x0 = x0);
        const lyric_options options = options_of(id, id >= LYRIC_CVODE ? 0 : 300, 1e-11);
        const lyric_record *regulator =
            record_at(solver_of(problem_of(LYRIC_LQR, m), 0, 1, options), 0.3);
        const lyric_record *filter = record_at(solver_of(dual, 5, 6, options), 5.7);
        context("%s", lyric_method_name(id));
        assert_close(x_of(regulator), x_of(filter), 1e-9);
        assert_close(k_of(regulator), transposed(k_of(filter)), 1e-9);
        assert_close(x_of(filter), solution(dual, 0.7, options_of(LYRIC_FLOW, 0, 0)), 1e-2);
    }
}

TEST(a_long_horizon_satisfies_the_algebraic_equation) {
    for (int kind = 0; kind < 3; kind++) {
        const matrices m = plant(kind);
        const lyric_record *record =
            record_at(solver_of(problem_of(LYRIC_LQR, m), 0, 1e6, options_of(LYRIC_AUTO, 0, 0)), 0);
        const mat x = x_of(record), k = k_of(record), half = form(m.a, x, m.e);
        assert_close(times(m.r, k), plus(form(m.b, x, m.e), 1, transposed(m.s)), 1e-13);
        assert_close(plus(plus(half, 1, transposed(half)), 1, form(m.c, m.q, m.c)), form(k, m.r, k),
                     1e-11);
    }
}

TEST(a_mass_matrix_in_the_papers_form) {
    for (int kind = 0; kind < 3; kind++) {
        const matrices m = plant(kind);
        const mat e_inverse = inverse_of(m.e), g = gram(m.b), q = gram(transposed(m.c)),
                  exact = zeros(N, N);
        exact_riccati(exact, times(e_inverse, m.a), g,
                      times(times(e_inverse, q), transposed(e_inverse)), m.qf, 2);
        const lyric_options options = options_of(LYRIC_AUTO, 0, 0);
        assert_close(
            solution(PROBLEM(LYRIC_RICCATI, .a = m.a, .e = m.e, .g = g, .q = q, .x0 = m.qf), 2,
                     options),
            exact, 1e-12);
        assert_close(solution(PROBLEM(LYRIC_RICCATI, .a = m.a, .e = m.e, .b = m.b,
                                      .c = transposed(m.c), .x0 = m.qf),
                              2, options),
                     exact, 1e-12);
    }
}

TEST(states_in_very_different_units_lose_no_accuracy) {
    const mat d = ROWS(N, N, 1e6, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1e-6, 0, 0, 0, 0, 3e3),
              d_inverse = inverse_of(d);
    FROM_METHOD(id, LYRIC_AUTO) {
        const matrices m = plant(id % 2 ? 3 : 0);
        const lyric_problem *scaled = PROBLEM(
            LYRIC_LQR, .a = form(d_inverse, m.a, d), .e = m.e.v ? form(d_inverse, m.e, d) : m.e,
            .b = times(d_inverse, m.b), .c = times(m.c, d), .q = m.q, .r = m.r, .s = times(d, m.s),
            .qf = form(d, m.qf, d));
        const lyric_options options =
            options_of(id, id >= LYRIC_BDF1 && id <= LYRIC_BDF4 ? 200 : 0, 1e-6);
        const mat exact = solution(problem_of(LYRIC_LQR, m), 1, options_of(LYRIC_FLOW, 0, 0));
        const double usual = relative_error(solution(problem_of(LYRIC_LQR, m), 1, options), exact);
        /* The methods of high order take a few steps, whose error is anywhere below rtol. */
        const double limit = id >= LYRIC_DOP853 ? options.rtol : 10 * usual + 1e-13;
        context("%s", lyric_method_name(id));
        assert_close(form(d_inverse, solution(scaled, 1, options), d_inverse), exact, limit);
    }
}

/* Balancing makes this damped oscillator tiny beside the slow state, though to the user it is as
 * large. */
TEST(the_tolerance_holds_in_the_users_units_too) {
    for (int side = 0; side < 2; side++) {
        const mat a = side ? ROWS(3, 3, 0, 1, 0, -1e8, -1e4, 0, 0, 0, -1)
                           : ROWS(3, 3, -1e4, -1e8, 0, 1, 0, 0, 0, 0, -1);
        const mat x0 = ROWS(3, 3, !side, 0, 0, 0, side, 0, 0, 0, 1), exact = zeros(3, 3);
        exact_riccati(exact, a, eye(3, 1e-3), zeros(3, 3), x0, 5e-5);
        const lyric_method ids[] = {LYRIC_FLOW,  LYRIC_EXPRK2, LYRIC_EXPRB3,
                                    LYRIC_CVODE, LYRIC_DOP853, LYRIC_RADAU};
        for (int k = 0; k < LENGTH(ids); k++) {
            context("%s, side %d", lyric_method_name(ids[k]), side);
            assert_close(solution(PROBLEM(LYRIC_RICCATI, .a = a, .g = eye(3, 1e-3), .x0 = x0), 5e-5,
                                  options_of(ids[k], 0, 1e-7)),
                         exact, 1e-5);
        }
    }
}

static lyric_status create(matrices m) {
    lyric_solver *solver = NULL;
    return try_solver(&solver, problem_of(LYRIC_LQR, m), 0, 1, options_of(LYRIC_AUTO, 0, 0));
}

TEST(weights_are_checked_at_a_users_tolerance) {
    const mat a = banded(2, 0, 0, 1), b = eye(2, 1), singular = ROWS(2, 2, 0.1, 0.3, 0.3, 0.9);
    assert_ok(
        create((matrices){.a = a, .b = b, .q = ROWS(2, 2, 1, 0.1 + 0.2, 0.3, 1), .qf = singular}));
    assert_ok(create((matrices){.a = a,
                                .b = b,
                                .r = ROWS(2, 2, 1e12, 0.5, 0.5, 1e-12),
                                .e = ROWS(2, 2, 1e-9, 1e-9, 0, 1e9)}));
    assert_refused(create((matrices){.a = a, .b = b, .r = singular}), "R is singular");
    assert_refused(create((matrices){.a = singular, .b = b, .e = singular}), "E is singular");
    assert_refused(create((matrices){.a = a, .b = b, .c = ROWS(2, 1, 1, 0)}),
                   "transpose would fit");
    assert_refused(lyric_problem_set_dense(PROBLEM(LYRIC_LQR, .a = a), LYRIC_Q, 2, 2,
                                           ROWS(2, 2, 1e6, 0, 1e-3, 1e-6).v, 2, &error),
                   "Q must be symmetric");
}
