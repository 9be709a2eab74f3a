/* A singular E in low-rank storage. The forcing, the cross term and the initial value are restated
 * as their parts in the finite modes, and what the algebraic equations pass through joins D. */
#include "solvers/projection/projection.h"

/* Columns that the constraint has cancelled to this share have too few digits left. */
#define CANCELLED_INPUT 1e-6
/* A sum that has cancelled to this share of its terms is the error of a sparse solve. */
#define VANISHED 1e-10

lyric_status refuse_structure(lyric_status status, lyric_error *error) {
    return status != LYRIC_SOLVER_FAILED
               ? status
               : BAD_INPUT(
                     error,
                     "E is singular, and storage low_rank then needs zero rows and columns in "
                     "E, and algebraic equations that determine their states (index 1) or "
                     "are independent constraints (index 2); fix the level of a pressure, or "
                     "use storage: dense");
}

/* y = aᵀ b, without the entries that are only rounding. */
static void product_or_zero(mat y, mat a, mat b) {
    for (int k = 0; k < y.rows * y.cols; k++) {
        const int i = k % y.rows, j = k / y.rows;
        double sum = 0, size = 0;
        for (int r = 0; r < a.rows; r++) {
            sum += AT(a, r, i) * AT(b, r, j);
            size += fabs(AT(a, r, i) * AT(b, r, j));
        }
        AT(y, i, j) = fabs(sum) > VANISHED * size ? sum : 0;
    }
}

static mat columns_of(const projection *self, const coefficient *c, pool *memory) {
    const mat room = mat_new(memory, self->parts.n, projection_count(self, c));
    return room.v ? projection_columns(room, self, c) : room;
}

static void replace(projection *self, const coefficient *c, mat value) {
    coefficient restated = *c;
    restated.data = user_matrix_of_dense(value);
    problem_borrow(self->restated, &restated);
}

static lyric_status add_feedthrough(projection *self, const coefficient *c, mat direct,
                                    mat derivative, pool *scratch, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    const coefficient *u = parts->quadratic.factor, *d = parts->feedthrough;
    const mat columns = columns_of(self, u, scratch),
              through = mat_new(&self->memory, direct.cols, columns.cols),
              given = mat_new(scratch, direct.cols, columns.cols);
    TRY(pool_status(scratch, error));
    TRY(pool_status(&self->memory, error));
    product_or_zero(through, derivative, columns);
    if (!mat_is_zero(through)) {
        return BAD_INPUT(error, "E is singular, and its algebraic equations make the output depend "
                                "on a derivative of the input");
    }
    product_or_zero(through, direct, columns);
    if (mat_is_zero(through)) {
        return LYRIC_OK;
    }
    if (c != parts->forcing.factor || c->scale || u->scale || coefficient_varies(d)) {
        return BAD_INPUT(error, "the algebraic equations pass the input to the output, so storage "
                                "low_rank needs a constant B, C and D, and no S on that path");
    }
    if (d) {
        user_matrix_to_dense(given, 1, &d->data, AS_IS);
        mat_add(through, 1, given);
    }
    replace(self, &(coefficient){CONSTANT, LYRIC_D, .rows = through.rows, .cols = through.cols},
            through);
    return LYRIC_OK;
}

/* A filter's X0 is made of states, and everything else of inputs. */
static lyric_status restate(projection *self, const coefficient *c, pool *scratch,
                            lyric_error *error) {
    const constraint *rule = self->constraint;
    const bool is_state = c == self->parts.initial && !self->parts.backward;
    const mat given = columns_of(self, c, scratch), b = mat_new(scratch, given.rows, given.cols),
              direct = mat_new(scratch, b.rows, b.cols),
              derivative = mat_new(scratch, b.rows, b.cols),
              value = mat_new(&self->memory, c->data.rows, c->data.cols);
    TRY(pool_status(scratch, error));
    TRY(pool_status(&self->memory, error));
    mat_copy(b, given);
    TRY(is_state ? constraint_restore(rule, b, error)
                 : constraint_split(rule, b, direct, derivative, error));
    if (is_state) {
        TRY(constraint_lift(rule, direct, b, error));
        mat_add(direct, -1, given);
        self->structure.start_is_projected = mat_norm(direct) > INCONSISTENT * mat_norm(given);
    } else if (self->parts.has_gain && c != self->parts.initial) {
        TRY(add_feedthrough(self, c, direct, derivative, scratch, error));
    }
    if (rule->index == 2 && !mat_is_zero(b) && mat_norm(b) < CANCELLED_INPUT * mat_norm(given)) {
        return BAD_INPUT(error,
                         "the constraints leave almost nothing of %s, which storage low_rank "
                         "cannot tell from rounding; use storage: dense",
                         lyric_matrix_name(c->which));
    }
    mat_orient(value, b, upright(self->problem, c));
    replace(self, c, value);
    return LYRIC_OK;
}

lyric_status projection_constrain(projection *self, sparse a, sparse e, lyric_error *error) {
    TRY(refuse_structure(constraint_create(&self->constraint, a, e, error), error));
    if (!self->constraint) {
        return LYRIC_OK;
    }
    TRY(self->parts.e->scale ? refuse_singular_mass(error)
                             : singular_mass_check(self->problem, error));
    self->structure = (mass_structure){
        self->constraint->index, constraint_finite_modes(self->constraint, a.rows), false, false};
    TRY(projection_begin_restating(self, error));
    const coefficient *seeds[SEED_COUNT];
    projection_seeds(seeds, &self->parts);
    for (int k = 0; k < SEED_COUNT; k++) {
        pool scratch = {0};
        const lyric_status status = seeds[k] ? restate(self, seeds[k], &scratch, error) : LYRIC_OK;
        pool_free(&scratch);
        TRY(status);
    }
    return problem_terms(&self->parts, self->problem, error);
}
