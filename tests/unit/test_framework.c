/* A user's tableau, noise, a comparison and φ in factors, as a C program has them. */
#include "tests/support/check.h"

#include <stdlib.h>

/* That of exprk2, with any stated order. */
static lyric_tableau *two_stages(int order) {
    lyric_tableau *made = NULL;
    assert_ok(lyric_tableau_create(&made, "mine", LYRIC_RUNGE_KUTTA, order, &error));
    lyric_tableau_add_stage(made, 1, NULL);
    lyric_tableau_add_stage(made, 1, NULL);
    lyric_tableau_add_term(made, 2, 1, 1, &(double){1}, NULL);
    return made;
}

/* X = tanh t */
static lyric_problem *scalar_problem(void) {
    return PROBLEM(LYRIC_RICCATI, .a = eye(1, 0), .g = eye(1, 1), .q = eye(1, 1));
}

TEST(a_tableau_runs_once_it_is_finished) {
    lyric_options options = options_of(LYRIC_TABLEAU, 8, 0);
    lyric_solver *solver = NULL;
    lyric_tableau *own = two_stages(2), *again = NULL;
    options.tableau = own;
    assert_refused(try_solver(&solver, scalar_problem(), 0, 1, options), "finished");
    assert_ok(lyric_tableau_finish(own, &error));
    assert_refused(lyric_tableau_add_stage(own, 1, &error), "finished already");
    assert_ok(lyric_tableau_parse(&again, lyric_tableau_text(own), &error));
    assert_string_equal(lyric_tableau_text(again), lyric_tableau_text(own));
    solver = solver_of(scalar_problem(), 0, 1, options);
    assert_close(x_of(record_at(solver, 1)),
                 solution(scalar_problem(), 1, options_of(LYRIC_EXPRK2, 8, 0)), 1e-14);
    assert_ok(lyric_solver_reset(solver, &error));
    assert_string_equal(lyric_solver_statistics(solver)->method_name, "mine");
    lyric_tableau_free(own);
    lyric_tableau_free(again);
}

TEST(a_failure_to_add_to_a_tableau_is_remembered) {
    lyric_tableau *own = two_stages(2);
    lyric_tableau_add_term(own, 2, 1, 1, &(double){NAN}, NULL);
    lyric_tableau_add_stage(own, 1, NULL);
    assert_refused(lyric_tableau_finish(own, &error), "stage U3: the weights");
    lyric_tableau_free(own);
}

/* The sanitizer would see a read beyond the copy. */
TEST(options_that_an_older_program_has_copied_from_a_config_are_read_within_its_struct) {
    const lyric_options options = LYRIC_OPTIONS_INIT;
    const size_t older = offsetof(lyric_options, tableau);
    void *copy = malloc(older);
    lyric_solver *solver = NULL;
    memcpy(copy, &options, older);
    assert_ok(lyric_solver_create(&solver, scalar_problem(), 0, 1, copy, &error));
    free(copy);
    assert_close(x_of(record_at(solver, 1)), eye(1, tanh(1)), 1e-12);
    lyric_solver_free(solver);
}

TEST(a_comparison_observes_the_order_and_names_a_shortfall) {
    static const double times[] = {0, 1};
    static const int steps[] = {32, 64};
    const lyric_options options = options_of(LYRIC_FLOW, 0, 0);
    lyric_tableau *own = two_stages(3);
    lyric_comparison *c = NULL;
    assert_ok(lyric_tableau_finish(own, &error));
    assert_ok(lyric_comparison_create(&c, scalar_problem(), 0, 1, 2, times, &options, &error));
    assert_refused(lyric_comparison_add(c, LYRIC_TABLEAU, NULL, 2, steps, 0, NULL, &error),
                   "tableau");
    assert_ok(lyric_comparison_add(c, LYRIC_TABLEAU, own, 2, steps, 0, NULL, &error));
    assert_null(lyric_comparison_trial(c, 0));
    assert_ok(lyric_comparison_run(c, NULL, NULL, &error));
    const lyric_trial *last = lyric_comparison_trial(c, 1);
    const mat x = solution(scalar_problem(), 1, options_of(LYRIC_EXPRK2, 64, 0));
    assert_below(fabs(last->error - fabs(x.v[0] / tanh(1) - 1)), 1e-13);
    assert_below(fabs(last->order - 2), 0.05);
    assert_non_null(
        strstr(lyric_comparison_footnotes(c), "mine falls short of its stated order 3"));
    assert_null(lyric_comparison_trial(c, 2));
    assert_refused(lyric_comparison_run(c, NULL, NULL, &error), "only once");
    lyric_comparison_free(c);
    lyric_tableau_free(own);
}

/* With A = 0 and the two N that move one state into the other, X₁₁' = 4 X₂₂ and X₂₂' = X₁₁. */
TEST(noise_is_transposed_in_a_regulator) {
    const mat noise = ROWS(2, 4, 0, 2, 0, 0, 0, 0, 1, 0), first = ROWS(2, 2, 1, 0, 0, 0);
    lyric_problem *forward = PROBLEM(LYRIC_LYAPUNOV, .a = eye(2, 0), .x0 = first);
    lyric_problem *backward =
        PROBLEM(LYRIC_LQR, .a = eye(2, 0), .b = ROWS(2, 1, 0, 0), .q = eye(2, 0), .qf = first);
    const lyric_options options = options_of(LYRIC_AUTO, 0, 0);
    set(forward, LYRIC_MULTIPLICATIVE, noise);
    set(backward, LYRIC_MULTIPLICATIVE, noise);
    assert_close(solution(forward, 1, options), ROWS(2, 2, cosh(2), 0, 0, sinh(2) / 2), 1e-7);
    assert_close(solution(backward, 1, options), ROWS(2, 2, cosh(2), 0, 0, 2 * sinh(2)), 1e-7);
    set(forward, LYRIC_MULTIPLICATIVE, mat_cols(noise, 0, 3));
    assert_refused(try_solver(&(lyric_solver *){NULL}, forward, 0, 1, options), "side by side");
}

TEST(phi_in_factors_of_a_diagonal_matrix) {
    static const int64_t start[] = {0, 1, 2}, row[] = {0, 1};
    static const double rates[] = {-1, -3}, l[] = {0, 2};
    lyric_factors *found = NULL;
    assert_ok(lyric_phi_factors(&found, 2, start, row, rates, 1, l, 2, 0.5, 2, NULL, &error));
    const lyric_record whole = {.n = 2, .rank = found->rank, .v = found->v, .y = found->y};
    assert_close(x_of(&whole), ROWS(2, 2, 0, 0, 0, 4 * (exp(-3) + 2) / 9), 1e-7);
    assert_null(found->warning);
    lyric_factors_free(found);
    assert_refused(lyric_phi_factors(&found, 2, start, row, rates, 1, l, 2, NAN, 2, NULL, &error),
                   "finite");
    assert_null(found);
}
