/* The poles of a regulator's closed loop. */
#include "lib/dense/eigen.h"
#include "lib/dense/factor.h"
#include "problems/problem.h"

#include <lyric/lyric.h>

#include <stdlib.h>

/* For the plant over one tick. A double pole moves by the root of its error. */
#define TICK_RTOL 1e-12

static lyric_status constant(mat y, const coefficient *c, double *work, lyric_error *error) {
    if (coefficient_varies(c)) {
        return BAD_INPUT(error, "poles need a constant plant, but %s varies",
                         lyric_matrix_name(c->which));
    }
    return coefficient_at((wide){.high = y}, c, AS_IS, instant_of(0), work, error);
}

static lyric_status close_loop(mat *loop, const lyric_problem *problem, const double *k,
                               pool *memory, lyric_error *error) {
    equation_terms parts;
    TRY(problem_terms(&parts, problem, error));
    if (!problem->traits->backward) {
        return BAD_INPUT(error, "only a regulator has closed-loop poles");
    }
    const int n = parts.n, m = gain_width(&parts);
    const bool is_held = problem->every > 0, has_mass = parts.e && !is_held;
    *loop = mat_new(memory, n, n);
    const mat b = mat_new(memory, n, m);
    inverse e = has_mass ? inverse_new(memory, n) : (inverse){0};
    double *work = coefficient_work_new(memory, problem);
    TRY(pool_status(memory, error));
    TRY(constant(*loop, parts.a, work, error));
    TRY(constant(b, problem_matrix(problem, LYRIC_B), work, error));
    if (is_held) {
        lyric_options options = LYRIC_OPTIONS_INIT;
        options.rtol = TICK_RTOL;
        TRY(lyric_discretize(&(lyric_intervals){.a = loop->v, .b = b.v}, problem, 2,
                             (double[]){0, problem->every}, &options, error));
    }
    mat_mul(*loop, -1, b, AS_IS, mat_view(k, m, n, m), AS_IS, 1);
    if (has_mass) {
        TRY(constant(e.lu, parts.e, work, error));
        if (!inverse_factor(&e)) {
            return BAD_INPUT(error, "poles are not available for a singular E");
        }
        inverse_apply(*loop, &e);
    }
    return LYRIC_OK;
}

static int ascending(const void *left, const void *right) {
    const double *a = left, *b = right;
    const int part = a[0] == b[0];
    return (a[part] > b[part]) - (a[part] < b[part]);
}

static lyric_status find_poles(double *real, double *imaginary, mat loop, pool *memory,
                               lyric_error *error) {
    const int n = loop.rows;
    const mat values = mat_new(memory, n, 2), pairs = mat_new(memory, 2, n);
    TRY(pool_status(memory, error));
    if (!eigen_values(values, loop)) {
        return SOLVER_FAILED(error, "the eigenvalues of the closed loop cannot be computed");
    }
    mat_transpose(pairs, values);
    qsort(pairs.v, (size_t)n, 2 * sizeof(double), ascending);
    for (int i = 0; i < n; i++) {
        real[i] = AT(pairs, 0, i);
        imaginary[i] = AT(pairs, 1, i);
    }
    return LYRIC_OK;
}

lyric_status lyric_regulator_poles(double *real, double *imaginary, const lyric_problem *problem,
                                   const double *k, lyric_error *error) {
    TRY(check_given(problem, error));
    if (!real || !imaginary || !k) {
        return BAD_INPUT(error, "the gain, or the room for the poles, is NULL");
    }
    pool memory = {0};
    mat loop = {0};
    lyric_status status = close_loop(&loop, problem, k, &memory, error);
    status = status == LYRIC_OK ? find_poles(real, imaginary, loop, &memory, error) : status;
    pool_free(&memory);
    return status;
}
