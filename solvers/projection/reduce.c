/* Which problems can be projected, and the small problem that results. */
#include "solvers/projection/projection.h"

/* The coefficient whose columns span the forcing; NULL if it is zero. */
static const coefficient *forcing_columns(const equation_terms *parts) {
    const weighted *spec = &parts->forcing;
    return spec->factor ? spec->factor : coefficient_is_zero(spec->weight) ? NULL : spec->weight;
}

lyric_status projection_applies(const equation_terms *parts, const lyric_problem *problem,
                                lyric_error *error) {
    const weighted *forcing = &parts->forcing, *quadratic = &parts->quadratic;
    if (general_term(problem)) {
        return BAD_INPUT(error, "an equation without %s", general_term(problem));
    }
    if (problem->traits->is_discrete) {
        return BAD_INPUT(error, "continuous time");
    }
    if (parts->sensor.present) {
        return BAD_INPUT(error, "a continuous sensor, without measurements at instants");
    }
    if (parts->a->kind == FUNCTION && parts->a->combination.places == 0) {
        return BAD_INPUT(
            error,
            "an A that is constant, a sum of at most %d constant terms with scales, or samples",
            MAX_PLACES);
    }
    if (forcing->present && !forcing->factor &&
        !(forcing->weight &&
          (forcing->weight->kind == FACTOR || coefficient_is_zero(forcing->weight)))) {
        return BAD_INPUT(error, "a forcing of low rank: a thin %s, or Q as {factor: ...}",
                         lyric_matrix_name(problem->traits->forcing.factor));
    }
    if (!coefficient_is_zero(parts->initial) && parts->initial->kind != FACTOR) {
        return BAD_INPUT(error, "an %s that is zero or given as {factor: ...}",
                         lyric_matrix_name(parts->initial->which));
    }
    const coefficient *const projected[] = {parts->e, forcing->factor, parts->cross,
                                            quadratic->factor ? quadratic->factor
                                                              : quadratic->weight};
    for (int k = 0; k < LENGTH(projected); k++) {
        if (projected[k] && projected[k]->kind == FUNCTION) {
            return BAD_INPUT(error, "%s to vary in time only through its scale",
                             lyric_matrix_name(projected[k]->which));
        }
    }
    if (parts->feedthrough && !forcing->factor &&
        (coefficient_varies(parts->feedthrough) || coefficient_varies(forcing->weight))) {
        return BAD_INPUT(error, "a thin C, or a D and a Q that are constant");
    }
    const int widest = max_int(projection_width(parts), term_width(quadratic));
    if (parts->n > MAX_BASIS && widest > MAX_BASIS / 4) {
        return BAD_INPUT(error, "thin factors, with at most %d columns and not %d", MAX_BASIS / 4,
                         widest);
    }
    return LYRIC_OK;
}

lyric_status projection_begin_restating(projection *self, lyric_error *error) {
    if (self->restated) {
        return LYRIC_OK;
    }
    TRY(lyric_problem_create(&self->restated, self->problem->equation, error));
    for (int k = 0; k < MATRIX_COUNT; k++) {
        if (problem_matrix(self->problem, k)) {
            problem_borrow(self->restated, problem_matrix(self->problem, k));
        }
    }
    self->restated->parent = self->problem;
    self->problem = self->restated;
    return LYRIC_OK;
}

lyric_status projection_restate(projection *self, lyric_error *error) {
    const coefficient *d = self->parts.feedthrough, *q = self->parts.forcing.weight;
    if (!d || self->parts.forcing.factor) {
        return LYRIC_OK;
    }
    const mat l = q->kind == FACTOR ? q->data.dense : mat_new(&self->memory, d->rows, 1);
    const mat c = mat_new(&self->memory, l.cols, l.rows),
              product = mat_new(&self->memory, d->cols, l.cols);
    const mat turned = mat_new(&self->memory, l.cols, d->cols);
    TRY(pool_status(&self->memory, error));
    TRY(projection_begin_restating(self, error));
    problem_borrow(self->restated, &(coefficient){.which = LYRIC_Q});
    problem_borrow(self->restated, &(coefficient){.which = LYRIC_D});
    mat_transpose(c, l);
    user_matrix_mul(product, &d->data, TRANSPOSED, l);
    mat_transpose(turned, product);
    lyric_problem_set_dense(self->restated, LYRIC_C, c.rows, c.cols, c.v, c.ld, NULL);
    lyric_problem_set_dense(self->restated, LYRIC_D, turned.rows, turned.cols, turned.v, turned.ld,
                            NULL);
    return problem_terms(&self->parts, self->problem, error);
}

