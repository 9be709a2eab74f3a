/* What a run notes at each output, for a linear equation that goes the other way along it.
 *
 * The closed loop Z starts anew at each output, so each entry has the link from the one before it.
 * Nothing is inverted on the way back, and the sweep has the precision of the run. */
#ifndef INTEGRATORS_DRIVER_JOURNAL_H
#define INTEGRATORS_DRIVER_JOURNAL_H

#include "integrators/driver/driver.h"

typedef struct entry {
    wide z;
    wide x, w, evidence; /* a filter's: see observation.h for the last */
    wide gain;           /* a regulator's */
    struct entry_numbers {
        double total, total_size, state_size, control_size, rounding;
    } * numbers;
    form_output values; /* what is handed out; the rest is as in the last result of the run */
} entry;

struct journal {
    const mat *outputs;
    pool memory;
    bool is_written;
    int count, last; /* of the entries, which are in the order of the run; and the last one used */
    entry first;
    size_t stride;
};

/* The numbers of an entry lie so far beyond those of the first. */
static inline mat entry_part(const journal *self, mat first, int k) {
    first.v += (size_t)k * self->stride;
    return first;
}

static inline wide entry_wide(const journal *self, wide first, int k) {
    return (wide){entry_part(self, first.high, k),
                  first.low.v ? entry_part(self, first.low, k) : NO_MAT};
}

static inline struct entry_numbers *entry_numbers(const journal *self, int k) {
    return (struct entry_numbers *)((double *)self->first.numbers + (size_t)k * self->stride);
}

/* The run stands at its end. smoother.c and simulation.c fill in the rest of the entries. */
lyric_status sweep_smoother(driver *run, lyric_error *error);
lyric_status sweep_simulation(driver *run, lyric_error *error);

#endif
