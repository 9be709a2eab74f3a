/* A polynomial on one piece of the horizon. */
#ifndef LIB_PIECEWISE_PIECE_H
#define LIB_PIECEWISE_PIECE_H

#include "lib/dense/mat.h"

#include <lyric/table.h>

/* The nodes are equally spaced, so that `flow` can use one map for them. Such a polynomial is worst
 * next to its ends, so it is checked there, at times that no oscillation shares with the nodes. */
enum { NODES = LYRIC_TABLE_NODES, CHECKS = 2, POINTS = NODES + CHECKS };

typedef struct piece {
    double from, to; /* the same for an instant, which has only one value */
    enum {
        PIECE_OPEN,
        PIECE_GOOD,
        PIECE_ROUGH
    } state;        /* the last is for tables, and for want of better */
    double *values; /* at the nodes; NULL for zeros */
    double error;   /* relative; while it is open, by how much its parent missed */
} piece;

/* The points are numbered in the order of time. */
double piece_time(const piece *p, int point);
static inline int point_of_node(int node) {
    return node + (node > 0) + (node == NODES - 1);
}

static inline bool is_check(int point) {
    return point == 1 || point == POINTS - 2;
}

/* y = its value at t, which has `size` numbers. */
void piece_value(double *y, const piece *p, size_t size, double t);
/* Whether t, which lies between two pieces, belongs to the later one. A jump lies in the middle of
 * their gap. */
static inline bool belongs_to_later(double t, double end_of_earlier, double start_of_later) {
    return t - end_of_earlier > 0.45 * (start_of_later - end_of_earlier);
}

/* What the values of a piece count as, at least. */
typedef struct least_size {
    double absolute;
    mat neighbour; /* a small share of this, if it is present */
} least_size;

/* How far the polynomial misses its checks, relative to the values there. `points` has those of all
 * points, in the shape of `work`. With `entrywise`, an entry is judged against its two diagonal
 * entries too. */
double piece_miss(const piece *p, const double *points, mat work, least_size least, bool entrywise);

#endif
