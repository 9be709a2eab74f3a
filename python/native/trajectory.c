/* A trajectory, in a capsule that keeps its source alive. The package lets one call at a time reach
 * it. */
#include "python/native/native.h"

static const char name[] = "lyric.trajectory";

typedef struct kept {
    lyric_trajectory *trajectory;
    source *from;
    PyObject *owner; /* of that */
} kept;

static void destroy(PyObject *capsule) {
    kept *self = PyCapsule_GetPointer(capsule, name);
    lyric_trajectory_free(self->trajectory);
    Py_DecRef(self->owner);
    PyMem_Free(self);
}

static int kept_from_capsule(PyObject *capsule, void *result) {
    return (*(kept **)result = PyCapsule_GetPointer(capsule, name)) != NULL;
}

PyObject *native_trajectory(PyObject *module, PyObject *arguments) {
    (void)module;
    kept made = {0};
    double start = 0, end = 0;
    PyObject *tuple = NULL;
    choice chosen;
    lyric_error error = {""};
    if (!PyArg_ParseTuple(arguments, "OddO", &made.owner, &start, &end, &tuple) ||
        !source_from_capsule(made.owner, &made.from) || !choice_from_tuple(&chosen, tuple)) {
        return NULL;
    }
    lyric_tableau_free(chosen.tableau); /* a trajectory chooses its own method */
    lyric_options options = chosen.options;
    options.method = LYRIC_AUTO;
    session_begin(&made.from->call, &options, Py_None);
    const lyric_status status = lyric_trajectory_create(&made.trajectory, source_problem(made.from),
                                                        start, end, &options, &error);
    kept *self = status == LYRIC_OK ? PyMem_Malloc(sizeof *self) : NULL;
    PyObject *capsule = self ? PyCapsule_New(self, name, destroy) : NULL;
    if (!capsule) {
        lyric_trajectory_free(made.trajectory);
        PyMem_Free(self);
        return status == LYRIC_OK ? PyErr_NoMemory() : raise_status(status, &error);
    }
    *self = made;
    Py_IncRef(self->owner);
    return capsule;
}

PyObject *native_shape(PyObject *module, PyObject *arguments) {
    (void)module;
    kept *self = NULL;
    int quantity = 0, rows = 0, cols = 0;
    lyric_error error = {""};
    if (!PyArg_ParseTuple(arguments, "O&i", kept_from_capsule, &self, &quantity)) {
        return NULL;
    }
    const lyric_status status =
        lyric_trajectory_shape(self->trajectory, &rows, &cols, quantity, &error);
    return status == LYRIC_OK ? Py_BuildValue("ii", rows, cols) : raise_status(status, &error);
}

static void leave_python(kept *self) {
    session_begin(&self->from->call, &(lyric_options){0}, Py_None);
    session_leave(&self->from->call, lyric_problem_order(source_problem(self->from)));
}

/* Returns the estimate; or None if the value would have to be solved for, and that is not allowed.
 */
PyObject *native_value_at(PyObject *module, PyObject *arguments) {
    (void)module;
    kept *self = NULL;
    Py_buffer out;
    int quantity = 0, may_solve = 0, rows = 0, cols = 0;
    double t = 0, estimate = 0;
    lyric_error error = {"the array has the wrong size"};
    if (!PyArg_ParseTuple(arguments, "w*O&idp", &out, kept_from_capsule, &self, &quantity, &t,
                          &may_solve)) {
        return NULL;
    }
    lyric_status status = lyric_trajectory_shape(self->trajectory, &rows, &cols, quantity, &error);
    status = out.len == (Py_ssize_t)sizeof(double) * rows * cols ? status : LYRIC_BAD_INPUT;
    const bool is_known = status == LYRIC_OK && lyric_trajectory_recall(self->trajectory, out.buf,
                                                                        &estimate, quantity, t);
    if (status == LYRIC_OK && !is_known && may_solve) {
        leave_python(self);
        status = lyric_trajectory_at(self->trajectory, out.buf, &estimate, quantity, t, &error);
        session_return(&self->from->call);
    }
    PyBuffer_Release(&out);
    if (status != LYRIC_OK || PyErr_Occurred()) {
        return raise_status(status, &error);
    }
    return is_known || may_solve ? PyFloat_FromDouble(estimate) : Py_BuildValue("");
}

PyObject *native_tabulate(PyObject *module, PyObject *arguments) {
    (void)module;
    kept *self = NULL;
    int quantity = 0, wants_table = 0;
    if (!PyArg_ParseTuple(arguments, "O&ip", kept_from_capsule, &self, &quantity, &wants_table)) {
        return NULL;
    }
    lyric_table *table = NULL;
    lyric_error error = {""};
    leave_python(self);
    const lyric_status status =
        lyric_trajectory_tabulate(self->trajectory, wants_table ? &table : NULL, quantity, &error);
    session_return(&self->from->call);
    PyObject *result = NULL;
    if (status != LYRIC_OK || PyErr_Occurred()) {
        raise_status(status, &error);
    } else if (table) {
        const size_t nodes = (size_t)table->pieces * LYRIC_TABLE_NODES;
        result =
            Py_BuildValue("iiNNd", table->rows, table->cols, bytes_of(table->times, nodes),
                          bytes_of(table->values, nodes * table->rows * table->cols), table->error);
    } else {
        result = Py_BuildValue("");
    }
    lyric_table_free(table);
    return result;
}

PyObject *native_fingerprint(PyObject *module, PyObject *arguments) {
    (void)module;
    source *from = NULL;
    double start = 0, end = 0, fingerprint = 0;
    lyric_error error = {""};
    if (!PyArg_ParseTuple(arguments, "O&dd", source_from_capsule, &from, &start, &end)) {
        return NULL;
    }
    session_begin(&from->call, &(lyric_options){0}, Py_None);
    const lyric_status status =
        lyric_problem_fingerprint(source_problem(from), &fingerprint, start, end, &error);
    return status == LYRIC_OK && !PyErr_Occurred() ? PyFloat_FromDouble(fingerprint)
                                                   : raise_status(status, &error);
}
