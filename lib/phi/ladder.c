/* The exponentials exp(2^i τ A) that doubling needs. They depend only on A and the step, so they
 * are kept: the stages of a Runge-Kutta method, and all of its equal steps, climb the same ladder.
 */
#include "lib/phi/paths.h"

#include <math.h>

enum { MAX_RUNGS = 48 };
#define BYTES_KEPT 64e6

ladder ladder_new(pool *memory, int n) {
    const double affordable = BYTES_KEPT / (8.0 * n * n);
    const int capacity = (int)fmax(2, fmin(MAX_RUNGS, affordable));
    const ladder rungs = {.capacity = capacity,
                          .time = POOL_NEW(memory, double, capacity),
                          .rung = POOL_NEW(memory, propagator, capacity)};
    for (int k = 0; k < capacity && rungs.rung; k++) {
        rungs.rung[k] = propagator_new(memory, n);
    }
    return rungs;
}

static int find(const ladder *rungs, double time) {
    for (int k = 0; k < rungs->count; k++) {
        if (rungs->time[k] == time) {
            return k;
        }
    }
    return -1;
}

bool ladder_has(const ladder *rungs, double time) {
    return find(rungs, time) >= 0;
}

/* A slot for `time`: a free one, or else the oldest other than `in_use`. */
static int claim(ladder *rungs, double time, int in_use) {
    int slot = rungs->count;
    if (rungs->count < rungs->capacity) {
        rungs->count++;
    } else {
        slot = (rungs->oldest + (rungs->oldest == in_use)) % rungs->capacity;
        rungs->oldest = (slot + 1) % rungs->capacity;
    }
    rungs->time[slot] = time;
    return slot;
}

mat ladder_climb(phi_kernel *kernel, double base, int degree, int level) {
    ladder *rungs = &kernel->ladder;
    int reached = level;
    while (reached > 0 && !ladder_has(rungs, ldexp(base, reached))) {
        reached--;
    }
    int slot = find(rungs, ldexp(base, reached));
    if (slot < 0) {
        slot = claim(rungs, base, -1);
        kernel->monitor->products +=
            expm1_taylor(rungs->rung[slot].matrix, base, &kernel->a, degree, kernel->work);
        propagator_add_identity(rungs->rung[slot]);
    }
    while (reached < level && !monitor_cancelled(kernel->monitor)) {
        const int below = slot;
        slot = claim(rungs, ldexp(base, ++reached), below);
        propagator_square(rungs->rung[slot], rungs->rung[below]);
        kernel->monitor->products++;
    }
    return rungs->rung[slot].matrix;
}
