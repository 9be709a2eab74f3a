/* A trajectory is a checked solve that can go back to any time, and the polynomials that have been
 * fitted to it.
 *
 * The horizon falls into sections: the smooth stretches, and the instants at its ends and at
 * events. A section is cut into pieces only where it is asked for, until each polynomial passes its
 * checks. */
#ifndef SOLVERS_TRAJECTORY_TRAJECTORY_H
#define SOLVERS_TRAJECTORY_TRAJECTORY_H

#include "lib/piecewise/piece.h"
#include "solvers/solve.h"

/* No polynomial has the relative accuracy of an entry that leaves zero like a high power of t. So
 * up to this share of the horizon, each value is solved for by itself, and a table judges it by the
 * value there. */
#define BEGINNING 1e-4

typedef struct section {
    double from, to;
    piece *pieces; /* in the order in which the solve passes them; NULL until it is asked for */
    int count, capacity;
} section;

/* One quantity over time. */
typedef struct curve {
    unsigned quantity; /* GIVES_X or the like */
    solve *solve;
    mat work,
        early; /* both in the shape of a value; the second is that at the end of the beginning */
    double *points;    /* room for those of one piece */
    section *sections; /* ascending; NULL until the second value is asked for */
    int count;
    bool was_asked;
} curve;

enum { QUANTITY_COUNT = LYRIC_QUANTITY_FEEDFORWARD + 1 };

struct lyric_trajectory {
    pool memory;
    run_request request;
    equation_terms parts;
    timeline axis; /* a bare one */
    unsigned revision;
    monitor monitor;
    solve *solves[2]; /* for X and the gain, and for the feedforward; NULL until they are needed */
    bool broken;      /* a move has failed */
    curve curves[QUANTITY_COUNT];
};

static inline size_t value_size(const curve *c) {
    return (size_t)c->work.rows * (size_t)c->work.cols;
}

static inline bool is_early(const lyric_trajectory *self, double t) {
    return timeline_elapsed(&self->axis, t) < BEGINNING * self->axis.horizon;
}

/* trajectory.c. Checks a call, and readies the solve of that quantity. */
lyric_status curve_open(curve **c, lyric_trajectory *self, lyric_quantity quantity,
                        lyric_error *error);
/* y = the value at t, from the solve itself, which has its error. */
lyric_status curve_solve(double *y, lyric_trajectory *self, const curve *c, double t,
                         lyric_error *error);

/* sections.c. Needs a solve that has moved. */
lyric_status sections_create(lyric_trajectory *self, curve *c, lyric_error *error);
section *section_at(const curve *c, double t);
/* NULL if the section has not been asked for. */
piece *piece_at(const lyric_trajectory *self, const section *part, double t);
/* Replaces a piece by two that meet at t, or gives a section its first piece if p is NULL. */
lyric_status section_cut(const lyric_trajectory *self, section *part, piece *p, double t,
                         lyric_error *error);

/* fit.c. Works on the section until the piece at t is no longer open. */
lyric_status fit_at(lyric_trajectory *self, curve *c, section *part, double t, lyric_error *error);
/* A piece shorter than this, near t, would lose its nodes in the rounding of t. */
double shortest_piece(const lyric_trajectory *self, double t);

#endif
