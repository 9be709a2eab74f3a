/* The promises of the public API. The linker routes the library's allocations through this file. */
#include "bindings/threads.h"
#include "tests/support/check.h"

#include <pthread.h>
#include <sched.h>

static atomic_long allocations;
static long fail_at = -1;

// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void *__wrap_realloc(void *old, size_t size);

void *__wrap_calloc(size_t count, size_t size) {
    return allocations++ == fail_at ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *old, size_t size) {
    return allocations++ == fail_at ? NULL : __real_realloc(old, size);
}
// NOLINTEND(bugprone-reserved-identifier)

static matrices plant(int n) {
    return (matrices){.a = random_matrix(n, n, 1),
                      .b = random_matrix(n, 2, 1),
                      .e = banded(n, 0.1, 1, 0.2),
                      .r = eye(2, 1)};
}

static lyric_options for_method(lyric_method id) {
    return options_of(id, id >= LYRIC_BDF1 && id <= LYRIC_BDF4 ? 20 : 0, 1e-5);
}

TEST(a_solver_is_reset_and_reused_for_new_values_without_allocating) {
    FROM_METHOD(id, LYRIC_AUTO) {
        const matrices first = plant(5), second = plant(5);
        lyric_problem *p = problem_of(LYRIC_LQR, first);
        lyric_solver *solver = solver_of(p, 0, 1, for_method(id));
        record_at(solver, 0.4);
        const long before = allocations;
        set(p, LYRIC_A, second.a);
        set(p, LYRIC_B, second.b);
        assert_refused(lyric_solver_advance(solver, NULL, 0, &error), "reset");
        assert_ok(lyric_solver_reset(solver, &error));
        const lyric_record *again = record_at(solver, 0);
        assert_int_equal(allocations, before);
        const lyric_record *fresh =
            record_at(solver_of(problem_of(LYRIC_LQR, second), 0, 1, for_method(id)), 0);
        context("%s", lyric_method_name(id));
        assert_close(k_of(again), k_of(fresh), 0);
        set(p, LYRIC_B, random_matrix(5, 3, 1));
        assert_refused(lyric_solver_reset(solver, &error), "new solver");
    }
}

TEST(running_out_of_memory_anywhere_is_a_status) {
    const matrices m = {
        .a = banded(40, 9, -18, 9), .b = random_matrix(40, 1, 1), .c = random_matrix(1, 40, 1)};
    const lyric_problem *p = problem_of(LYRIC_LQR, m);
    for (int kind = 0; kind < 5; kind++) {
        lyric_options options = for_method((lyric_method[]){LYRIC_FLOW, LYRIC_EXPRB3, LYRIC_CVODE,
                                                            LYRIC_FLOW, LYRIC_HYBRID}[kind]);
        options.storage = kind == 3 ? LYRIC_STORAGE_LOW_RANK : LYRIC_STORAGE_DENSE;
        lyric_status status = LYRIC_NO_MEMORY;
        for (long k = 0; status != LYRIC_OK; k++) {
            lyric_solver *solver = NULL;
            fail_at = allocations + k;
            status = lyric_solver_create(&solver, p, 0, 0.01, &options, &error);
            status = status == LYRIC_OK ? lyric_solver_advance(solver, NULL, 0, &error) : status;
            assert_int_equal(status, allocations > fail_at ? LYRIC_NO_MEMORY : LYRIC_OK);
            fail_at = -1;
            lyric_solver_free(solver);
        }
    }
}

static lyric_problem *sampled_filter(mat a) {
    lyric_problem *p = PROBLEM(LYRIC_KALMAN, .a = a, .c = eye(a.rows, 1), .x0 = eye(a.rows, 1));
    assert_ok(lyric_problem_set_measurements(p, 3, (double[]){0.25, 0.5, 1}, &error));
    return p;
}

static lyric_problem *tracking_regulator(mat a) {
    lyric_problem *p = PROBLEM(LYRIC_LQR, .a = a, .b = eye(a.rows, 1));
    mat ones = zeros(a.rows, 1);
    for (int i = 0; i < a.rows; i++) {
        ones.v[i] = 1;
    }
    set(p, LYRIC_REFERENCE, ones);
    set(p, LYRIC_D, eye(a.rows, 0.5));
    return p;
}

