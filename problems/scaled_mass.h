/* With E = e(t) E₀, dividing the plant by e(t) changes only scales. So large matrices stay as they
 * are, which low-rank storage needs. */
#ifndef PROBLEMS_SCALED_MASS_H
#define PROBLEMS_SCALED_MASS_H

#include "problems/problem.h"

typedef struct scaled_mass {
    const coefficient *e; /* NULL if this is not in use */
    bool backward;
    struct divided_scale {
        const coefficient *matrix, *e;
        int power;
    } scales[PLAIN_COUNT];
    pool memory; /* for the caller to free */
    mat output;
} scaled_mass;

/* Gives `plain`, which has borrowed the other matrices of `parts`, E₀ and the divided scales. */
lyric_status scaled_mass_load(scaled_mass *self, lyric_problem *plain, const equation_terms *parts,
                              double start, double end, lyric_error *error);
/* Points x or k from the result of that problem to that of the given one. */
lyric_status scaled_mass_output(mat *x, mat *k, scaled_mass *self, double t, lyric_error *error);

#endif
