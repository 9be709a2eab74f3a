/* Behind the public solver: checked runs on the problem itself, or on its projection. */
#ifndef SOLVERS_SOLVER_H
#define SOLVERS_SOLVER_H

#include "problems/restate.h"
#include "solvers/checker.h"
#include "solvers/projection/projection.h"
#include "solvers/steady/steady.h"

#define SMALLEST_RTOL 1e-14

typedef struct extras extras;

struct lyric_solver {
    pool memory;
    const lyric_problem *given, *problem; /* the second is plain */
    restatement *restated;                /* NULL if the two are the same */
    unsigned layout, revision;            /* of the given problem, when it was last read */
    equation_terms parts;                 /* of the plain one */
    double inner_rtol; /* for the runs; tighter if the restatement magnifies errors */
    extras *extras;    /* NULL if the records have only X and K */
    bool is_steady;
    steady_state steady;
    double start, end;
    lyric_options options; /* with the method resolved */
    monitor monitor;
    bool checked;           /* the accuracy is promised */
    checker runs;           /* it has no run until a projection has been built */
    projection *projection; /* NULL in dense storage */
    double earliest;        /* the elapsed time from which the projection is accurate */
    double worst_miss;      /* the error of the record that `warning` is about */
    lyric_error warning;
    bool broken; /* a step failed, so the state cannot be trusted */
    lyric_record record;
    lyric_statistics statistics;
};

/* The largest error that a record has from beyond the runs, and where it comes from. */
typedef struct doubt {
    double error;
    const char *cause;
} doubt;

static inline void doubt_raise(doubt *worst, double error, const char *cause) {
    *worst = error > worst->error ? (doubt){error, cause} : *worst;
}

/* extras/extras.c. What low-rank storage would need of these outputs; NULL if they are fine. */
const char *extras_need_dense(const lyric_problem *problem, const lyric_options *options);
lyric_status extras_create(lyric_solver *solver, lyric_error *error);
lyric_status extras_reset(extras *self, lyric_error *error);
/* Completes the solver's record. */
lyric_status extras_output(lyric_solver *solver, doubt *worst, lyric_error *error);
void extras_free(extras *self);

/* storage.c. A `need` other than NULL rules out low-rank storage. */
lyric_status storage_choose(lyric_storage *storage, const equation_terms *parts,
                            const lyric_problem *problem, const lyric_options *options,
                            const char *need, lyric_error *error);
bool dense_fits(int n, lyric_method id);

/* solver.c. Checks options, and fills in what the caller's version lacks. NULL is the defaults. */
lyric_status options_read(lyric_options *options, const lyric_options *given, lyric_error *error);
/* lyric_solver_create, for records that have only X and K. */
lyric_status solver_create_for_table(lyric_solver **solver, const lyric_problem *problem,
                                     double start, double end, const lyric_options *options,
                                     lyric_error *error);
/* Builds the projection, if there is one, to be accurate from the time t on. */
lyric_status solver_prepare(lyric_solver *solver, double t, lyric_error *error);

/* solver_run.c */
/* Checks output times, and prepares for the first of them that lies past the beginning. */
lyric_status solver_plan(lyric_solver *solver, int count, const double *times, lyric_error *error);
/* The index of the output that is visited k-th. */
static inline int visiting_order(const lyric_solver *solver, int k, int count) {
    return solver->parts.backward ? count - 1 - k : k;
}

#endif
