/* Creating a projection, and going between Y and X. */
#include "solvers/projection/projection.h"

#include "lib/dense/factor.h"
#include "lib/stability/stability.h"

enum { PANEL = 64 };

lyric_status solve_small(solve **inner, projection *self, run_request request, lyric_error *error) {
    const int r = self->space.basis.cols;
    self->mass_factor = mat_reshape(self->mass_factor, r, r);
    if (self->space.mass == E_DEFINITE) {
        mat_copy(self->mass_factor, mat_block(self->space.e_projected, 0, 0, r, r));
        if (!cholesky_factor(self->mass_factor)) {
            return SOLVER_FAILED(error, "E is too ill-conditioned to be projected");
        }
    }
    self->monitor->products = self->monitor->progress = 0; /* they describe the last runs alone */
    request.problem = self->small;
    request.start = self->start;
    request.end = self->end;
    request.projected = true;
    request.rounding_is_known = !self->checks_trials;
    request.monitor = self->monitor;
    return dense_create(inner, &request, error);
}

/* Setting up the problem on the first block refuses bad weights and scales before any real work. */
static lyric_status check_coefficients(projection *self, lyric_error *error) {
    run_request request = {.options = LYRIC_OPTIONS_INIT};
    request.options.method = LYRIC_EXPEULER;
    TRY(projection_reduce(self, 0, error));
    solve *unused = NULL;
    const lyric_status status = solve_small(&unused, self, request, error);
    solve_free(&unused);
    return status;
}

lyric_status projection_restart(projection *self, mat modes, mat probes, lyric_error *error) {
    const sparse a = self->space.a, e = self->space.e;
    const int width = projection_width(&self->parts) + probes.cols, capacity = self->space.capacity;
    bool symmetric = sparse_is_symmetric(a);
    for (int k = 0; k < self->system.count; k++) {
        symmetric = symmetric && sparse_is_symmetric(self->system.terms[k]);
    }
    space_free(&self->space);
    self->space = (krylov_space){
        .a = a, .e = e, .constraint = self->constraint, .width = width, .capacity = capacity};
    TRY(refuse_structure(space_create(&self->space, symmetric, error), error));
    self->space.a_varies = self->system.count > 0;
    self->spent = 0;
    greedy_start(self);
    TRY(space_add(&self->space, modes, error));
    return projection_seed(self, probes, error);
}

static lyric_status initialise(projection *self, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    pool *memory = &self->memory;
    TRY(problem_terms(&self->parts, self->problem, error));
    lyric_error obstacle;
    if (projection_applies(parts, self->problem, &obstacle) != LYRIC_OK) {
        return BAD_INPUT(error, "storage low_rank needs %s", obstacle.message);
    }
    TRY(projection_restate(self, error));
    const int n = parts->n, width = projection_width(parts);
    /* The basis may take a third of the memory; the sparse factors need the rest. */
    const int capacity = (int)fmin(min_int(n, MAX_BASIS), memory_limit() / (3 * 8.0 * n));
    if (capacity < n && 4 * (int64_t)width > capacity) {
        return BAD_INPUT(error,
                         "the forcing and the initial value have %d columns, too many for a "
                         "low-rank solution with at most %d",
                         width, capacity);
    }
    sparse a = {0};
    if (parts->a->kind == FUNCTION) {
        TRY(terms_create(&a, self, error));
    } else {
        a = user_matrix_to_sparse(memory, &parts->a->data, parts->how);
    }
    const sparse e = parts->e ? user_matrix_to_sparse(memory, &parts->e->data, parts->how)
                              : sparse_identity(memory, n, 1);
    for (int k = 0; k < LENGTH(self->work); k++) {
        self->work[k] =
            mat_new(memory, capacity, max_int(PANEL, parts->has_gain ? parts->quadratic.width : 0));
    }
    self->mass_factor = parts->e ? mat_new(memory, capacity, capacity) : NO_MAT;
    const mat columns = mat_new(memory, n, 2);
    TRY(pool_status(memory, error));
    TRY(projection_constrain(self, a, e, error));
    if (self->method == LYRIC_STEADY) {
        self->end = steady_horizon(parts, columns);
        self->is_dissipative = is_dissipative(a, e, self->constraint);
    }
    TRY(units_choose(self, a, e, error));
    if (self->constraint && self->units.applies) {
        constraint_free(self->constraint);
        TRY(refuse_structure(constraint_create(&self->constraint, a, e, error), error));
    }
    self->space = (krylov_space){.a = a, .e = e, .capacity = capacity};
    TRY(projection_restart(self, NO_MAT, NO_MAT, error));
    return check_coefficients(self, error);
}

