#include "lib/krylov/shifted.h"

#include "lib/krylov/backend.h"
#include "lib/krylov/ordering.h"
#include "lib/sparse/user_matrix.h"

#include <math.h>
#include <umfpack.h>

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "SuiteSparse must have 64-bit indices");

/* Below this order no factors are large. */
enum { LEAST_PLANNED_ORDER = 5000 };
/* With so many flops for each entry of the matrix, multigrid is quicker than factoring. */
#define FLOPS_WORTH_ITERATING 1e4
#define TIGHTEST_ITERATION 1e-13

struct shifted {
    pool memory;
    sparse a, e;
    bool symmetric;
    sparse sum;        /* on the union of their patterns */
    double *imaginary; /* the imaginary parts of its values */
    double *zeros;
    enum { NONE, CHOLESKY, REAL_LU, COMPLEX_LU, BY_BACKEND } factored;
    bool is_planned, is_dissected, iterates;
    fill fill; /* zero if it is unknown */
    double rtol;
    int system; /* of the back end */
    bool uses_backend;
    factor_report report;
    cholmod_common common;
    cholmod_factor *cholesky;
    double control[UMFPACK_CONTROL];
    void *real_symbolic, *complex_symbolic, *numeric;
};

static sparse pattern_union(pool *memory, sparse a, sparse e) {
    const sparse sum = sparse_new(memory, a.rows, a.cols, sparse_count(a) + sparse_count(e));
    int64_t count = 0;
    for (int j = 0; j < a.cols && !memory->exhausted; j++) {
        int64_t p = a.start[j], q = e.start[j];
        while (p < a.start[j + 1] || q < e.start[j + 1]) {
            const int64_t in_a = p < a.start[j + 1] ? a.row[p] : a.rows;
            const int64_t in_e = q < e.start[j + 1] ? e.row[q] : a.rows;
            sum.row[count++] = in_a < in_e ? in_a : in_e;
            p += in_a <= in_e;
            q += in_e <= in_a;
        }
        sum.start[j + 1] = count;
    }
    return sum;
}

shifted *shifted_new(sparse a, sparse e, bool symmetric) {
    pool memory = {0};
    shifted *self = POOL_NEW(&memory, shifted, 1);
    const sparse sum = pattern_union(&memory, a, e);
    double *imaginary = POOL_NEW(&memory, double, sparse_count(a) + sparse_count(e));
    double *zeros = POOL_NEW(&memory, double, a.rows);
    if (memory.exhausted) {
        pool_free(&memory);
        return NULL;
    }
    *self = (shifted){.memory = memory,
                      .a = a,
                      .e = e,
                      .symmetric = symmetric,
                      .sum = sum,
                      .imaginary = imaginary,
                      .zeros = zeros};
    cholmod_l_start(&self->common);
    self->common.print = 0;
    self->common.final_ll =
        true; /* L D Lᵀ would go through an indefinite matrix without pivoting */
    self->common.quick_return_if_not_posdef = true;
    umfpack_dl_defaults(self->control);
    return self;
}

static void free_numeric(shifted *self) {
    if (self->factored == REAL_LU) {
        umfpack_dl_free_numeric(&self->numeric);
    } else if (self->factored == COMPLEX_LU) {
        umfpack_zl_free_numeric(&self->numeric);
    }
    self->factored = NONE;
}

void shifted_free(shifted *self) {
    if (self) {
        free_numeric(self);
        if (self->system) {
            linked_backend.release(self->system);
        }
        umfpack_dl_free_symbolic(&self->real_symbolic);
        umfpack_zl_free_symbolic(&self->complex_symbolic);
        cholmod_l_free_factor(&self->cholesky, &self->common);
        cholmod_l_finish(&self->common);
        pool_free(&self->memory);
    }
}

static void assemble(shifted *self, double alpha, double complex sigma) {
    const sparse a = self->a, e = self->e, sum = self->sum;
    for (int j = 0; j < sum.cols; j++) {
        int64_t p = a.start[j], q = e.start[j];
        for (int64_t k = sum.start[j]; k < sum.start[j + 1]; k++) {
            const double in_a = p < a.start[j + 1] && a.row[p] == sum.row[k] ? a.value[p++] : 0;
            const double in_e = q < e.start[j + 1] && e.row[q] == sum.row[k] ? e.value[q++] : 0;
            sum.value[k] = alpha * in_a + creal(sigma) * in_e;
            self->imaginary[k] = cimag(sigma) * in_e;
        }
    }
}

__attribute__((weak)) int omp_get_max_active_levels(void);
__attribute__((weak)) void omp_set_max_active_levels(int levels);

/* CHOLMOD asks OpenMP for four threads whatever the caller wants, and a process that forks after
 * that hangs. They only copy, so they are turned off. The setting belongs to this thread. */
