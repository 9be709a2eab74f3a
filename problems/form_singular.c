/* What a singular E adds to creating and loading a form. */
#include "problems/reduction.h"

/* What passes through the algebraic equations adds to D, so there must be one. */
lyric_status singular_admit(reduction *r, pool *memory, lyric_error *error) {
    equation_terms *parts = &r->parts;
    if (parts->has_gain && !parts->feedthrough) {
        const mat zero = mat_new(memory, parts->forcing.width, gain_width(parts));
        r->no_feedthrough = (coefficient){CONSTANT, LYRIC_D, zero.rows, zero.cols,
                                          .data = user_matrix_of_dense(zero)};
        parts->feedthrough = &r->no_feedthrough;
    }
    return singular_mass_check(r->problem, error);
}

/* Whether Π X0 Πᵀ differs from X0, beside the terms that make it up. */
static bool start_is_projected(const form *f) {
    const reduction *r = f->chain;
    const mat projector = r->coordinates.pencil.projector.high, given = r->user_x.high,
              projected = r->user_phi.high;
    double *reach = r->columns.v;
    bool differs = false;
    coefficient_at(wide_of(given), r->parts.initial, AS_IS, instant_of(0), r->reading, NULL);
    mat_congruence(projected, projector, given, 0, r->work.high);
    for (int i = 0; i < f->n; i++) {
        reach[i] = sqrt(fabs(AT(given, i, i)));
        for (int k = 0; k < f->n; k++) {
            reach[i] += fabs(AT(projector, i, k)) * sqrt(fabs(AT(given, k, k)));
        }
        for (int j = 0; j <= i; j++) {
            differs = differs || fabs(AT(projected, i, j) - AT(given, i, j)) >
                                     INCONSISTENT * reach[i] * reach[j];
        }
    }
    return differs;
}

/* Likewise Π x from x. A regulator's pencil is the transpose. */
static bool state_is_projected(const form *f) {
    const reduction *r = f->chain;
    const coordinates *c = &r->coordinates;
    const mat projector = r->work.high, x = mat_cols(r->columns, 0, 1);
    bool differs = false;
    mat_mul(projector, 1, c->pencil.inverse.high, c->how, c->value.high, c->how, 0);
    form_initial_state(f, wide_of(x), NULL);
    for (int i = 0; i < f->n; i++) {
        double change = -x.v[i], reach = fabs(x.v[i]);
        for (int k = 0; k < f->n; k++) {
            change += AT(projector, i, k) * x.v[k];
            reach += fabs(AT(projector, i, k) * x.v[k]);
        }
        differs = differs || fabs(change) > INCONSISTENT * reach;
    }
    return differs;
}

lyric_status singular_split(form *f, lyric_error *error) {
    reduction *r = f->chain;
    const dense_pencil *modes = &r->coordinates.pencil;
    if (f->structure.index == 0 || r->split_revision != r->problem->revision) {
        f->structure.index = 0;
        TRY(coordinates_split(&r->coordinates, r->parts.a, error));
        f->structure = (mass_structure){
            modes->index, modes->finite_modes,
            r->parts.initial && !r->parts.backward && start_is_projected(f), state_is_projected(f)};
        r->split_revision = r->problem->revision;
    }
    return f->has_events && !f->sensor_varies
               ? passage_at(r->weights.passage, THROUGH_READING, instant_of(f->time.origin), error)
               : LYRIC_OK;
}
