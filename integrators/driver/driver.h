/* The driver: it alone owns output times, events, step-size control, progress and cancellation. It
 * makes one run through one problem in dense storage, and speaks to its owner in the user's time
 * and coordinates. */
#ifndef INTEGRATORS_DRIVER_DRIVER_H
#define INTEGRATORS_DRIVER_DRIVER_H

#include "integrators/driver/readings.h"
#include "integrators/driver/tape.h"
#include "integrators/flow/tick.h"
#include "integrators/linear/linear.h"

/* What a run can give. A set of them is their sum. */
enum {
    GIVES_X = 1,
    GIVES_K = 2,
    GIVES_FEEDFORWARD = 4,
    GIVES_PHI = 8,
    GIVES_PRIOR = 16,
    GIVES_ESTIMATE = 32, /* a filter's state, innovation and likelihood */
    GIVES_SMOOTHED = 64, /* only beside that */
    GIVES_PATH = 128     /* a regulator's state, control and cost; only if it does not track */
};
enum {
    GIVES_PLAIN = GIVES_X + GIVES_K,
    GIVES_W = GIVES_FEEDFORWARD + GIVES_ESTIMATE,
    GIVES_SWEPT = GIVES_SMOOTHED + GIVES_PATH, /* these take a journal, and rule out Phi */
    GIVES_LINEAR = GIVES_W + GIVES_PHI + GIVES_PRIOR + GIVES_SWEPT
};

/* The options are checked, and name a method that fits. */
typedef struct run_request {
    const lyric_problem *problem;
    double start, end;
    lyric_options options;
    unsigned linear; /* which of GIVES_LINEAR it carries, with `flow` or `hybrid` */
    bool checked;    /* the accuracy is promised */
    bool revisits;   /* it keeps checkpoints, so that times may come in any order */
    bool repeats;    /* it starts from the X that its horizon leaves unchanged, and may go back */
    bool projected;  /* the states are coordinates in a basis, and mean nothing by themselves */
    bool rounding_is_known; /* the owner has compared solves with other roundings itself */
    monitor *monitor;
    /* For a journal or a tape: the ascending times that will be asked for, with the end that it
     * runs to. The owner sets them before the first move, and resets the run if they change. */
    const mat *outputs;
    bool keeps_tape;
} run_request;

/* All that a run must save, besides its matrices, to go on later. Only doubles. */
typedef struct position {
    double s;            /* where the last accepted step ended */
    double into_stretch; /* the same from the last break, with more digits; 0 at the next */
    double output_time;  /* the time of the last result that was handed out */
    double steps, rejected;
    double level;                /* of the most careful run that checks this one, or is this one */
    double next_event, at_event; /* the index of one, and whether X has just had one */
    double grid_index;           /* fixed steps: the grid points passed */
    double h;                    /* the next step to try; infinite if steps go from stop to stop */
    double floor;                /* stands in for |X| as X leaves zero */
    double forgetting;           /* the share of its errors that the equation loses in a step */
    double forecast_level;       /* to find that from */
    linear_position last;        /* the last step; its h is 0 if it has no dense output any more */
} position;

/* For the user, and valid until the driver moves. */
typedef struct result {
    form_output values;
    double forecast; /* of the relative error, in a checked run; infinite if the run has none */
    double rounding; /* the part of it that comes from holding X in double at all */
    int worst;       /* which size of measure.h has that error */
    /* What the errors of these are relative to. */
    double feedforward_size, state_size, control_size, total_size;
} result;

/* What a run has at one time, in its precision. The columns are those of the last three, which may
 * be absent. */
typedef struct run_state {
    wide x, columns;
    wide w, phi, since_event; /* see events.c for the last */
} run_state;

/* Earlier states of a run, in the order of time. */
typedef struct checkpoints {
    double *values;
    size_t count, capacity;
    size_t stride, skipped; /* only one in so many is kept, to bound the memory */
} checkpoints;

typedef struct cycle cycle;
typedef struct journal journal;

typedef struct driver {
    pool memory;
    form form;
    lyric_options options;
    const method *scheme;
    stepper *stepper;
    linear_stepper *linear; /* NULL unless there are columns that the stepper leaves alone */
    error_control control;
    readings readings;
    tick *tick;       /* NULL in continuous time */
    cycle *cycle;     /* NULL unless the run repeats */
    journal *journal; /* NULL unless it gives what comes from a sweep back */
    tape *tape;       /* NULL unless it keeps one */
    position at;
    result result;
    bool revisits;
    checkpoints saved;
    run_state now, between; /* at the end of the last step, and at an output before that */
    wide next;
    wide earlier_w; /* at the start of the last step */
    wide at_event;  /* X then, if the run keeps a map */
    wide prior;     /* X before the last event, if that is given out */
    wide user_prior;
    mat kept_forecast; /* while a reading is applied on the side */
    wide work;
    struct {
        wide x[3], columns[2], earlier_w, at_event;
    } room; /* for the above, with low parts if the form may be extended */
    unsigned linear_outputs;
    double *norm_work;
} driver;

enum { MAX_STATE_PARTS = 5 + MAX_HISTORY_PARTS };

/* driver.c. A new driver must be reset before it moves. */
lyric_status driver_create(driver **self, const run_request *request, bool may_extend,
                           lyric_error *error);
lyric_status driver_reset(driver *self, run_settings settings, lyric_error *error);
/* Goes back to the beginning with this X and w, and with the columns of these outputs. While the
 * form gathers information, Z starts as the identity. */
lyric_status driver_begin(driver *self, unsigned linear, wide x, wide w, lyric_error *error);
/* Takes all the steps and events that are left. */
lyric_status driver_finish(driver *self, lyric_error *error);
/* Sets the result for the time t, with a forecast for the quantities that are wanted. If none is,
 * it only takes the steps. Unless the run revisits, t lies between the last result and the horizon.
 */
