/* Making a problem from the package's description of its matrices, or from a config file. */
#include "python/native/native.h"

#include <stdlib.h>

static const char capsule_name[] = "lyric._native.source";

static void source_free(PyObject *capsule) {
    source *self = PyCapsule_GetPointer(capsule, capsule_name);
    for (int k = 0; k < MOST_MATRICES; k++) {
        Py_DecRef(self->callbacks[k].function);
    }
    Py_DecRef(self->nonlinear.function);
    lyric_problem_free(self->own);
    lyric_config_free(self->config);
    free(self);
}

static PyObject *source_new(source **self) {
    *self = calloc(1, sizeof **self);
    PyObject *capsule = *self ? PyCapsule_New(*self, capsule_name, source_free) : PyErr_NoMemory();
    if (!capsule) {
        free(*self);
    }
    return capsule;
}

int source_from_capsule(PyObject *capsule, void *result) {
    return (*(source **)result = PyCapsule_GetPointer(capsule, capsule_name)) != NULL;
}

/* The fields of lyric.matrices.Packed. */
typedef struct {
    int which, form, rows, cols, interpolation;
    Py_buffer values, starts, indices, times;
    PyObject *function;
} packed;

enum { DENSE, SPARSE, FACTOR, SAMPLES, FUNCTION, SUM };

static lyric_status set_values(lyric_problem *problem, const packed *m, lyric_error *error) {
    const double *values = m->values.buf;
    switch (m->form) {
    case SPARSE:
        return lyric_problem_set_sparse(problem, m->which, m->rows, m->cols, m->starts.buf,
                                        m->indices.buf, values, error);
    case FACTOR:
        return lyric_problem_set_factor(problem, m->which, m->rows, m->cols, values, m->rows,
                                        error);
    case SAMPLES:
        return lyric_problem_set_samples(problem, m->which, m->rows, m->cols,
                                         items_in(&m->times, sizeof(double)), m->times.buf, values,
                                         m->interpolation, error);
    default:
        return lyric_problem_set_dense(problem, m->which, m->rows, m->cols, values, m->rows, error);
    }
}

/* Beside values, a function is their scale. */
static lyric_status set_matrix(source *self, const packed *m, lyric_error *error) {
    callback *hook = &self->callbacks[m->which];
    const size_t count = m->form == FUNCTION ? (size_t)m->rows * (size_t)m->cols : 1;
    Py_IncRef(m->function);
    *hook = (callback){&self->call, m->function, count * sizeof(double)};
    if (m->form == FUNCTION) {
        return lyric_problem_set_function(self->own, m->which, m->rows, m->cols,
                                          call_matrix_function, hook, error);
    }
    if (m->form == SUM) {
        const int terms = (items_in(&m->starts, sizeof(int64_t)) - 1) / m->cols;
        hook->bytes = (size_t)terms * sizeof(double);
        return lyric_problem_set_sum(self->own, m->which, m->rows, m->cols, terms, m->starts.buf,
                                     m->indices.buf, m->values.buf, call_matrix_function, hook,
                                     error);
    }
    const lyric_status status = set_values(self->own, m, error);
    return status == LYRIC_OK && m->function != Py_None
               ? lyric_problem_set_scale(self->own, m->which, call_scale_function, hook, error)
               : status;
}

static lyric_status set_matrices(source *self, PyObject *list, lyric_error *error) {
    lyric_status status = LYRIC_OK;
    for (Py_ssize_t k = 0; k < PyList_Size(list) && status == LYRIC_OK; k++) {
        packed m;
        if (!PyArg_ParseTuple(PyList_GetItem(list, k), "iiiiy*y*y*y*iO", &m.which, &m.form, &m.rows,
                              &m.cols, &m.values, &m.starts, &m.indices, &m.times, &m.interpolation,
                              &m.function)) {
            return LYRIC_BAD_INPUT;
        }
        status = lyric_matrix_name(m.which) ? set_matrix(self, &m, error) : LYRIC_BAD_INPUT;
        PyBuffer_Release(&m.values);
        PyBuffer_Release(&m.starts);
        PyBuffer_Release(&m.indices);
        PyBuffer_Release(&m.times);
    }
    return status;
}

static lyric_status set_nonlinear(source *self, PyObject *function, lyric_error *error) {
    const size_t n = (size_t)lyric_problem_order(self->own);
    Py_IncRef(function);
    self->nonlinear = (callback){&self->call, function, n * n * sizeof(double)};
    return lyric_problem_set_nonlinear(self->own, call_nonlinear_function, &self->nonlinear, error);
}

