/* Equal steps, split only at breaks, and a watch for steps that have gone unstable. The user chose
 * the step, so mere inaccuracy is no failure; a result that is not even of the right kind is. */
#include "integrators/driver/driver.h"

#include <math.h>

enum { REVERSALS_SUSPECT = 4 };

static double grid_point(const driver *self, double index) {
    const double horizon = self->form.time.horizon;
    return index >= self->options.steps ? horizon : index * (horizon / self->options.steps);
}

double fixed_next_stop(const driver *self) {
    const double point = grid_point(self, self->at.grid_index + 1), to = self->form.inside.to;
    const bool same = fabs(point - to) <= 2 * self->form.time.margin;
    return same ? to : fmin(point, to);
}

static lyric_status fail_unstable(driver *self, double s, const char *symptom, lyric_error *error) {
    self->form.gave_up_at = s;
    return SOLVER_FAILED(
        error, "%s with %d fixed steps is unstable at t = %.8g: %s; take more steps%s",
        self->scheme->name, self->options.steps, timeline_user(&self->form.time, s), symptom,
        self->scheme->policy == STEPS_FIXED ? "" : ", or remove solver.steps");
}

/* Semidefinite data keep X semidefinite. */
static bool has_wrong_sign(const driver *self, double size) {
    const form *f = &self->form;
    for (int i = 0; i < f->n && f->definite && !f->varies; i++) {
        if (f->definite * AT(self->next, i, i) < -size / 4) {
            return true;
        }
    }
    return false;
}

/* Near a pole, X more than doubles within a step, and the quadratic term is what drives it. */
static lyric_status check_pole(driver *self, double s, double h, lyric_error *error) {
    form *f = &self->form;
    const mat x = self->next, work = self->half;
    const double size = mat_dot(x, x);
    TRY(form_rhs(f, work, s, x, error));
    if (!(h * mat_dot(x, work) >= size) || size == 0) {
        return LYRIC_OK;
    }
    mat_zero(work);
    form_add_quadratic(f, work, -1, x);
    if (h * mat_dot(x, work) < size) {
        return LYRIC_OK;
    }
    if (form_stays_definite(f, s)) {
        return fail_unstable(self, s, "X blows up, though the data are semidefinite", error);
    }
    return fail_near_pole(f, s, error);
}

/* Sets `next` to X(s + h) and *norm to its norm, and refuses what cannot be the solution. */
static lyric_status checked_step(double *norm, driver *self, double h, lyric_error *error) {
    form *f = &self->form;
    const double s = self->at.s;
    TRY(driver_try(self, self->next, s, h, self->x, error));
    const double size = *norm = mat_norm(self->next);
    const bool exact = driver_is_exact(self);
    if (!isfinite(size)) {
        return exact ? fail_overflow(f, s, s + h, error)
                     : fail_unstable(self, s + h, "X has overflowed", error);
    }
    if (exact) {
        return LYRIC_OK;
    }
    if (has_wrong_sign(self, fmax(size, self->at.peak))) {
        return fail_unstable(self, s + h, "X is far from semidefinite", error);
    }
    const bool may_escape = (!f->definite || f->varies) && f->parts.quadratic.present;
    return may_escape ? check_pole(self, s + h, h, error) : LYRIC_OK;
}

/* An unstable step can also settle into a bounded zigzag. A solution may zigzag too, so two half
 * steps decide: they agree with a whole one unless the zigzag is the method's. */
static lyric_status check_zigzag(driver *self, double h, lyric_error *error) {
    position *at = &self->at;
    const mat increment = self->estimate;
    mat_combine(increment, 1, self->next, -1, self->x);
    const double size = mat_norm(increment);
    const bool reversed = mat_dot(increment, self->last_increment) < -0.5 * size * at->increment;
    at->reversals = reversed && size > 1e-6 * at->peak ? at->reversals + 1 : 0;
    at->zigzag = at->reversals == 1 ? fmin(size, at->increment) : at->zigzag;
    at->increment = size;
    mat_swap(&self->estimate, &self->last_increment);
    if (at->reversals < REVERSALS_SUSPECT) {
        return LYRIC_OK;
    }
    at->reversals = 0;
    if (size < 0.9 * at->zigzag) {
        return LYRIC_OK;
    }
    TRY(driver_try(self, self->half, at->s, h / 2, self->x, error));
    TRY(driver_try(self, self->estimate, at->s + h / 2, h / 2, self->half, error));
    mat_add(self->estimate, -1, self->next);
    return mat_norm(self->estimate) < size / 10
               ? LYRIC_OK
               : fail_unstable(self, at->s + h, "X zigzags from step to step", error);
}

lyric_status fixed_step(driver *self, lyric_error *error) {
    position *at = &self->at;
    const form *f = &self->form;
    const double stop = fixed_next_stop(self), nominal = f->time.horizon / self->options.steps;
    /* The same h to the last bit lets the kernel reuse its exponentials. */
    const double h = fabs(stop - at->s - nominal) <= rounding_of(stop) ? nominal : stop - at->s;
    double norm = 0;
    TRY(checked_step(&norm, self, h, error));
    at->peak = fmax(at->peak, norm);
    if (self->scheme->tableau && (f->a_varies || !form_is_linear(f))) {
        TRY(check_zigzag(self, h, error));
    }
    at->grid_index += stop >= grid_point(self, at->grid_index + 1) - 2 * f->time.margin;
    driver_accept(self, stop);
    return LYRIC_OK;
}

lyric_status fixed_side_step(driver *self, double s, lyric_error *error) {
    return checked_step(&(double){0}, self, s - self->at.s, error);
}
