/* A comparison of methods, as a list of rows. */
#include "python/native/native.h"

#include "bindings/columns.h"

typedef struct {
    source *from;
    double start, end;
    Py_buffer times, steps, rtols;
    choice *choices; /* of the reference, and of each method */
    int count;
    lyric_comparison *runs;
} job;

static int has_raised(const lyric_trial *trial, int index, void *call) {
    (void)trial, (void)index;
    return ((const session *)call)->raised;
}

static lyric_status compare(job *j, lyric_error *error) {
    lyric_status status = lyric_comparison_create(&j->runs, source_problem(j->from), j->start,
                                                  j->end, items_in(&j->times, sizeof(double)),
                                                  j->times.buf, &j->choices[0].options, error);
    for (int k = 1; k < j->count && status == LYRIC_OK; k++) {
        status = lyric_comparison_add(j->runs, j->choices[k].options.method, j->choices[k].tableau,
                                      items_in(&j->steps, sizeof(int)), j->steps.buf,
                                      items_in(&j->rtols, sizeof(double)), j->rtols.buf, error);
    }
    return status == LYRIC_OK ? lyric_comparison_run(j->runs, has_raised, &j->from->call, error)
                              : status;
}

static PyObject *describe(const lyric_trial *t) {
    PyObject *numbers = PyDict_New();
    for (int k = 0; k < TRIAL_COLUMNS && numbers; k++) {
        PyObject *value = PyFloat_FromDouble(column_of(t, k).value);
        if (!value || PyDict_SetItemString(numbers, column_of(t, k).name, value) != 0) {
            Py_CLEAR(numbers);
        }
        Py_DecRef(value);
    }
    return Py_BuildValue("{ss ss sN sz sy}", "method", t->method, "status", t->status, "numbers",
                         numbers, "warning", t->warning, "text", t->text);
}

/* The reference and the trials, and the footnotes. */
static PyObject *outcome(const lyric_comparison *runs) {
    PyObject *rows = PyList_New(0);
    for (int k = -1; rows && lyric_comparison_trial(runs, k); k++) {
        PyObject *row = describe(lyric_comparison_trial(runs, k));
        if (!row || PyList_Append(rows, row) != 0) {
            Py_CLEAR(rows);
        }
        Py_DecRef(row);
    }
    return Py_BuildValue("Ns", rows, lyric_comparison_footnotes(runs));
}

static PyObject *run(job *j, PyObject *list) {
    for (int k = 0; k < j->count; k++) {
        if (!choice_from_tuple(&j->choices[k], PyList_GetItem(list, k))) {
            return NULL;
        }
    }
    session *call = &j->from->call;
    lyric_error error = {""};
    session_begin(call, &j->choices[0].options, Py_None);
    session_leave(call, lyric_problem_order(source_problem(j->from)));
    const lyric_status status = compare(j, &error);
    session_return(call);
    return status == LYRIC_OK && !call->raised ? outcome(j->runs) : raise_status(status, &error);
}

PyObject *native_compare(PyObject *module, PyObject *arguments) {
    (void)module;
    job j = {0};
    PyObject *list = NULL;
    if (!PyArg_ParseTuple(arguments, "O&ddy*O!y*y*", source_from_capsule, &j.from, &j.start, &j.end,
                          &j.times, &PyList_Type, &list, &j.steps, &j.rtols)) {
        return NULL;
    }
    j.count = (int)PyList_Size(list);
    j.choices = PyMem_Calloc((size_t)j.count + 1, sizeof *j.choices);
    PyObject *result = j.choices ? run(&j, list) : PyErr_NoMemory();
    lyric_comparison_free(j.runs);
    for (int k = 0; j.choices && k < j.count; k++) {
        lyric_tableau_free(j.choices[k].tableau);
    }
    PyMem_Free(j.choices);
    PyBuffer_Release(&j.times);
    PyBuffer_Release(&j.steps);
    PyBuffer_Release(&j.rtols);
    return result;
}
