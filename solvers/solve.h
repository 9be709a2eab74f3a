/* A solve gives the solution of one problem at the times that it is asked for, with an estimate of
 * its error. The kinds stand behind one table: transient.c, steady/, projection/, which wraps
 * either, and those of sampled/, which restate their problem for a transient one. */
#ifndef SOLVERS_SOLVE_H
#define SOLVERS_SOLVE_H

#include "integrators/driver/driver.h"

/* `auto` promises errors of at most so many times rtol. */
#define PROMISED_RTOLS 10.0
/* A double cannot keep a tighter tolerance. */
#define SMALLEST_RTOL 1e-14

typedef struct solve solve;

typedef struct solve_ops {
    /* Moves on to the time *t, or by one step if that is NaN. Only the wanted quantities are
     * checked. */
    lyric_status (*move)(solve *self, double *t, unsigned wanted, lyric_error *error);
    /* Goes back to the beginning, and reads the problem's values and the request's horizon anew. */
    lyric_status (*reset)(solve *self, lyric_error *error);
    /* Says what is inaccurate in the last values, and why. */
    void (*explain)(const solve *self, lyric_error *text);
    /* Sets the statistics that it knows of. */
    void (*report)(const solve *self, lyric_statistics *statistics);
    void (*destroy)(solve *self);
    /* For a dense solve: the last gain over what it counts as, which is less than 1 in a far tail.
     */
    double (*gain_share)(const solve *self);
    /* These two are for a solve that may have a basis. The first makes it accurate from that
     * elapsed time on. */
    lyric_status (*plan)(solve *self, double earliest, lyric_error *error);
    void (*expand)(const solve *self, mat x);
} solve_ops;

struct solve {
    const solve_ops *ops;
    run_request request;
    driver *run; /* the one whose results are handed out, if there is any */

    /* Of the last move. With a basis V, values.x is the Y of X = V Y Vᵀ. */
    form_output values;
    mat basis;
    double error;          /* relative; NaN unless the solve is checked */
    bool within_tolerance; /* or unchecked */
    const char *caveat; /* what that estimate takes for granted, if the user must know; else NULL */
};

/* Free the solve whether or not this succeeds. */
typedef lyric_status solve_constructor(solve **self, const run_request *request,
                                       lyric_error *error);
solve_constructor transient_create, steady_create, projected_create, hold_create, periodic_create,
    homogeneous_create;

static inline lyric_status dense_create(solve **self, const run_request *request,
                                        lyric_error *error) {
    return (request->options.method == LYRIC_STEADY ? steady_create
                                                    : transient_create)(self, request, error);
}

static inline lyric_status solve_plan(solve *self, double earliest, lyric_error *error) {
    return self->ops->plan ? self->ops->plan(self, earliest, error) : LYRIC_OK;
}

/* x = the last X, as a dense matrix. */
static inline void solve_expand(const solve *self, mat x) {
    if (self->basis.v) {
        self->ops->expand(self, x);
    } else {
        mat_copy(x, self->values.x);
    }
}

static inline void report_structure(lyric_statistics *statistics, mass_structure found) {
    statistics->index = found.index;
    statistics->finite_modes = found.finite_modes;
    statistics->start_is_projected = found.start_is_projected;
    statistics->state_is_projected = found.state_is_projected;
}

static inline void solve_free(solve **self) {
    if (*self) {
        (*self)->ops->destroy(*self);
    }
    *self = NULL;
}

/* request.c. Checks options, and fills in what the caller's version lacks. NULL is the defaults. */
lyric_status options_read(lyric_options *options, const lyric_options *given, lyric_error *error);
/* For a solve of our own: keeps only the tolerances and the callbacks. */
void options_keep_tolerances(lyric_options *options, lyric_storage storage);
lyric_status horizon_check(double start, double end, lyric_error *error);
lyric_status time_check(double t, double start, double end, lyric_error *error);
/* Checks that the problem as it stands suits the request. */
lyric_status request_check(equation_terms *parts, const run_request *request, lyric_error *error);
/* Resolves `auto` in the method and the storage of a checked request, and creates its solve. A
 * `need` other than NULL rules out low-rank storage. */
lyric_status solve_create(solve **self, run_request request, const char *need, lyric_error *error);
/* What low-rank storage would need of these outputs; NULL if they are fine. */
const char *outputs_need_dense(unsigned linear, unsigned outputs);

/* sampled/checks.c. The parts of request_check, and of the check of an output time. */
lyric_status sampled_check(const run_request *request, lyric_error *error);
lyric_status sampled_output_check(const run_request *request, double t, lyric_error *error);

/* states/checks.c. Likewise for data and initial_state. */
lyric_status states_check(const run_request *request, const equation_terms *parts,
                          lyric_error *error);

/* steady/. A time beside which every mode that a double can tell from zero is fast. `work` is n×2.
 */
double steady_horizon(const equation_terms *parts, mat work);

/* projection/. Fails if the problem cannot be projected; the message is what it would need. */
lyric_status projection_applies(const equation_terms *parts, const lyric_problem *problem,
                                lyric_error *error);
/* The columns that start the space: those of the forcing, the cross term and the initial value. */
int projection_width(const equation_terms *parts);

/* storage.c */
lyric_status storage_choose(lyric_storage *storage, const equation_terms *parts,
                            const lyric_problem *problem, const lyric_options *options,
                            const char *need, lyric_error *error);
bool dense_fits(int n, const lyric_options *options);

#endif