static bool factor_without_openmp(shifted *self, cholmod_sparse *a) {
    const bool has_openmp = omp_get_max_active_levels && omp_set_max_active_levels;
    const int levels = has_openmp ? omp_get_max_active_levels() : 0;
    if (has_openmp) {
        omp_set_max_active_levels(0);
    }
    const bool done = cholmod_l_factorize(a, self->cholesky, &self->common);
    if (has_openmp) {
        omp_set_max_active_levels(levels);
    }
    return done;
}

static bool try_cholesky(shifted *self) {
    cholmod_common *common = &self->common;
    cholmod_sparse view = cholmod_view(self->sum);
    if (!self->cholesky || !factor_without_openmp(self, &view) || common->status != CHOLMOD_OK) {
        return false;
    }
    self->factored = CHOLESKY;
    self->report = (factor_report){true, cholmod_l_rcond(self->cholesky, common),
                                   self->fill.flops / (4 * self->fill.entries)};
    return true;
}

static lyric_status factor_lu(shifted *self, bool is_complex, lyric_error *error) {
    const sparse m = self->sum;
    const SuiteSparse_long *start = m.start, *row = m.row;
    double info[UMFPACK_INFO];
    SuiteSparse_long status = UMFPACK_OK;
    const SuiteSparse_long *order = self->is_dissected ? self->cholesky->Perm : NULL;
    self->control[UMFPACK_STRATEGY] = order ? UMFPACK_STRATEGY_SYMMETRIC : UMFPACK_STRATEGY_AUTO;
    if (is_complex) {
        if (!self->complex_symbolic) {
            status = umfpack_zl_qsymbolic(m.rows, m.cols, start, row, m.value, self->imaginary,
                                          order, &self->complex_symbolic, self->control, info);
        }
        if (status == UMFPACK_OK) {
            status =
                umfpack_zl_numeric(start, row, m.value, self->imaginary, self->complex_symbolic,
                                   &self->numeric, self->control, info);
        }
    } else {
        if (!self->real_symbolic) {
            status = umfpack_dl_qsymbolic(m.rows, m.cols, start, row, m.value, order,
                                          &self->real_symbolic, self->control, info);
        }
        if (status == UMFPACK_OK) {
            status = umfpack_dl_numeric(start, row, m.value, self->real_symbolic, &self->numeric,
                                        self->control, info);
        }
    }
    self->factored = is_complex ? COMPLEX_LU : REAL_LU;
    if (status == UMFPACK_ERROR_out_of_memory) {
        return NO_MEMORY(error);
    }
    if (status != UMFPACK_OK) {
        return SOLVER_FAILED(error, "a shifted matrix A − σE is singular (UMFPACK's status: %ld)",
                             (long)status);
    }
    const double entries = info[UMFPACK_LNZ] + info[UMFPACK_UNZ];
    self->report = (factor_report){false, info[UMFPACK_RCOND],
                                   info[UMFPACK_FLOPS] / ((is_complex ? 8 : 2) * entries)};
    return LYRIC_OK;
}

/* Predicts the fill, and from that who solves. */
static void plan(shifted *self) {
    const sparse m = self->sum;
    if (self->is_planned) {
        return;
    }
    self->is_planned = true;
    if (self->symmetric || (m.rows >= LEAST_PLANNED_ORDER && pattern_is_symmetric(m))) {
        self->cholesky = order_by_degree(&self->fill, m, &self->common);
    }
    self->iterates = self->fill.flops > FLOPS_WORTH_ITERATING * (double)sparse_count(m) &&
                     m.rows >= LEAST_PLANNED_ORDER;
    self->uses_backend = &linked_backend && (self->iterates || linked_backend.takes_all());
    if (self->cholesky && !self->uses_backend) {
        self->is_dissected = order_by_dissection(&self->cholesky, &self->fill, m, &self->common);
    }
}

bool shifted_takes_complex(shifted *self) {
    plan(self);
    return !self->uses_backend;
}

void shifted_set_tolerance(shifted *self, double rtol) {
    self->rtol = rtol;
}

static lyric_status check_room(const shifted *self, int triangles, lyric_error *error) {
    const double bytes = 10.0 * triangles * self->fill.entries; /* with indices and fronts */
    if (bytes < 1e7 || bytes <= memory_limit()) {
        return LYRIC_OK;
    }
    return BAD_INPUT(
        error,
        "the sparse factors for n = %d need at least %.3g GB of memory, and there are %.3g GB%s",
        self->sum.rows, bytes / 1e9, memory_limit() / 1e9,
        &linked_backend ? "" : "; the program from ./dev build petsc solves without factors");
}

static lyric_status factor_here(shifted *self, bool is_complex, lyric_error *error) {
    TRY(check_room(self, is_complex ? 4 : self->symmetric ? 1 : 2, error));
    if (self->symmetric && !is_complex && try_cholesky(self)) {
        return LYRIC_OK;
    }
    return factor_lu(self, is_complex, error);
}

