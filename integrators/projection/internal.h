/* What the files of the projection share. */
#ifndef INTEGRATORS_PROJECTION_INTERNAL_H
#define INTEGRATORS_PROJECTION_INTERNAL_H

#include "integrators/projection/projection.h"
#include "lib/krylov/space.h"

/* Beyond this the projected equation is itself a large dense one. */
enum { MAX_BASIS = 3000 };

struct projection {
    pool memory;
    const lyric_problem *problem;
    roles parts;
    double start, end;
    meter *meter;
    krylov_space space;
    lyric_problem *small;
    double estimate, allowance;
    mat work[2]; /* capacity × the wider of a panel and the gain */
};

/* reduce.c */
lyric_status projection_seed(projection *self, lyric_error *error);
/* Makes `small` the problem on the space as it stands. */
lyric_status projection_reduce(projection *self, lyric_error *error);

#endif
