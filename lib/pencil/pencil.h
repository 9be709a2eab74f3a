/* The finite modes of a dense pencil sE − A whose E is singular.
 *
 * Let T span them, and W be the left counterpart with W E T = I. With M = T W and the spectral
 * projector Π = M E, the system E x' = A x + b has the finite part x' = M A x + M b, and the rest
 * is
 *
 *     (I − Π) x = N b + N E N b' + N E N E N b'' + ..,
 *
 * with as many terms as the index. All of these are n×n, so the states stay the user's own. */
#ifndef LIB_PENCIL_PENCIL_H
#define LIB_PENCIL_PENCIL_H

#include "lib/error.h"
#include "lib/pencil/tracked.h"

enum { HIGHEST_INDEX = 3 };

typedef struct dense_pencil {
    int index, finite_modes;
    wide inverse;            /* M */
    wide projector, turned;  /* Π and Πᵀ */
    wide direct, derivative; /* Nᵀ and (E N)ᵀ */
    wide system;  /* M A − γ (I − Π), where γ damps what rounding puts outside Π */
    tracked work; /* a column */
} dense_pencil;

dense_pencil pencil_new(pool *memory, int n);
/* Refuses a pencil that is singular, of a higher index, or too close to another structure. */
lyric_status pencil_split(dense_pencil *self, mat e, mat a, lyric_error *error);

/* deflation.c. Sets the powers of two that give diag(rows) M diag(columns) entries near 1 for M =
 * E, and near the returned rate for M = A. */
double pencil_balance(double *rows, double *columns, mat e, mat a);
/* Sets the first columns of t to a basis of the finite modes of op(E) and op(A), and shrinks it to
 * those. */
lyric_status pencil_deflate(wide *t, int *index, wide e, wide a, orientation how,
                            lyric_error *error);
lyric_status refuse_unclear_rank(lyric_error *error);

#endif