/* Conjugate gradients from a random vector converge only on a definite matrix. */
static lyric_status hand_to_backend(shifted *self, bool asks_definite, pool *scratch,
                                    lyric_error *error) {
    const user_matrix columns = user_matrix_of_sparse(self->sum);
    const sparse rows = user_matrix_to_sparse(scratch, &columns, TRANSPOSED);
    const mat probe = mat_new(scratch, asks_definite ? rows.rows : 0, 2);
    TRY(pool_status(scratch, error));
    self->factored = BY_BACKEND;
    self->report =
        (factor_report){.pivot_ratio = 1, .solves_worth = 30}; /* three blocks are quickest */
    uint64_t seed = 1;
    for (int i = 0; i < probe.rows; i++) {
        probe.v[i] = random_uniform(&seed);
        asks_definite = asks_definite && sparse_entry(rows, i, i) > 0;
    }
    if (asks_definite) {
        TRY(linked_backend.set(&self->system, rows, BY_CONJUGATE_GRADIENTS, error));
        self->report.definite = linked_backend.solve(self->system, &AT(probe, 0, 1), probe.v, AS_IS,
                                                     1e-10, error) == LYRIC_OK;
    }
    return self->report.definite
               ? LYRIC_OK
               : linked_backend.set(&self->system, rows, self->iterates ? BY_ITERATION : BY_FACTORS,
                                    error);
}

lyric_status shifted_factor(shifted *self, double alpha, double complex sigma, lyric_error *error) {
    free_numeric(self);
    assemble(self, alpha, sigma);
    plan(self);
    /* A shifted solve only proposes a direction for a Krylov space: refining it buys nothing. */
    self->control[UMFPACK_IRSTEP] = alpha == 0 ? UMFPACK_DEFAULT_IRSTEP : 0;
    const bool is_shift = alpha != 0 && sigma != 0;
    if (!self->uses_backend || (!is_shift && !self->iterates)) {
        return factor_here(self, cimag(sigma) != 0, error);
    }
    pool scratch = {0};
    const lyric_status status =
        hand_to_backend(self, self->symmetric && !is_shift, &scratch, error);
    pool_free(&scratch);
    return status;
}

factor_report shifted_report(const shifted *self) {
    return self->report;
}

static lyric_status solve_cholesky(shifted *self, mat x, mat b, lyric_error *error) {
    cholmod_dense view = {.nrow = (size_t)b.rows,
                          .ncol = (size_t)b.cols,
                          .nzmax = (size_t)b.ld * (size_t)b.cols,
                          .d = (size_t)b.ld,
                          .x = b.v,
                          .xtype = CHOLMOD_REAL,
                          .dtype = CHOLMOD_DOUBLE};
    cholmod_dense *solution = cholmod_l_solve(CHOLMOD_A, self->cholesky, &view, &self->common);
    if (!solution) {
        return NO_MEMORY(error);
    }
    mat_copy(x, mat_view(solution->x, b.rows, b.cols, (int)solution->d));
    cholmod_l_free_dense(&solution, &self->common);
    return LYRIC_OK;
}

/* After a solve that does not converge, this and all later ones use factors, if those fit. */
static lyric_status solve_by_backend(shifted *self, mat x, mat b, orientation how,
                                     lyric_error *error) {
    lyric_error why = {""};
    lyric_status status = LYRIC_OK;
    for (int j = 0; j < b.cols && status == LYRIC_OK; j++) {
        status = linked_backend.solve(self->system, &AT(x, 0, j), &AT(b, 0, j), how,
                                      fmax(self->rtol, TIGHTEST_ITERATION), &why);
    }
    if (status != LYRIC_SOLVER_FAILED) {
        error_set(status == LYRIC_OK ? NULL : error, "%s", why.message);
        return status;
    }
    linked_backend.release(self->system);
    self->system = 0;
    self->uses_backend = false;
    self->is_dissected = self->cholesky && order_by_dissection(&self->cholesky, &self->fill,
                                                               self->sum, &self->common);
    if (factor_here(self, false, error) != LYRIC_OK) {
        error_prefix(error, "%s, and ", why.message);
        return LYRIC_SOLVER_FAILED;
    }
    return shifted_solve(self, x, NO_MAT, b, how, error);
}

lyric_status shifted_solve(shifted *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error) {
    if (self->factored == BY_BACKEND) {
        return solve_by_backend(self, real, b, how, error);
    }
    if (self->factored == CHOLESKY) {
        return solve_cholesky(self, real, b, error);
    }
    for (int j = 0; j < b.cols; j++) {
        const SuiteSparse_long status =
            self->factored == REAL_LU
                ? umfpack_dl_solve(how == TRANSPOSED ? UMFPACK_At : UMFPACK_A, self->sum.start,
                                   self->sum.row, self->sum.value, &AT(real, 0, j), &AT(b, 0, j),
                                   self->numeric, self->control, NULL)
                : umfpack_zl_solve(UMFPACK_A, NULL, NULL, NULL, NULL, &AT(real, 0, j),
                                   &AT(imaginary, 0, j), &AT(b, 0, j), self->zeros, self->numeric,
                                   self->control, NULL);
        if (status != UMFPACK_OK) {
            return NO_MEMORY(error);
        }
    }
    return LYRIC_OK;
}
