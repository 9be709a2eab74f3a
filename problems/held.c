#include "problems/held.h"

/* The output is (y, u), and (y, u, x) if there is a cross term. A constant Q = L Lᵀ of the states
 * gives y = Lᵀ x instead, so that rounding its product weighs no mode that L leaves out. */
static lyric_status set_cost(int *outputs, restated *self, int n, int m, lyric_error *error) {
    const coefficient *c = problem_matrix(self->user, LYRIC_C),
                      *q = problem_matrix(self->user, LYRIC_Q),
                      *s = problem_matrix(self->user, LYRIC_S);
    int p = c ? c->rows : n;
    block seen = given_block(self, LYRIC_C, 0, 0, n), weight = given_block(self, LYRIC_Q, 0, 0, p);
    if (q && q->kind == FACTOR && !q->scale && !c && q->data.cols <= n &&
        !problem_matrix(self->user, LYRIC_D) && !problem_matrix(self->user, LYRIC_REFERENCE)) {
        p = q->data.cols;
        seen = (block){restated_root(self, q), .how = TRANSPOSED};
        weight = identity_block(0, 0, p);
    }
    const int all = *outputs = p + m + (s ? n : 0);
    const composite output = {all, n + m,
                              .blocks = {seen, given_block(self, LYRIC_D, 0, n, 0),
                                         identity_block(p, n, m),
                                         identity_block(p + m, 0, s ? n : 0)}};
    const composite weights = {all, all,
                               .blocks = {weight,
                                          given_block(self, LYRIC_R, p, p, m),
                                          given_block(self, LYRIC_S, p + m, p, 0),
                                          {s, p, p + m, .how = TRANSPOSED}}};
    TRY(restated_set(self, LYRIC_C, output, error));
    return restated_set(self, LYRIC_Q, weights, error);
}

lyric_status held_restate(restated *self, mat instants, lyric_error *error) {
    static const lyric_matrix padded[] = {LYRIC_QF, LYRIC_DRIFT, LYRIC_TARGET, LYRIC_INITIAL_STATE};
    const lyric_problem *user = self->user;
    const int n = lyric_problem_order(user), m = user->matrices[LYRIC_B].cols, order = n + m;
    const composite a = {
        order, order,
        .blocks = {given_block(self, LYRIC_A, 0, 0, 0), given_block(self, LYRIC_B, 0, n, 0)}};
    const composite e = {order, order,
                         .blocks = {given_block(self, LYRIC_E, 0, 0, 0), identity_block(n, n, m)}};
    int outputs = 0;
    self->problem->measurements = instants;
    self->problem->is_held = true;
    self->problem->is_homogeneous = user->is_homogeneous;
    self->problem->centre = user->centre;
    TRY(restated_set(self, LYRIC_A, a, error));
    TRY(problem_matrix(user, LYRIC_E) ? restated_set(self, LYRIC_E, e, error) : LYRIC_OK);
    TRY(set_cost(&outputs, self, n, m, error));
    if (!instants.v) {
        return restated_set(self, LYRIC_B, (composite){.rows = order, .cols = 1}, error);
    }
    TRY(restated_set(self, LYRIC_B, (composite){order, m, .blocks = {identity_block(n, 0, m)}},
                     error));
    TRY(restated_set(self, LYRIC_R, (composite){.rows = m, .cols = m}, error));
    for (int k = 0; k < LENGTH(padded); k++) {
        TRY(restated_pad(self, padded[k], 0, order, error));
    }
    return restated_pad(self, LYRIC_REFERENCE, 0, outputs, error);
}
