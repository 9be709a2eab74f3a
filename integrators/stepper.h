/* What a method is to the driver. A stepper sees only the one form, in elapsed time. */
#ifndef INTEGRATORS_STEPPER_H
#define INTEGRATORS_STEPPER_H

#include "integrators/accuracy/control.h"
#include "lib/wide/wide.h"
#include "problems/form.h"

#include <lyric/solver.h>

typedef struct step {
    double s, h;
    mat x;        /* X(s) */
    mat next;     /* gets X(s + h) */
    mat estimate; /* if present, gets the embedded error estimate */
} step;

typedef struct stepper stepper;

/* A family has `restart`, and `try_step`, or `take_own_step` and `dense_output`, or the operations
 * of continuous/continuous.h. The rest is optional. */
typedef struct stepper_ops {
    /* The form has been loaded, and a run begins at x with the effort in the control. */
    lyric_status (*prepare)(stepper *self, mat x, lyric_error *error);
    /* For a family that can work in double-double: allocates for that, unless it has already. */
    void (*reserve_extended)(stepper *self, pool *memory);
    /* Then gives the X that its next step starts from, which the driver may change. */
    wide (*extended_x)(stepper *self);
    /* Then gives X and the gain for the user, as of its last step or output, at the time t. */
    lyric_status (*user_output)(stepper *self, mat x, gain *g, double t, lyric_error *error);
    /* Changes nothing that a later step depends on: the driver may throw the result away. */
    lyric_status (*try_step)(stepper *self, const step *request, lyric_error *error);
    /* The driver has kept the step that began at (s, x). */
    void (*accept)(stepper *self, double s, mat x);
    /* The past no longer counts: this is the beginning, or a break. */
    void (*restart)(stepper *self);
    /* Takes one step of the method's own choosing, no longer than `longest`, from (*s, x). */
    lyric_status (*take_own_step)(stepper *self, mat x, double *s, double longest,
                                  lyric_error *error);
    void (*dense_output)(stepper *self, mat y, double s);
    /* Lists the arrays that hold its memory of earlier steps, and returns their number. */
    int (*history)(stepper *self, mat *parts);
    /* Frees what its pool does not. */
    void (*destroy)(stepper *self);
} stepper_ops;

enum { MAX_HISTORY_PARTS = 4 };

struct stepper {
    const stepper_ops *ops;
    form *form;
    error_control *control; /* set by the driver */
    double rejected;        /* steps that `take_own_step` threw away since the driver last looked */
};

typedef enum {
    STEPS_EXACT,    /* any step is exact */
    STEPS_EMBEDDED, /* adaptive, with an estimate of one order less */
    STEPS_DOUBLING, /* adaptive, by step doubling */
    STEPS_FIXED,
    STEPS_OWN,
    STEPS_CONTINUOUS /* adaptive, with dense output */
} step_policy;

typedef struct method method;
typedef stepper *stepper_constructor(pool *memory, form *f, const method *scheme,
                                     const lyric_options *options);

struct method {
    const char *name;
    int order;
    step_policy policy;
    stepper_constructor *create; /* NULL when memory has run out */
    const struct tableau *tableau;
    int arrays; /* n×n arrays that a run needs in all */
};

stepper_constructor flow_new, exprk_new, exprb_new, bdf_new, cvode_new;
stepper_constructor dop853_new, radau_new, hybrid_new, strang_new, ros2_new;

/* methods.c */
enum { METHOD_COUNT = LYRIC_STEADY + 1 };
const method *method_of(lyric_method id);
static inline bool method_chooses_steps(const method *scheme) {
    return scheme->policy == STEPS_OWN || scheme->policy == STEPS_CONTINUOUS;
}
/* It uses the φ kernel, and so is exact on a linear equation with constant coefficients. */
static inline bool method_is_exponential(const method *scheme) {
    return scheme->tableau || scheme->create == strang_new;
}
/* The first of so many matrices that varies between measurements; NULL if none does. */
const coefficient *first_varying(const lyric_problem *problem, int count);
/* Resolves LYRIC_AUTO, and refuses a method that cannot solve this problem with these options. */
lyric_status method_choose(lyric_method *id, const lyric_problem *problem,
                           const lyric_options *options, lyric_error *error);

/* failure.c. Each gives the cause in the user's time, and LYRIC_SOLVER_FAILED, and notes in the
 * form where the stepper gave up. */
lyric_status fail_overflow(form *f, double from, double to, lyric_error *error);
/* Rounding has made X into something that the method cannot go on from. */
lyric_status fail_rounding(form *f, double s, lyric_error *error);
/* The step has shrunk to nothing at (s, x): says why, as far as x tells. `work` is n×n. */
lyric_status fail_stalled(form *f, double s, mat x, mat work, lyric_error *error);
/* For a fixed step, which cannot tell why X grows so fast. */
lyric_status fail_near_pole(const form *f, double s, lyric_error *error);

#endif
