/* The most careful run of a filter with measurements and a plant that varies.
 *
 * After a precise measurement of a diffuse prior, X has directions far below the truncation error
 * of any step. But X(s + h) = Φ X Φᵀ + H is a congruence, which keeps them if it is done in
 * double-double. Errors of Φ and H are then only small changes of the plant, so those come from an
 * ordinary solve. */
#include "integrators/driver/driver.h"
#include "problems/derived.h"

/* Two such runs must have different errors. */
#define FIRST_RTOL 3e-12
#define LATER_RTOL 1e-13

static void apply(driver *self, const lyric_record *map, const wide *work) {
    const int n = map->n;
    const double *units = self->form.coordinates.right_inverse;
    const wide x = self->stepper->ops->extended_x(self->stepper), phi = work[0], half = work[1];
    wide_set(phi, mat_view(map->phi, n, n, n));
    wide_scale_sides(phi, units, -1, 1);
    wide_mul(half, 1, phi, x, AS_IS, 0);
    wide_set(x, mat_view(map->x, n, n, n));
    wide_scale_sides(x, units, -1, -1);
    wide_mul_symmetric(x, 1, half, phi, TRANSPOSED, 1);
    mat_copy(self->next, x.high);
    self->form.monitor->products += 2 * WIDE_PRODUCT_WORTH;
}

typedef struct {
    pool memory;
    lyric_problem *plant;
    lyric_solver *solver;
} interval;

static lyric_status cross(interval *own, driver *self, double stop, lyric_error *error) {
    form *f = &self->form;
    const double from = timeline_user(&f->time, self->at.s), to = timeline_user(&f->time, stop);
    const wide work[] = {wide_new(&own->memory, f->n, f->n), wide_new(&own->memory, f->n, f->n)};
    TRY(pool_status(&own->memory, error));
    TRY(lyric_problem_create(&own->plant, LYRIC_KALMAN, error));
    own->plant->parent = f->problem;
    for (lyric_matrix which = 0; which < LYRIC_X0; which++) {
        if (problem_matrix(f->problem, which)) {
            problem_borrow(own->plant, problem_matrix(f->problem, which));
        }
    }
    TRY(lyric_problem_set_measurements(own->plant, 0, &from, error));
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.rtol = self->control.effort.level % 2 ? LATER_RTOL : FIRST_RTOL;
    options.outputs = LYRIC_OUTPUT_PHI;
    options.poll = monitor_poll;
    options.poll_user = f->monitor;
    const lyric_record *map = NULL;
    TRY(lyric_solver_create(&own->solver, own->plant, from, to, &options, error));
    TRY(lyric_solver_advance(own->solver, &map, to, error));
    apply(self, map, work);
    if (!mat_is_finite(self->next)) {
        return fail_overflow(f, self->at.s, stop, error);
    }
    driver_accept(self, stop);
    continuous_after_jump(self);
    return LYRIC_OK;
}

lyric_status interval_step(driver *self, double stop, lyric_error *error) {
    if (stop - self->at.s <= 16 * self->form.time.margin) {
        self->at.s = stop;
        return LYRIC_OK;
    }
    interval own = {0};
    const lyric_status status = cross(&own, self, stop, error);
    lyric_solver_free(own.solver);
    lyric_problem_free(own.plant);
    pool_free(&own.memory);
    return status;
}
