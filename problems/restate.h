/* Restating a problem as a plain one, which has no D and a constant E.
 *
 * With y = C x + D u the weights become R + Dᵀ Q D and S + Cᵀ Q D. An E that varies is divided out
 * of the plant, so the plain problem has other results: Eᵀ X E for a regulator, and E⁻¹ K for a
 * filter. */
#ifndef PROBLEMS_RESTATE_H
#define PROBLEMS_RESTATE_H

#include "problems/problem.h"

typedef struct restatement restatement;

static inline bool problem_is_plain(const lyric_problem *problem) {
    return !problem_matrix(problem, LYRIC_D) &&
           !coefficient_varies(problem_matrix(problem, LYRIC_E));
}

/* The given problem has passed problem_terms. Free the result whether or not this succeeds.
 * `keeps_mass` is for an E that varies only through its scale, and leaves its matrix in the plain
 * problem. */
lyric_status restatement_create(restatement **result, const lyric_problem *given, bool keeps_mass,
                                lyric_error *error);
/* Reads the given problem's values, and returns about how much restatement_output will magnify
 * errors on [start, end]. */
lyric_status restatement_load(double *magnification, restatement *self, double start, double end,
                              lyric_error *error);
const lyric_problem *restatement_problem(const restatement *self);
/* Points x and k from the plain problem's results at t to the given one's, and says how much that
 * has magnified their relative errors. */
lyric_status restatement_output(mat *x, mat *k, double *magnification, restatement *self, double t,
                                lyric_error *error);
void restatement_free(restatement *self);

#endif
