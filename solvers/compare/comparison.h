/* Behind the public comparison of methods. */
#ifndef SOLVERS_COMPARE_COMPARISON_H
#define SOLVERS_COMPARE_COMPARISON_H

#include "solvers/solve.h"

#include <lyric/compare.h>

enum { MAX_TRIALS = 500 };

typedef struct trial {
    lyric_trial found;
    lyric_options options;
    lyric_method ran; /* what `auto` has become */
    int series;       /* the same for the fixed runs of one method, and for its adaptive ones */
} trial;

struct lyric_comparison {
    pool memory;
    const lyric_problem *problem;
    double start, end;
    mat times;
    lyric_options options;
    timeline axis; /* with the breaks that are known */
    trial reference, trials[MAX_TRIALS];
    int count, done;
    bool has_begun;
    mat *records; /* of the reference: X, or Y beside `basis` */
    mat basis;
    const char *footnotes;
};

static inline bool is_below_reference(const lyric_trial *t) {
    return t->error <= t->reference_error;
}

/* Breaks have added so many steps that these are of different lengths. */
static inline bool has_uneven_steps(const lyric_trial *t) {
    return t->steps_asked > 0 && t->steps > 1.1 * t->steps_asked;
}

/* trial.c. The first also checks the problem. */
lyric_status plan_reference(lyric_comparison *c, lyric_error *error);
lyric_status compute_reference(lyric_comparison *c, lyric_error *error);
/* A failure of the method is noted in the trial, and is no failure of this call. */
lyric_status run_trial(trial *t, lyric_comparison *c, lyric_error *error);

/* report.c. The parts of the printed table; check the pool afterwards. */
const char *print_heading(lyric_comparison *c);
const char *print_row(lyric_comparison *c, const lyric_trial *t);
const char *print_footnotes(lyric_comparison *c);

#endif