typedef lyric_status times_setter(lyric_problem *problem, int count, const double *times,
                                  lyric_error *error);

/* The buffer has no object if it stands for None. */
static lyric_status set_instants(times_setter *set, lyric_problem *problem, const Py_buffer *times,
                                 lyric_error *error) {
    const double none = 0;
    return times->obj ? set(problem, items_in(times, sizeof(double)),
                            times->len ? times->buf : &none, error)
                      : LYRIC_OK;
}

PyObject *native_problem(PyObject *module, PyObject *arguments) {
    (void)module;
    static times_setter *const setters[] = {lyric_problem_set_breaks,
                                            lyric_problem_set_measurements, lyric_problem_set_hold};
    enum { LISTS = sizeof setters / sizeof setters[0] };
    int equation = 0, is_periodic = 0;
    double every = 0;
    PyObject *matrices = NULL, *nonlinear = NULL;
    Py_buffer lists[LISTS], data;
    int readings = 0;
    if (!PyArg_ParseTuple(arguments, "iO!y*z*z*dpOz*i", &equation, &PyList_Type, &matrices,
                          &lists[0], &lists[1], &lists[2], &every, &is_periodic, &nonlinear, &data,
                          &readings)) {
        return NULL;
    }
    source *self = NULL;
    PyObject *capsule = source_new(&self);
    lyric_error error = {""};
    lyric_status status =
        capsule ? lyric_problem_create(&self->own, equation, &error) : LYRIC_NO_MEMORY;
    status = status == LYRIC_OK ? set_matrices(self, matrices, &error) : status;
    for (int k = 0; k < LISTS; k++) {
        status =
            status == LYRIC_OK ? set_instants(setters[k], self->own, &lists[k], &error) : status;
        PyBuffer_Release(&lists[k]);
    }
    if (status == LYRIC_OK && data.obj) {
        status =
            lyric_problem_set_data(self->own, readings, items_in(&data, sizeof(double)) / readings,
                                   data.buf, readings, &error);
    }
    PyBuffer_Release(&data);
    status = status == LYRIC_OK ? lyric_problem_set_every(self->own, every, &error) : status;
    status =
        status == LYRIC_OK ? lyric_problem_set_periodic(self->own, is_periodic, &error) : status;
    if (status == LYRIC_OK && nonlinear != Py_None) {
        status = set_nonlinear(self, nonlinear, &error);
    }
    if (status != LYRIC_OK) {
        Py_DecRef(capsule);
        return raise_status(status, &error);
    }
    return capsule;
}

static PyObject *describe(PyObject *capsule, const lyric_config *c) {
    const lyric_options *o = c->options;
    return Py_BuildValue("N{sd sd sN sy sy sy sN sN s(iiiiddIz)}", capsule, "start", c->start,
                         "end", c->end, "times", bytes_of(c->times, (size_t)c->count), "text",
                         c->text, "warnings", c->warnings, "states", c->states, "X",
                         PyBool_FromLong(c->save_x), "K", PyBool_FromLong(c->save_k), "options",
                         o->method, o->storage, o->kernel, o->steps, o->rtol, o->atol, o->outputs,
                         lyric_tableau_text(o->tableau));
}

/* The GIL stays held, because the libraries that read files are not all safe on threads. */
PyObject *native_config(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *path = NULL;
    PyObject *list = NULL;
    if (!PyArg_ParseTuple(arguments, "yO!", &path, &PyList_Type, &list)) {
        return NULL;
    }
    const int count = (int)PyList_Size(list);
    const char **overrides = calloc((size_t)count + 1, sizeof *overrides);
    for (int k = 0; k < count && overrides; k++) {
        overrides[k] = PyBytes_AsString(PyList_GetItem(list, k));
    }
    source *self = NULL;
    PyObject *capsule = overrides && !PyErr_Occurred() ? source_new(&self) : NULL;
    lyric_error error = {"out of memory"};
    const lyric_status status =
        capsule ? lyric_config_read(&self->config, path, count, overrides, &error)
                : LYRIC_NO_MEMORY;
    free((void *)overrides);
    if (status != LYRIC_OK) {
        Py_DecRef(capsule);
        return raise_status(status, &error);
    }
    return describe(capsule, self->config);
}
