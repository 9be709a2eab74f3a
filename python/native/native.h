/* lyric._native: the C API for the Python package. Arrays come in as packed buffers of doubles, and
 * go out as bytearrays, so this needs no NumPy. The package checks and shapes them. */
#ifndef PYTHON_NATIVE_NATIVE_H
#define PYTHON_NATIVE_NATIVE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <lyric/lyric.h>

#include <stdbool.h>

enum { MOST_MATRICES = 32 };

/* One call from Python, which runs without the GIL. A callback takes it back for a moment. */
typedef struct session {
    bool raised; /* an exception is set, so no more Python may be called */
    PyObject *progress;
    double fraction, last_poll;
    PyThreadState *thread; /* while it is away from Python */
    bool holds_threads;
    bool watches; /* for Ctrl-C, of which there had been `interrupts` when it began */
    int interrupts;
} session;

typedef struct callback {
    session *call;
    PyObject *function;
    size_t bytes;
} callback;

/* A problem, from arrays or from a config file. It serves one call at a time. */
typedef struct source {
    session call;
    lyric_problem *own;
    lyric_config *config;
    callback callbacks[MOST_MATRICES], nonlinear;
} source;

static inline const lyric_problem *source_problem(const source *self) {
    return self->config ? self->config->problem : self->own;
}

/* lyric.problem.Options. Its tableau is text, which is read anew for each call. */
typedef struct choice {
    lyric_options options;
    lyric_tableau *tableau; /* to be freed by the caller */
} choice;

/* problem.c */
PyObject *native_problem(PyObject *module, PyObject *arguments);
PyObject *native_config(PyObject *module, PyObject *arguments);
int source_from_capsule(PyObject *capsule, void *result); /* a converter, for "O&" */

/* session.c */
/* Makes the options report progress to `progress`, which may be None, and watch for Ctrl-C. */
void session_begin(session *call, lyric_options *options, PyObject *progress);
/* Gives up the GIL for work on a problem of that order, and takes it back. */
void session_leave(session *call, int order);
void session_return(session *call);
/* False if an exception has been set. */
bool choice_from_tuple(choice *made, PyObject *tuple);
int call_nonlinear_function(double *values, double t, const double *x, void *user);
int call_matrix_function(double *values, double t, void *user);
double call_scale_function(double t, void *user);
/* Raises the exception that fits the status, unless one is set already. Returns NULL. */
PyObject *raise_status(lyric_status status, const lyric_error *error);

static inline int items_in(const Py_buffer *view, size_t size) {
    return (int)((size_t)view->len / size);
}

/* As the format y# would, whose function in the stable ABI has another name from Python 3.13. */
static inline PyObject *bytes_of(const double *values, size_t count) {
    return PyBytes_FromStringAndSize((const char *)values, (Py_ssize_t)(count * sizeof(double)));
}

/* A bytearray of values or of indices. */
static inline PyObject *array_of(const void *items, int64_t count) {
    _Static_assert(sizeof(double) == sizeof(int64_t), "values and indices have one size");
    return PyByteArray_FromStringAndSize(items, (Py_ssize_t)(count * sizeof(double)));
}

/* interrupt.c. Python tells only its main thread of Ctrl-C, so these count it for the others. All
 * need the GIL. */
int interrupt_count(void);
void interrupts_watch(void);
void interrupts_unwatch(void);
/* Raises KeyboardInterrupt, unless the program has another use for the signal. */
void interrupt_raise(void);

/* solve.c */
PyObject *native_solve(PyObject *module, PyObject *arguments);

/* phi.c */
PyObject *native_phi(PyObject *module, PyObject *arguments);
PyObject *native_phi_factors(PyObject *module, PyObject *arguments);

/* discretize.c */
PyObject *native_discretize(PyObject *module, PyObject *arguments);

/* poles.c */
PyObject *native_poles(PyObject *module, PyObject *arguments);

/* read.c */
PyObject *native_read(PyObject *module, PyObject *arguments);

/* gradient.c */
PyObject *native_gradient(PyObject *module, PyObject *arguments);

/* compare.c */
PyObject *native_compare(PyObject *module, PyObject *arguments);

/* trajectory.c */
PyObject *native_trajectory(PyObject *module, PyObject *arguments);
PyObject *native_shape(PyObject *module, PyObject *arguments);
PyObject *native_value_at(PyObject *module, PyObject *arguments);
PyObject *native_tabulate(PyObject *module, PyObject *arguments);
PyObject *native_fingerprint(PyObject *module, PyObject *arguments);

#endif
