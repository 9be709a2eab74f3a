/* The promise of `auto`: each record is within 10 × rtol, or says how far off it may be.
 *
 * A run's own forecast vouches for most records at almost no cost. Where it cannot, the error is
 * measured: a more careful run starts from the beginning and takes over, and its difference from
 * the earlier one is the estimate. That is repeated until the estimate is small enough, or no more
 * careful run is left. A failure is checked in the same way before it is believed. */
#ifndef SOLVERS_CHECKER_H
#define SOLVERS_CHECKER_H

#include "integrators/driver/driver.h"

#define PROMISED_RTOLS 10.0

typedef struct checker {
    run_request request;
    driver *best;           /* the run whose results are handed out */
    driver *comparison_run; /* the one that it is compared with; NULL until it is needed */
    bool has_comparison_run;
    bool exhausted; /* a more careful run has done worse */
    double level;   /* of the most careful run; a double, for the checkpoint */

    /* Of the last record. */
    double error;          /* relative; NaN unless the run is checked */
    bool within_tolerance; /* it is within the tolerance, or unchecked */
    int worst;             /* which size of measure.h has that error */
} checker;

/* Free it whether or not this succeeds. */
lyric_status checker_create(checker *self, const run_request *request, lyric_error *error);
lyric_status checker_reset(checker *self, lyric_error *error);
/* Moves on to the time *t, or by one step if that is NaN. The result is in best->result. */
lyric_status checker_move(checker *self, double *t, lyric_error *error);
/* Says what is inaccurate in the last record, and why. */
void checker_explain(const checker *self, lyric_error *text);
/* As driver_state. After loading them, checker_can_go_on says whether they were enough. */
int checker_state(checker *self, mat *parts);
static inline bool checker_can_go_on(const checker *self) {
    return self->level == 0;
}
void checker_free(checker *self);

#endif
