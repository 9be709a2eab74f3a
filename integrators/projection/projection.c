/* Creating a projection, and going between Y and X. */
#include "integrators/projection/internal.h"

#include <math.h>

enum { PANEL = 64 };

/* Setting up the problem on the first block refuses bad weights and scales before any real work. */
static lyric_status check_coefficients(projection *self, lyric_error *error) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.method = LYRIC_EXPEULER;
    driver *small = NULL;
    const lyric_status status = projection_driver(&small, self, &options, error);
    driver_free(small);
    return status;
}

static lyric_status initialise(projection *self, lyric_error *error) {
    const roles *parts = &self->parts;
    pool *memory = &self->memory;
    TRY(problem_roles(&self->parts, self->problem, error));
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
    const sparse a = matrix_to_sparse(memory, &parts->a->data, parts->how);
    const sparse e = parts->e ? matrix_to_sparse(memory, &parts->e->data, parts->how)
                              : sparse_identity(memory, n, 1);
    for (int k = 0; k < LENGTH(self->work); k++) {
        self->work[k] =
            mat_new(memory, capacity, max_int(PANEL, parts->has_gain ? parts->quadratic.width : 0));
    }
    TRY(pool_status(memory, error));
    const lyric_status status = space_create(&self->space, a, e, width, capacity, error);
    TRY(status == LYRIC_SOLVER_FAILED ? refuse_singular_mass(error) : status);
    TRY(projection_seed(self, error));
    return check_coefficients(self, error);
}

lyric_status projection_create(projection **self, const lyric_problem *problem, double start,
                               double end, meter *work_done, lyric_error *error) {
    pool memory = {0};
    *self = POOL_NEW(&memory, projection, 1);
    if (!*self) {
        return NO_MEMORY(error);
    }
    **self = (projection){
        .memory = memory, .problem = problem, .start = start, .end = end, .meter = work_done};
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
        pool_free(&self->memory);
    }
}

lyric_status projection_driver(driver **small, projection *self, const lyric_options *options,
                               lyric_error *error) {
    TRY(projection_reduce(self, error));
    self->meter->products = self->meter->rounding = 0; /* they describe the last driver alone */
    return driver_create(small, self->small, self->start, self->end, options, self->meter, error);
}

mat projection_basis(const projection *self) {
    return self->space.basis;
}

double projection_estimate(const projection *self) {
    return self->estimate;
}

void projection_multiply(mat xf, const projection *self, mat y, mat f) {
    const mat v = self->space.basis;
    const mat vf = mat_reshape(self->work[0], v.cols, f.cols);
    const mat yvf = mat_reshape(self->work[1], v.cols, f.cols);
    mat_mul(vf, 1, v, TRANSPOSED, f, AS_IS, 0);
    mat_mul(yvf, 1, y, AS_IS, vf, AS_IS, 0);
    mat_mul(xf, 1, v, AS_IS, yvf, AS_IS, 0);
}

void projection_expand(mat x, const projection *self, mat y) {
    const mat v = self->space.basis;
    for (int j = 0; j < v.rows; j += PANEL) {
        const int cols = min_int(PANEL, v.rows - j);
        const mat yv = mat_reshape(self->work[0], v.cols, cols);
        mat_mul(yv, 1, y, AS_IS, mat_block(v, j, 0, cols, v.cols), TRANSPOSED, 0);
        mat_mul(mat_cols(x, j, cols), 1, v, AS_IS, yv, AS_IS, 0);
    }
    mat_mirror(x);
}
