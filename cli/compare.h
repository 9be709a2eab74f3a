/* The state of `lyric compare`. */
#ifndef CLI_COMPARE_H
#define CLI_COMPARE_H

#include "cli/cli.h"
#include "io/config/config.h"

#include <stdio.h>

enum { MAX_TRIALS = 500 };

/* One run, and how it went. */
typedef struct trial {
    lyric_method method;
    int fixed_steps; /* 0 for an adaptive run */
    double rtol;
    lyric_statistics statistics;
    double seconds;
    double
        error; /* at the last time reached: in the 1-norm, as in the paper, if storage is dense */
    double worst; /* over all output times, in the Frobenius norm */
    double order; /* NaN where it cannot be observed */
    const char *failure;
} trial;

typedef struct comparison {
    config config;
    trial trials[MAX_TRIALS];
    int count;
    trial reference; /* its errors are those of a rougher run against it, and so bound its own */
    mat *records;    /* of the reference: X, or Y beside `basis` */
    mat basis;
    int stretches; /* between the known breaks and samples */
    bool is_quiet, has_tried_auto;
} comparison;

/* compare_trial.c */
lyric_status compute_reference(comparison *c, lyric_error *error);
/* A failure of the method is noted in the trial, and is no failure of the comparison. */
lyric_status run_trial(trial *t, comparison *c, lyric_error *error);

/* compare_report.c */
#define TABLE_BANNER "method,steps,"
bool is_below_reference(const trial *t, const comparison *c);
void print_heading(const comparison *c);
void print_row(const trial *t, const comparison *c);
void print_footnotes(const comparison *c);
void print_csv(FILE *stream, const comparison *c, int rows);
void print_comparison_json(const comparison *c);

#endif
