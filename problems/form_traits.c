/* What can be told of a form before it is solved: its sign, and how the chain magnifies rounding.
 */
#include "problems/reduction.h"

enum { SIGN_SAMPLES = 256 };

void term_diagonal(double *diagonal, const linop *m, const linop_workspace *workspace) {
    for (int i = 0; i < m->n; i++) {
        diagonal[i] = m->base == BASE_NONE ? 0 : AT(workspace->dense.high, i, i);
        for (int r = 0; r < m->u.cols; r++) {
            diagonal[i] += AT(m->u, i, r) * AT(m->v, i, r);
        }
    }
}

/* An absent weight is `multiple` times the identity. False also if it is too large to test. */
static bool weight_has_sign(const form *f, mat weight, double multiple, double sign) {
    return !weight.v
               ? sign * multiple > 0
               : weight.rows <= f->n &&
                     is_semidefinite(weight, sign,
                                     mat_reshape(f->chain->work.high, weight.rows, weight.rows));
}

static bool term_has_sign(const form *f, const linop *m, double sign) {
    const mat work = f->chain->work.high;
    linop_to_dense(work, 1, m);
    return is_semidefinite(work, sign, work);
}

/* The weights of a factored term tell its sign, without forming the term. */
static bool data_have_sign(const form *f, int sign) {
    const reduction *r = f->chain;
    const term *forcing = &r->weights.forcing, *quadratic = &r->weights.quadratic;
    if (r->problem->nonlinear || !r->starts_with_sign[sign < 0]) {
        return false;
    }
    if (r->tick.r.high.v &&
        (r->parts.sensor_cross || !weight_has_sign(f, r->tick.r.high, 1, sign))) {
        return false;
    }
    const bool g_by_weight =
        quadratic->f.high.v && weight_has_sign(f, r->weights.r.high, quadratic->multiple, sign);
    const bool q_by_weight =
        forcing->f.high.v && !r->parts.cross &&
        weight_has_sign(f, forcing->w.high, forcing->multiple, sign) &&
        (!r->parts.feedthrough || weight_has_sign(f, quadratic->w.high, 1, sign));
    return (g_by_weight || linop_is_zero(&f->g) || term_has_sign(f, &f->g, sign)) &&
           (q_by_weight || linop_is_zero(&f->q) || term_has_sign(f, &f->q, sign));
}

void form_find_sign(form *f, mat x) {
    reduction *r = f->chain;
    r->starts_with_sign[0] = is_semidefinite(x, 1, r->work.high);
    r->starts_with_sign[1] = is_semidefinite(x, -1, r->work.high);
    f->definite = data_have_sign(f, 1) ? 1 : data_have_sign(f, -1) ? -1 : 0;
}

bool form_stays_definite(form *f, double s) {
    const int samples = f->varies ? SIGN_SAMPLES : 0;
    const stretch kept = f->inside;
    bool positive = true, negative = true;
    for (int k = 0; k <= samples && (positive || negative); k++) {
        const double at = k == samples ? s : s * k / samples;
        f->inside = k == samples ? kept : timeline_stretch(&f->time, at);
        const bool evaluated = form_at(f, at, NULL) == LYRIC_OK;
        positive = positive && evaluated && data_have_sign(f, 1);
        negative = negative && evaluated && data_have_sign(f, -1);
    }
    f->inside = kept;
    return positive || negative;
}

double form_gain_conditioning(const form *f) {
    return coordinates_condition(&f->chain->coordinates) * weights_condition(&f->chain->weights);
}

/* Completing the square takes K₀ R̃ K₀ᵀ from the forcing, and K₀ Uᵀ from A. What is left has the
 * rounding errors of those, which may be far larger than it is. */
static double cancellation(const form *f) {
    const reduction *r = f->chain;
    const mat gain = r->weights.cross_gain.high, weight = r->weights.r.high;
    const mat left = mat_cols(r->columns, 0, 1);
    double from_q = 0;
    term_diagonal(left.v, &f->q, &r->q);
    for (int i = 0; i < f->n && !weights_cancel(&r->weights); i++) {
        double sum = 0;
        for (int k = 0; k < gain.cols; k++) {
            sum += AT(gain, i, k) * AT(gain, i, k) * (weight.v ? fabs(AT(weight, k, k)) : 1);
        }
        from_q = fmax(from_q, sum);
    }
    double from_a = 0;
    for (int k = 0; k < gain.cols; k++) {
        from_a += mat_max_abs(mat_cols(gain, k, 1)) * mat_max_abs(mat_cols(r->g.u, k, 1));
    }
    return fmax(from_q / (mat_max_abs(left) + DBL_EPSILON * from_q + TINY),
                from_a / (mat_max_abs(r->a.dense.high) + 1 / f->time.horizon));
}

double form_conditioning(const form *f) {
    return form_gain_conditioning(f) * (has_cross_term(&f->chain->parts) ? 1 + cancellation(f) : 1);
}
