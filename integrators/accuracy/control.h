/* What a driver and its stepper share about errors. */
#ifndef INTEGRATORS_ACCURACY_CONTROL_H
#define INTEGRATORS_ACCURACY_CONTROL_H

#include "integrators/accuracy/forecast.h"

/* A shorter step cannot push an estimate below its own rounding, so it may be this far above. */
#define ABOVE_NOISE 8.0

/* How carefully a run works. The solve raises it until the result can be vouched for. */
typedef struct run_settings {
    int level;        /* 0 for the first run; later ones round and step differently */
    bool checked;     /* the run keeps a forecast of its error */
    bool extended;    /* in double-double arithmetic */
    bool provisional; /* a more careful run can take over, so this one may give up early */
    double rtol;
    int steps;         /* so many equal steps; 0 for adaptive ones */
    double most_steps; /* if not 0, a run that needs more is lost in rounding, and gives up */
} run_settings;

/* The arrays are lists of sizes, as in measure.h. */
typedef struct error_control {
    run_settings settings;
    error_measure measure;
    forecast forecast;
    double *size, *error, *rounding; /* of the last result; workspace during a step */
    bool is_blind;                   /* the forecast has missed some of the errors */
    double floor;                    /* stands in for |X| as X leaves zero */

    /* For a stepper that judges its steps by these sizes. */
    double tolerance;     /* relative, for this step */
    double slack;         /* how many times that an error may be if it does not last */
    bool noisy;           /* rounding is not far below the tolerance */
    bool rounding_limits; /* it has been above the tolerance in some step */
    bool is_rough;        /* this step may cross a kink, so its error has a low order */
    double noise_span;    /* if not 0, the coefficients have noise, to be sampled this far apart */
    double noise_margin;  /* this step may err by so many times more of that noise */
    bool data_limit;      /* that has set the length of some step */
    double *at_start, *at_end;          /* the sizes of X in this step */
    double *noise;                      /* the errors that rounding causes in it */
    double *allowed;                    /* the errors that it may make */
    double *end_error, *interior_error; /* the errors that it has made, at its end and inside it */
    mat pattern;                        /* an estimate of the first, for the signs of its entries */
    double *before, *after;             /* the whole errors at its ends */
} error_control;

void control_create(error_control *c, pool *memory, const form *f, double rtol, double atol,
                    bool by_norm);
void control_reset(error_control *c, run_settings settings);
/* Sets `at_end` and `allowed` for a step that ends at `next`, where the coefficients stand. */
void control_allow(error_control *c, mat next);
/* Measures a change of X into `error`, and returns how many times it exceeds what is allowed. */
double control_judge(const error_control *c, double *error, mat change);
/* Raises `noise` to that of a sample of what rounding does to a step. */
void control_set_noise(error_control *c, mat sample);

/* A general N(t, X) has no Jacobian to carry a forecast with. */
static inline bool control_has_forecast(const error_control *c) {
    return c->settings.checked && !c->measure.form->has_nonlinear;
}

/* Local estimates are multiplied by this. Those of a few states can be low by chance, the less so
 * the more entries X has beside these. */
#define FEW_ENTRIES 64.0
#define LARGEST_MARGIN 8.0
static inline double control_margin(const error_control *c) {
    return smaller(LARGEST_MARGIN, 1 + FEW_ENTRIES / c->measure.n / c->measure.n);
}

static inline mat sizes_view(const error_control *c, const double *sizes) {
    return mat_view(sizes, SIZE_COUNT(&c->measure), 1, SIZE_COUNT(&c->measure));
}

#endif
