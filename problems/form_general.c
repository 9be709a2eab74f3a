/* The N(s, X) of the one form: the user's own function, and noise that multiplies the state. */
#include "problems/reduction.h"

/* An N whose two triangles differ by less than this share of its size is symmetric but for
 * rounding. */
#define ASYMMETRY_OF_ROUNDING 1e-8

/* Only one triangle of N would count, so an asymmetric N must not pass. It is judged against the
 * largest N so far, because N may cancel to nothing near a steady state. */
static lyric_status check_nonlinear(form *f, double t, mat x, lyric_error *error) {
    reduction *r = f->chain;
    const double size = mat_norm(r->nonlinear);
    if (!isfinite(size) && r->largest_nonlinear < 0) {
        return BAD_INPUT(error, "N(t, X) is not finite at the start, t = %.10g", t);
    }
    r->largest_nonlinear = fmax(r->largest_nonlinear, isfinite(size) ? size : 0);
    mat_transpose(r->work.high, r->nonlinear);
    mat_add(r->work.high, -1, r->nonlinear);
    if (mat_norm(r->work.high) >
        ASYMMETRY_OF_ROUNDING * (r->largest_nonlinear + mat_norm(x) / f->time.horizon)) {
        return BAD_INPUT(error, "N(t, X) must be symmetric, but is not at t = %.10g", t);
    }
    return LYRIC_OK;
}

static lyric_status call_nonlinear(mat y, const form *f, double t, mat x, lyric_error *error) {
    const lyric_problem *problem = f->chain->problem;
    mat_zero(y);
    if (!mat_is_finite(x)) { /* in a step that will be thrown away */
        mat_add_diagonal(y, NAN);
        return LYRIC_OK;
    }
    const int result = problem->nonlinear(y.v, t, x.v, problem->nonlinear_user);
    return result == 0
               ? LYRIC_OK
               : SOLVER_FAILED(error, "the function N(t, X) returned %d at t = %.10g", result, t);
}

static lyric_status add_function(form *f, mat y, double s, mat x, lyric_error *error) {
    const reduction *r = f->chain;
    const mat value = r->nonlinear, user = r->work.high, change = r->user_phi.high;
    const instant when = timeline_instant(&f->time, f->inside, s);
    mat_copy(user, form_in_users_units(f, x, user)); /* x may not be packed */
    TRY(call_nonlinear(value, f, when.t, user, error));
    if (when.share != 0) {
        TRY(call_nonlinear(change, f, when.beside, user, error));
        mat_add(change, -1, value);
        mat_add(value, when.share, change);
    }
    TRY(check_nonlinear(f, when.t, x, error));
    mat_symmetrize(value);
    coordinates_congruence(wide_of(value), &r->coordinates, MAP_FORCING);
    mat_add(y, 1, value);
    return LYRIC_OK;
}

/* Each Nᵢ stands where A does in the plant, so it takes the same way through the chain. */
lyric_status noise_at(reduction *r, instant when, lyric_error *error) {
    const int n = r->parts.n;
    TRY(coefficient_at(wide_of(r->noise), r->parts.noise, AS_IS, when, r->reading, error));
    for (int first = 0; first < r->noise.cols; first += n) {
        const mat one = mat_cols(r->noise, first, n);
        mat_orient(r->nonlinear, one, r->parts.how);
        coordinates_system(wide_of(r->nonlinear), &r->coordinates);
        mat_copy(one, r->nonlinear);
    }
    return LYRIC_OK;
}

static void add_noise(form *f, mat y, mat x) {
    const reduction *r = f->chain;
    for (int first = 0; first < r->noise.cols; first += f->n) {
        mat_congruence(r->nonlinear, mat_cols(r->noise, first, f->n), x, first > 0, r->work.high);
        f->monitor->products += CONGRUENCE_PRODUCTS;
    }
    mat_add(y, 1, r->nonlinear);
}

lyric_status form_add_nonlinear(form *f, mat y, double s, mat x, lyric_error *error) {
    const reduction *r = f->chain;
    if (!f->has_nonlinear) {
        return LYRIC_OK;
    }
    /* A stepper may have moved the form on since it took the other coefficients. */
    TRY(r->varying & (PART_MASS | PART_NOISE) ? form_at(f, s, error) : LYRIC_OK);
    if (r->parts.noise) {
        add_noise(f, y, x);
    }
    return r->problem->nonlinear ? add_function(f, y, s, x, error) : LYRIC_OK;
}
