#include "lib/stability/stability.h"

/* Cholesky's method can pass a singular matrix by rounding, but not with this share taken from its
 * diagonal. */
#define MARGIN 1e-13

/* A + Aᵀ */
static sparse symmetric_part(pool *memory, sparse a) {
    triplets list = {.rows = a.rows, .cols = a.cols};
    triplets_add_sparse(&list, 0, 0, 1, a, AS_IS);
    triplets_add_sparse(&list, 0, 0, 1, a, TRANSPOSED);
    for (int i = 0; i < a.rows; i++) {
        triplets_add(&list, i, i, -2 * MARGIN * sparse_entry(a, i, i));
    }
    return triplets_compress(memory, &list);
}

bool is_dissipative(sparse a, sparse e, const constraint *rule) {
    pool memory = {0};
    a = rule ? constraint_energy(&memory, rule) : a;
    e = rule ? rule->mass : e;
    bool holds = !memory.exhausted && sparse_is_symmetric(e);
    for (int i = 0; i < a.rows && holds; i++) {
        holds = sparse_entry(a, i, i) < 0;
    }
    const sparse sum = holds ? symmetric_part(&memory, a) : a;
    shifted *pencil = holds && !memory.exhausted ? shifted_new(sum, e, true) : NULL;
    holds = pencil && shifted_is_definite(pencil, -1, 0) &&
            (sparse_is_identity(e) || shifted_is_definite(pencil, 0, 1));
    shifted_free(pencil);
    pool_free(&memory);
    return holds;
}
