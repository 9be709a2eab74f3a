/* From arrays and function handles to the matrices of a problem. */
#include "octave/mex/native.h"

#include <math.h>
#include <string.h>

enum { CONSTANT, FACTOR, SAMPLES, FUNCTION, SUM };

/* The function catches what the user's throws, and returns that as its second result. */
static int call_nonlinear_function(double *values, double t, const double *x, void *user) {
    const callback *self = user;
    if (self->owner->exception) {
        return 1;
    }
    const int n = x ? lyric_problem_order(self->owner->problem) : 0;
    mxArray *results[2], *arguments[] = {(mxArray *)self->function, mxCreateDoubleScalar(t),
                                         x ? mxCreateDoubleMatrix(n, n, mxREAL) : NULL};
    if (x) {
        memcpy(mxGetPr(arguments[2]), x, self->count * sizeof(double));
    }
    mexCallMATLAB(2, results, x ? 3 : 2, arguments, "feval");
    const bool failed = mxGetNumberOfElements(results[0]) != self->count;
    if (failed) {
        self->owner->exception = results[1];
    } else {
        memcpy(values, mxGetPr(results[0]), self->count * sizeof(double));
        mxDestroyArray(results[1]);
    }
    mxDestroyArray(results[0]);
    for (int k = 1; k < (x ? 3 : 2); k++) {
        mxDestroyArray(arguments[k]);
    }
    return failed;
}

static int call_matrix_function(double *values, double t, void *user) {
    return call_nonlinear_function(values, t, NULL, user);
}

static double call_scale_function(double t, void *user) {
    double scale = 0;
    return call_matrix_function(&scale, t, user) == 0 ? scale : NAN;
}

static int64_t *widened(const mwIndex *indices, size_t count) {
    int64_t *copy = mxCalloc(count + 1, sizeof *copy);
    for (size_t k = 0; k < count; k++) {
        copy[k] = (int64_t)indices[k];
    }
    return copy;
}

static lyric_status set_constant(job *self, lyric_matrix which, const mxArray *value) {
    const int rows = (int)mxGetM(value), cols = (int)mxGetN(value);
    if (!mxIsSparse(value)) {
        return lyric_problem_set_dense(self->problem, which, rows, cols, mxGetPr(value), rows,
                                       &self->error);
    }
    const int64_t *starts = widened(mxGetJc(value), (size_t)cols + 1);
    return lyric_problem_set_sparse(self->problem, which, rows, cols, starts,
                                    widened(mxGetIr(value), (size_t)starts[cols]), mxGetPr(value),
                                    &self->error);
}

/* Beside a constant, a function is its scale. */
static lyric_status set_matrix(job *self, const mxArray *matrices, mwIndex k) {
    const lyric_matrix which = (lyric_matrix)field_number(matrices, k, "which");
    const int form = (int)field_number(matrices, k, "form");
    const int rows = (int)field_number(matrices, k, "rows");
    const int cols = (int)field_number(matrices, k, "cols");
    const mxArray *value = mxGetField(matrices, k, "value"),
                  *times = mxGetField(matrices, k, "times");
    callback *hook = &self->callbacks[(unsigned)which % MOST_MATRICES];
    *hook = (callback){self, mxGetField(matrices, k, "handle"),
                       form == FUNCTION ? (size_t)rows * (size_t)cols : 1};
    if (form == FUNCTION) {
        return lyric_problem_set_function(self->problem, which, rows, cols, call_matrix_function,
                                          hook, &self->error);
    }
    if (form == SUM) {
        const int64_t *starts = widened(mxGetJc(value), mxGetN(value) + 1);
        hook->count = mxGetN(value) / (size_t)cols;
        return lyric_problem_set_sum(self->problem, which, rows, cols, (int)hook->count, starts,
                                     widened(mxGetIr(value), (size_t)starts[mxGetN(value)]),
                                     mxGetPr(value), call_matrix_function, hook, &self->error);
    }
    if (form == FACTOR) {
        return lyric_problem_set_factor(self->problem, which, rows, (int)mxGetN(value),
                                        mxGetPr(value), rows, &self->error);
    }
    if (form == SAMPLES) {
        return lyric_problem_set_samples(
            self->problem, which, rows, cols, (int)mxGetNumberOfElements(times), mxGetPr(times),
            mxGetPr(value), (lyric_interpolation)field_number(matrices, k, "interpolation"),
            &self->error);
    }
    const lyric_status status = set_constant(self, which, value);
    return status == LYRIC_OK && mxIsClass(hook->function, "function_handle")
               ? lyric_problem_set_scale(self->problem, which, call_scale_function, hook,
                                         &self->error)
               : status;
}

lyric_status set_matrices(job *self, const mxArray *matrices) {
    lyric_status status = LYRIC_OK;
    for (size_t k = 0; k < mxGetNumberOfElements(matrices) && status == LYRIC_OK; k++) {
        status = set_matrix(self, matrices, (mwIndex)k);
    }
    return status;
}

lyric_status set_nonlinear(job *self, const mxArray *function) {
    const size_t n = (size_t)lyric_problem_order(self->problem);
    self->nonlinear = (callback){self, function, n * n};
    return mxIsEmpty(function) ? LYRIC_OK
                               : lyric_problem_set_nonlinear(self->problem, call_nonlinear_function,
                                                             &self->nonlinear, &self->error);
}
