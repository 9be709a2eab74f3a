/* Behind the public solver: a solve, and the records that are made of it. */
#ifndef SOLVERS_SOLVER_H
#define SOLVERS_SOLVER_H

#include "solvers/solve.h"

struct lyric_solver {
    pool memory;
    unsigned layout, revision; /* of the problem, when it was last read */
    equation_terms parts;
    monitor monitor;
    solve *main;
    /* The feedforward and Phi keep the promise of accuracy with any method. So they have a solve of
     * their own unless the main one can carry them; else this is NULL. */
    solve *linear;
    solve *swept; /* likewise for the optimal path, and for the smoother beside Phi */
    pool plan_memory;
    mat plan;           /* the `outputs` of the requests */
    mat data_t, data_c; /* as in a record */
    mat l, l_work;      /* absent unless L is wanted */
    double worst_miss;  /* the error of the record that `warning` is about */
    lyric_error warning, notes;
    size_t notes_of_problem; /* the length of those that do not concern the outputs */
    bool method_is_unused;   /* one was named for the steady state */
    bool broken;             /* a step failed, so the state cannot be trusted */
    lyric_record record;
    lyric_statistics statistics;
};

enum { SOLVER_SOLVES = 3 };
/* Any but the first may be NULL. */
static inline solve *solve_of(const lyric_solver *solver, int k) {
    return k == 0 ? solver->main : k == 1 ? solver->linear : solver->swept;
}

/* The first solve that gives one of those; NULL if none does. */
static inline solve *source_of(const lyric_solver *solver, unsigned linear) {
    for (int k = 0; k < SOLVER_SOLVES; k++) {
        if (solve_of(solver, k) && solve_of(solver, k)->request.linear & linear) {
            return solve_of(solver, k);
        }
    }
    return NULL;
}

/* solver.c. As driver_state. After loading them, solver_can_go_on says whether they were enough. */
int solver_state(lyric_solver *solver, mat *parts);
bool solver_can_go_on(const lyric_solver *solver);

/* notes.c. Both set the statistics' `notes`, and the first their `readings` too. */
lyric_status note_problem(lyric_solver *solver, lyric_error *error);
void note_outputs(lyric_solver *solver, int count, const double *times);

/* records.c. The first checks output times, and notes what is odd about them. The second then
 * prepares for the first of them that lies past the beginning. */
lyric_status solver_check_outputs(lyric_solver *solver, int count, const double *times,
                                  lyric_error *error);
lyric_status solver_plan(lyric_solver *solver, int count, const double *times, lyric_error *error);
/* After the last output. Reads the data that are left, for their likelihood. */
lyric_status solver_finish(lyric_solver *solver, lyric_error *error);
/* The index of the output that is visited k-th. */
static inline int visiting_order(const lyric_solver *solver, int k, int count) {
    return solver->parts.backward ? count - 1 - k : k;
}

#endif
