/* The right-hand side of the one form, its parts and its Jacobian. */
#include "problems/reduction.h"

/* X counts as this share of what the forcing would add over the shortest time scale. */
#define SHARE_NEAR_ZERO 1e-6

void form_add_quadratic(form *f, mat y, double alpha, mat x) {
    f->monitor->products += quadratic_add(y, alpha, x, &f->g, f->chain->work.high);
}

void form_gather(form *f, double weight, mat z) {
    const mat turned = f->chain->work.high, weighed = f->chain->user_phi.high;
    mat_transpose(turned, z);
    linop_mul(weighed, weight, turned, &f->g, AS_IS, 0);
    mat_mul_symmetric(f->information, 1, weighed, AS_IS, z, AS_IS, 1);
    f->monitor->products += 1 + linop_products(&f->g);
}

void form_add_forcing(form *f, mat y, double alpha, mat x) {
    linop_add_to(y, 1, &f->q);
    form_add_quadratic(f, y, alpha, x);
    if (linop_is_zero(&f->g) && f->q.u.cols > 0) {
        mat_mirror(y); /* u vᵀ is symmetric only up to rounding */
    }
}

lyric_status form_remainder(form *f, mat y, double s, mat x, lyric_error *error) {
    TRY(form_at(f, s, error));
    mat_zero(y);
    form_add_forcing(f, y, -1, x);
    return form_add_nonlinear(f, y, s, x, error);
}

lyric_status form_rhs(form *f, mat y, double s, mat x, lyric_error *error) {
    TRY(form_at(f, s, error));
    lyapunov_apply(y, 1, &f->a, x);
    f->monitor->products += linop_products(&f->a);
    form_add_forcing(f, y, -1, x);
    return form_add_nonlinear(f, y, s, x, error);
}

linop form_jacobian(form *f, mat x) {
    const linop_workspace *workspace = &f->chain->jacobian;
    const bool quadratic = x.v && !linop_is_zero(&f->g);
    if (quadratic && (f->a.base == BASE_DENSE || f->g.base != BASE_NONE)) {
        mat_copy(workspace->dense.high, f->chain->a.dense.high);
        linop_mul(workspace->dense.high, -1, x, &f->g, AS_IS, 1);
        f->monitor->products += linop_products(&f->g);
        return linop_of_dense(workspace->dense.high);
    }
    linop j = f->a;
    if (f->a_varies) {
        mat_copy(workspace->dense.high, f->chain->a.dense.high);
        j = linop_detect(workspace->dense.high, workspace->sparse);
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
    double forcing = 0, rate = 0, feedback = 0;
    for (int k = 0; k <= SAMPLES; k++) {
        TRY(form_remainder(f, work, s + (until - s) * k / SAMPLES, x, error));
        forcing = fmax(forcing, mat_norm(work));
        if (k % (SAMPLES / 2) == 0) {
            rate = fmax(rate, linop_norm_2(&f->a, norm_work));
            feedback = fmax(feedback, linop_norm_2(&f->g, norm_work));
        }
    }
    *size = SHARE_NEAR_ZERO * forcing / (rate + 1 / (until - s) + sqrt(forcing) * sqrt(feedback));
    return LYRIC_OK;
}
