/* The poles of a regulator, into an array of the package's. */
#include "python/native/native.h"

PyObject *native_poles(PyObject *module, PyObject *arguments) {
    (void)module;
    source *from = NULL;
    Py_buffer parts, k;
    if (!PyArg_ParseTuple(arguments, "w*O&y*", &parts, source_from_capsule, &from, &k)) {
        return NULL;
    }
    const int n = items_in(&parts, 2 * sizeof(double));
    double *real = parts.buf;
    lyric_error error = {""};
    session_begin(&from->call, &(lyric_options){0}, Py_None);
    session_leave(&from->call, n);
    const lyric_status status =
        lyric_regulator_poles(real, real + n, source_problem(from), k.buf, &error);
    session_return(&from->call);
    PyBuffer_Release(&parts);
    PyBuffer_Release(&k);
    return status == LYRIC_OK ? Py_BuildValue("") : raise_status(status, &error);
}
