#include "problems/system.h"

system_terms system_terms_new(pool *memory, const equation_terms *parts) {
    system_terms kept = {0};
    for (int p = 0; p < parts->a->combination.places; p++) {
        kept.value[p] = mat_new(memory, parts->n, parts->n);
    }
    return kept;
}

void system_terms_forget(system_terms *kept) {
    for (int p = 0; p < MAX_PLACES; p++) {
        kept->index[p] = -1;
    }
}

lyric_status system_at(wide a, system_terms *kept, const equation_terms *parts,
                       const coordinates *c, instant when, lyric_error *error) {
    const combination *sum = &parts->a->combination;
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    if (a.low.v || coefficient_varies(parts->e) ||
        !coefficient_weights(index, weight, parts->a, when)) {
        TRY(coefficient_at(a, parts->a, parts->how, when, c->reading, error));
        coordinates_system(a, c);
        return LYRIC_OK;
    }
    const double *terms[MAX_PLACES];
    for (int p = 0; p < sum->places; p++) {
        if (kept->index[p] != index[p]) {
            user_matrix_to_dense(kept->value[p], 1, sum->terms[index[p]], parts->how);
            coordinates_system(wide_of(kept->value[p]), c);
            kept->index[p] = index[p];
        }
        terms[p] = kept->value[p].v;
    }
    vector_sum(a.high.v, NULL, sum->places, weight, terms, (size_t)parts->n * (size_t)parts->n);
    return LYRIC_OK;
}

/* A function may return anything, and a full E or a cross term fills A. */
void system_marks(mat marks, const equation_terms *parts, const coordinates *c, mat work) {
    const coefficient *a = parts->a;
    const bool is_sum = a->combination.places > 0;
    const bool known =
        (is_sum || a->kind != FUNCTION) && c->mass == MASS_NONE && !has_cross_term(parts);
    const size_t length = (size_t)work.rows * (size_t)work.cols;
    for (size_t i = 0; i < length; i++) {
        work.v[i] = !known;
    }
    for (int k = 0; known && k < (is_sum ? a->combination.count : 1); k++) {
        user_matrix_to_dense(marks, 1, is_sum ? a->combination.terms[k] : &a->data, AS_IS);
#pragma omp simd
        for (size_t i = 0; i < length; i++) {
            work.v[i] = larger(work.v[i], fabs(marks.v[i]));
        }
    }
    mat_orient(marks, work, parts->how);
}