orientation upright(const lyric_problem *problem, const coefficient *c) {
    return c->which == LYRIC_C && problem->traits->shapes[LYRIC_C][0] != 'n' ? TRANSPOSED : AS_IS;
}

int projection_width(const equation_terms *parts) {
    const bool starts_at_zero = coefficient_is_zero(parts->initial);
    return max_int(1, term_width(&parts->forcing) + (parts->cross ? parts->cross->cols : 0) +
                          (starts_at_zero ? 0 : parts->initial->data.cols));
}

int projection_count(const projection *self, const coefficient *c) {
    return upright(self->problem, c) == TRANSPOSED ? c->data.rows : c->data.cols;
}

mat projection_columns(mat workspace, const projection *self, const coefficient *c) {
    const orientation how = upright(self->problem, c);
    const mat columns = mat_cols(workspace, 0, projection_count(self, c));
    user_matrix_to_dense(columns, 1, &c->data, how);
    units_apply(self, columns, c);
    return columns;
}

/* The equation gives E X' Eᵀ, so these reach X through E⁻¹. */
static bool passes_through_mass(const equation_terms *parts, const coefficient *c) {
    return c == forcing_columns(parts) || c == parts->cross ||
           (c == parts->initial && parts->backward);
}

void projection_seeds(const coefficient **seeds, const equation_terms *parts) {
    seeds[0] = forcing_columns(parts);
    seeds[1] = parts->cross;
    seeds[2] = coefficient_is_zero(parts->initial) ? NULL : parts->initial;
}

lyric_status projection_seed(projection *self, mat probes, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    const coefficient *seeds[SEED_COUNT];
    projection_seeds(seeds, parts);
    const mat workspace = mat_cols(self->space.block[0], 0, self->space.width);
    int filled = 0;
    for (int k = 0; k < LENGTH(seeds); k++) {
        if (seeds[k]) {
            const mat columns = projection_columns(mat_cols(workspace, filled, 0), self, seeds[k]);
            filled += columns.cols;
            if (passes_through_mass(parts, seeds[k])) {
                TRY(space_solve_mass(&self->space, columns, error));
            }
        }
    }
    mat_copy(mat_cols(workspace, workspace.cols - probes.cols, probes.cols), probes);
    return space_start(&self->space, workspace, error);
}

/* Sets Vᵀ F for the matrix, or the factor, F. */
static lyric_status reduce_columns(projection *self, const coefficient *c, uint64_t seed,
                                   pool *scratch, lyric_error *error) {
    const weighted *sensor = &self->parts.quadratic;
    const mat v =
        c == sensor->factor || c == sensor->weight ? space_lifted(&self->space) : self->space.basis;
    const orientation how = upright(self->problem, c);
    const int width = projection_count(self, c);
    const mat workspace = mat_new(scratch, v.rows, width);
    const mat small =
        how == TRANSPOSED ? mat_new(scratch, width, v.cols) : mat_new(scratch, v.cols, width);
    TRY(pool_status(scratch, error));
    const mat columns = projection_columns(workspace, self, c);
    if (self->space.mass == E_GENERAL && passes_through_mass(&self->parts, c)) {
        TRY(space_solve_mass(&self->space, columns, error));
    }
    mat_mul(small, 1, how == TRANSPOSED ? columns : v, TRANSPOSED, how == TRANSPOSED ? v : columns,
            AS_IS, 0);
    perturb_projected_columns(small, columns, how, seed);
    return (c->kind == FACTOR ? lyric_problem_set_factor : lyric_problem_set_dense)(
        self->small, c->which, small.rows, small.cols, small.v, small.ld, error);
}

