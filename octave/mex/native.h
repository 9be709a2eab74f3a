/* lyric.internal.native: the C API for the package +lyric, which checks and shapes the arguments.
 * It keeps to the part of the MEX API that Octave and MATLAB share. */
#ifndef OCTAVE_MEX_NATIVE_H
#define OCTAVE_MEX_NATIVE_H

#include <lyric/lyric.h>

#include <mex.h>
#include <stdbool.h>

enum { MOST_MATRICES = 32 };

typedef struct job job;

typedef struct callback {
    job *owner;
    const mxArray *function;
    size_t count; /* of the numbers that it returns */
} callback;

/* All that one call holds. An error or Ctrl-C may unwind the stack, which then frees it. */
struct job {
    lyric_problem *problem;
    lyric_config *config;
    lyric_solver *solver;
    lyric_trajectory *trajectory;
    lyric_phi *phi;
    lyric_tableau *tableau;
    callback callbacks[MOST_MATRICES], nonlinear;
    mxArray *exception; /* what a function of the user's has thrown */
    bool save_x, save_k;
    bool holds_threads;
    double last_poll;
    lyric_error error;
};

static inline double field_number(const mxArray *structure, mwIndex index, const char *name) {
    return mxGetScalar(mxGetField(structure, index, name));
}

static inline void set_field(mxArray *structure, const char *name, mxArray *value) {
    mxSetFieldByNumber(structure, 0, mxAddField(structure, name), value);
}

/* problem.c. `matrices` is the struct array of lyric.internal.pack. */
lyric_status set_matrices(job *self, const mxArray *matrices);
/* Once the matrices are set. */
lyric_status set_nonlinear(job *self, const mxArray *function);

/* records.c. Solves, and returns a struct of the records that were reached. */
mxArray *collect_records(lyric_status *status, job *self, int count, const double *times);

/* tables.c. Adds them to the struct of the records. */
lyric_status add_tables(mxArray *result, job *self, double start, double end,
                        const lyric_options *options);
/* times, values, t */
lyric_status table_at(mxArray **result, job *self, const mxArray **in);

#endif
