/* One piece of a table, while it is being built. */
#ifndef INTEGRATORS_TABLE_PIECE_H
#define INTEGRATORS_TABLE_PIECE_H

#include "lib/dense/mat.h"

#include <lyric/table.h>

/* The nodes are equally spaced, so that `flow` can use one map for them. Such a polynomial is worst
 * next to its ends, so it is checked there, at times that no oscillation shares with the nodes. */
enum { NODES = LYRIC_TABLE_NODES, CHECKS = 2, POINTS = NODES + CHECKS };

typedef struct piece {
    double from, to;
    double *values;      /* at the POINTS times; NULL until the piece has been solved */
    double solver_error; /* the worst estimate among those */
} piece;

/* The points are numbered in the order of time. */
double piece_time(const piece *p, int point);
static inline int point_of_node(int node) {
    return node + (node > 0) + (node == NODES - 1);
}

/* How far the polynomial misses its checks, relative to the values there, which count as at least
 * `least`. With `entrywise`, an entry is judged against its two diagonal entries too. */
double piece_miss(const piece *p, mat work, double least, bool entrywise);

#endif
