/* Saying why an integration ended early. */
#include "integrators/stepper.h"

/* A step that stalls within this share of s from a pole has met it. */
#define NEAR_A_POLE 1e-7

lyric_status fail_overflow(form *f, double from, double to, lyric_error *error) {
    f->gave_up_at = to;
    return SOLVER_FAILED(error,
                         "overflow: X is not finite in double precision between t = %.8g and "
                         "t = %.8g; an unstable mode grows unchecked, so shorten the horizon",
                         timeline_user(&f->time, from), timeline_user(&f->time, to));
}

lyric_status fail_closed_loop(form *f, double s, lyric_error *error) {
    f->gave_up_at = s;
    return SOLVER_FAILED(
        error,
        "overflow: Phi or the feedforward is not finite in double precision at t = %.8g; "
        "the closed loop is unstable, so shorten the horizon",
        timeline_user(&f->time, s));
}

lyric_status fail_rounding(form *f, double s, lyric_error *error) {
    f->gave_up_at = s;
    return SOLVER_FAILED(error,
                         "rounding errors have overwhelmed X at t = %.8g: a mode grows that the "
                         "feedback does not reach or nothing excites, so shorten the horizon",
                         timeline_user(&f->time, s));
}

static lyric_status fail_escape(const form *f, double s, lyric_error *error) {
    return SOLVER_FAILED(error,
                         "finite escape time: X blows up at t = %.7g, and no solution exists "
                         "beyond it",
                         timeline_user(&f->time, s));
}

lyric_status fail_stalled(form *f, double s, mat x, mat work, lyric_error *error) {
    const double norm = mat_norm(x);
    TRY(form_rhs(f, work, s, x, error));
    f->gave_up_at = s;
    if (norm > NEAR_OVERFLOW || !mat_is_finite(work)) {
        return fail_overflow(f, s, f->time.horizon, error);
    }
    /* Near a pole |X| ~ 1/(s* − s), so |X| / |X|' is the time that is left. */
    const double left = norm * norm / mat_dot(x, work);
    if (left > 0 && left < NEAR_A_POLE * s && !form_is_linear(f)) {
        return form_stays_definite(f, s) ? fail_rounding(f, s, error)
                                         : fail_escape(f, s + left, error);
    }
    return SOLVER_FAILED(error,
                         "the step size underflowed at t = %.10g: a coefficient is singular there, "
                         "or jumps (add the time to time.breaks), or rtol is too tight",
                         timeline_user(&f->time, s));
}

lyric_status fail_near_pole(const form *f, double s, lyric_error *error) {
    return SOLVER_FAILED(error,
                         "X blows up near t = %.8g: a finite escape time lies within a step of it, "
                         "or the fixed step is unstable; remove solver.steps to find out",
                         timeline_user(&f->time, s));
}

lyric_status fail_indefinite(form *f, double t, lyric_error *error) {
    f->gave_up_at = timeline_locate(&f->time, t);
    return SOLVER_FAILED(error,
                         "C X C' + R is not positive definite at t = %.15g, so the data have no "
                         "likelihood; Q, R and X0 must be covariances",
                         t);
}
