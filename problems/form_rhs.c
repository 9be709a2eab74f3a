/* The right-hand side of the one form, its parts and its Jacobian. */
#include "problems/form.h"

#include <math.h>

void form_add_quadratic(form *f, mat y, double alpha, mat x) {
    f->monitor->products += quadratic_add(y, alpha, x, &f->g, f->work);
}

static void add_forcing(form *f, mat y, double alpha, mat x) {
    linop_add_to(y, 1, &f->q);
    form_add_quadratic(f, y, alpha, x);
    if (linop_is_zero(&f->g) && f->q.u.cols > 0) {
        mat_mirror(y); /* u vᵀ is symmetric only up to rounding */
    }
}

void form_forcing(form *f, mat y, double alpha, mat x) {
    mat_zero(y);
    add_forcing(f, y, alpha, x);
}

/* Only one triangle of N would count, so an asymmetric N must not pass. It is judged against the
 * largest N so far, because N may cancel to nothing near a steady state. */
static lyric_status check_nonlinear(form *f, double t, mat x, lyric_error *error) {
    f->largest_nonlinear = fmax(f->largest_nonlinear, mat_norm(f->nonlinear));
    const double allowed = 1e-8 * (f->largest_nonlinear + mat_norm(x) / f->time.horizon);
    mat_transpose(f->work, f->nonlinear);
    mat_add(f->work, -1, f->nonlinear);
    if (mat_norm(f->work) > allowed) {
        return BAD_INPUT(error, "N(t, X) must be symmetric, but is not at t = %.10g", t);
    }
    return LYRIC_OK;
}

lyric_status form_add_nonlinear(form *f, mat y, double s, mat x, lyric_error *error) {
    if (!f->has_nonlinear) {
        return LYRIC_OK;
    }
    const double t = form_user_time(f, s);
    mat_zero(f->nonlinear);
    mat_copy(f->work, form_to_user(f, x, f->work)); /* x may not be packed */
    const int result =
        f->problem->nonlinear(f->nonlinear.v, t, f->work.v, f->problem->nonlinear_user);
    if (result != 0) {
        return SOLVER_FAILED(error, "the function N(t, X) returned %d at t = %.10g", result, t);
    }
    TRY(check_nonlinear(f, t, x, error));
    mat_symmetrize(f->nonlinear);
    coordinates_congruence(f->nonlinear, &f->coordinates, MAP_FORCING);
    mat_add(y, 1, f->nonlinear);
    return LYRIC_OK;
}

lyric_status form_remainder(form *f, mat y, double s, mat x, lyric_error *error) {
    TRY(form_at(f, s, error));
    form_forcing(f, y, -1, x);
    return form_add_nonlinear(f, y, s, x, error);
}

lyric_status form_rhs(form *f, mat y, double s, mat x, lyric_error *error) {
    TRY(form_at(f, s, error));
    lyapunov_apply(y, 1, &f->a, x);
    f->monitor->products += linop_products(&f->a);
    add_forcing(f, y, -1, x);
    return form_add_nonlinear(f, y, s, x, error);
}

linop form_jacobian(form *f, mat x) {
    const linop_workspace *workspace = &f->jacobian_workspace;
    const bool quadratic = x.v && !linop_is_zero(&f->g);
    if (quadratic && (f->a.base == BASE_DENSE || f->g.base != BASE_NONE)) {
        mat_copy(workspace->dense, f->a_workspace.dense);
        linop_mul(workspace->dense, -1, x, &f->g, AS_IS, 1);
        f->monitor->products += linop_products(&f->g);
        return linop_of_dense(workspace->dense);
    }
    linop j = f->a;
    if (f->a_varies) {
        mat_copy(workspace->dense, f->a_workspace.dense);
        j = linop_detect(workspace->dense, workspace->sparse);
    }
    if (quadratic) {
        mat_mul(workspace->u, -1, x, AS_IS, f->g.u, AS_IS, 0);
        mat_copy(workspace->v, f->g.v);
        j.u = workspace->u;
        j.v = workspace->v;
        j.work = workspace->work;
    }
    return j;
}

lyric_status form_size_near_zero(double *size, form *f, double s, double until, mat x, mat work,
                                 double *norm_work, lyric_error *error) {
    enum { SAMPLES = 8 };
    double forcing = 0, drift = 0, feedback = 0;
    for (int k = 0; k <= SAMPLES; k++) {
        TRY(form_remainder(f, work, s + (until - s) * k / SAMPLES, x, error));
        forcing = fmax(forcing, mat_norm(work));
        if (k % (SAMPLES / 2) == 0) {
            drift = fmax(drift, linop_norm_2(&f->a, norm_work));
            feedback = fmax(feedback, linop_norm_2(&f->g, norm_work));
        }
    }
    *size = 1e-6 * forcing / (drift + 1 / (until - s) + sqrt(forcing) * sqrt(feedback));
    return LYRIC_OK;
}

double form_gain_norm(const form *f, mat x, bool is_change, mat work) {
    const mat v = form_sensing(f);
    if (!v.v) {
        return 0;
    }
    const mat xv = mat_cols(work, 0, v.cols), k = mat_cols(work, v.cols, v.cols);
    mat_mul(xv, 1, x, AS_IS, v, AS_IS, 0);
    if (f->parts.cross && !is_change) {
        mat_add(xv, -1, mat_cols(f->q_workspace.v, f->forcing.f.cols, v.cols));
    }
    if (coordinates_are_users(&f->coordinates)) {
        return mat_norm(xv);
    }
    coordinates_restore_mass(k, &f->coordinates, &f->parts, xv);
    return mat_norm(k);
}
