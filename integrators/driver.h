/* The driver: it alone owns output times, step-size control, progress and cancellation. It solves
 * one problem in dense storage, and speaks to its owner in the user's time and coordinates. */
#ifndef INTEGRATORS_DRIVER_H
#define INTEGRATORS_DRIVER_H

#include "integrators/stepper.h"

/* All that a run must save, besides X and the stepper's history, to go on later. Only doubles. */
typedef struct position {
    double s;     /* where the last kept step ended */
    double shown; /* the time of the last result that was handed out */
    double steps, rejected;
    double h;          /* adaptive steps: the next one to try */
    double grid_index; /* fixed steps: the grid points passed */
    double floor;      /* adaptive steps: stands in for |X| as X leaves zero */
    double peak, increment, reversals, zigzag; /* what the watch on fixed steps remembers */
} position;

typedef struct driver {
    pool memory;
    form form;
    lyric_options options;
    const method *scheme;
    stepper *stepper;
    position at;
    mat x, next, shown;
    mat estimate, half, last_increment;
} driver;

enum { MAX_STATE_PARTS = 2 + MAX_HISTORY_PARTS };

/* driver.c. The options are checked, and name a method that fits. */
lyric_status driver_create(driver **self, const lyric_problem *problem, double start, double end,
                           const lyric_options *options, meter *work_done, lyric_error *error);
lyric_status driver_reset(driver *self, lyric_error *error);
/* *x = X(t), valid until the next call. t lies between the last result and the horizon. */
lyric_status driver_advance(driver *self, mat *x, double t, lyric_error *error);
/* The same after one step, at the time *t that it reaches. */
lyric_status driver_step(driver *self, mat *x, double *t, lyric_error *error);
/* Lists the arrays to save, or to fill before going on; none if the method cannot be saved. */
int driver_state(driver *self, mat *parts);
void driver_free(driver *self);

/* Keeps `next` as X(s). */
void driver_accept(driver *self, double s);
/* next = X(s + h) from x = X(s). */
lyric_status driver_try(driver *self, mat next, double s, double h, mat x, lyric_error *error);
/* Times this close to s differ from it only by rounding. */
static inline double rounding_of(double s) {
    return 8 * DBL_EPSILON * s;
}

/* adaptive.c. Takes one step that meets the tolerance and does not pass `stop`. */
lyric_status adaptive_step(driver *self, double stop, lyric_error *error);

/* fixed.c */
double fixed_next_stop(const driver *self);
lyric_status fixed_step(driver *self, lyric_error *error);
/* Sets `next` to X(s) for an s short of the next stop, and leaves the steps as they are. */
lyric_status fixed_side_step(driver *self, double s, lyric_error *error);

#endif
