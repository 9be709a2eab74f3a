/* The algebraic equations A X + X Aᵀ + Q − X G X = 0, with and without G. */
#include "lib/algebraic/hamiltonian.h"
#include "lib/algebraic/newton.h"
#include "lib/operator/balance.h"
#include "lib/sparse/user_matrix.h"
#include "lib/wide/wide.h"

#include <lyric/algebraic.h>

#include <math.h>

typedef struct {
    pool memory;
    monitor monitor;
    mat a, g, q, x, work;
    mat zeros, low[2]; /* for residuals in double-double */
    double *units;
} steady_state;

/* The symmetric part of (2 A − X G) X + Q. In double, its rounding would limit the result to the
 * condition of the equation times ε, and Newton's method might never settle. */
static lyric_status residual(void *context, mat r, mat x, lyric_error *error) {
    (void)error;
    const steady_state *s = context;
    const wide exact_x = {x, s->zeros}, left = {s->work, s->low[0]}, sum = {r, s->low[1]};
    wide_set(left, s->a);
    wide_scale(left, 2);
    wide_mul(left, -1, exact_x, (wide){s->g, s->zeros}, AS_IS, 1);
    wide_set(sum, s->q);
    wide_mul(sum, 1, left, exact_x, AS_IS, 1);
    wide_symmetrize(sum);
    return LYRIC_OK;
}

static linop jacobian(void *context, mat x) {
    const steady_state *s = context;
    mat_copy(s->work, s->a);
    mat_mul(s->work, -1, x, AS_IS, s->g, AS_IS, 1);
    return linop_of_dense(s->work);
}

/* Changes to balanced units, in which G and Q also have the same size. */
static lyric_status balance(steady_state *s, lyric_error *error) {
    const int n = s->a.rows;
    const mat vectors = mat_new(&s->memory, n, 3);
    TRY(pool_status(&s->memory, error));
    double *g = &AT(vectors, 0, 0), *q = &AT(vectors, 0, 1), *inverse_units = &AT(vectors, 0, 2);
    for (int i = 0; i < n; i++) {
        g[i] = AT(s->g, i, i);
        q[i] = AT(s->q, i, i);
    }
    const double g_size = mat_max_abs(s->g), q_size = mat_max_abs(s->q);
    const double common = g_size > 0 && q_size > 0 ? (logb(q_size) - logb(g_size)) / 4 : 0;
    balance_states(s->units, s->a, g, q, 1e-12 * mat_max_abs(s->a));
    for (int i = 0; i < n; i++) {
        s->units[i] = ldexp(s->units[i], (int)common);
        inverse_units[i] = 1 / s->units[i];
    }
    mat_scale_sides(s->a, inverse_units, s->units);
    mat_scale_sides(s->g, s->units, s->units);
    mat_scale_sides(s->q, inverse_units, inverse_units);
    return LYRIC_OK;
}

static lyric_status solve_lyapunov(steady_state *s, lyric_error *error) {
    schur form = schur_new(&s->memory, s->a.rows, &s->monitor);
    TRY(pool_status(&s->memory, error));
    const linop a = linop_of_dense(s->a);
    mat_scale(s->x, -1, s->q);
    if (!schur_factor(&form, &a) || !schur_solve(&form, s->x, 0)) {
        return SOLVER_FAILED(error, "the Lyapunov equation is singular: two eigenvalues of A add "
                                    "up to zero");
    }
    return LYRIC_OK;
}

static lyric_status solve_riccati(steady_state *s, lyric_error *error) {
    if (!subspace_by_schur(s->x, &(riccati_data){s->a, s->g, s->q}, &s->memory, &s->monitor)) {
        TRY(pool_status(&s->memory, error));
        return SOLVER_FAILED(error, "no stabilising solution: G cannot move an unstable mode of A, "
                                    "or Q does not excite one on the imaginary axis");
    }
    newton refiner = newton_new(&s->memory, s->a.rows, &s->monitor);
    mat *const arrays[] = {&s->zeros, &s->low[0], &s->low[1]};
    for (int k = 0; k < LENGTH(arrays); k++) {
        *arrays[k] = mat_new(&s->memory, s->a.rows, s->a.rows);
    }
    TRY(pool_status(&s->memory, error));
    const riccati_equation equation = {residual, jacobian, s, 0};
    TRY(newton_solve(&refiner, s->x, &equation, error));
    for (int i = 0; i < s->a.rows; i++) {
        if (!(refiner.schur.real[i] < 0)) {
            return SOLVER_FAILED(error, "no stabilising solution: A − X G keeps an eigenvalue with "
                                        "a real part of zero or more");
        }
    }
    return LYRIC_OK;
}

/* The arguments are the caller's arrays, unchecked. G is absent from a Lyapunov equation. */
static lyric_status solve(steady_state *s, mat x, mat a, const mat *g, mat q, lyric_error *error) {
    const int n = x.rows;
    if (n < 1 || !x.v || x.ld < n) {
        return BAD_INPUT(error,
                         "X needs n >= 1 and an array with a leading dimension of n or more");
    }
    mat *const arrays[] = {&s->a, &s->g, &s->q, &s->x, &s->work};
    for (int k = 0; k < LENGTH(arrays); k++) {
        *arrays[k] = mat_new(&s->memory, n, n);
    }
    s->units = POOL_NEW(&s->memory, double, n);
    TRY(pool_status(&s->memory, error));
    TRY(mat_import(s->a, a.v, a.ld, false, "A", error));
    TRY(mat_import(s->q, q.v, q.ld, true, "Q", error));
    if (g) {
        TRY(mat_import(s->g, g->v, g->ld, true, "G", error));
    }
    TRY(balance(s, error));
    TRY(g ? solve_riccati(s, error) : solve_lyapunov(s, error));
    mat_scale_sides(s->x, s->units, s->units);
    mat_mirror(s->x);
    if (!mat_is_finite(s->x)) {
        return SOLVER_FAILED(error, "overflow: X is not finite in double precision");
    }
    mat_copy(x, s->x);
    return LYRIC_OK;
}

lyric_status lyric_algebraic_lyapunov(double *x, int ldx, int n, const double *a, int lda,
                                      const double *q, int ldq, lyric_error *error) {
    steady_state s = {0};
    const lyric_status status = solve(&s, mat_view(x, n, n, ldx), mat_view(a, n, n, lda), NULL,
                                      mat_view(q, n, n, ldq), error);
    pool_free(&s.memory);
    return status;
}

lyric_status lyric_algebraic_riccati(double *x, int ldx, int n, const double *a, int lda,
                                     const double *g, int ldg, const double *q, int ldq,
                                     lyric_error *error) {
    steady_state s = {0};
    const mat quadratic = mat_view(g, n, n, ldg);
    const lyric_status status = solve(&s, mat_view(x, n, n, ldx), mat_view(a, n, n, lda),
                                      &quadratic, mat_view(q, n, n, ldq), error);
    pool_free(&s.memory);
    return status;
}
