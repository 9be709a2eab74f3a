/* The system matrix A in the coordinates of the one form, at any time. */
#ifndef PROBLEMS_SYSTEM_H
#define PROBLEMS_SYSTEM_H

#include "problems/coordinates.h"

/* The terms of a combination, as far as they have been taken to those coordinates. */
typedef struct system_terms {
    int index[MAX_PLACES]; /* −1 where a place holds none */
    mat value[MAX_PLACES];
} system_terms;

system_terms system_terms_new(pool *memory, const equation_terms *parts);
void system_terms_forget(system_terms *kept);
/* `a` is packed. */
lyric_status system_at(wide a, system_terms *kept, const equation_terms *parts,
                       const coordinates *c, instant when, lyric_error *error);
/* Sets `marks` to a matrix that is zero only where A is zero at all times, as far as that is known.
 * Both are packed. */
void system_marks(mat marks, const equation_terms *parts, const coordinates *c, mat work);

#endif
