/* A trial as a list of named numbers: the columns of a comparison, in the program and in Python. */
#ifndef BINDINGS_COLUMNS_H
#define BINDINGS_COLUMNS_H

#include <lyric/compare.h>

enum { TRIAL_COLUMNS = 9 };

typedef struct trial_column {
    const char *name;
    double value;
} trial_column;

static inline trial_column column_of(const lyric_trial *t, int index) {
    const trial_column all[TRIAL_COLUMNS] = {{"steps", t->steps},
                                             {"rtol", t->rtol},
                                             {"rejected", t->rejected},
                                             {"error", t->error},
                                             {"order", t->order},
                                             {"worst_error", t->worst_error},
                                             {"seconds", t->seconds},
                                             {"products", t->products},
                                             {"reference_error", t->reference_error}};
    return all[index];
}

#endif
