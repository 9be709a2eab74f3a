/* The public setters of a problem: every array from a caller is checked here. */
#include "problems/problem.h"

#include <lyric/solver.h>

#include <math.h>
#include <stdlib.h>

lyric_status lyric_problem_create(lyric_problem **problem, lyric_equation equation,
                                  lyric_error *error) {
    if (problem) {
        *problem = NULL;
    }
    if (!problem || !lyric_equation_name(equation)) {
        return BAD_INPUT(error,
                         "lyric_problem_create needs a place for its result and an equation");
    }
    *problem = calloc(1, sizeof **problem);
    if (!*problem) {
        return NO_MEMORY(error);
    }
    (*problem)->equation = equation;
    (*problem)->traits = traits_of(equation);
    return LYRIC_OK;
}

int lyric_problem_order(const lyric_problem *problem) {
    const coefficient *a = problem ? problem_matrix(problem, LYRIC_A) : NULL;
    return a ? a->rows : 0;
}

void lyric_problem_free(lyric_problem *problem) {
    if (problem) {
        for (int k = 0; k < MATRIX_COUNT; k++) {
            pool_free(&problem->matrices[k].memory);
        }
        pool_free(&problem->memory);
        pool_free(&problem->measurement_memory);
        pool_free(&problem->hold_memory);
        pool_free(&problem->data_memory);
        free(problem);
    }
}

void problem_borrow(lyric_problem *problem, const coefficient *c) {
    problem->matrices[c->which] = *c;
    problem->matrices[c->which].memory = (pool){0};
    problem->revision++;
}

void problem_borrow_coefficients(lyric_problem *problem, const lyric_problem *parent) {
    for (int k = 0; k < LYRIC_INITIAL_STATE; k++) {
        if (problem_matrix(parent, k) && k != (int)parent->traits->initial) {
            problem_borrow(problem, problem_matrix(parent, k));
        }
    }
    problem->parent = parent;
}

static lyric_status locate(coefficient **c, lyric_problem *problem, lyric_matrix which,
                           lyric_error *error) {
    TRY(check_given(problem, error));
    if ((unsigned)which >= MATRIX_COUNT || !lyric_matrix_shape(problem->equation, which)) {
        setter_fault *fault = &problem->faults[FAULT_OF_CALL];
        error_set(&fault->why, "equation %s has no matrix %s",
                  lyric_equation_name(problem->equation),
                  (unsigned)which < MATRIX_COUNT ? lyric_matrix_name(which) : "of that number");
        remember(fault, LYRIC_BAD_INPUT, error);
        return LYRIC_BAD_INPUT;
    }
    *c = &problem->matrices[which];
    (*c)->which = which;
    problem->revision++;
    return LYRIC_OK;
}

/* Remembers how setting a matrix ended, with the message in c->why. */
static lyric_status conclude(coefficient *c, lyric_status status, lyric_error *error) {
    c->failure = status;
    if (status != LYRIC_OK) {
        error_set(error, "%s", c->why.message);
    }
    return status;
}

/* Gives c a new kind and size, and drops its data if either differs. */
static lyric_status reshape(lyric_problem *problem, coefficient *c, int kind, int rows, int cols) {
    if (rows < 1 || cols < 1) {
        return BAD_INPUT(&c->why, "%s is empty (%dx%d)", lyric_matrix_name(c->which), rows, cols);
    }
    if (kind != FACTOR && lyric_matrix_is_symmetric(c->which) && rows != cols) {
        return BAD_INPUT(&c->why, "%s is %dx%d, but must be square and symmetric",
                         lyric_matrix_name(c->which), rows, cols);
    }
    if (kind != (int)c->kind || rows != c->data.rows || cols != c->data.cols ||
        c->memory.exhausted) {
        pool_free(&c->memory);
        c->data = (user_matrix){.rows = rows, .cols = cols};
        problem->layout++;
    }
    problem->layout += c->combination.places > 0 || c->samples.count > 0;
    c->samples = (sample_grid){0};
    c->combination = (combination){0};
    c->kind = kind;
    c->rows = rows;
    c->cols = kind == FACTOR ? rows : cols;
    return LYRIC_OK;
}

static lyric_status store_dense(lyric_problem *problem, coefficient *c, int kind, mat given) {
    TRY(reshape(problem, c, kind, given.rows, given.cols));
    if (!c->data.dense.v) {
        pool_free(&c->memory);
        c->data = user_matrix_of_dense(mat_new(&c->memory, given.rows, given.cols));
        TRY(pool_status(&c->memory, &c->why));
    }
    return mat_import(c->data.dense, given.v, given.ld,
                      kind == CONSTANT && lyric_matrix_is_symmetric(c->which),
                      lyric_matrix_name(c->which), &c->why);
}

lyric_status lyric_problem_set_dense(lyric_problem *problem, lyric_matrix which, int rows, int cols,
                                     const double *values, int ld, lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    return conclude(c, store_dense(problem, c, CONSTANT, mat_view(values, rows, cols, ld)), error);
}

lyric_status lyric_problem_set_factor(lyric_problem *problem, lyric_matrix which, int rows,
                                      int cols, const double *l, int ld, lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    if (!lyric_matrix_is_symmetric(which)) {
        error_set(&c->why, "only a symmetric matrix can be a factor, not %s",
                  lyric_matrix_name(which));
        return conclude(c, LYRIC_BAD_INPUT, error);
    }
    return conclude(c, store_dense(problem, c, FACTOR, mat_view(l, rows, cols, ld)), error);
}

