/* Keeping a small problem to one thread. The count of threads belongs to the whole process, so the
 * library leaves it to the program and the bindings. */
#ifndef BINDINGS_THREADS_H
#define BINDINGS_THREADS_H

#include <cblas.h>
#include <stdbool.h>

/* Below this order a second thread gains a fifth at most. While other programs hold the cores,
 * waiting for it makes a solve up to fifty times as long. */
enum { LEAST_THREADED_ORDER = 256 };

/* The small problems that are being solved. Its owner has one, and lets one thread at a time use
 * it. */
typedef struct thread_hold {
    int holders;
    int threads; /* to go back to when the last has ended */
} thread_hold;

/* Returns whether the problem is a holder, which must then give back. */
static inline bool threads_hold(thread_hold *hold, int order) {
    if (order < LEAST_THREADED_ORDER && hold->holders++ == 0) {
        hold->threads = openblas_get_num_threads();
        openblas_set_num_threads(1);
    }
    return order < LEAST_THREADED_ORDER;
}

static inline void threads_give_back(thread_hold *hold, bool is_holder) {
    if (is_holder && --hold->holders == 0) {
        openblas_set_num_threads(hold->threads);
    }
}

#endif
