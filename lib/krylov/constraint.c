#include "lib/krylov/constraint.h"

enum { EQUILIBRATING_SWEEPS = 8 };
/* Of an equilibrated matrix. A pressure whose level is free leaves a pivot far below this. */
#define LEAST_PIVOT_RATIO 1e-11

static int list_unmarked(int *list, const bool *marks, int n) {
    int count = 0;
    for (int i = 0; i < n; i++) {
        list[count] = i;
        count += !marks[i];
    }
    return count;
}

/* Ruiz's iteration, in powers of two. */
static void equilibrate(const constraint *self, sparse k) {
    double *rows = self->work.v, *columns = &AT(self->work, 0, 1);
    for (int i = 0; i < k.rows; i++) {
        self->row_scale[i] = self->column_scale[i] = 1;
    }
    for (int sweep = 0; sweep < EQUILIBRATING_SWEEPS; sweep++) {
        mat_zero(self->work);
        for (int j = 0; j < k.cols; j++) {
            for (int64_t p = k.start[j]; p < k.start[j + 1]; p++) {
                rows[k.row[p]] = larger(rows[k.row[p]], fabs(k.value[p]));
                columns[j] = larger(columns[j], fabs(k.value[p]));
            }
        }
        for (int i = 0; i < k.rows; i++) {
            self->row_scale[i] *= rows[i] = rows[i] > 0 ? ldexp(1, -ilogb(rows[i]) / 2) : 1;
            self->column_scale[i] *= columns[i] =
                columns[i] > 0 ? ldexp(1, -ilogb(columns[i]) / 2) : 1;
        }
        sparse_scale(k, rows, columns);
    }
}

/* Sets the index too. */
static sparse system_matrix(constraint *self, const bool *in_row, const bool *in_column) {
    const sparse a = self->a;
    triplets list = {.rows = a.rows, .cols = a.cols};
    self->index = 2;
    for (int j = 0; j < a.cols; j++) {
        for (int64_t p = a.start[j]; p < a.start[j + 1]; p++) {
            self->index = !in_row[a.row[p]] && !in_column[j] && a.value[p] != 0 ? 1 : self->index;
        }
    }
    triplets_add_sparse(&list, 0, 0, 1, self->e, AS_IS);
    for (int j = 0; j < a.cols; j++) {
        for (int64_t p = a.start[j]; p < a.start[j + 1]; p++) {
            if (!in_column[j] || (self->index == 2 && !in_row[a.row[p]])) {
                triplets_add(&list, (int)a.row[p], j, a.value[p]);
            }
        }
    }
    return triplets_compress(&self->memory, &list);
}

static sparse filled_mass(constraint *self) {
    const sparse e = self->e;
    const double size = mat_max_abs(mat_view(e.value, (int)sparse_count(e), 1, 1));
    triplets list = {.rows = e.rows, .cols = e.cols};
    triplets_add_sparse(&list, 0, 0, 1, e, AS_IS);
    for (int k = 0; k < self->count; k++) {
        triplets_add(&list, self->rows[k], self->states[k], size);
    }
    return triplets_compress(&self->memory, &list);
}

static lyric_status factor(constraint *self, const bool *in_row, const bool *in_column,
                           lyric_error *error) {
    const int n = self->a.rows;
    pool *memory = &self->memory;
    self->rows = POOL_NEW(memory, int, n);
    self->states = POOL_NEW(memory, int, n);
    self->row_scale = POOL_NEW(memory, double, n);
    self->column_scale = POOL_NEW(memory, double, n);
    self->work = mat_new(memory, n, 2);
    const sparse k = system_matrix(self, in_row, in_column);
    TRY(pool_status(memory, error));
    self->count = list_unmarked(self->rows, in_row, n);
    if (list_unmarked(self->states, in_column, n) != self->count ||
        constraint_finite_modes(self, n) <= 0) {
        return SOLVER_FAILED(error, "the zero rows and columns of E do not fit");
    }
    self->mass = filled_mass(self);
    equilibrate(self, k);
    self->solver = memory->exhausted ? NULL : shifted_new(k, k, false);
    TRY(self->solver ? shifted_factor(self->solver, 0, 1, error) : NO_MEMORY(error));
    return shifted_report(self->solver).pivot_ratio > LEAST_PIVOT_RATIO
               ? LYRIC_OK
               : SOLVER_FAILED(error, "the algebraic equations are singular");
}

lyric_status constraint_create(constraint **made, sparse a, sparse e, lyric_error *error) {
    pool memory = {0};
    constraint *self = POOL_NEW(&memory, constraint, 1);
    bool *in_row = POOL_NEW(&memory, bool, e.rows), *in_column = POOL_NEW(&memory, bool, e.rows);
    int filled = 0;
    for (int j = 0; j < e.cols && !memory.exhausted; j++) {
        for (int64_t p = e.start[j]; p < e.start[j + 1]; p++) {
            if (e.value[p] != 0) {
                filled += !in_row[e.row[p]];
                in_row[e.row[p]] = in_column[j] = true;
            }
        }
    }
    *made = NULL;
    if (memory.exhausted || filled == e.rows) {
        const lyric_status status = pool_status(&memory, error);
        pool_free(&memory);
        return status;
    }
    *self = (constraint){.memory = memory, .a = a, .e = e};
    *made = self;
    return factor(self, in_row, in_column, error);
}

