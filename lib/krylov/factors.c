#include "lib/krylov/factors.h"

#include "platform/platform.h"

#include <cblas.h>

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "SuiteSparse must have 64-bit indices");

void factors_start(sparse_factors *self) {
    cholmod_l_start(&self->common);
    self->common.print = 0;
    self->common.final_ll =
        true; /* L D Lᵀ would go through an indefinite matrix without pivoting */
    self->common.quick_return_if_not_posdef = true;
    umfpack_dl_defaults(self->control);
}

void factors_drop(sparse_factors *self) {
    if (self->factored == REAL_LU) {
        umfpack_dl_free_numeric(&self->numeric);
    } else if (self->factored == COMPLEX_LU) {
        umfpack_zl_free_numeric(&self->numeric);
    }
    self->factored = NONE;
}

void factors_finish(sparse_factors *self) {
    factors_drop(self);
    umfpack_dl_free_symbolic(&self->real_symbolic);
    umfpack_zl_free_symbolic(&self->complex_symbolic);
    cholmod_l_free_factor(&self->cholesky, &self->common);
    cholmod_l_finish(&self->common);
}

void factors_order(sparse_factors *self) {
    self->cholesky = order_by_degree(&self->fill, self->matrix, &self->common);
}

void factors_improve_order(sparse_factors *self) {
    self->is_dissected = self->cholesky && order_by_dissection(&self->cholesky, &self->fill,
                                                               self->matrix, &self->common);
}

OPTIONAL_FUNCTION(int, omp_get_max_active_levels, (void));
OPTIONAL_FUNCTION(void, omp_set_max_active_levels, (int levels));

/* CHOLMOD asks OpenMP for four threads whatever the caller wants, and a process that forks after
 * that hangs. They only copy, so they are turned off. The setting belongs to this thread. But an
 * OpenBLAS that is built on OpenMP would wait for its own threads for good. */
static bool factor_without_openmp(sparse_factors *self, cholmod_sparse *a) {
    const bool has_openmp = omp_get_max_active_levels && omp_set_max_active_levels &&
                            openblas_get_parallel() != OPENBLAS_OPENMP;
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

bool factors_try_cholesky(sparse_factors *self) {
    cholmod_common *common = &self->common;
    cholmod_sparse view = cholmod_view(self->matrix);
    if (!self->cholesky || !factor_without_openmp(self, &view) || common->status != CHOLMOD_OK) {
        return false;
    }
    self->factored = CHOLESKY;
    self->report = (factor_report){true, cholmod_l_rcond(self->cholesky, common),
                                   self->fill.flops / (4 * self->fill.entries)};
    return true;
}

static lyric_status factor_lu(sparse_factors *self, bool is_complex, lyric_error *error) {
    const sparse m = self->matrix;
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

lyric_status factors_compute(sparse_factors *self, bool is_complex, bool refined,
                             lyric_error *error) {
    self->control[UMFPACK_IRSTEP] = refined ? UMFPACK_DEFAULT_IRSTEP : 0;
    if (self->symmetric && !is_complex && factors_try_cholesky(self)) {
        return LYRIC_OK;
    }
    return factor_lu(self, is_complex, error);
}

static lyric_status solve_cholesky(sparse_factors *self, mat x, mat b, lyric_error *error) {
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

lyric_status factors_solve(sparse_factors *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error) {
    if (self->factored == CHOLESKY) {
        return solve_cholesky(self, real, b, error);
    }
    for (int j = 0; j < b.cols; j++) {
        const SuiteSparse_long status =
            self->factored == REAL_LU
                ? umfpack_dl_solve(how == TRANSPOSED ? UMFPACK_At : UMFPACK_A, self->matrix.start,
                                   self->matrix.row, self->matrix.value, &AT(real, 0, j),
                                   &AT(b, 0, j), self->numeric, self->control, NULL)
                : umfpack_zl_solve(UMFPACK_A, NULL, NULL, NULL, NULL, &AT(real, 0, j),
                                   &AT(imaginary, 0, j), &AT(b, 0, j), self->zeros, self->numeric,
                                   self->control, NULL);
        if (status != UMFPACK_OK) {
            return NO_MEMORY(error);
        }
    }
    return LYRIC_OK;
}
