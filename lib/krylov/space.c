#include "lib/krylov/space.h"

#include <math.h>

enum { LEAST_BLOCK = 16 }; /* only the columns that are used take memory */

/* Pivots depend on units. So a doubtful Cholesky factor is left to UMFPACK, which scales the rows.
 */
static lyric_status factor_mass(krylov_space *space, sparse e, bool symmetric, lyric_error *error) {
    const double singular = 64 * DBL_EPSILON;
    shifted_free(space->mass_solver);
    space->mass_solver = shifted_new(e, e, symmetric);
    if (!space->mass_solver) {
        return NO_MEMORY(error);
    }
    TRY(shifted_factor(space->mass_solver, 0, 1, error));
    const factor_report report = shifted_report(space->mass_solver);
    space->mass = report.definite ? E_DEFINITE : E_GENERAL;
    if (report.pivot_ratio > singular) {
        return LYRIC_OK;
    }
    return report.definite ? factor_mass(space, e, false, error)
                           : SOLVER_FAILED(error, "singular E");
}

lyric_status space_create(krylov_space *space, bool symmetric, lyric_error *error) {
    const sparse a = space->a, e = space->e, mass = space->constraint ? space->constraint->mass : e;
    const int n = a.rows, capacity = space->capacity,
              block = max_int(2 * space->width, LEAST_BLOCK);
    space->seed = 1;
    if (!sparse_is_identity(mass)) {
        TRY(factor_mass(space, mass, sparse_is_symmetric(mass), error));
    }
    space->symmetric = space->mass != E_GENERAL && symmetric;
    space->pencil_solver = shifted_new(a, e, space->symmetric && !space->constraint);
    pool *memory = &space->memory;
    space->basis = mat_new(memory, n, capacity);
    space->basis.cols = 0;
    space->lifted = space->constraint ? mat_new(memory, n, capacity) : NO_MAT;
    space->a_projected = mat_new(memory, capacity, capacity);
    space->e_projected = mat_new(memory, capacity, capacity);
    for (int k = 0; k < LENGTH(space->block); k++) {
        space->block[k] = mat_new(memory, n, block);
    }
    space->coefficients = mat_new(memory, max_int(capacity, block), block);
    space->poles = POOL_NEW(memory, pole, capacity);
    return space->pencil_solver ? pool_status(memory, error) : NO_MEMORY(error);
}

void space_free(krylov_space *space) {
    shifted_free(space->pencil_solver);
    shifted_free(space->mass_solver);
    pool_free(&space->memory);
    *space = (krylov_space){0};
}

static lyric_status solve_mass(krylov_space *space, mat y, mat b, orientation how,
                               lyric_error *error) {
    if (space->mass == E_IDENTITY) {
        mat_copy(y, b);
        return LYRIC_OK;
    }
    return shifted_solve(space->mass_solver, y, NO_MAT, b, how, error);
}

lyric_status space_solve_mass(krylov_space *space, mat b, lyric_error *error) {
    const mat copy = mat_cols(space->block[2], 0, b.cols);
    mat_copy(copy, b);
    return solve_mass(space, b, copy, AS_IS, error);
}

/* y = op(M) x, where M is the matrix that is projected: m, or E⁻¹m. */
static lyric_status apply_drift(krylov_space *space, mat y, sparse m, orientation how, mat x,
                                lyric_error *error) {
    const mat between = mat_cols(space->block[2], 0, x.cols);
    if (space->mass != E_GENERAL) {
        sparse_mul(y, m, how, x);
        return LYRIC_OK;
    }
    if (how == AS_IS) {
        sparse_mul(between, m, AS_IS, x);
        return solve_mass(space, y, between, AS_IS, error);
    }
    TRY(solve_mass(space, between, x, TRANSPOSED, error));
    sparse_mul(y, m, TRANSPOSED, between);
    return LYRIC_OK;
}

/* Fills the last columns of a projected matrix from `image`, the product with the new columns of V.
 */
static void set_columns(mat projected, mat basis, mat image, bool mirror) {
    const int r = basis.cols, old = r - image.cols;
    mat_mul(mat_block(projected, 0, old, r, image.cols), 1, basis, TRANSPOSED, image, AS_IS, 0);
    if (mirror) {
        mat_transpose(mat_block(projected, old, 0, image.cols, old),
                      mat_block(projected, 0, old, old, image.cols));
        mat_symmetrize(mat_block(projected, old, old, image.cols, image.cols));
    }
}

lyric_status space_project(krylov_space *space, mat projected, sparse m, int known,
                           lyric_error *error) {
    for (int old = known; old < space->basis.cols; old += space->block[1].cols) {
        const int count = min_int(space->block[1].cols, space->basis.cols - old);
        const mat added = mat_cols(space->basis, old, count),
                  image = mat_cols(space->block[1], 0, count);
        TRY(apply_drift(space, image, m, AS_IS, mat_cols(space_lifted(space), old, count), error));
        set_columns(projected, mat_cols(space->basis, 0, old + count), image, space->symmetric);
        if (!space->symmetric && old > 0) {
            const mat rows = mat_block(space->coefficients, 0, 0, old, count);
            TRY(apply_drift(space, image, m, TRANSPOSED, added, error));
            mat_mul(rows, 1, mat_cols(space_lifted(space), 0, old), TRANSPOSED, image, AS_IS, 0);
            mat_transpose(mat_block(projected, old, 0, count, old), rows);
        }
    }
    return LYRIC_OK;
}