lyric_status projection_create(projection **self, const run_request *request, lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, projection, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    **self = (projection){.memory = memory,
                          .problem = request->problem,
                          .start = request->start,
                          .end = request->end,
                          .method = request->options.method,
                          .monitor = request->monitor};
    const lyric_status status = initialise(*self, error);
    if (status != LYRIC_OK) {
        projection_free(*self);
        *self = NULL;
    }
    return status;
}

void projection_free(projection *self) {
    if (self) {
        lyric_problem_free(self->small);
        lyric_problem_free(self->restated);
        space_free(&self->space);
        constraint_free(self->constraint);
        pool_free(&self->trials[0].memory);
        pool_free(&self->trials[1].memory);
        pool_free(&self->small_memory);
        pool_free(&self->system.memory);
        pool_free(&self->units.memory);
        pool_free(&self->present_memory);
        pool_free(&self->memory);
    }
}

static lyric_status prepare_records(projection *self, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    const int n = parts->n, r = self->space.basis.cols;
    const int m = parts->has_gain ? parts->quadratic.width : 0;
    pool *memory = &self->present_memory;
    pool_free(memory);
    self->y = mat_new(memory, r, r);
    self->y_work = mat_new(memory, r, r);
    self->gain = parts->backward ? mat_new(memory, m, n) : mat_new(memory, n, m);
    self->gain_work[0] = mat_new(memory, n, m);
    self->gain_work[1] = mat_new(memory, n, m);
    TRY(pool_status(memory, error));
    return units_factor(self, true, error);
}

lyric_status projection_solve(solve **inner, projection *self, const run_request *request,
                              lyric_error *error) {
    TRY(prepare_records(self, error));
    TRY(projection_reduce(self, 0, error));
    return solve_small(inner, self, *request, error);
}

void gain_in_basis(mat y, const projection *self, mat k) {
    mat_orient(y, k, self->parts.how);
    if (self->space.mass == E_DEFINITE) {
        lower_solve(y, self->mass_factor, AS_IS);
        lower_solve(y, self->mass_factor, TRANSPOSED);
    }
}

/* K = Ê V R (ṼᵀẼṼ)⁻¹ k. The projected gain k may have more digits than Y could give. */
static void expand_gain(projection *self, mat k) {
    const equation_terms *parts = &self->parts;
    const mat v = self->units.basis, triangle = self->units.triangle;
    mat small = mat_reshape(self->work[0], v.cols, self->gain_work[0].cols);
    gain_in_basis(small, self, k);
    if (triangle.v) {
        const mat turned = mat_reshape(self->work[1], small.rows, small.cols);
        mat_mul(turned, 1, triangle, AS_IS, small, AS_IS, 0);
        small = turned;
    }
    mat_mul(self->gain_work[0], 1, v, AS_IS, small, AS_IS, 0);
    if (parts->e) {
        user_matrix_mul(self->gain_work[1], &parts->e->data, parts->how, self->gain_work[0]);
    }
    mat_orient(self->gain, self->gain_work[parts->e != NULL], parts->how);
}

void projection_user_output(projection *self, form_output *found) {
    if (found->k.v) {
        expand_gain(self, found->k);
        found->k = self->gain;
    }
    if (self->units.triangle.v) {
        mat_congruence(self->y, self->units.triangle, found->x, 0, self->y_work);
        found->x = self->y;
    }
}

void projection_expand(mat x, const projection *self, mat y) {
    const mat v = self->units.basis;
    for (int j = 0; j < v.rows; j += PANEL) {
        const int cols = min_int(PANEL, v.rows - j);
        const mat yv = mat_reshape(self->work[0], v.cols, cols);
        mat_mul(yv, 1, y, AS_IS, mat_block(v, j, 0, cols, v.cols), TRANSPOSED, 0);
        mat_mul(mat_cols(x, j, cols), 1, v, AS_IS, yv, AS_IS, 0);
    }
    mat_mirror(x);
}
