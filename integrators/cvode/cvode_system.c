#include "integrators/cvode/cvode_system.h"

#include <math.h>

enum { RECOVERABLE = 1, FATAL = -1 };
/* CVODE squares its weights, which must not overflow. */
#define LEAST_ALLOWED_ERROR 1e-140
/* At these orders, what an iteration and a solve do beside their products takes as long as one. */
#define ITERATION_OVERHEAD 80.0
#define SOLVE_OVERHEAD 1500.0

void pack(N_Vector v, mat x) {
    double *out = N_VGetArrayPointer(v);
    for (int j = 0; j < x.cols; j++) {
        const int count = x.rows - j;
        mat_scale(mat_view(out, count, 1, count), M_SQRT2, mat_block(x, j, j, count, 1));
        out[0] = AT(x, j, j);
        out += count;
    }
}

void unpack(mat x, N_Vector v) {
    const double *in = N_VGetArrayPointer(v);
    for (int j = 0; j < x.cols; j++) {
        const int count = x.rows - j;
        mat_scale(mat_block(x, j, j, count, 1), 1 / M_SQRT2, mat_view(in, count, 1, count));
        AT(x, j, j) = in[0];
        in += count;
    }
    mat_mirror(x);
}

int ode_rhs(sunrealtype s, N_Vector y, N_Vector slope, void *context) {
    ode_system *ode = context;
    unpack(ode->x, y);
    ode->status = form_rhs(ode->form, ode->y, s, ode->x, &ode->error);
    if (ode->status != LYRIC_OK || monitor_cancelled(ode->form->monitor)) {
        return FATAL;
    }
    pack(slope, ode->y);
    return mat_is_finite(ode->y) ? 0 : RECOVERABLE;
}

static double weight_for(const ode_system *ode, double size, int length) {
    return sqrt(length) / fmax(ode->atol + ode->rtol * size, LEAST_ALLOWED_ERROR);
}

/* Equal weights turn CVODE's root-mean-square test into the Frobenius test of every other method.
 * Where the states were scaled, each entry gets the stricter of its weights here and in the user's
 * units. */
int ode_weights(N_Vector y, N_Vector weights, void *context) {
    const ode_system *ode = context;
    const int length = (int)N_VGetLength(y), n = ode->form->n;
    const mat values = mat_view(N_VGetArrayPointer(y), length, 1, length);
    const double *unit = ode->form->units, norm = mat_norm(values);
    bool has_units = false;
    for (int i = 0; i < n; i++) {
        has_units = has_units || unit[i] != 1;
    }
    if (!has_units) {
        N_VConst(weight_for(ode, fmax(norm, ode->floor), length), weights);
        return 0;
    }
    unpack(ode->x, y);
    mat_scale_sides(ode->x, unit, unit);
    /* The user's norm over the norm here; at X = 0, the most that it can be. */
    const double largest = mat_max_abs(mat_view(unit, n, 1, n));
    const double ratio = norm > 0 ? mat_norm(ode->x) / norm : largest * largest;
    const double for_user = weight_for(ode, ratio * fmax(norm, ode->floor), length);
    const double here = for_user * ratio;
    double *out = N_VGetArrayPointer(weights);
    for (int j = 0; j < n; j++) {
        for (int i = j; i < n; i++) {
            *out++ = fmax(here, for_user * unit[i] * unit[j]);
        }
    }
    return 0;
}

int ode_jacobian_setup(sunrealtype s, N_Vector y, N_Vector slope, void *context) {
    (void)slope;
    ode_system *ode = context;
    ode->status = form_at(ode->form, s, &ode->error);
    if (ode->status != LYRIC_OK) {
        return FATAL;
    }
    unpack(ode->x, y);
    ode->jacobian = form_jacobian(ode->form, ode->x);
    return 0;
}

int ode_jacobian_times(N_Vector v, N_Vector product, sunrealtype s, N_Vector y, N_Vector slope,
                       void *context, N_Vector work) {
    (void)s, (void)y, (void)slope, (void)work;
    ode_system *ode = context;
    unpack(ode->x, v);
    lyapunov_apply(ode->y, 1, &ode->jacobian, ode->x);
    ode->form->monitor->products += linop_products(&ode->jacobian);
    pack(product, ode->y);
    return monitor_cancelled(ode->form->monitor) ? FATAL : 0;
}

/* Plain GMRES needs about 1 + 2 √(γ‖L‖) iterations; with the exact Lyapunov solve it needs about
 * two, each of them dear. */
static bool preconditioner_pays(const ode_system *ode, double gamma) {
    const double norm = 2 * linop_norm_2(&ode->jacobian, ode->norm_work);
    const double iteration = linop_cost(&ode->jacobian) + ITERATION_OVERHEAD / ode->form->n;
    const double solve = SCHUR_SOLVE_COST + SOLVE_OVERHEAD / ode->form->n;
    const double plain = 1 + 2 * sqrt(gamma * norm);
    return plain > KRYLOV_DIMENSION || plain * iteration > 2 * (solve + iteration);
}

int ode_preconditioner_setup(sunrealtype s, N_Vector y, N_Vector slope, int may_reuse,
                             int *refreshed, sunrealtype gamma, void *context) {
    ode_system *ode = context;
    *refreshed = !may_reuse;
    if (ode_jacobian_setup(s, y, slope, context) != 0) {
        return FATAL;
    }
    ode->factored = ode->factored && may_reuse;
    ode->preconditioned = preconditioner_pays(ode, gamma);
    if (ode->preconditioned && !ode->factored) {
        ode->factored = ode->preconditioned = schur_factor(&ode->schur, &ode->jacobian);
        *refreshed = true;
    }
    return 0;
}

/* (I − γL)[Z] = R is the Lyapunov equation of J − I/(2γ) with the right side −R/γ. The Schur form
 * serves any γ, so the current one is used. */
int ode_preconditioner_solve(sunrealtype s, N_Vector y, N_Vector slope, N_Vector r, N_Vector z,
                             sunrealtype gamma, sunrealtype tolerance, int side, void *context) {
    (void)s, (void)y, (void)slope, (void)tolerance, (void)side;
    ode_system *ode = context;
    if (!ode->preconditioned) {
        N_VScale(1, r, z);
        return 0;
    }
    unpack(ode->x, r);
    const bool solved = schur_solve(&ode->schur, ode->x, 1 / (2 * gamma));
    mat_scale(ode->x, -1 / gamma, ode->x);
    pack(z, ode->x);
    return solved ? 0 : RECOVERABLE;
}
