/* One piece of a table, while it is being built. */
#ifndef SOLVERS_TABLE_PIECE_H
#define SOLVERS_TABLE_PIECE_H

#include "lib/dense/mat.h"

#include <lyric/table.h>

/* The nodes are equally spaced, so that `flow` can use one map for them. Such a polynomial is worst
 * next to its ends, so it is checked there, at times that no oscillation shares with the nodes. */
enum { NODES = LYRIC_TABLE_NODES, CHECKS = 2, POINTS = NODES + CHECKS };

typedef struct piece {
    double from, to;
    double *values;      /* at the POINTS times; NULL until the piece has been solved */
    double solver_error; /* the worst estimate at the checks; a node may hit a zero exactly */
} piece;

/* The points are numbered in the order of time. */
double piece_time(const piece *p, int point);
static inline int point_of_node(int node) {
    return node + (node > 0) + (node == NODES - 1);
}

static inline bool is_check(int point) {
    return point == 1 || point == POINTS - 2;
}

/* What the values of a piece count as, at least. */
typedef struct least_size {
    double absolute;
    mat neighbour; /* a small share of this, if it is present */
} least_size;

/* How far the polynomial misses its checks, relative to the values there. With `entrywise`, an
 * entry is judged against its two diagonal entries too. */
double piece_miss(const piece *p, mat work, least_size least, bool entrywise);

#endif
