/* Counting Ctrl-C, by a handler in front of Python's own for as long as a solve is watching. */
#include "python/native/native.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_int count;
static int watchers;
static struct sigaction pythons;

static void note_interrupt(int signal_number) {
    count++;
    pythons.sa_handler(signal_number);
}

int interrupt_count(void) {
    return count;
}

void interrupts_watch(void) {
    struct sigaction action;
    if (watchers++ == 0 && sigaction(SIGINT, NULL, &action) == 0 &&
        !((unsigned)action.sa_flags & SA_SIGINFO) && action.sa_handler != SIG_DFL &&
        action.sa_handler != SIG_IGN && action.sa_handler != note_interrupt) {
        pythons = action;
        action.sa_handler = note_interrupt;
        sigaction(SIGINT, &action, NULL);
    }
}

void interrupts_unwatch(void) {
    struct sigaction action;
    if (--watchers == 0 && sigaction(SIGINT, NULL, &action) == 0 &&
        action.sa_handler == note_interrupt) {
        sigaction(SIGINT, &pythons, NULL);
    }
}

void interrupt_raise(void) {
    PyObject *module = PyImport_ImportModule("signal");
    PyObject *handler = module ? PyObject_CallMethod(module, "getsignal", "i", SIGINT) : NULL;
    PyObject *usual = handler ? PyObject_GetAttrString(module, "default_int_handler") : NULL;
    if (usual && handler == usual) {
        PyErr_SetNone(PyExc_KeyboardInterrupt);
    }
    Py_DecRef(usual);
    Py_DecRef(handler);
    Py_DecRef(module);
}
