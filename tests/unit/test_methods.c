/* One suite over every method. The problems with varying coefficients have manufactured solutions.
 */
#include "tests/support/check.h"

enum { N = 3 };

typedef struct {
    lyric_method id;
    int order;              /* 0 for a method that takes no fixed steps */
    bool adaptive, general; /* general: it takes an N(t, X) */
} traits;

static const traits methods[] = {
    {LYRIC_EXPEULER, 1, true, true}, {LYRIC_EXPRK2, 2, true, true},  {LYRIC_EXPRK3, 3, true, true},
    {LYRIC_EXPRK4, 4, true, true},   {LYRIC_EXPRB2, 2, true, false}, {LYRIC_EXPRB3, 3, true, false},
    {LYRIC_EXPRB4, 4, true, false},  {LYRIC_BDF1, 1, false, true},   {LYRIC_BDF2, 2, false, true},
    {LYRIC_BDF3, 3, false, true},    {LYRIC_BDF4, 4, false, true},   {LYRIC_CVODE, 0, true, true},
    {LYRIC_DOP853, 0, true, true},   {LYRIC_RADAU, 0, true, true},   {LYRIC_HYBRID, 0, true, true},
    {LYRIC_STRANG, 2, true, false},  {LYRIC_ROS2, 2, true, true},    {LYRIC_AUTO, 0, true, true},
    {LYRIC_EXPRB5, 5, true, false}};

#define FOR_EACH_METHOD(m) for (const traits *(m) = methods; (m) < methods + LENGTH(methods); (m)++)

typedef struct {
    lyric_problem *problem;
    mat exact; /* at t = 1 */
} example;

static matrices constant_data(void) {
    return (matrices){.a = ROWS(N, N, -2, 1, 0.5, -1.5, -1, 1, 0.3, -0.7, 0.4),
                      .g = gram(ROWS(N, 2, 1, 0, 0.5, 0.6, 0, 0.8)),
                      .q = gram(ROWS(N, 2, 1, 0.2, 0, 1, 0.7, 0)),
                      .x0 = eye(N, 0.3)};
}

static mat constant_solution(double t) {
    const matrices m = constant_data();
    const mat x = zeros(N, N);
    exact_riccati(x, m.a, m.g, m.q, m.x0, t);
    return x;
}

static example constant_example(void) {
    return (example){problem_of(LYRIC_RICCATI, constant_data()), constant_solution(1)};
}

/* X(t), or its derivative. */
static double wanted(int i, int j, double t, bool derivative) {
    const double rate = 1 + 0.5 * (i + j), phase = i * j;
    return derivative ? 0.3 * rate * cos(rate * t + phase) : (i == j) + 0.3 * sin(rate * t + phase);
}

/* A(s) and A(t) do not commute. */
static double drift(int i, int j, double t) {
    return (i == j ? -1.5 : 0) + (i < j ? cos(2 * t + i) : i > j ? t - 0.5 * j : 0);
}

static double weight(int i, int j, double t) {
    return i == j ? 0.5 + 0.3 * sin(t + i) : 0.1 * t;
}

static int fill(double *values, double t, void *user) {
    double (*entry)(int, int, double) = *(double (**)(int, int, double))user;
    for (int k = 0; k < N * N; k++) {
        values[k] = entry(k % N, k / N, t);
    }
    return 0;
}

static double linear_forcing(int i, int j, double t) {
    double value = wanted(i, j, t, true);
    for (int k = 0; k < N; k++) {
        value -= drift(i, k, t) * wanted(k, j, t, false) + wanted(i, k, t, false) * drift(j, k, t);
    }
    return value;
}

static double riccati_forcing(int i, int j, double t) {
    double value = linear_forcing(i, j, t);
    for (int k = 0; k < N * N; k++) {
        value += wanted(i, k % N, t, false) * weight(k % N, k / N, t) * wanted(k / N, j, t, false);
    }
    return value;
}

