/* Going back into Python while the library runs. */
#include "python/native/native.h"

#include "bindings/threads.h"
#include "platform/platform.h"

#include <math.h>
#include <string.h>

/* Taking the GIL may mean waiting for another thread, so it is done only this often. */
#define SECONDS_BETWEEN_POLLS 0.05

static int note_progress(double fraction, void *user) {
    ((session *)user)->fraction = fraction;
    return 0;
}

/* Most calls end before their first poll, and so never touch the signal. */
static void check_signals(session *call) {
    if (!call->watches && call->thread) {
        interrupts_watch();
        call->watches = true;
    }
    if (PyErr_CheckSignals() == 0 && call->interrupts != interrupt_count()) {
        interrupt_raise();
    }
    call->interrupts = interrupt_count();
}

static int poll_python(void *user) {
    session *call = user;
    if (!call->raised && quick_seconds() - call->last_poll >= SECONDS_BETWEEN_POLLS) {
        const PyGILState_STATE lock = PyGILState_Ensure();
        check_signals(call);
        if (!PyErr_Occurred() && call->progress != Py_None) {
            Py_DecRef(PyObject_CallFunction(call->progress, "d", call->fraction));
        }
        call->raised = PyErr_Occurred();
        PyGILState_Release(lock);
        call->last_poll = quick_seconds();
    }
    return call->raised;
}

void session_begin(session *call, lyric_options *options, PyObject *progress) {
    *call = (session){
        .progress = progress, .last_poll = quick_seconds(), .interrupts = interrupt_count()};
    options->progress = note_progress;
    options->poll = poll_python;
    options->progress_user = options->poll_user = call;
}

static thread_hold hold;

void session_leave(session *call, int order) {
    call->holds_threads = threads_hold(&hold, order);
    call->thread = PyEval_SaveThread();
}

void session_return(session *call) {
    PyEval_RestoreThread(call->thread);
    call->thread = NULL;
    threads_give_back(&hold, call->holds_threads);
    if (call->watches) {
        interrupts_unwatch();
    }
}

bool choice_from_tuple(choice *made, PyObject *tuple) {
    lyric_options *options = &made->options;
    int method = 0, storage = 0, kernel = 0;
    const char *text = NULL;
    lyric_error error;
    *made = (choice){.options = LYRIC_OPTIONS_INIT};
    if (!PyArg_ParseTuple(tuple, "iiiiddIz", &method, &storage, &kernel, &options->steps,
                          &options->rtol, &options->atol, &options->outputs, &text)) {
        return false;
    }
    const lyric_status status = text ? lyric_tableau_parse(&made->tableau, text, &error) : LYRIC_OK;
    options->method = text ? LYRIC_TABLEAU : method;
    options->storage = storage;
    options->kernel = kernel;
    options->tableau = made->tableau;
    return status == LYRIC_OK || raise_status(status, &error);
}

/* The function gets t, and a copy of x if there is one, which has the size of its values. */
int call_nonlinear_function(double *values, double t, const double *x, void *user) {
    const callback *self = user;
    if (self->call->raised) {
        return 1;
    }
    const PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *value = x ? PyObject_CallFunction(self->function, "dN", t,
                                                PyByteArray_FromStringAndSize(
                                                    (const char *)x, (Py_ssize_t)self->bytes))
                        : PyObject_CallFunction(self->function, "d", t);
    Py_buffer view;
    if (value && PyObject_GetBuffer(value, &view, PyBUF_SIMPLE) == 0) {
        if ((size_t)view.len == self->bytes) {
            memcpy(values, view.buf, self->bytes);
        } else {
            PyErr_SetString(PyExc_ValueError, "a function returned an array of the wrong size");
        }
        PyBuffer_Release(&view);
    }
    Py_DecRef(value);
    self->call->raised = PyErr_Occurred();
    PyGILState_Release(lock);
    return self->call->raised;
}

int call_matrix_function(double *values, double t, void *user) {
    return call_nonlinear_function(values, t, NULL, user);
}

double call_scale_function(double t, void *user) {
    double scale = 0;
    return call_matrix_function(&scale, t, user) == 0 ? scale : NAN;
}

PyObject *raise_status(lyric_status status, const lyric_error *error) {
    if (!PyErr_Occurred()) {
        PyObject *text =
            PyUnicode_DecodeUTF8(error->message, (Py_ssize_t)strlen(error->message), "replace");
        PyErr_SetObject(status == LYRIC_BAD_INPUT   ? PyExc_ValueError
                        : status == LYRIC_NO_MEMORY ? PyExc_MemoryError
                                                    : PyExc_RuntimeError,
                        text);
        Py_DecRef(text);
    }
    return NULL;
}
