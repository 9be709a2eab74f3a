/* The back end on PETSc. The first rank runs lyric, and has every vector and matrix whole. The
 * others wait for its orders, and hold their share of the factors or of the multigrid hierarchy. */
#ifndef PETSC_SYSTEMS_H
#define PETSC_SYSTEMS_H

#include "lib/krylov/backend.h"

#include <petscksp.h>

typedef struct order {
    enum { ORDER_SET, ORDER_SOLVE, ORDER_RELEASE, ORDER_STOP } kind;
    int system, n;
    backend_way way;
    orientation how;
    double rtol;
} order;

/* What only the first rank has. */
typedef struct payload {
    const PetscInt *start, *column;
    const double *values; /* of the matrix, by rows; or the right-hand side */
    double *solution;
    KSPConvergedReason outcome;
} payload;

enum { MOST_SYSTEMS = 8 };

/* Every rank calls it with the same order. */
PetscErrorCode carry_out(const order *o, payload *data);

#endif