/* Sets Vᵀ M V for a matrix of order n: A, E, a G of any rank, or a zero. */
static lyric_status reduce_square(projection *self, const coefficient *c, uint64_t seed,
                                  pool *scratch, lyric_error *error) {
    const krylov_space *space = &self->space;
    const mat v = space_lifted(space);
    const mat small = mat_new(scratch, v.cols, v.cols), both = mat_new(scratch, v.rows, 2);
    TRY(pool_status(scratch, error));
    if (c == self->parts.e && space->mass != E_DEFINITE) {
        mat_identity(small, 1); /* the space has divided by all of E but its scale */
    } else if (c == self->parts.a || c == self->parts.e) {
        const mat projected = c == self->parts.a ? space->a_projected : space->e_projected;
        const mat copy = mat_duplicate(scratch, mat_block(projected, 0, 0, v.cols, v.cols));
        TRY(pool_status(scratch, error));
        if (c == self->parts.a && self->method == LYRIC_STEADY && !self->is_dissipative) {
            TRY(damp_spurious_modes(copy, space, self->has_all_modes, scratch, error));
        }
        mat_orient(small, copy, self->parts.how);
        if (seed) {
            perturb_projected_square(small, space, c == self->parts.a ? space->a : space->e, both.v,
                                     seed);
        }
    } else if (!coefficient_is_zero(c)) {
        const mat column = mat_cols(both, 0, 1), image = mat_cols(both, 1, 1);
        for (int j = 0; j < v.cols; j++) {
            mat_copy(column, mat_cols(v, j, 1));
            units_apply(self, column, c);
            user_matrix_mul(image, &c->data, AS_IS, column);
            units_apply(self, image, c);
            mat_mul(mat_cols(small, j, 1), 1, v, TRANSPOSED, image, AS_IS, 0);
        }
        mat_symmetrize(small);
    }
    return lyric_problem_set_dense(self->small, c->which, v.cols, v.cols, small.v, small.ld, error);
}

/* Sets the same combination of the projected terms. */
static lyric_status reduce_sum(projection *self, uint64_t seed, pool *scratch, lyric_error *error) {
    const system_sum *system = &self->system;
    const int r = self->space.basis.cols;
    pool *memory = &self->small_memory;
    pool_free(memory);
    TRY(terms_project(self, error));
    combination *sum = POOL_NEW(memory, combination, 1);
    user_matrix *matrices = POOL_NEW(memory, user_matrix, system->count);
    const user_matrix **terms = POOL_NEW(memory, const user_matrix *, system->count);
    double *work = POOL_NEW(scratch, double, self->parts.n);
    TRY(pool_status(scratch, error));
    for (int k = 0; k < system->count; k++) {
        const mat small = mat_new(memory, r, r);
        TRY(pool_status(memory, error));
        mat_orient(small, system->projected[k], self->parts.how);
        if (seed) {
            perturb_projected_square(small, &self->space, system->terms[k], work,
                                     seed + (uint64_t)k);
        }
        matrices[k] = user_matrix_of_dense(small);
        terms[k] = &matrices[k];
    }
    *sum = system->a->combination;
    sum->terms = terms;
    TRY(lyric_problem_set_function(self->small, LYRIC_A, r, r, combination_evaluate, sum, error));
    problem_set_combination(self->small, LYRIC_A, *sum);
    return LYRIC_OK;
}

static lyric_status reduce_matrix(projection *self, const coefficient *c, uint64_t seed,
                                  pool *scratch, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    if (c->kind == ABSENT || (c == parts->e && self->space.mass != E_DEFINITE && !c->scale) ||
        (c == parts->initial && coefficient_is_zero(c))) {
        return LYRIC_OK;
    }
    if (c == parts->feedthrough || (c == parts->forcing.weight && parts->forcing.factor) ||
        (c == parts->quadratic.weight && parts->quadratic.factor)) {
        /* D, and a weight between two factors, stay as they are. */
        problem_borrow(self->small, c);
        return LYRIC_OK;
    }
    const bool thin =
        c->kind == FACTOR || c->which == LYRIC_B || c->which == LYRIC_C || c->which == LYRIC_S;
    TRY(c->kind == FUNCTION
            ? reduce_sum(self, seed, scratch, error)
            : (thin ? reduce_columns : reduce_square)(self, c, seed, scratch, error));
    return c->scale ? lyric_problem_set_scale(self->small, c->which, c->scale, c->scale_user, error)
                    : LYRIC_OK;
}

lyric_status projection_reduce(projection *self, uint64_t perturbation, lyric_error *error) {
    const lyric_problem *problem = self->problem;
    lyric_problem_free(self->small);
    TRY(lyric_problem_create(&self->small, problem->equation, error));
    for (int k = 0; k < LYRIC_INITIAL_STATE;
         k++) { /* which only a steady solve may have, and ignores */
        pool scratch = {0};
        const lyric_status status =
            reduce_matrix(self, &problem->matrices[k],
                          perturbation ? random_bits(perturbation + k) : 0, &scratch, error);
        pool_free(&scratch);
        TRY(status);
    }
    self->small->parent = problem;
    return LYRIC_OK;
}
