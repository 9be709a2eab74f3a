#include "lib/krylov/shifted.h"

#include "lib/sparse/dissection.h"

#include <cholmod.h>
#include <math.h>
#include <umfpack.h>

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "SuiteSparse must have 64-bit indices");

struct shifted {
    pool memory;
    sparse a, e;
    bool symmetric;
    sparse sum;        /* on the union of their patterns */
    double *imaginary; /* the imaginary parts of its values */
    double *zeros;
    enum { NONE, CHOLESKY, REAL_LU, COMPLEX_LU } factored;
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
    self->common.nmethods = 2; /* a given order and minimum degree, but not METIS */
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

/* Minimum degree, or nested dissection where that leaves much fill and this leaves less. */
static cholmod_factor *analyse(shifted *self, cholmod_sparse *a) {
    enum { FLOPS_PER_ENTRY_OF_MUCH_FILL = 500 };
    cholmod_common *common = &self->common;
    cholmod_factor *factor = cholmod_l_analyze(a, common);
    if (!factor || common->fl < FLOPS_PER_ENTRY_OF_MUCH_FILL * common->lnz) {
        return factor;
    }
    pool memory = {0};
    int64_t *stage = POOL_NEW(&memory, int64_t, a->nrow),
            *order = POOL_NEW(&memory, int64_t, a->nrow);
    if (!memory.exhausted && dissect(stage, self->sum) &&
        cholmod_l_camd(a, NULL, 0, stage, order, common)) {
        cholmod_l_free_factor(&factor, common);
        factor = cholmod_l_analyze_p(a, order, NULL, 0, common);
    }
    pool_free(&memory);
    return factor;
}

static bool try_cholesky(shifted *self) {
    cholmod_common *common = &self->common;
    cholmod_sparse view = {.nrow = (size_t)self->sum.rows,
                           .ncol = (size_t)self->sum.cols,
                           .nzmax = (size_t)sparse_count(self->sum),
                           .p = self->sum.start,
                           .i = self->sum.row,
                           .x = self->sum.value,
                           .stype = 1,
                           .itype = CHOLMOD_LONG,
                           .xtype = CHOLMOD_REAL,
                           .dtype = CHOLMOD_DOUBLE,
                           .sorted = true,
                           .packed = true};
    self->cholesky = self->cholesky ? self->cholesky : analyse(self, &view);
    if (!self->cholesky || !factor_without_openmp(self, &view) || common->status != CHOLMOD_OK) {
        return false;
    }
    self->factored = CHOLESKY;
    self->report = (factor_report){true, cholmod_l_rcond(self->cholesky, common),
                                   common->fl / (4 * common->lnz)};
    return true;
}

static lyric_status factor_lu(shifted *self, bool is_complex, lyric_error *error) {
    const sparse m = self->sum;
    const SuiteSparse_long *start = m.start, *row = m.row;
    double info[UMFPACK_INFO];
    SuiteSparse_long status = UMFPACK_OK;
    if (is_complex) {
        if (!self->complex_symbolic) {
            status = umfpack_zl_symbolic(m.rows, m.cols, start, row, m.value, self->imaginary,
                                         &self->complex_symbolic, self->control, info);
        }
        if (status == UMFPACK_OK) {
            status =
                umfpack_zl_numeric(start, row, m.value, self->imaginary, self->complex_symbolic,
                                   &self->numeric, self->control, info);
        }
    } else {
        if (!self->real_symbolic) {
            status = umfpack_dl_symbolic(m.rows, m.cols, start, row, m.value, &self->real_symbolic,
                                         self->control, info);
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

lyric_status shifted_factor(shifted *self, double alpha, double complex sigma, lyric_error *error) {
    free_numeric(self);
    assemble(self, alpha, sigma);
    /* A shifted solve only proposes a direction for a Krylov space: refining it buys nothing. */
    self->control[UMFPACK_IRSTEP] = alpha == 0 ? UMFPACK_DEFAULT_IRSTEP : 0;
    const bool is_complex = cimag(sigma) != 0;
    if (self->symmetric && !is_complex && try_cholesky(self)) {
        return LYRIC_OK;
    }
    return factor_lu(self, is_complex, error);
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

lyric_status shifted_solve(shifted *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error) {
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
