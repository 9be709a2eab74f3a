/* Solving, into bytearrays that NumPy then views. */
#include "python/native/native.h"

#include "bindings/fields.h"

typedef struct {
    session *call;
    int count, first, last; /* of the records; and of those that were reached */
    int save_x, save_k;
    PyObject *found; /* name: (bytearray, rows, cols, kind) */
    double *storage[RECORD_FIELDS];
    int n;
} collector;

static void allocate(collector *self, const record_field *fields) {
    const PyGILState_STATE lock = PyGILState_Ensure();
    for (int k = 0; k < RECORD_FIELDS && !PyErr_Occurred(); k++) {
        const record_field *f = &fields[k];
        if (f->values && field_is_wanted(f, self->save_x, self->save_k)) {
            const size_t bytes =
                field_length(f) * (f->kind == FIELD_SHARED ? 1 : self->count) * sizeof(double);
            PyObject *array = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)bytes);
            PyObject *entry = Py_BuildValue("Niii", array, f->rows, f->cols, f->kind);
            if (entry && PyDict_SetItemString(self->found, f->name, entry) == 0) {
                self->storage[k] = (double *)PyByteArray_AsString(array);
            }
            Py_DecRef(entry);
        }
    }
    self->call->raised = PyErr_Occurred();
    PyGILState_Release(lock);
}

static int collect(const lyric_record *record, int index, void *user) {
    collector *self = user;
    record_field fields[RECORD_FIELDS];
    list_fields(fields, record);
    const bool is_first = self->n == 0;
    if (is_first) {
        self->n = record->n;
        self->first = self->last = index;
        allocate(self, fields);
    }
    store_fields(self->storage, fields, index, is_first);
    self->first = index < self->first ? index : self->first;
    self->last = index > self->last ? index : self->last;
    return self->call->raised;
}

/* An empty horizon stands for the steady state. */
static lyric_status create(lyric_solver **solver, const source *from, double start, double end,
                           const lyric_options *options, lyric_error *error) {
    return from->config   ? lyric_config_create_solver(solver, from->config, options, error)
           : start == end ? lyric_solver_create_steady(solver, from->own, options, error)
                          : lyric_solver_create(solver, from->own, start, end, options, error);
}

static PyObject *outcome(const collector *records, const lyric_solver *solver, lyric_status status,
                         const lyric_error *error) {
    if (records->call->raised || !solver || (status != LYRIC_OK && status != LYRIC_SOLVER_FAILED)) {
        return raise_status(status, error);
    }
    const lyric_statistics *s = lyric_solver_statistics(solver);
    return Py_BuildValue("{sO si si si ss ss sz sL sL sd sN si si si sd sd sy sy sy}", "arrays",
                         records->found, "n", records->n, "first", records->first, "last",
                         records->last, "equation", lyric_equation_name(s->equation), "method",
                         s->method_name, "tableau", lyric_tableau_text(s->tableau), "steps",
                         (long long)s->steps, "rejected", (long long)s->rejected, "products",
                         s->products, "is_sampled", PyBool_FromLong(s->is_sampled), "index",
                         s->index, "finite_modes", s->index ? s->finite_modes : records->n,
                         "readings", s->readings, "log_likelihood", s->log_likelihood, "cost",
                         s->cost, "notes", s->notes, "warning", s->warning, "failure",
                         status == LYRIC_OK ? NULL : error->message);
}

PyObject *native_solve(PyObject *module, PyObject *arguments) {
    (void)module;
    source *from = NULL;
    double start = 0, end = 0;
    Py_buffer times;
    PyObject *options = NULL, *progress = NULL;
    collector records = {.last = -1};
    if (!PyArg_ParseTuple(arguments, "O&ddy*OppO", source_from_capsule, &from, &start, &end, &times,
                          &options, &records.save_x, &records.save_k, &progress)) {
        return NULL;
    }
    choice chosen;
    if (!choice_from_tuple(&chosen, options)) {
        PyBuffer_Release(&times);
        return NULL;
    }
    records.call = &from->call;
    records.count = items_in(&times, sizeof(double));
    records.found = PyDict_New();
    session_begin(&from->call, &chosen.options, progress);
    lyric_solver *solver = NULL;
    lyric_error error = {""};
    session_leave(&from->call, lyric_problem_order(source_problem(from)));
    lyric_status status = records.found ? create(&solver, from, start, end, &chosen.options, &error)
                                        : LYRIC_NO_MEMORY;
    if (status == LYRIC_OK) {
        status = lyric_solve(solver, records.count, times.buf, collect, &records, &error);
    }
    session_return(&from->call);
    PyObject *result = outcome(&records, solver, status, &error);
    lyric_solver_free(solver);
    lyric_tableau_free(chosen.tableau);
    Py_DecRef(records.found);
    PyBuffer_Release(&times);
    return result;
}
