/* Gradients, into arrays of the package's. */
#include "python/native/native.h"

enum { WEIGHTS = 3 };

/* `rooms` has a bytearray for each matrix by its number, or None. */
PyObject *native_gradient(PyObject *module, PyObject *arguments) {
    (void)module;
    source *from = NULL;
    double start = 0, end = 0;
    PyObject *rooms = NULL;
    Py_buffer times, given[WEIGHTS];
    lyric_weights weighing = {0};
    lyric_options options = LYRIC_OPTIONS_INIT;
    if (!PyArg_ParseTuple(arguments, "O&ddy*dz*z*z*dO!", source_from_capsule, &from, &start, &end,
                          &times, &options.rtol, &given[0], &given[1], &given[2],
                          &weighing.log_likelihood, &PyList_Type, &rooms)) {
        return NULL;
    }
    lyric_gradients found = {0};
    for (Py_ssize_t k = 0; k < PyList_Size(rooms) && k < LYRIC_MOST_MATRICES; k++) {
        PyObject *room = PyList_GetItem(rooms, k);
        found.of[k] = PyByteArray_Check(room) ? (double *)PyByteArray_AsString(room) : NULL;
    }
    weighing.x = given[0].buf;
    weighing.k = given[1].buf;
    weighing.feedforward = given[2].buf;
    lyric_error error = {""};
    session_begin(&from->call, &options, Py_None);
    session_leave(&from->call, lyric_problem_order(source_problem(from)));
    const lyric_status status =
        lyric_gradient(&found, source_problem(from), start, end, items_in(&times, sizeof(double)),
                       times.buf, &weighing, &options, &error);
    session_return(&from->call);
    PyBuffer_Release(&times);
    for (int k = 0; k < WEIGHTS; k++) {
        PyBuffer_Release(&given[k]);
    }
    return status == LYRIC_OK ? PyFloat_FromDouble(found.error) : raise_status(status, &error);
}
