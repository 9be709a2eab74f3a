/* cmocka, with assertions on matrices and short ways to state and solve a problem. */
#ifndef TESTS_SUPPORT_CHECK_H
#define TESTS_SUPPORT_CHECK_H

#include "tests/support/exact.h"
#include "tests/support/samples.h"

#include <lyric/lyric.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

/* The message of the last call that failed. */
extern lyric_error error;
/* Named in a failure, to tell the rounds of a loop apart. */
void context(const char *format, ...) PRINTF_LIKE(1, 2);

void check_status(lyric_status found, lyric_status wanted, const char *words, const char *file,
                  int line);
void check_below(double value, double limit, const char *what, const char *file, int line);

#define assert_ok(call) check_status(call, LYRIC_OK, "", __FILE__, __LINE__)
#define assert_refused(call, words) check_status(call, LYRIC_BAD_INPUT, words, __FILE__, __LINE__)
#define assert_fails(call, words) check_status(call, LYRIC_SOLVER_FAILED, words, __FILE__, __LINE__)
#define assert_below(value, limit) check_below(value, limit, #value, __FILE__, __LINE__)
#define assert_close(found, exact, limit) assert_below(relative_error(found, exact), limit)

/* Problems and solvers from here are freed after each test. */
typedef struct matrices {
    mat a, b, c, e, g, q, r, s, x0, qf; /* in the order of lyric_matrix */
} matrices;

lyric_problem *problem_of(lyric_equation equation, matrices given);
#define PROBLEM(equation, ...) problem_of(equation, (matrices){__VA_ARGS__})
void set(lyric_problem *problem, lyric_matrix which, mat value);

/* Over the named methods that step through time. */
#define FROM_METHOD(id, first)                                                                     \
    for (lyric_method(id) = (first); (id) <= LYRIC_EXPRB5; (id) += 1 + ((id) + 1 == LYRIC_STEADY))

/* `steps` may be 0, and so may `rtol`, for the default. */
lyric_options options_of(lyric_method method, int steps, double rtol);
lyric_status try_solver(lyric_solver **solver, const lyric_problem *problem, double start,
                        double end, lyric_options options);
lyric_solver *solver_of(const lyric_problem *problem, double start, double end,
                        lyric_options options);
/* Copies of X, expanded if need be, and of K. */
mat x_of(const lyric_record *record);
mat k_of(const lyric_record *record);
const lyric_record *record_at(lyric_solver *solver, double t);
/* X where the equation ends: at `end`, or at 0 for a regulator. */
mat solution(const lyric_problem *problem, double end, lyric_options options);

/* TEST(name) { ... } registers itself; main is in check.c. */
void register_test(const char *name, CMUnitTestFunction function);
#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    static void run_##name(void **state) {                                                         \
        (void)state;                                                                               \
        name();                                                                                    \
    }                                                                                              \
    __attribute__((constructor)) static void register_##name(void) {                               \
        register_test(#name, run_##name);                                                          \
    }                                                                                              \
    static void name(void)

#endif
