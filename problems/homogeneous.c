#include "problems/homogeneous.h"

lyric_status homogeneous_restate(restated *self, lyric_error *error) {
    static const lyric_matrix kept[] = {LYRIC_Q, LYRIC_R, LYRIC_D},
                              padded[] = {LYRIC_B, LYRIC_S, LYRIC_QF};
    const lyric_problem *user = self->user;
    const coefficient *c = problem_matrix(user, LYRIC_C);
    const int n = lyric_problem_order(user), order = 1 + n;
    const block one = identity_block(0, 0, 1),
                reference = {problem_matrix(user, LYRIC_REFERENCE), .is_negated = true};
    const composite a = {order, order,
                         .blocks = {identity_block(0, 0, user->traits->is_discrete),
                                    given_block(self, LYRIC_DRIFT, 1, 0, 0),
                                    given_block(self, LYRIC_A, 1, 1, 0)}};
    const composite e = {order, order, .blocks = {one, given_block(self, LYRIC_E, 1, 1, 0)}};
    const composite output = {c ? c->rows : n, order,
                              .blocks = {reference, given_block(self, LYRIC_C, 0, 1, n)}};
    const composite start = {order, 1,
                             .blocks = {one, given_block(self, LYRIC_INITIAL_STATE, 1, 0, 0)}};
    self->problem->hold = user->hold;
    self->problem->is_homogeneous = true;
    self->problem->centre = problem_matrix(user, LYRIC_TARGET);
    for (int k = 0; k < LENGTH(kept); k++) {
        if (problem_matrix(user, kept[k])) {
            problem_borrow(self->problem, problem_matrix(user, kept[k]));
        }
    }
    for (int k = 0; k < LENGTH(padded); k++) {
        TRY(restated_pad(self, padded[k], 1, order, error));
    }
    TRY(restated_set(self, LYRIC_A, a, error));
    TRY(problem_matrix(user, LYRIC_E) ? restated_set(self, LYRIC_E, e, error) : LYRIC_OK);
    TRY(restated_set(self, LYRIC_C, output, error));
    return restated_set(self, LYRIC_INITIAL_STATE, start, error);
}