TEST(filters_with_readings_and_trackers_are_reused_without_allocating) {
    lyric_problem *(*const makers[])(mat) = {sampled_filter, tracking_regulator};
    for (int kind = 0; kind < LENGTH(makers); kind++) {
        const mat second = random_matrix(4, 4, 1);
        lyric_options options = for_method(LYRIC_AUTO);
        options.outputs = LYRIC_OUTPUT_PHI;
        lyric_problem *p = makers[kind](random_matrix(4, 4, 1));
        lyric_solver *solver = solver_of(p, 0, 1, options);
        record_at(solver, 0.5);
        const long before = allocations;
        set(p, LYRIC_A, second);
        assert_ok(lyric_solver_reset(solver, &error));
        const lyric_record *again = record_at(solver, 0.5);
        assert_int_equal(allocations, before);
        const lyric_record *fresh = record_at(solver_of(makers[kind](second), 0, 1, options), 0.5);
        assert_close(k_of(again), k_of(fresh), 0);
    }
}

TEST(running_out_of_memory_for_readings_outputs_or_the_steady_state_is_a_status) {
    const mat a = banded(3, 1, -3, 2);
    const lyric_problem *problems[] = {sampled_filter(a), tracking_regulator(a)};
    for (int kind = 0; kind < 3; kind++) {
        const bool is_steady = kind == 2;
        lyric_options options = for_method(LYRIC_AUTO);
        options.outputs = is_steady ? LYRIC_OUTPUT_L : LYRIC_OUTPUT_L | LYRIC_OUTPUT_PHI;
        lyric_status status = LYRIC_NO_MEMORY;
        for (long k = 0; status != LYRIC_OK; k++) {
            lyric_solver *solver = NULL;
            context("kind %d, allocation %ld", kind, k);
            fail_at = allocations + k;
            status = is_steady
                         ? lyric_solver_create_steady(&solver, problems[1], &options, &error)
                         : lyric_solver_create(&solver, problems[kind], 0, 1, &options, &error);
            if (status == LYRIC_OK) {
                status = lyric_solver_advance(solver, NULL, is_steady ? 0 : 0.5, &error);
            }
            assert_int_equal(status, allocations > fail_at ? LYRIC_NO_MEMORY : LYRIC_OK);
            fail_at = -1;
            lyric_solver_free(solver);
        }
    }
}

TEST(running_out_of_memory_in_a_trajectory_is_a_status_and_spoils_no_later_value) {
    const mat a = banded(2, 1, -3, 2), exact = zeros(2, 2), found = zeros(2, 2);
    const lyric_problem *problems[] = {sampled_filter(a), tracking_regulator(a)};
    for (int kind = 0; kind < LENGTH(problems); kind++) {
        const lyric_options options = for_method(LYRIC_AUTO);
        mat_copy(exact, x_of(record_at(solver_of(problems[kind], 0, 1, options), 0.7)));
        lyric_status status = LYRIC_NO_MEMORY;
        for (long k = 0; status != LYRIC_OK; k++) {
            lyric_trajectory *kept = NULL;
            lyric_table *table = NULL;
            context("kind %d, allocation %ld", kind, k);
            fail_at = allocations + k;
            status = lyric_trajectory_create(&kept, problems[kind], 0, 1, &options, &error);
            if (status == LYRIC_OK) {
                status = lyric_trajectory_tabulate(kept, &table, LYRIC_QUANTITY_X, &error);
            }
            assert_int_equal(status, allocations > fail_at ? LYRIC_NO_MEMORY : LYRIC_OK);
            fail_at = -1;
            if (kept &&
                lyric_trajectory_at(kept, found.v, NULL, LYRIC_QUANTITY_X, 0.7, NULL) == LYRIC_OK) {
                assert_close(found, exact, 1e-4);
            }
            lyric_table_free(table);
            lyric_trajectory_free(kept);
        }
    }
}

typedef struct {
    lyric_solver *solver;
    mat k;
    lyric_status status;
} job;

static void *solve_job(void *argument) {
    job *j = argument;
    j->status = lyric_solve_arrays(j->solver, NULL, j->k.v, 1, &(double){0}, NULL);
    return NULL;
}

TEST(separate_solvers_on_separate_threads_share_one_problem) {
    const lyric_method ids[] = {LYRIC_FLOW,  LYRIC_EXPRB4, LYRIC_EXPRK4, LYRIC_BDF3,
                                LYRIC_CVODE, LYRIC_CVODE,  LYRIC_RADAU,  LYRIC_HYBRID};
    const lyric_problem *p = problem_of(LYRIC_LQR, plant(12));
    job jobs[LENGTH(ids)];
    pthread_t threads[LENGTH(ids)];
    for (int k = 0; k < LENGTH(ids); k++) {
        jobs[k] = (job){solver_of(p, 0, 1, for_method(ids[k])), zeros(2, 12), LYRIC_CANCELLED};
        assert_int_equal(pthread_create(&threads[k], NULL, solve_job, &jobs[k]), 0);
    }
    for (int k = 0; k < LENGTH(ids); k++) {
        pthread_join(threads[k], NULL);
        assert_int_equal(jobs[k].status, LYRIC_OK);
        assert_close(jobs[k].k, k_of(record_at(solver_of(p, 0, 1, for_method(ids[k])), 0)), 0);
    }
}