static lyric_status store_sparse(lyric_problem *problem, coefficient *c, sparse given) {
    const char *name = lyric_matrix_name(c->which);
    TRY(reshape(problem, c, CONSTANT, given.rows, given.cols));
    TRY(sparse_check_pattern(given, name, &c->why));
    if (!c->data.sparse.start || !sparse_refill(c->data.sparse, given)) {
        const user_matrix unsorted = user_matrix_of_sparse(given);
        pool_free(&c->memory);
        c->data = user_matrix_of_sparse(user_matrix_to_sparse(&c->memory, &unsorted, AS_IS));
        TRY(pool_status(&c->memory, &c->why));
    }
    TRY(user_matrix_check_finite(&c->data, name, &c->why));
    return lyric_matrix_is_symmetric(c->which)
               ? user_matrix_check_symmetric(&c->data, name, &c->why)
               : LYRIC_OK;
}

lyric_status lyric_problem_set_sparse(lyric_problem *problem, lyric_matrix which, int rows,
                                      int cols, const int64_t *column_start, const int64_t *row,
                                      const double *values, lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    const sparse given = {rows, cols, (int64_t *)column_start, (int64_t *)row, (double *)values};
    return conclude(c, store_sparse(problem, c, given), error);
}

static lyric_status check_may_vary(coefficient *c) {
    if (c->which == LYRIC_X0 || c->which == LYRIC_QF || c->which == LYRIC_TARGET ||
        c->which == LYRIC_INITIAL_STATE) {
        return BAD_INPUT(&c->why, "%s must be constant, and cannot depend on t",
                         lyric_matrix_name(c->which));
    }
    return LYRIC_OK;
}

lyric_status lyric_problem_set_function(lyric_problem *problem, lyric_matrix which, int rows,
                                        int cols, lyric_matrix_function function, void *user,
                                        lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    const lyric_status status =
        function ? check_may_vary(c)
                 : BAD_INPUT(&c->why, "the function for %s is NULL", lyric_matrix_name(which));
    c->function = function;
    c->function_user = user;
    return conclude(c, status == LYRIC_OK ? reshape(problem, c, FUNCTION, rows, cols) : status,
                    error);
}

static lyric_status store_samples(lyric_problem *problem, coefficient *c, sample_grid grid,
                                  mat first) {
    TRY(check_may_vary(c));
    if ((unsigned)grid.kind > LYRIC_CUBIC || (double)first.rows * first.cols > INT32_MAX ||
        grid.count > INT32_MAX / 2) {
        return BAD_INPUT(&c->why,
                         "the samples of %s are too large, or their interpolation is unknown",
                         lyric_matrix_name(c->which));
    }
    TRY(sample_grid_check(&grid, lyric_matrix_name(c->which), &c->why));
    if (grid.count != c->samples.count || grid.kind != c->samples.kind || first.rows != c->rows ||
        first.cols != c->cols) {
        TRY(reshape(problem, c, FUNCTION, first.rows, first.cols));
        problem->layout++;
    }
    return coefficient_store_samples(c, grid, first.v);
}

lyric_status lyric_problem_set_samples(lyric_problem *problem, lyric_matrix which, int rows,
                                       int cols, int count, const double *times,
                                       const double *values, lyric_interpolation interpolation,
                                       lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    const sample_grid grid = {interpolation, count, times};
    return conclude(c, store_samples(problem, c, grid, mat_view(values, rows, cols, rows)), error);
}

static lyric_status store_sum(lyric_problem *problem, coefficient *c, sparse terms, int count,
                              lyric_matrix_function weights, void *user) {
    const char *name = lyric_matrix_name(c->which);
    TRY(check_may_vary(c));
    if (!weights || count < 1 || count > MAX_PLACES || (double)count * terms.cols > INT32_MAX) {
        return BAD_INPUT(&c->why, "the sum for %s needs from 1 to %d terms, and their weights",
                         name, MAX_PLACES);
    }
    TRY(reshape(problem, c, FUNCTION, terms.rows, terms.cols));
    problem->layout++;
    terms.cols *= count;
    TRY(sparse_check_pattern(terms, name, &c->why));
    return coefficient_store_sum(c, terms, weights, user);
}

lyric_status lyric_problem_set_sum(lyric_problem *problem, lyric_matrix which, int rows, int cols,
                                   int count, const int64_t *column_start, const int64_t *row,
                                   const double *values, lyric_matrix_function weights, void *user,
                                   lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    const sparse terms = {rows, cols, (int64_t *)column_start, (int64_t *)row, (double *)values};
    return conclude(c, store_sum(problem, c, terms, count, weights, user), error);
}

lyric_status lyric_problem_set_scale(lyric_problem *problem, lyric_matrix which,
                                     lyric_scale_function scale, void *user, lyric_error *error) {
    coefficient *c = NULL;
    TRY(locate(&c, problem, which, error));
    if (c->failure != LYRIC_OK) {
        return conclude(c, c->failure, error);
    }
    const lyric_status status =
        c->kind == ABSENT ? BAD_INPUT(&c->why, "set %s before its scale", lyric_matrix_name(which))
                          : check_may_vary(c);
    if (status == LYRIC_OK) {
        problem->layout += !scale != !c->scale;
        c->scale = scale;
        c->scale_user = user;
    }
    return conclude(c, status, error);
}

lyric_status lyric_problem_set_nonlinear(lyric_problem *problem, lyric_nonlinear_function function,
                                         void *user, lyric_error *error) {
    TRY(check_given(problem, error));
    if (problem->traits->has_gain || problem->traits->is_discrete) {
        setter_fault *fault = &problem->faults[FAULT_OF_CALL];
        error_set(&fault->why,
                  "N(t, X) can be added only to a Lyapunov or Riccati equation in continuous time");
        return remember(fault, LYRIC_BAD_INPUT, error);
    }
    problem->layout += !function != !problem->nonlinear;
    problem->revision++;
    problem->nonlinear = function;
    problem->nonlinear_user = user;
    return LYRIC_OK;
}
