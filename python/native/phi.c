/* φ-functions, in full and in factors. */
#include "python/native/native.h"

PyObject *native_phi(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer q, a;
    int n = 0, order = 0, kernel = 0;
    double t = 0;
    if (!PyArg_ParseTuple(arguments, "w*y*iidi", &q, &a, &n, &order, &t, &kernel)) {
        return NULL;
    }
    lyric_phi *phi = NULL;
    lyric_error error = {""};
    session call;
    lyric_options options = LYRIC_OPTIONS_INIT;
    session_begin(&call, &options, Py_None);
    session_leave(&call, n);
    lyric_status status = lyric_phi_create(&phi, n, a.buf, n, order, kernel, &error);
    lyric_phi_set_poll(phi, options.poll, options.poll_user);
    status =
        status == LYRIC_OK ? lyric_phi_apply(phi, q.buf, n, t, order, q.buf, n, &error) : status;
    lyric_phi_free(phi);
    session_return(&call);
    PyBuffer_Release(&q);
    PyBuffer_Release(&a);
    return status == LYRIC_OK ? Py_BuildValue("") : raise_status(status, &error);
}

PyObject *native_phi_factors(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer starts, indices, values, l;
    int n = 0, cols = 0, order = 0;
    double t = 0;
    lyric_options options = LYRIC_OPTIONS_INIT;
    if (!PyArg_ParseTuple(arguments, "iy*y*y*iy*idd", &n, &starts, &indices, &values, &cols, &l,
                          &order, &t, &options.rtol)) {
        return NULL;
    }
    lyric_factors *found = NULL;
    lyric_error error = {""};
    session call;
    session_begin(&call, &options, Py_None);
    session_leave(&call, n);
    const lyric_status status = lyric_phi_factors(&found, n, starts.buf, indices.buf, values.buf,
                                                  cols, l.buf, n, t, order, &options, &error);
    session_return(&call);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&indices);
    PyBuffer_Release(&values);
    PyBuffer_Release(&l);
    PyObject *result =
        status == LYRIC_OK
            ? Py_BuildValue("iNNz", found->rank, array_of(found->v, (int64_t)n * found->rank),
                            array_of(found->y, (int64_t)found->rank * found->rank), found->warning)
            : raise_status(status, &error);
    lyric_factors_free(found);
    return result;
}