static int stop_halfway(double fraction, void *user) {
    *(double *)user = fraction;
    return fraction >= 0.5;
}

static int count_steps(double fraction, void *user) {
    (void)fraction;
    ++*(atomic_int *)user;
    return 0;
}

TEST(cancelling_from_the_progress_callback_and_from_another_thread) {
    const lyric_problem *p = problem_of(LYRIC_LQR, plant(4));
    double reached = 0;
    lyric_options options = options_of(LYRIC_EXPRB2, 10, 0);
    options.progress = stop_halfway;
    options.progress_user = &reached;
    assert_int_equal(lyric_solver_advance(solver_of(p, 0, 1, options), NULL, 0, &error),
                     LYRIC_CANCELLED);
    assert_below(fabs(reached - 0.5), 1e-15);

    atomic_int steps = 0;
    options = options_of(LYRIC_EXPRB2, 2000000000, 0);
    options.progress = count_steps;
    options.progress_user = &steps;
    job endless = {solver_of(p, 0, 1, options), zeros(2, 4), LYRIC_OK};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, solve_job, &endless), 0);
    while (steps < 3) {
        sched_yield();
    }
    lyric_solver_cancel(endless.solver);
    pthread_join(thread, NULL);
    assert_true(lyric_solver_statistics(endless.solver)->steps >= 3);
    assert_int_equal(endless.status, LYRIC_CANCELLED);
    assert_ok(lyric_solver_reset(endless.solver, &error));
    assert_ok(lyric_solver_step(endless.solver, NULL, &error));
}

TEST(stepping_by_hand_ends_at_the_horizon_with_the_same_result) {
    const lyric_problem *p = problem_of(LYRIC_LQR, plant(3));
    FROM_METHOD(id, LYRIC_AUTO) {
        lyric_solver *solver = solver_of(p, 0, 1, for_method(id));
        const lyric_record *record = record_at(solver, 1);
        int steps = 0;
        for (double before = 1; record->t > 0; before = record->t, steps++) {
            assert_ok(lyric_solver_step(solver, &record, &error));
            assert_true(record->t < before);
        }
        assert_int_equal(lyric_solver_statistics(solver)->steps, steps);
        assert_close(x_of(record), solution(p, 1, for_method(id)), 0);
        assert_refused(lyric_solver_step(solver, &record, &error), "end");
    }
}

TEST(bad_arguments_are_refused_and_a_failed_setter_is_remembered) {
    lyric_solver *solver = NULL;
    lyric_problem *p = problem_of(LYRIC_LQR, plant(3));
    const lyric_options defaults = LYRIC_OPTIONS_INIT;
    assert_refused(try_solver(&solver, p, 1, 0, defaults), "start");
    assert_refused(try_solver(&solver, p, 0, 1, (lyric_options){0}), "LYRIC_OPTIONS_INIT");
    assert_refused(try_solver(&solver, p, 0, 1, options_of(LYRIC_AUTO, 0, 1e-17)), "rtol");
    assert_refused(try_solver(&solver, PROBLEM(LYRIC_LQR, .a = eye(2, 1)), 0, 1, defaults),
                   "needs the matrix B");
    solver = solver_of(p, 0, 1, defaults);
    assert_refused(lyric_solve(solver, 2, (double[]){0.5, 0.2}, NULL, NULL, &error), "ascend");
    assert_refused(lyric_solver_advance(solver, NULL, 2, &error), "outside");
    record_at(solver, 0.5);
    assert_refused(lyric_solver_advance(solver, NULL, 0.6, &error), "backward");

    assert_int_equal(lyric_problem_set_dense(p, LYRIC_Q, 3, 3, eye(3, NAN).v, 3, NULL),
                     LYRIC_BAD_INPUT);
    assert_refused(try_solver(&solver, p, 0, 1, defaults), "Q has NaN");
    assert_refused(lyric_problem_set_sparse(p, LYRIC_Q, 3, 3, (int64_t[]){0, 1, 1, 1},
                                            (int64_t[]){3}, (double[]){1}, &error),
                   "row index");
    set(p, LYRIC_Q, eye(3, 1));
    assert_ok(try_solver(&solver, p, 0, 1, defaults));
    assert_refused(lyric_problem_set_dense(p, LYRIC_X0, 3, 3, eye(3, 1).v, 3, &error),
                   "no matrix X0");
    assert_refused(try_solver(&solver, p, 0, 1, defaults), "no matrix X0");
}

