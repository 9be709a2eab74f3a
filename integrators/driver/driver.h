/* The driver: it alone owns output times, step-size control, progress and cancellation. It makes
 * one run through one problem in dense storage, and speaks to its owner in the user's time and
 * coordinates. */
#ifndef INTEGRATORS_DRIVER_DRIVER_H
#define INTEGRATORS_DRIVER_DRIVER_H

#include "integrators/driver/readings.h"
#include "integrators/stepper.h"

/* The options are checked, and name a method that fits. */
typedef struct run_request {
    const lyric_problem *problem;
    double start, end;
    lyric_options options;
    bool checked;   /* the accuracy is promised */
    bool projected; /* the states are coordinates in a basis, and mean nothing by themselves */
    bool rounding_is_known; /* the owner has compared runs of `flow` with other roundings itself */
    monitor *monitor;
} run_request;

/* All that a run must save, besides X and the stepper's history, to go on later. Only doubles. */
typedef struct position {
    double s;           /* where the last kept step ended */
    double output_time; /* the time of the last result that was handed out */
    double steps, rejected;
    double next_reading,
        at_reading;    /* the index of a measurement, and whether X has just had one */
    double h;          /* adaptive steps: the next one to try */
    double grid_index; /* fixed steps: the grid points passed */
    double floor;      /* adaptive steps: stands in for |X| as X leaves zero */
    double peak, increment, reversals, zigzag; /* what the watch on fixed steps remembers */
    /* For the methods with dense output. */
    double into_stretch, last_h;
    double right_h, trend; /* the length that the last step asked for, and how that has changed */
    double forgetting;     /* the share of its errors that the equation loses in a step */
    double forecast_level; /* to find that from */
} position;

/* X and the gain for the user, valid until the driver moves. */
typedef struct result {
    mat x, k;
    double forecast; /* of the relative error, in a checked run; infinite if the run has none */
    double rounding; /* the part of it that comes from holding X in double at all */
    int worst;       /* which size of measure.h has that error */
} result;

typedef struct driver {
    pool memory;
    form form;
    lyric_options options;
    const method *scheme;
    stepper *stepper;
    error_control control;
    gain gain;
    readings readings;
    position at;
    result result;
    mat x, next, user_x;
    mat estimate, half, last_increment;
    double *norm_work;
} driver;

enum { MAX_STATE_PARTS = 4 + MAX_HISTORY_PARTS };

/* driver.c. A new driver must be reset before it moves. */
lyric_status driver_create(driver **self, const run_request *request, lyric_error *error);
/* Allocates now what a run in double-double would allocate when it starts. */
lyric_status driver_reserve_extended(driver *self, lyric_error *error);
lyric_status driver_reset(driver *self, effort settings, lyric_error *error);
/* Sets the result for the time t, which lies between the last result and the horizon. */
lyric_status driver_advance(driver *self, double t, lyric_error *error);
/* The same after one step, at the time *t that it reaches. */
lyric_status driver_step(driver *self, double *t, lyric_error *error);
/* Lists the arrays to save, or to fill before going on; none if the method cannot be saved. */
int driver_state(driver *self, mat *parts);
void driver_free(driver *self);

static inline bool driver_is_overspent(const driver *self) {
    return self->control.effort.most_steps > 0 && self->at.steps > self->control.effort.most_steps;
}

/* Every exponential method is exact on a linear equation with constant coefficients. */
static inline bool driver_is_exact(const driver *self) {
    return self->scheme->policy == STEPS_EXACT ||
           (method_is_exponential(self->scheme) && !self->form.varies &&
            form_is_linear(&self->form));
}

/* Keeps `next` as X(s). */
void driver_accept(driver *self, double s);
/* A solution that leaves zero like t^k has the same relative error at any first step. While X is
 * zero, this sets the size that such a step is judged against, from the forcing ahead. */
lyric_status driver_raise_floor(driver *self, double stop, lyric_error *error);
/* next = X(s + h) from x = X(s). */
lyric_status driver_try(driver *self, mat next, double s, double h, mat x, lyric_error *error);
/* Times this close to s differ from it only by rounding. */
static inline double rounding_of(double s) {
    return 8 * DBL_EPSILON * s;
}

/* result.c. Makes the result for the user's time t from x, which is X there in the form. */
lyric_status driver_make_result(driver *self, mat x, double t, lyric_error *error);
/* Raises the control's `size` where X passes through zero near the last result. */
void driver_add_neighbours(driver *self);

/* adaptive.c. Takes one step that meets the tolerance and does not pass `stop`. */
lyric_status adaptive_step(driver *self, double stop, lyric_error *error);

/* intervals.c. The step to `stop` that such a run takes instead of its method's. It allocates. */
static inline bool driver_goes_by_intervals(const driver *self) {
    return self->control.effort.extended && self->readings.form &&
           self->scheme->policy == STEPS_CONTINUOUS;
}
lyric_status interval_step(driver *self, double stop, lyric_error *error);

/* fixed.c */
double fixed_next_stop(const driver *self);
lyric_status fixed_step(driver *self, lyric_error *error);
/* Sets `next` to X(s) for an s short of the next stop, and leaves the steps as they are. */
lyric_status fixed_side_step(driver *self, double s, lyric_error *error);

/* continuous/steps.c */
lyric_status continuous_step(driver *self, lyric_error *error);
/* y = X(s), for an s inside the last step. */
lyric_status continuous_output(driver *self, mat y, double s, lyric_error *error);
/* Sets the control's `error` for the last result, whose sizes are in its `size`. */
void continuous_error(driver *self, bool interpolated);
/* The driver has changed X and the forecast at the end of the last step. */
void continuous_after_jump(driver *self);

#endif