void constraint_free(constraint *self) {
    if (self) {
        shifted_free(self->solver);
        pool_free(&self->memory);
    }
}

/* In place, for one column. */
static lyric_status solve(const constraint *self, mat x, lyric_error *error) {
    const mat right = mat_cols(self->work, 0, 1);
    mat_copy(right, x);
    mat_scale_sides(right, self->row_scale, NULL);
    TRY(shifted_solve(self->solver, x, NO_MAT, right, AS_IS, error));
    mat_scale_sides(x, self->column_scale, NULL);
    return LYRIC_OK;
}

/* y = weight · x in the listed places, for one column. */
static void set_places(mat y, const constraint *self, const int *places, double weight, mat x) {
    for (int k = 0; k < self->count; k++) {
        y.v[places[k]] = weight * x.v[places[k]];
    }
}

void constraint_clear(const constraint *self, mat x) {
    for (int j = 0; j < x.cols && self; j++) {
        set_places(mat_cols(x, j, 1), self, self->states, 0, mat_cols(x, j, 1));
    }
}

lyric_status constraint_restore(const constraint *self, mat x, lyric_error *error) {
    for (int j = 0; j < x.cols && self && self->index == 2; j++) {
        const mat v = mat_cols(self->work, 1, 1);
        sparse_mul(v, self->e, AS_IS, mat_cols(x, j, 1));
        TRY(solve(self, v, error));
        mat_copy(mat_cols(x, j, 1), v);
    }
    constraint_clear(self, x);
    return LYRIC_OK;
}

/* The solution for A v is (v', −z). */
lyric_status constraint_lift(const constraint *self, mat y, mat x, lyric_error *error) {
    if (y.v != x.v) {
        mat_copy(y, x);
    }
    for (int j = 0; j < x.cols && self; j++) {
        const mat slope = mat_cols(self->work, 1, 1);
        sparse_mul(slope, self->a, AS_IS, mat_cols(y, j, 1));
        TRY(solve(self, slope, error));
        set_places(mat_cols(y, j, 1), self, self->states, -1, slope);
    }
    return LYRIC_OK;
}

/* At index 2, the part of v that meets A₂₁ v + b₂ = 0 follows the input at once, and acts through
 * A₁₁. The z that goes with it follows the derivative. */
static lyric_status split_column(const constraint *self, mat b, mat direct, mat derivative,
                                 lyric_error *error) {
    const mat v = mat_cols(self->work, 1, 1);
    mat_zero(direct);
    mat_zero(derivative);
    if (self->index == 2) {
        set_places(direct, self, self->rows, -1, b);
        TRY(solve(self, direct, error));
        set_places(derivative, self, self->states, -1, direct);
        constraint_clear(self, direct);
        sparse_mul(v, self->a, AS_IS, direct);
        mat_add(b, 1, v);
        set_places(b, self, self->rows, 0, b);
    }
    mat_copy(v, b);
    TRY(solve(self, v, error));
    set_places(direct, self, self->states, -1, v);
    sparse_mul(b, self->e, AS_IS, v);
    return LYRIC_OK;
}

lyric_status constraint_split(const constraint *self, mat b, mat direct, mat derivative,
                              lyric_error *error) {
    for (int j = 0; j < b.cols; j++) {
        TRY(split_column(self, mat_cols(b, j, 1), mat_cols(direct, j, 1),
                         mat_cols(derivative, j, 1), error));
    }
    return LYRIC_OK;
}

/* The second block row may be scaled at will, and is zero on the constraint. With the sign that
 * makes A₂₁ = −A₁₂ᵀ, if there is one, A + Aᵀ loses both. */
sparse constraint_energy(pool *memory, const constraint *self) {
    const sparse a = self->a;
    double *sign = self->work.v, agreement = 0;
    triplets list = {.rows = a.rows, .cols = a.cols};
    for (int i = 0; i < a.rows; i++) {
        sign[i] = 1;
    }
    for (int k = 0; k < self->count && self->index == 2; k++) {
        const int j = self->states[k];
        for (int64_t p = a.start[j]; p < a.start[j + 1]; p++) {
            agreement += a.value[p] * sparse_entry(a, j, (int)a.row[p]);
        }
        sign[j] = agreement > 0 ? -1 : 1;
        agreement = 0;
        triplets_add(&list, j, j, -DBL_EPSILON * DBL_EPSILON);
    }
    for (int j = 0; j < a.cols; j++) {
        for (int64_t p = a.start[j]; p < a.start[j + 1]; p++) {
            triplets_add(&list, (int)a.row[p], j, sign[a.row[p]] * a.value[p]);
        }
    }
    return triplets_compress(memory, &list);
}
