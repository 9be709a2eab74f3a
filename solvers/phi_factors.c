/* φ-functions in low rank. φ_k(t L)[Q] is X(1) for
 *
 *     X' = t L[X] + s^(k−1) / (k − 1)! Q,    X(0) = 0,
 *
 * or for X' = t L[X] from X(0) = Q if k = 0. So the projection of any Lyapunov equation gives it.
 */
#include "lib/phi/kernel.h"
#include "solvers/solve.h"

#include <lyric/factors.h>

#include <string.h>

typedef struct {
    lyric_factors found;
    pool memory;
    int order;
    lyric_problem *problem; /* these two only while it is computed */
    lyric_solver *solver;
} owner;

static double polynomial(double s, void *user) {
    double value = 1;
    for (int k = 1; k < ((const owner *)user)->order; k++) {
        value *= s / k;
    }
    return value;
}

static lyric_status state_problem(owner *self, sparse a, mat l, double t, lyric_error *error) {
    TRY(lyric_problem_create(&self->problem, LYRIC_LYAPUNOV, error));
    lyric_problem *problem = self->problem;
    TRY(lyric_problem_set_sparse(problem, LYRIC_A, a.rows, a.cols, a.start, a.row, a.value, error));
    const mat values = user_matrix_values(&problem->matrices[LYRIC_A].data);
    mat_scale(values, t, values);
    if (!isfinite(t) || !mat_is_finite(values)) {
        return BAD_INPUT(error, "t, and t times A, must be finite");
    }
    const user_matrix given = user_matrix_of_dense(l);
    TRY(l.v && l.cols > 0 && l.ld >= l.rows ? user_matrix_check_finite(&given, "L", error)
                                            : BAD_INPUT(error, "L must be n by at least 1"));
    TRY(lyric_problem_set_factor(problem, self->order == 0 ? LYRIC_X0 : LYRIC_Q, l.rows, l.cols,
                                 l.v, l.ld, error));
    return self->order > 1 ? lyric_problem_set_scale(problem, LYRIC_Q, polynomial, self, error)
                           : LYRIC_OK;
}

static lyric_status compute(owner *self, const lyric_options *given, lyric_error *error) {
    lyric_options options;
    TRY(options_read(&options, given, error));
    options_keep_tolerances(&options, LYRIC_STORAGE_LOW_RANK);
    const lyric_record *r = NULL;
    TRY(lyric_solver_create(&self->solver, self->problem, 0, 1, &options, error));
    TRY(lyric_solver_advance(self->solver, &r, 1, error));
    const lyric_statistics *about = lyric_solver_statistics(self->solver);
    pool *memory = &self->memory;
    self->found = (lyric_factors){
        r->n,
        r->rank,
        mat_duplicate(memory, mat_view(r->v, r->n, r->rank, r->n)).v,
        mat_duplicate(memory, mat_view(r->y, r->rank, r->rank, r->rank)).v,
        r->error,
        about->products,
        about->warning ? pool_string(memory, about->warning, strlen(about->warning)) : NULL};
    return pool_status(memory, error);
}

lyric_status lyric_phi_factors(lyric_factors **made, int n, const int64_t *column_start,
                               const int64_t *row, const double *values, int cols, const double *l,
                               int ld, double t, int order, const lyric_options *options,
                               lyric_error *error) {
    if (made) {
        *made = NULL;
    }
    if (!made || order < 0 || order > PHI_MAX_ORDER) {
        return BAD_INPUT(
            error, "lyric_phi_factors needs a place for its result, and an order from 0 to %d",
            PHI_MAX_ORDER);
    }
    pool memory = {0};
    owner *self = POOL_NEW(&memory, owner, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (owner){.memory = memory, .order = order};
    const sparse a = {n, n, (int64_t *)column_start, (int64_t *)row, (double *)values};
    lyric_status status = state_problem(self, a, mat_view(l, n, cols, ld), t, error);
    status = status == LYRIC_OK ? compute(self, options, error) : status;
    lyric_solver_free(self->solver);
    lyric_problem_free(self->problem);
    if (status == LYRIC_OK) {
        *made = &self->found;
    } else {
        lyric_factors_free(&self->found);
    }
    return status;
}

void lyric_factors_free(lyric_factors *self) {
    if (self) {
        pool_free(&((owner *)self)->memory);
    }
}