TEST(a_list_of_times_that_is_set_anew_clears_only_its_own_failure) {
    lyric_problem *p =
        PROBLEM(LYRIC_KALMAN, .a = eye(1, 0), .c = eye(1, 1), .x0 = eye(1, 1), .q = eye(1, 0));
    lyric_solver *solver = NULL;
    assert_refused(lyric_problem_set_measurements(p, 2, (double[]){1, 0}, &error), "measurements");
    assert_refused(lyric_problem_set_breaks(p, 1, (double[]){NAN}, &error), "breaks");
    assert_ok(lyric_problem_set_measurements(p, 2, (double[]){0, 1}, &error));
    assert_refused(try_solver(&solver, p, 0, 1, options_of(LYRIC_AUTO, 0, 0)), "breaks");
    assert_ok(lyric_problem_set_breaks(p, 0, NULL, &error));
    assert_close(solution(p, 1, options_of(LYRIC_AUTO, 0, 0)), eye(1, 1.0 / 3), 1e-14);
}

TEST(small_problems_keep_to_one_thread_until_the_last_has_ended) {
    const int before = openblas_get_num_threads();
    openblas_set_num_threads(2);
    const int most = openblas_get_num_threads();
    thread_hold hold = {0};
    const bool first = threads_hold(&hold, 4), second = threads_hold(&hold, 4);
    threads_give_back(&hold, threads_hold(&hold, LEAST_THREADED_ORDER));
    threads_give_back(&hold, first);
    assert_int_equal(openblas_get_num_threads(), 1);
    threads_give_back(&hold, second);
    assert_int_equal(openblas_get_num_threads(), most);
    openblas_set_num_threads(before);
}

static double swelling(double t, void *user) {
    (void)user;
    return 1 + sin(t) / 2 + (fmod(t, 1) > 0.5);
}

TEST(a_new_horizon_gives_what_a_new_solver_does_and_allocates_nothing) {
    const double horizons[][2] = {{0.25, 0.75}, {-3, 1}, {1.7e9, 1.7e9 + 2}, {0, 1}};
    const mat a = banded(3, 1, -3, 2);
    lyric_problem *varying = tracking_regulator(a);
    assert_ok(lyric_problem_set_scale(varying, LYRIC_A, swelling, NULL, &error));
    const lyric_problem *problems[] = {PROBLEM(LYRIC_LQR, .a = a, .b = ROWS(3, 1, 1, 0, 0)),
                                       varying};
    const lyric_method methods[] = {LYRIC_AUTO, LYRIC_EXPRB3, LYRIC_BDF2, LYRIC_CVODE};
    for (int k = 0; k < LENGTH(problems) * LENGTH(methods); k++) {
        const lyric_options options = for_method(methods[k / 2]);
        lyric_solver *solver = solver_of(problems[k % 2], 0, 5, options);
        record_at(solver, 1);
        for (int i = 0; i < LENGTH(horizons); i++) {
            const double start = horizons[i][0], end = horizons[i][1];
            const long before = allocations;
            context("case %d, horizon %d", k, i);
            assert_ok(lyric_solver_reset_horizon(solver, start, end, &error));
            const lyric_record *again = record_at(solver, start);
            assert_int_equal(allocations, before);
            assert_close(k_of(again),
                         k_of(record_at(solver_of(problems[k % 2], start, end, options), start)),
                         1e-12);
        }
        assert_refused(lyric_solver_reset_horizon(solver, 1, 1, &error), "less than end");
    }
}

TEST(a_projection_is_rebuilt_for_a_new_horizon) {
    const lyric_problem *p =
        PROBLEM(LYRIC_LYAPUNOV, .a = advection_diffusion(8, 10), .b = strip_load(8, 0, 0.3));
    lyric_options options = LYRIC_OPTIONS_INIT;
    const mat exact = solution(p, 1, options);
    options.storage = LYRIC_STORAGE_LOW_RANK;
    lyric_solver *solver = solver_of(p, 0, 1e-5, options);
    record_at(solver, 1e-5);
    assert_ok(lyric_solver_reset_horizon(solver, 2, 3, &error));
    assert_close(x_of(record_at(solver, 3)), exact, 1e-7);
}