/* Adds what is new in w, up to `limit` columns in all, and extends the projected pencil. */
static lyric_status append(krylov_space *space, mat w, int limit, lyric_error *error) {
    const int old = space->basis.cols;
    const int modes = constraint_finite_modes(space->constraint, w.rows);
    TRY(orthogonalise_on(&w, space->basis, space->coefficients, space->constraint, error));
    const int count = min_int(w.cols, min_int(limit, modes) - old);
    space->newest = min_int(count, space->width);
    if (count == 0) {
        return LYRIC_OK;
    }
    space->basis.cols += count;
    const mat added = mat_cols(space->basis, old, count),
              image = mat_cols(space->block[1], 0, count);
    mat_copy(added, mat_cols(w, 0, count));
    TRY(constraint_lift(space->constraint, mat_cols(space_lifted(space), old, count), added,
                        error));
    TRY(space->a_varies ? LYRIC_OK
                        : space_project(space, space->a_projected, space->a, old, error));
    if (space->mass == E_DEFINITE) {
        sparse_mul(image, space->e, AS_IS, added);
        set_columns(space->e_projected, space->basis, image, true);
    }
    space->invariant = space->basis.cols == modes;
    return LYRIC_OK;
}

lyric_status space_add(krylov_space *space, mat columns, lyric_error *error) {
    const int block = space->block[1].cols;
    for (int j = 0; j < columns.cols; j += block) {
        const mat copy = mat_cols(space->block[0], 0, min_int(block, columns.cols - j));
        mat_copy(copy, mat_cols(columns, j, copy.cols));
        TRY(append(space, copy, space->capacity, error));
    }
    return LYRIC_OK;
}

lyric_status space_start(krylov_space *space, mat columns, lyric_error *error) {
    const bool empty = mat_is_zero(columns);
    space->locked = space->basis.cols;
    /* X then stays zero, and any space holds it. */
    for (int i = 0; i < columns.rows && empty && space->basis.cols == 0; i++) {
        columns.v[i] = space->constraint ? random_uniform(&space->seed) : i == 0;
    }
    TRY(empty ? constraint_restore(space->constraint, columns, error) : LYRIC_OK);
    TRY(append(space, columns, space->capacity, error));
    space->invariant = space->invariant || empty;
    return LYRIC_OK;
}

/* The recurrence has broken down, by bad luck or because the space is invariant. E⁻¹A on random
 * vectors of the space tells which. */
static lyric_status recover(krylov_space *space, int limit, lyric_error *error) {
    const mat mix = mat_block(space->coefficients, 0, 0, space->basis.cols, space->width);
    const mat w = mat_cols(space->block[0], 0, space->width);
    const mat sample = mat_cols(space->block[1], 0, space->width);
    for (int j = 0; j < mix.cols; j++) {
        for (int i = 0; i < mix.rows; i++) {
            AT(mix, i, j) = random_uniform(&space->seed);
        }
    }
    mat_mul(sample, 1, space_lifted(space), AS_IS, mix, AS_IS, 0);
    sparse_mul(w, space->a, AS_IS, sample);
    TRY(space_solve_mass(space, w, error));
    TRY(append(space, w, limit, error));
    space->invariant = space->invariant || space->newest == 0;
    return LYRIC_OK;
}

/* Appends (σE − A)⁻¹ E applied to the newest block: its real and imaginary parts. */
static lyric_status shifted_block(krylov_space *space, bool is_complex, int limit,
                                  lyric_error *error) {
    const int count = space->newest;
    const mat w = mat_cols(space->block[0], 0, is_complex ? 2 * count : count);
    const mat right = mat_cols(space->block[1], 0, count);
    sparse_mul(right, space->e, AS_IS, mat_cols(space->basis, space->basis.cols - count, count));
    TRY(shifted_solve(space->pencil_solver, mat_cols(w, 0, count),
                      mat_cols(w, w.cols - count, count), right, AS_IS, error));
    if (!mat_is_finite(w)) {
        return SOLVER_FAILED(error, "a shifted solve with A − σE overflowed");
    }
    TRY(append(space, w, limit, error));
    space->newest = min_int(space->newest, count);
    return LYRIC_OK;
}

/* Fresh poles give the smallest space, but each costs a factorisation and an eigenproblem. */
static int blocks_per_pole(const krylov_space *space, int columns_per_block) {
    const double solves_worth = shifted_report(space->pencil_solver).solves_worth / space->width;
    const int for_the_factors = solves_worth > 100  ? 8
                                : solves_worth > 35 ? 6
                                : solves_worth > 20 ? 3
                                : space->width < 4  ? 2
                                                    : 1;
    return max_int(for_the_factors, space->basis.cols / (16 * columns_per_block));
}

lyric_status space_extend(krylov_space *space, double slowest_rate, int limit, lyric_error *error) {
    double complex sigma = 0;
    TRY(choose_pole(&sigma, space, slowest_rate, error));
    TRY(shifted_factor_pole(space->pencil_solver, &sigma, error));
    const bool is_complex = cimag(sigma) != 0;
    const int before = space->basis.cols;
    const int columns_per_block = (is_complex ? 2 : 1) * max_int(1, space->newest);
    const int blocks = blocks_per_pole(space, columns_per_block);
    for (int k = 0; k < blocks && space->newest > 0 && space->basis.cols < limit; k++) {
        TRY(shifted_block(space, is_complex, limit, error));
    }
    if (space->basis.cols > before) {
        space->poles[space->pole_count++] = (pole){sigma, space->basis.cols - before};
    }
    return space->newest == 0 && space->basis.cols < limit ? recover(space, limit, error)
                                                           : LYRIC_OK;
}
