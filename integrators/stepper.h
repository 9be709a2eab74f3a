/* What a method is to the driver. A stepper sees only the one form, in elapsed time. It attempts
 * the step that it is given and says how well that went; the driver chooses the next. */
#ifndef INTEGRATORS_STEPPER_H
#define INTEGRATORS_STEPPER_H

#include "integrators/accuracy/control.h"

#include <lyric/solver.h>

typedef struct step {
    double s, h;         /* a stepper that has its own control may shorten h */
    double planned;      /* the length that the controller wanted, before a stop cut it short */
    mat x, next;         /* X(s), and room for X(s + h) */
    mat x_low, next_low; /* their low parts, in double-double */
    wide columns;        /* w and Z of form.h, which only an exact method moves on, and in place */
    mat estimate;        /* if present, gets the embedded error estimate */

    /* What an attempt may report. Left alone, these say that it is exact. */
    double ratio;  /* its error over what is allowed; it passes up to 1 */
    int order;     /* that error is O(h^order) */
    double limit;  /* if not 0, the most that h may be multiplied by, for another reason */
    int rejected;  /* steps that it has thrown away itself */
    double factor; /* by which the controller will multiply h; accepting the step may change it */
} step;

static inline wide step_start(const step *request) {
    return (wide){request->x, request->x_low};
}

static inline wide step_end(const step *request) {
    return (wide){request->next, request->next_low};
}

typedef struct stepper stepper;

/* Only `attempt` is required. */
typedef struct stepper_ops {
    /* The form has been loaded, and a run begins with the settings in the control. */
    void (*prepare)(stepper *self);
    /* The past no longer counts: this is the beginning, or a break. */
    void (*restart)(stepper *self);
    /* The length to try first, if the shortest time scale is no guide. */
    double (*first_step)(const stepper *self);
    /* Changes nothing that a later step depends on: the driver may throw the result away. */
    lyric_status (*attempt)(stepper *self, step *request, lyric_error *error);
    lyric_status (*accept)(stepper *self, step *request, lyric_error *error);
    /* y = X at the share theta of the step that was accepted last. Steps then pass output times. */
    lyric_status (*dense_output)(stepper *self, wide y, double theta, lyric_error *error);
    /* y = a sample of what rounding does to the step; `next` may be overwritten. A stepper that has
     * this judges its steps by the sizes of the control, and carries the forecast over them. */
    lyric_status (*noise)(stepper *self, mat y, const step *request, lyric_error *error);
    /* Lists the arrays that hold its memory of earlier steps, and returns their number. */
    int (*history)(stepper *self, mat *parts);
    /* Frees what its pool does not. */
    void (*destroy)(stepper *self);
} stepper_ops;

enum { MAX_HISTORY_PARTS = 5 };

struct stepper {
    const stepper_ops *ops;
    form *form;
    error_control *control;
    stepper *inner; /* of a wrapper, which is prepared and restarted with it; else NULL */
};

/* How the error of a method's step is known. */
typedef enum {
    ERROR_NONE,     /* any step is exact */
    ERROR_UNKNOWN,  /* so it takes only fixed steps */
    ERROR_EMBEDDED, /* from a result of one order less */
    ERROR_DOUBLING, /* from two steps of half the length */
    ERROR_OWN       /* it judges its steps itself, and has dense output */
} error_source;

typedef struct method method;

typedef struct stepper_request {
    form *form;
    error_control *control;
    const method *scheme;
    const lyric_options *options;
    int columns;       /* that a step will have */
    struct tick *tick; /* in discrete time; else NULL */
} stepper_request;

/* NULL when memory has run out. */
typedef stepper *stepper_constructor(pool *memory, const stepper_request *request);

struct method {
    const char *name;
    int order;
    error_source error;
    stepper_constructor *create;
    const struct tableau *tableau;
    int arrays;      /* n×n arrays that a run needs in all */
    bool may_extend; /* it can work in double-double */
};

stepper_constructor flow_new, exprk_new, exprb_new, bdf_new, cvode_new;
stepper_constructor dop853_new, radau_new, hybrid_new, strang_new, ros2_new;

/* wrappers/. Each makes a stepper of one whose attempts report nothing. */
stepper *adaptive_new(pool *memory, const stepper_request *request, stepper *inner);
stepper *fixed_new(pool *memory, const stepper_request *request, stepper *inner);
/* An attempt of such an inner stepper, from x = X(s) to next = X(s + h). */
static inline lyric_status plain_step(stepper *inner, mat next, double s, double h, mat x,
                                      lyric_error *error) {
    TRY(inner->ops->attempt(inner, &(step){.s = s, .h = h, .x = x, .next = next}, error));
    return monitor_cancelled(inner->form->monitor) ? CANCELLED(error) : LYRIC_OK;
}

/* methods.c */
enum { METHOD_COUNT = LYRIC_EXPRB5 + 1 };
const method *method_of(lyric_method id);
/* The same, or that of the tableau; NULL if that is missing or unfinished. */
const method *method_in(const lyric_options *options);
static inline bool method_chooses_steps(const method *scheme) {
    return scheme->error == ERROR_OWN;
}
/* It uses the φ kernel. */
static inline bool method_is_exponential(const method *scheme) {
    return scheme->tableau || scheme->create == strang_new;
}
/* Every exponential method is exact on a linear equation with constant coefficients. */
static inline bool method_is_exact(const method *scheme, const form *f) {
    return scheme->error == ERROR_NONE ||
           (method_is_exponential(scheme) && !f->varies && form_is_linear(f));
}
/* Resolves LYRIC_AUTO, and refuses a method that cannot solve this problem with these options. Only
 * that set of its matrices counts. */
lyric_status method_choose(lyric_method *id, const lyric_problem *problem, matrix_set set,
                           const lyric_options *options, lyric_error *error);

/* failure.c. Each gives the cause in the user's time, and LYRIC_SOLVER_FAILED, and notes in the
 * form where the stepper gave up. */
#define NEAR_OVERFLOW 1e140 /* X G X is then about to leave the range of a double */
lyric_status fail_overflow(form *f, double from, double to, lyric_error *error);
/* The same for w or Z. */
lyric_status fail_closed_loop(form *f, double s, lyric_error *error);
/* C X Cᵀ + R is no covariance at the user's time t. */
lyric_status fail_indefinite(form *f, double t, lyric_error *error);
/* Rounding has made X into something that the method cannot go on from. */
lyric_status fail_rounding(form *f, double s, lyric_error *error);
/* The step has shrunk to nothing at (s, x): says why, as far as x tells. `work` is n×n. */
lyric_status fail_stalled(form *f, double s, mat x, mat work, lyric_error *error);
/* For a fixed step, which cannot tell why X grows so fast. */
lyric_status fail_near_pole(const form *f, double s, lyric_error *error);

#endif
