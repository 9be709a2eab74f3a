/* Discretising, into arrays of the package's. */
#include "python/native/native.h"

enum { ARRAYS = 5 };

PyObject *native_discretize(PyObject *module, PyObject *arguments) {
    (void)module;
    source *from = NULL;
    Py_buffer times, arrays[ARRAYS];
    lyric_options options = LYRIC_OPTIONS_INIT;
    if (!PyArg_ParseTuple(arguments, "O&y*dw*w*w*w*w*", source_from_capsule, &from, &times,
                          &options.rtol, &arrays[0], &arrays[1], &arrays[2], &arrays[3],
                          &arrays[4])) {
        return NULL;
    }
    double *room[ARRAYS];
    for (int k = 0; k < ARRAYS; k++) {
        room[k] = arrays[k].len > 0 ? arrays[k].buf : NULL;
    }
    lyric_intervals found = {room[0], room[1], room[2], room[3], room[4], 0};
    lyric_error error = {""};
    session_begin(&from->call, &options, Py_None);
    session_leave(&from->call, lyric_problem_order(from->own));
    const lyric_status status = lyric_discretize(
        &found, from->own, items_in(&times, sizeof(double)), times.buf, &options, &error);
    session_return(&from->call);
    PyBuffer_Release(&times);
    for (int k = 0; k < ARRAYS; k++) {
        PyBuffer_Release(&arrays[k]);
    }
    return status == LYRIC_OK ? PyFloat_FromDouble(found.error) : raise_status(status, &error);
}
