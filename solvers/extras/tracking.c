/* Tracking is a regulator with one more state, which stays at the constant c:
 *
 *     A → [A drift/c; 0 0],   C → [C −reference/c],   Qf → [I −target/c]ᵀ Qf [I −target/c].
 *
 * The feedforward is −c times the gain on that state. c is well below the size of the states, so
 * that this part of the gain is held to the tolerance, and not only the feedback beside it. */
#include "solvers/extras/companion.h"

#define SHARE_OF_STATE (1.0 / 64)

struct tracking {
    pool memory;
    lyric_solver *owner, *solver;
    derivation augmented;
    double constant;
    mat work, column, feedforward;
};

static const coefficient *given(const tracking *self, lyric_matrix which) {
    return problem_matrix(self->owner->given, which);
}

/* The last column of A, of C, or of the factors of Qf. */
static lyric_matrix column_of(lyric_matrix which) {
    return which == LYRIC_A ? LYRIC_DRIFT : which == LYRIC_C ? LYRIC_REFERENCE : LYRIC_TARGET;
}

/* Nothing depends on the corner, so it is doubled, which keeps it semidefinite despite rounding. */
static void border_weight(mat y, mat target) {
    const int n = target.rows;
    const mat side = mat_block(y, 0, n, n, 1);
    mat_mul(side, 1, mat_block(y, 0, 0, n, n), AS_IS, target, AS_IS, 0);
    AT(y, n, n) = 2 * mat_dot(side, target);
    mat_mirror_upper(y);
}

static lyric_status augment(mat y, lyric_matrix which, double t, void *context,
                            lyric_error *error) {
    const tracking *self = context;
    const char *shape = lyric_matrix_shape(LYRIC_LQR, which);
    const mat inner =
        mat_reshape(self->work, y.rows - (shape[0] == 'n'), y.cols - (shape[1] == 'n'));
    TRY(coefficient_or(inner, given(self, which), which == LYRIC_C, t, error));
    mat_copy(mat_block(y, 0, 0, inner.rows, inner.cols), inner);
    if (which == LYRIC_E) {
        AT(y, inner.rows, inner.cols) = 1;
    } else if (shape[1] == 'n') {
        const mat column = mat_reshape(self->column, inner.rows, 1);
        TRY(coefficient_or(column, given(self, column_of(which)), 0, t, error));
        mat_scale(column, (which == LYRIC_A ? 1 : -1) / self->constant, column);
        if (which == LYRIC_QF) {
            border_weight(y, column);
        } else {
            mat_copy(mat_block(y, 0, inner.cols, inner.rows, 1), column);
        }
    }
    return LYRIC_OK;
}

static lyric_status largest_entry(double *size, const tracking *self, lyric_matrix which,
                                  lyric_error *error) {
    enum { SAMPLES = 32 };
    const coefficient *c = given(self, which);
    const lyric_solver *owner = self->owner;
    *size = !c && which == LYRIC_C;
    for (int k = 0; c && k <= (coefficient_varies(c) ? SAMPLES : 0); k++) {
        const mat value = mat_reshape(self->work, c->rows, c->cols);
        const double t = owner->start + (owner->end - owner->start) * (k + 0.618) / (SAMPLES + 1);
        TRY(coefficient_or(value, c, 0, t, error));
        *size = fmax(*size, mat_max_abs(value));
    }
    return LYRIC_OK;
}

/* The least state that one of the three inputs asks for. */
static lyric_status choose_constant(tracking *self, lyric_error *error) {
    double size[MATRIX_COUNT], state = INFINITY;
    const lyric_matrix needed[] = {LYRIC_A, LYRIC_C, LYRIC_REFERENCE, LYRIC_DRIFT, LYRIC_TARGET};
    for (int k = 0; k < LENGTH(needed); k++) {
        TRY(largest_entry(&size[needed[k]], self, needed[k], error));
    }
    const double rate = size[LYRIC_A] + 1 / (self->owner->end - self->owner->start);
    const double asked[] = {size[LYRIC_REFERENCE] / size[LYRIC_C], size[LYRIC_DRIFT] / rate,
                            size[LYRIC_TARGET]};
    for (int k = 0; k < LENGTH(asked); k++) {
        state = asked[k] > 1e-100 ? fmin(state, asked[k]) : state;
    }
    self->constant = isfinite(state) ? ldexp(SHARE_OF_STATE, ilogb(state)) : 1;
    return LYRIC_OK;
}

static lyric_status load(tracking *self, lyric_error *error) {
    const lyric_matrix unchanged[] = {LYRIC_Q, LYRIC_R, LYRIC_D};
    for (int k = 0; k < LENGTH(unchanged); k++) {
        if (given(self, unchanged[k])) {
            problem_borrow(self->augmented.problem, given(self, unchanged[k]));
        }
    }
    TRY(choose_constant(self, error));
    return derivation_load(&self->augmented, self->owner->start, error);
}

lyric_status tracking_create(tracking **made, lyric_solver *owner, lyric_error *error) {
    const int n = owner->parts.n, m = owner->parts.quadratic.width, p = owner->parts.forcing.width;
    pool memory = {0};
    tracking *self = *made = POOL_NEW(&memory, tracking, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (tracking){memory, owner, .augmented = {.memory = &self->memory, .context = self}};
    self->work = mat_new(&self->memory, max_int(n, p), max_int(n, m));
    self->column = mat_new(&self->memory, max_int(n, p), 1);
    self->feedforward = mat_new(&self->memory, m, 1);
    TRY(derivation_begin(&self->augmented, LYRIC_LQR, owner->given, error));
    const lyric_matrix grown[] = {LYRIC_A, LYRIC_B, LYRIC_C, LYRIC_E, LYRIC_S, LYRIC_QF};
    for (int k = 0; k < LENGTH(grown); k++) {
        const lyric_matrix which = grown[k];
        const bool has_column = which == LYRIC_A || which == LYRIC_C;
        if (given(self, which) || which == LYRIC_C) {
            derivation_add(&self->augmented, which, which == LYRIC_C ? p : n + 1,
                           which == LYRIC_B || which == LYRIC_S ? m : n + 1, augment,
                           coefficient_varies(given(self, which)) ||
                               (has_column && coefficient_varies(given(self, column_of(which)))));
        }
    }
    TRY(pool_status(&self->memory, error));
    TRY(load(self, error));
    const lyric_options options = companion_options(owner);
    return lyric_solver_create(&self->solver, self->augmented.problem, owner->start, owner->end,
                               &options, error);
}

lyric_status tracking_reset(tracking *self, lyric_error *error) {
    TRY(load(self, error));
    return lyric_solver_reset(self->solver, error);
}

lyric_status tracking_output(lyric_record *record, double *estimate, tracking *self,
                             lyric_error *error) {
    const lyric_record *whole = NULL;
    TRY(lyric_solver_advance(self->solver, &whole, record->t, error));
    const mat k = mat_view(whole->k, whole->k_rows, whole->k_cols, whole->k_rows);
    mat_scale(self->feedforward, -self->constant, mat_cols(k, record->n, 1));
    record->feedforward = self->feedforward.v;
    *estimate = whole->error;
    return LYRIC_OK;
}

void tracking_free(tracking *self) {
    if (self) {
        lyric_solver_free(self->solver);
        lyric_problem_free(self->augmented.problem);
        pool_free(&self->memory);
    }
}