/* Entry by entry, which no Riccati term can be. It vanishes on the wanted solution. */
static int nonlinear(double *values, double t, const double *x, void *user) {
    (void)user;
    for (int k = 0; k < N * N; k++) {
        values[k] = sin(2 * x[k]) - sin(2 * wanted(k % N, k / N, t, false));
    }
    return 0;
}

static mat wanted_at(double t) {
    const mat x = zeros(N, N);
    for (int k = 0; k < N * N; k++) {
        x.v[k] = wanted(k % N, k / N, t, false);
    }
    return x;
}

static example varying_example(bool general) {
    static double (*entries[])(int, int, double) = {drift, weight, riccati_forcing, linear_forcing};
    lyric_problem *p = PROBLEM(general ? LYRIC_LYAPUNOV : LYRIC_RICCATI, .x0 = wanted_at(0));
    assert_ok(lyric_problem_set_function(p, LYRIC_A, N, N, fill, &entries[0], &error));
    assert_ok(lyric_problem_set_function(p, LYRIC_Q, N, N, fill, &entries[2 + general], &error));
    assert_ok(general ? lyric_problem_set_nonlinear(p, nonlinear, NULL, &error)
                      : lyric_problem_set_function(p, LYRIC_G, N, N, fill, &entries[1], &error));
    return (example){p, wanted_at(1)};
}

static double error_of(example e, lyric_options options) {
    const mat x = solution(e.problem, 1, options);
    assert_true(mat_is_symmetric(x));
    return relative_error(x, e.exact);
}

static void check_orders(example e, bool general) {
    FOR_EACH_METHOD(m) {
        if (m->order > 0 && (m->general || !general)) {
            context("%s", lyric_method_name(m->id));
            const int steps = m->order < 5 ? 64 : 32; /* to stay above rounding */
            const double observed = log2(error_of(e, options_of(m->id, steps, 0)) /
                                         error_of(e, options_of(m->id, 2 * steps, 0)));
            assert_below(fabs(observed - m->order), 0.3);
        }
    }
}

TEST(orders_with_constant_coefficients) {
    check_orders(constant_example(), false);
}

TEST(orders_with_varying_coefficients) {
    check_orders(varying_example(false), false);
}

TEST(orders_with_a_general_nonlinearity) {
    check_orders(varying_example(true), true);
}

TEST(orders_survive_a_break_between_grid_points) {
    const example e = varying_example(false);
    assert_ok(lyric_problem_set_breaks(e.problem, 1, &(double){1.0 / 3}, &error));
    check_orders(e, false);
}

TEST(adaptive_methods_deliver_a_hundred_times_rtol) {
    const example examples[] = {constant_example(), varying_example(false), varying_example(true)};
    FOR_EACH_METHOD(m) {
        for (int k = 0; k < 2 + m->general && m->adaptive; k++) {
            for (int digits = 4; digits <= 10; digits += 3) {
                /* The methods of low order take 1e5 steps at the last tolerance: once is enough. */
                if (digits < 10 || k == 0 || m->order == 0 || m->order > 2) {
                    context("%s, example %d, rtol 1e-%d", lyric_method_name(m->id), k, digits);
                    assert_below(error_of(examples[k], options_of(m->id, 0, pow(10, -digits))),
                                 pow(10, 2 - digits));
                }
            }
        }
    }
}

TEST(outputs_between_steps_are_as_accurate_and_leave_the_steps_alone) {
    const example e = constant_example();
    FOR_EACH_METHOD(m) {
        const lyric_options options = options_of(m->id, m->order ? 40 : 0, 0);
        lyric_solver *solver = solver_of(e.problem, 0, 1, options),
                     *on_grid = solver_of(e.problem, 0, 1, options);
        context("%s", lyric_method_name(m->id));
        for (int k = 1; k < 40; k += 6) {
            const double t = (k + 0.6) / 40, next = (k + 1.0) / 40;
            const double usual =
                relative_error(x_of(record_at(on_grid, next)), constant_solution(next));
            const mat x = x_of(record_at(solver, t));
            assert_true(mat_is_symmetric(x));
            assert_close(x, constant_solution(t), m->order ? 2 * usual : 1e-6);
        }
        assert_close(x_of(record_at(solver, 1)), solution(e.problem, 1, options), 1e-13);
        assert_true(!m->order || lyric_solver_statistics(solver)->steps == 40);
    }
}

