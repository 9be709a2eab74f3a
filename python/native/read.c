/* A matrix from a file. */
#include "python/native/native.h"

PyObject *native_read(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *path = NULL, *name = NULL;
    if (!PyArg_ParseTuple(arguments, "yz", &path, &name)) {
        return NULL;
    }
    lyric_array *m = NULL;
    lyric_error error = {""};
    const lyric_status status = lyric_array_read(&m, path, name, &error);
    if (status != LYRIC_OK) {
        return raise_status(status, &error);
    }
    const bool is_sparse = m->column_start != NULL;
    const int64_t count = is_sparse ? m->column_start[m->cols] : (int64_t)m->rows * m->cols;
    PyObject *result =
        Py_BuildValue("iiiNNNz", m->rows, m->cols, m->is_vector, array_of(m->values, count),
                      array_of(m->row, is_sparse ? count : 0),
                      array_of(m->column_start, is_sparse ? m->cols + 1 : 0), m->warning);
    lyric_array_free(m);
    return result;
}
