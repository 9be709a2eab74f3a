#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_TESTS = 64, MAX_OBJECTS = 2048 };

lyric_error error;
static char current_context[200];
static struct CMUnitTest tests[MAX_TESTS];
static lyric_problem *problems[MAX_OBJECTS];
static lyric_solver *solvers[MAX_OBJECTS];
static int test_count, problem_count, solver_count;

void context(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(current_context, sizeof current_context, format, arguments);
    va_end(arguments);
}

void check_status(lyric_status found, lyric_status wanted, const char *words, const char *file,
                  int line) {
    if (found != wanted || (found != LYRIC_OK && !strstr(error.message, words))) {
        print_error("[%s] status %d, not %d with \"%s\": %s\n", current_context, found, wanted,
                    words, found == LYRIC_OK ? "" : error.message);
        _fail(file, line);
        abort();
    }
}

void check_below(double value, double limit, const char *what, const char *file, int line) {
    if (!(value <= limit)) {
        print_error("[%s] %s = %.4g, above %.4g\n", current_context, what, value, limit);
        _fail(file, line);
    }
}

void set(lyric_problem *problem, lyric_matrix which, mat value) {
    assert_ok(
        lyric_problem_set_dense(problem, which, value.rows, value.cols, value.v, value.ld, &error));
}

lyric_problem *problem_of(lyric_equation equation, matrices given) {
    const mat all[] = {given.a, given.b, given.c, given.e,  given.g,
                       given.q, given.r, given.s, given.x0, given.qf};
    assert_true(problem_count < MAX_OBJECTS);
    assert_ok(lyric_problem_create(&problems[problem_count], equation, &error));
    lyric_problem *problem = problems[problem_count++];
    for (int k = 0; k < LENGTH(all); k++) {
        if (all[k].v) {
            set(problem, k, all[k]);
        }
    }
    return problem;
}

lyric_options options_of(lyric_method method, int steps, double rtol) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.method = method;
    options.steps = steps;
    options.rtol = rtol > 0 ? rtol : options.rtol;
    return options;
}

lyric_status try_solver(lyric_solver **solver, const lyric_problem *problem, double start,
                        double end, lyric_options options) {
    assert_true(solver_count < MAX_OBJECTS);
    const lyric_status status = lyric_solver_create(solver, problem, start, end, &options, &error);
    solvers[solver_count++] = *solver;
    return status;
}

lyric_solver *solver_of(const lyric_problem *problem, double start, double end,
                        lyric_options options) {
    lyric_solver *solver = NULL;
    assert_ok(try_solver(&solver, problem, start, end, options));
    return solver;
}

mat x_of(const lyric_record *record) {
    const int n = record->n, r = record->rank;
    if (record->x) {
        return copy_of(mat_view(record->x, n, n, n));
    }
    const mat v = mat_view(record->v, n, r, n);
    return times(times(v, mat_view(record->y, r, r, r)), transposed(v));
}

mat k_of(const lyric_record *record) {
    return copy_of(mat_view(record->k, record->k_rows, record->k_cols, record->k_rows));
}

const lyric_record *record_at(lyric_solver *solver, double t) {
    const lyric_record *record = NULL;
    assert_ok(lyric_solver_advance(solver, &record, t, &error));
    return record;
}

mat solution(const lyric_problem *problem, double end, lyric_options options) {
    lyric_solver *solver = solver_of(problem, 0, end, options);
    return x_of(
        record_at(solver, lyric_solver_statistics(solver)->equation == LYRIC_LQR ? 0 : end));
}

static int clean_up(void **state) {
    (void)state;
    while (solver_count > 0) {
        lyric_solver_free(solvers[--solver_count]);
    }
    while (problem_count > 0) {
        lyric_problem_free(problems[--problem_count]);
    }
    samples_reset();
    current_context[0] = '\0';
    return 0;
}

void register_test(const char *name, CMUnitTestFunction function) {
    if (test_count == MAX_TESTS) {
        abort();
    }
    tests[test_count++] =
        (struct CMUnitTest){.name = name, .test_func = function, .teardown_func = clean_up};
}

/* An argument picks the tests whose names match it. */
int main(int argc, char **argv) {
    if (argc > 1) {
        cmocka_set_test_filter(argv[1]);
    }
    return _cmocka_run_group_tests(argv[0], tests, (size_t)test_count, NULL, NULL) != 0;
}