TEST(every_method_agrees_with_cvode_on_a_stiff_sparse_problem) {
    const lyric_problem *p =
        PROBLEM(LYRIC_RICCATI, .a = advection_diffusion(8, 10), .b = strip_load(8, 0, 0.2),
                .c = strip_load(8, 0, 0.7), .x0 = eye(64, 1));
    const mat reference = solution(p, 0.05, options_of(LYRIC_CVODE, 0, 1e-11));
    FOR_EACH_METHOD(m) {
        context("%s", lyric_method_name(m->id));
        assert_close(solution(p, 0.05, options_of(m->id, m->order ? 100 : 0, 0)), reference,
                     m->order ? 20 * pow(0.01, m->order) * pow(2, m->order) : 1e-6);
    }
}

TEST(the_papers_kernel_gives_the_same_steps) {
    const example e = varying_example(false);
    for (lyric_method id = LYRIC_EXPEULER; id <= LYRIC_EXPRB4; id++) {
        lyric_options plain = options_of(id, 5, 0);
        plain.kernel = LYRIC_KERNEL_TAYLOR;
        assert_close(solution(e.problem, 1, plain), solution(e.problem, 1, options_of(id, 5, 0)),
                     1e-12);
    }
}

TEST(a_solution_that_decays_by_many_orders_keeps_its_relative_accuracy) {
    const mat a = ROWS(2, 2, -40, 9, -3, -55), exact = zeros(2, 2);
    exact_riccati(exact, a, zeros(2, 2), zeros(2, 2), eye(2, 1), 1);
    for (lyric_method id = LYRIC_AUTO; id <= LYRIC_EXPRB4; id++) {
        context("%s", lyric_method_name(id));
        assert_close(
            solution(PROBLEM(LYRIC_LYAPUNOV, .a = a, .x0 = eye(2, 1)), 1, options_of(id, 2, 0)),
            exact, 1e-13);
    }
}

static double growing_mass(double t, void *user) {
    (void)user;
    return 1 + t;
}

static int minus_square(double *n, double t, const double *x, void *user) {
    (void)t, (void)user;
    *n = -*x * *x;
    return 0;
}

/* (1 + t)² x' = −x² from x = 1 has 1 / x = 2 − 1 / (1 + t). */
TEST(a_general_nonlinearity_beside_a_mass_that_varies) {
    lyric_problem *p = PROBLEM(LYRIC_LYAPUNOV, .a = zeros(1, 1), .e = eye(1, 1), .x0 = eye(1, 1));
    assert_ok(lyric_problem_set_scale(p, LYRIC_E, growing_mass, NULL, &error));
    assert_ok(lyric_problem_set_nonlinear(p, minus_square, NULL, &error));
    assert_close(solution(p, 3, options_of(LYRIC_AUTO, 0, 0)), eye(1, 1 / 1.75), 1e-7);
}

TEST(methods_say_why_they_cannot_solve_a_problem) {
    lyric_solver *solver = NULL;
    const lyric_problem *varying = varying_example(false).problem,
                        *general = varying_example(true).problem;
    assert_refused(try_solver(&solver, varying, 0, 1, options_of(LYRIC_FLOW, 0, 0)), "A varies");
    assert_refused(try_solver(&solver, general, 0, 1, options_of(LYRIC_EXPRB3, 0, 0)), "N(t, X)");
    assert_refused(try_solver(&solver, varying, 0, 1, options_of(LYRIC_BDF2, 0, 0)), "steps");
    assert_refused(try_solver(&solver, varying, 0, 1, options_of(LYRIC_CVODE, 9, 0)), "own steps");
}
