/* The feedforward of a constant reference r and drift d, on an infinite horizon:
 *
 *     (A − B K)ᵀ w = (C − D K)ᵀ Q r − Eᵀ X d,    feedforward = (R + Dᵀ Q D)⁻¹ (Dᵀ Q r − Bᵀ w). */
#include "solvers/extras/companion.h"

static lyric_status solve(mat y, const lyric_record *record, const lyric_solver *owner,
                          pool *memory, lyric_error *error) {
    const int n = record->n, m = record->k_rows, p = owner->parts.forcing.width;
    const mat k = mat_view(record->k, m, n, m), x = mat_view(record->x, n, n, n);
    const mat a = mat_new(memory, n, n), b = mat_new(memory, n, m), c = mat_new(memory, p, n);
    const mat d = mat_new(memory, p, m), e = mat_new(memory, n, n), q = mat_new(memory, p, p);
    const mat r = mat_new(memory, p, 1), drift = mat_new(memory, n, 1), qr = mat_new(memory, p, 1);
    const mat w = mat_new(memory, n, 1), xd = mat_new(memory, n, 1);
    inverse loop = inverse_new(memory, n), weight = inverse_new(memory, m);
    TRY(pool_status(memory, error));
    const struct {
        mat value;
        lyric_matrix which;
        double absent;
    } inputs[] = {{a, LYRIC_A, 0},         {b, LYRIC_B, 0},        {c, LYRIC_C, 1},
                  {d, LYRIC_D, 0},         {e, LYRIC_E, 1},        {q, LYRIC_Q, 1},
                  {r, LYRIC_REFERENCE, 0}, {drift, LYRIC_DRIFT, 0}};
    for (int i = 0; i < LENGTH(inputs); i++) {
        TRY(coefficient_or(inputs[i].value, problem_matrix(owner->given, inputs[i].which),
                           inputs[i].absent, 0, error));
    }
    TRY(coefficient_or(weight.lu, problem_matrix(owner->problem, LYRIC_R), 1, 0, error));
    mat_mul(a, -1, b, AS_IS, k, AS_IS, 1);
    mat_mul(c, -1, d, AS_IS, k, AS_IS, 1);
    mat_transpose(loop.lu, a);
    if (!inverse_factor(&loop) || !inverse_factor(&weight)) {
        return SOLVER_FAILED(error,
                             "the closed loop is too close to singular for a steady feedforward");
    }
    mat_mul(qr, 1, q, AS_IS, r, AS_IS, 0);
    mat_mul(xd, 1, x, AS_IS, drift, AS_IS, 0);
    mat_mul(w, 1, c, TRANSPOSED, qr, AS_IS, 0);
    mat_mul(w, -1, e, TRANSPOSED, xd, AS_IS, 1);
    inverse_apply(w, &loop);
    mat_mul(y, 1, d, TRANSPOSED, qr, AS_IS, 0);
    mat_mul(y, -1, b, TRANSPOSED, w, AS_IS, 1);
    inverse_apply(y, &weight);
    return LYRIC_OK;
}

lyric_status steady_feedforward(mat y, const lyric_record *record, const lyric_solver *owner,
                                lyric_error *error) {
    pool memory = {0};
    const lyric_status status = solve(y, record, owner, &memory, error);
    pool_free(&memory);
    return status;
}
