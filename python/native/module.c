/* The list of functions, and those that need no problem. */
#include "python/native/native.h"

static PyObject *native_shapes(PyObject *module, PyObject *arguments) {
    (void)module;
    int equation = 0;
    PyObject *shapes = PyArg_ParseTuple(arguments, "i", &equation) ? PyDict_New() : NULL;
    for (int k = 0; shapes && lyric_matrix_name(k); k++) {
        const char *shape = lyric_matrix_shape(equation, k);
        PyObject *entry = shape ? Py_BuildValue("is", k, shape) : NULL;
        if (shape && (!entry || PyDict_SetItemString(shapes, lyric_matrix_name(k), entry) != 0)) {
            Py_CLEAR(shapes);
        }
        Py_DecRef(entry);
    }
    return shapes;
}

static PyObject *native_method_name(PyObject *module, PyObject *arguments) {
    (void)module;
    int method = 0;
    return PyArg_ParseTuple(arguments, "i", &method) ? Py_BuildValue("z", lyric_method_name(method))
                                                     : NULL;
}

static PyObject *native_table_at(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer out, times, values;
    double t = 0;
    if (!PyArg_ParseTuple(arguments, "w*y*y*d", &out, &times, &values, &t)) {
        return NULL;
    }
    const Py_ssize_t nodes = times.len / (Py_ssize_t)sizeof(double);
    const bool fits = nodes >= LYRIC_TABLE_NODES && out.len * nodes == values.len;
    if (fits) {
        const lyric_table table = {.rows = (int)(out.len / (Py_ssize_t)sizeof(double)),
                                   .cols = 1,
                                   .pieces = (int)(nodes / LYRIC_TABLE_NODES),
                                   .times = times.buf,
                                   .values = values.buf};
        lyric_table_at(&table, out.buf, t);
    }
    PyBuffer_Release(&out);
    PyBuffer_Release(&times);
    PyBuffer_Release(&values);
    return fits ? Py_BuildValue("") : PyErr_Format(PyExc_ValueError, "the table is damaged");
}

/* The text of a tableau that is given in a file, or as other text. */
static PyObject *native_tableau(PyObject *module, PyObject *arguments) {
    (void)module;
    const char *given = NULL;
    int is_path = 0;
    if (!PyArg_ParseTuple(arguments, "yp", &given, &is_path)) {
        return NULL;
    }
    lyric_tableau *table = NULL;
    lyric_error error = {""};
    const lyric_status status =
        (is_path ? lyric_tableau_read : lyric_tableau_parse)(&table, given, &error);
    PyObject *text = status == LYRIC_OK ? PyUnicode_FromString(lyric_tableau_text(table))
                                        : raise_status(status, &error);
    lyric_tableau_free(table);
    return text;
}

PyMODINIT_FUNC PyInit__native(void); // NOLINT(bugprone-reserved-identifier): Python fixes the name

PyMODINIT_FUNC PyInit__native(void) { // NOLINT(bugprone-reserved-identifier)
    static PyMethodDef functions[] = {{"shapes", native_shapes, METH_VARARGS, NULL},
                                      {"method_name", native_method_name, METH_VARARGS, NULL},
                                      {"problem", native_problem, METH_VARARGS, NULL},
                                      {"config", native_config, METH_VARARGS, NULL},
                                      {"solve", native_solve, METH_VARARGS, NULL},
                                      {"trajectory", native_trajectory, METH_VARARGS, NULL},
                                      {"shape", native_shape, METH_VARARGS, NULL},
                                      {"value_at", native_value_at, METH_VARARGS, NULL},
                                      {"fingerprint", native_fingerprint, METH_VARARGS, NULL},
                                      {"tabulate", native_tabulate, METH_VARARGS, NULL},
                                      {"table_at", native_table_at, METH_VARARGS, NULL},
                                      {"phi", native_phi, METH_VARARGS, NULL},
                                      {"phi_factors", native_phi_factors, METH_VARARGS, NULL},
                                      {"tableau", native_tableau, METH_VARARGS, NULL},
                                      {"compare", native_compare, METH_VARARGS, NULL},
                                      {"discretize", native_discretize, METH_VARARGS, NULL},
                                      {"gradient", native_gradient, METH_VARARGS, NULL},
                                      {"poles", native_poles, METH_VARARGS, NULL},
                                      {"read", native_read, METH_VARARGS, NULL},
                                      {NULL, NULL, 0, NULL}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "lyric._native",
                                     .m_methods = functions};
    return PyModuleDef_Init(&definition);
}
