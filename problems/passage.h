/* What the algebraic equations of a singular E pass straight through, from an input to the output.
 *
 * With N of pencil.h, a column u of the quadratic term reaches the factor F of the forcing as Fᵀ Nᵀ
 * u. For a regulator that is C N B, which adds to D. For a filter it is the same, transposed: the
 * sensor has the process noise beside its own. Likewise Sᵀ Nᵀ u and its transpose add to R. */
#ifndef PROBLEMS_PASSAGE_H
#define PROBLEMS_PASSAGE_H

#include "problems/coordinates.h"

typedef struct passage {
    const equation_terms *parts;
    const coordinates *coordinates;
    wide seen, passed; /* [F S]ᵀ, and that times Nᵀ u */
    wide u;
    mat weight, sizes, images[2];
    tracked work;
} passage;

/* NULL unless E is singular in a regulator or a filter, or when memory has run out. */
passage *passage_new(pool *memory, const equation_terms *parts, const coordinates *c);

typedef enum { THROUGH_INPUT, THROUGH_DRIFT, THROUGH_READING } passage_kind;

/* Refuses an output that depends on a derivative, and a reading of white noise. */
lyric_status passage_at(passage *self, passage_kind kind, instant when, lyric_error *error);

/* The two parts of the last result, for that many columns. */
static inline wide passed_to_output(const passage *self, int columns) {
    return wide_block(self->passed, 0, 0, self->parts->forcing.width, columns);
}

static inline wide passed_to_cross(const passage *self, int columns) {
    return wide_block(self->passed, self->parts->forcing.width, 0, gain_width(self->parts),
                      columns);
}

#endif
