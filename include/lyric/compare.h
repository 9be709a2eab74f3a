/* The errors, orders and times of methods. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_COMPARE_H
#define LYRIC_COMPARE_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One run against the reference. A number is NaN where it has no meaning. For the reference itself,
 * the errors are those of a rougher run against it, and so bound its own. */
typedef struct lyric_trial {
    const char *method;
    int steps_asked; /* 0 for an adaptive run */
    double rtol, steps, rejected;
    double error;       /* at the last time: in the 1-norm, or in Frobenius's beside a basis */
    double worst_error; /* over all outputs, in the Frobenius norm */
    double order;       /* observed, from the run before */
    double seconds, products;
    double reference_error;
    const char *status;  /* "ok", "below_reference" or "failed" */
    const char *failure; /* why it has failed; else NULL */
    /* NULL, unless this is the last fixed-step run of a tableau that falls short of its order. */
    const char *warning;
    const char *text; /* its line in the printed table; for the reference, the heading */
} lyric_trial;

/* Gets the reference with the index −1, and then each trial. A result other than 0 cancels. */
typedef int (*lyric_trial_function)(const lyric_trial *trial, int index, void *user);

typedef struct lyric_comparison lyric_comparison;

/* The method of the options gives the reference, and `progress` follows only that. The rest of them
 * hold for every run. The problem, the `count` output times and all tableaux must outlive it. */
LYRIC_API lyric_status lyric_comparison_create(lyric_comparison **made,
                                               const lyric_problem *problem, double start,
                                               double end, int count, const double *times,
                                               const lyric_options *options, lyric_error *error);

/* Plans a run of the method for each count of steps and each tolerance that it can take. If that
 * leaves none, it gets 16 to 128 steps, or the rtol of the options. `table` goes with
 * LYRIC_TABLEAU. */
LYRIC_API lyric_status lyric_comparison_add(lyric_comparison *self, lyric_method id,
                                            const lyric_tableau *table, int step_count,
                                            const int *steps, int rtol_count, const double *rtols,
                                            lyric_error *error);

/* Does all runs, once. A method that fails is noted in its trial, and is a failure of the
 * comparison only if all do. The sink may be NULL. */
LYRIC_API lyric_status lyric_comparison_run(lyric_comparison *self, lyric_trial_function sink,
                                            void *user, lyric_error *error);

/* A run that has been done, with the index −1 for the reference; else NULL. It lasts as long as the
 * comparison. */
LYRIC_API const lyric_trial *lyric_comparison_trial(const lyric_comparison *self, int index);
/* What goes below the printed table, once all runs are done. */
LYRIC_API const char *lyric_comparison_footnotes(const lyric_comparison *self);

LYRIC_API void lyric_comparison_free(lyric_comparison *self);

#ifdef __cplusplus
}
#endif

#endif