lyric_status driver_advance(driver *self, double t, unsigned wanted, lyric_error *error);
/* The same for a run that has a journal, while that is being written. */
lyric_status driver_reach(driver *self, double t, unsigned wanted, lyric_error *error);
/* The same after one step, at the time *t that it reaches. */
lyric_status driver_step(driver *self, double *t, unsigned wanted, lyric_error *error);
/* Sets `between` to the state at that share of the last step, which has dense output. */
lyric_status driver_interpolate(driver *self, double theta, lyric_error *error);
void driver_free(driver *self);

static inline bool driver_is_overspent(const driver *self) {
    return self->control.settings.most_steps > 0 &&
           self->at.steps > self->control.settings.most_steps;
}

/* Whether its stepper judges each size of measure.h, and so has a budget of errors. */
static inline bool driver_has_budget(const driver *self) {
    return self->stepper->ops->noise;
}

/* The share of the last step at which s lies. */
static inline double share_of_step(const driver *self, double s) {
    return fmin(1, 1 - (self->at.s - s) / self->at.last.h);
}

/* Times this close to s differ from it only by rounding. */
static inline double rounding_of(double s) {
    return 8 * DBL_EPSILON * s;
}

/* controller.c. Where the next step towards `target` must end, at the latest. */
double controller_stop(const driver *self, double target);
/* Takes one step that meets the tolerance and does not pass `stop`. */
lyric_status controller_step(driver *self, double stop, lyric_error *error);
/* Sets `next` to X(s) for an s short of the next stop, and leaves the steps as they are. */
lyric_status controller_side_step(driver *self, double s, lyric_error *error);
void controller_restart(driver *self);

/* budget.c. For a run that has a budget: before a step, before each attempt, and after one has been
 * accepted. */
lyric_status budget_begin_step(driver *self, lyric_error *error);
lyric_status budget_begin_attempt(driver *self, const step *request, bool retried,
                                  lyric_error *error);
void budget_end_step(driver *self);
/* X and the forecast have changed at the end of the last step. */
void budget_after_jump(driver *self);
/* Sets the control's `error` for the last result, whose sizes are in its `size`. */
void budget_error(driver *self, bool interpolated);

/* events.c. Whether a run in double-double will keep X as the map since the last event. That map
 * has no part for w. */
static inline bool events_need_maps(const driver *self) {
    return self->form.has_events && self->form.may_extend && driver_has_budget(self) &&
           !(self->linear_outputs & GIVES_FEEDFORWARD);
}
void events_begin_map(driver *self);
/* The whole X of a state, which may take the place of that of `between`. */
wide events_whole_x(const driver *self, const run_state *state);
/* X has been changed where the run stands, which is at a break. */
void events_after_jump(driver *self);
/* Applies those that are due. */
lyric_status events_apply(driver *self, lyric_error *error);

/* Sets `between` to the state after the reading of a discrete filter, whose run keeps X before it.
 */
lyric_status events_read_aside(driver *self, bool with_phi, double t, lyric_error *error);

/* cycle.c. For a run that repeats. NULL when memory has run out. */
cycle *cycle_new(pool *memory, const form *f, const equation_traits *traits);
void cycle_forget(cycle *self);
/* What no tolerance of a pass can take from the error of a slow periodic X; 0 for other runs. */
double cycle_least_error(const driver *run);
/* Finds the periodic X if need be, and goes back there if the run has passed s. */
lyric_status cycle_seek(driver *self, double s, lyric_error *error);

/* journal.c. NULL when memory has run out. */
journal *journal_new(pool *memory, const mat *outputs);
void journal_forget(journal *self);
/* As driver_advance. The first call takes the run through all the outputs, and sweeps back. */
lyric_status journal_advance(driver *run, double t, lyric_error *error);

/* tape.c. For a run that keeps one; only the first takes NULL. */
void tape_rewind(tape *self);
double tape_next_output(const driver *run); /* the s at which the next step must end */
lyric_status tape_note(driver *run, enum leg_kind kind,
                       lyric_error *error); /* where the run stands */
lyric_status tape_before_step(driver *run, lyric_error *error);
lyric_status tape_after_step(driver *run, lyric_error *error);

/* checkpoints.c. Lists the arrays to save, or to fill before going on, for a run in double; none if
 * the method cannot be saved. */
int driver_state(driver *self, mat *parts);
lyric_status checkpoint_save(driver *self, lyric_error *error);
/* Goes to the last checkpoint before s, if the run has passed s or that is further on. */
lyric_status checkpoint_seek(driver *self, double s, lyric_error *error);

/* result.c. Makes the result for the user's time t from the state there. */
lyric_status driver_make_result(driver *self, const run_state *state, double t, unsigned wanted,
                                lyric_error *error);
/* Raises the control's sizes that pass through zero. */
void result_add_neighbours(const driver *self);
/* The worst quotient of these errors and the control's sizes, with those of X magnified. */
double result_worst(const driver *self, double *error, double magnification, unsigned wanted,
                    int *where);

/* difference.c. The relative difference of the last results of two runs, by the sizes of the first.
 * *worst is as in a result, or one of these. */
enum {
    WORST_IS_FEEDFORWARD = -1,
    WORST_IS_PHI = -2,
    WORST_IS_STATE = -3,
    WORST_IS_SMOOTHED = -4,
    WORST_IS_TOTAL = -5
};
double driver_difference(driver *self, const result *other, unsigned wanted, int *worst);
/* The gain of the last result over what it counts as, which is less than 1 in a far tail. */
double driver_gain_share(const driver *self);

#endif
