/* Creating a projection, and going between Y and X. */
#include "solvers/projection/internal.h"

#include "lib/dense/factor.h"

enum { PANEL = 64 };

static lyric_status begin_solve(projection *self, lyric_error *error) {
    const int r = self->space.basis.cols;
    self->mass_factor = mat_reshape(self->mass_factor, r, r);
    if (self->space.mass == E_DEFINITE) {
        mat_copy(self->mass_factor, mat_block(self->space.e_projected, 0, 0, r, r));
        if (!cholesky_factor(self->mass_factor)) {
            return SOLVER_FAILED(error, "E is too ill-conditioned to be projected");
        }
    }
    self->monitor->products = self->monitor->progress = 0; /* they describe the last runs alone */
    return LYRIC_OK;
}

lyric_status start_runs(checker *runs, projection *self, const lyric_options *options, bool checked,
                        lyric_error *error) {
    const run_request request = {.problem = self->small,
                                 .start = self->start,
                                 .end = self->end,
                                 .options = *options,
                                 .checked = checked,
                                 .projected = true,
                                 .rounding_is_known = !self->checks_trials,
                                 .monitor = self->monitor};
    *runs = (checker){0};
    TRY(begin_solve(self, error));
    return checker_create(runs, &request, error);
}

lyric_status solve_steady(steady_state *state, projection *self, double rtol, lyric_error *error) {
    TRY(begin_solve(self, error));
    const steady_request request = {self->small, rtol, self->checks_trials, true, self->monitor};
    return steady_solve(state, &request, error);
}

/* A symmetric A that is negative definite, beside an E that is positive definite. */
static bool is_plainly_stable(sparse a, sparse e, const equation_terms *parts) {
    if (parts->cross || !sparse_is_symmetric(a) || !sparse_is_symmetric(e)) {
        return false;
    }
    shifted *pencil = shifted_new(a, e, true);
    bool stable = pencil;
    for (int k = 0; k < 2 && stable; k++) {
        stable =
            shifted_factor(pencil, k - 1, k, NULL) == LYRIC_OK && shifted_report(pencil).definite;
    }
    shifted_free(pencil);
    return stable;
}

/* Setting up the problem on the first block refuses bad weights and scales before any real work. */
static lyric_status check_coefficients(projection *self, lyric_error *error) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.method = LYRIC_EXPEULER;
    TRY(projection_reduce(self, 0, error));
    checker runs;
    const lyric_status status = start_runs(&runs, self, &options, false, error);
    checker_free(&runs);
    return status;
}

static lyric_status initialise(projection *self, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    pool *memory = &self->memory;
    TRY(problem_terms(&self->parts, self->problem, error));
    lyric_error obstacle;
    if (projection_applies(parts, self->problem, &obstacle) != LYRIC_OK) {
        return BAD_INPUT(error, "storage low_rank needs %s", obstacle.message);
    }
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
    TRY(pool_status(memory, error));
    self->end = self->is_steady ? steady_horizon(parts) : self->end;
    self->seeks_unstable_modes = self->is_steady && !is_plainly_stable(a, e, parts);
    TRY(units_choose(self, a, e, error));
    bool symmetric = sparse_is_symmetric(a);
    for (int k = 0; k < self->drift.count; k++) {
        symmetric = symmetric && sparse_is_symmetric(self->drift.terms[k]);
    }
    const lyric_status status = space_create(&self->space, a, e, symmetric,
                                             width + self->seeks_unstable_modes, capacity, error);
    TRY(status == LYRIC_SOLVER_FAILED ? refuse_singular_mass(error) : status);
    self->space.a_varies = self->drift.count > 0;
    greedy_start(self);
    TRY(projection_seed(self, error));
    return check_coefficients(self, error);
}

lyric_status projection_create(projection **self, const lyric_problem *problem, double start,
                               double end, monitor *run_monitor, lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, projection, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    **self = (projection){.memory = memory,
                          .problem = problem,
                          .start = start,
                          .end = end,
                          .is_steady = start == end,
                          .monitor = run_monitor};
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
        space_free(&self->space);
        pool_free(&self->small_memory);
        pool_free(&self->drift.memory);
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

lyric_status projection_runs(checker *runs, projection *self, const lyric_options *options,
                             bool checked, lyric_error *error) {
    TRY(prepare_records(self, error));
    TRY(projection_reduce(self, 0, error));
    const lyric_status status = start_runs(runs, self, options, checked, error);
    if (status != LYRIC_OK) {
        checker_free(runs);
    }
    return status;
}

lyric_status projection_steady(steady_state *state, projection *self, double rtol,
                               lyric_error *error) {
    TRY(prepare_records(self, error));
    TRY(projection_reduce(self, 0, error));
    return solve_steady(state, self, rtol, error);
}

mat projection_basis(const projection *self) {
    return self->units.basis;
}

double projection_estimate(const projection *self) {
    return self->estimate;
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

void projection_user_output(projection *self, result *found) {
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
