/* X or the gain as a function of time. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_TABLE_H
#define LYRIC_TABLE_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lyric_quantity { LYRIC_QUANTITY_X = 0, LYRIC_QUANTITY_K = 1 } lyric_quantity;

enum { LYRIC_TABLE_NODES = 9 };

/* A polynomial for each piece of the horizon, given by its values at LYRIC_TABLE_NODES times. A
 * table is plain data: a copy of it, with copies of its arrays, works as well. */
typedef struct lyric_table {
    int rows, cols, pieces;
    const double *times;  /* pieces × LYRIC_TABLE_NODES of them, ascending */
    const double *values; /* a packed matrix for each of those times */
    double error;         /* the estimated relative error, at the worst time */
} lyric_table;

/* Solves the problem a few times with LYRIC_AUTO, until the table keeps that method's promise at
 * every time. The options give the tolerances, the storage and `poll`. A table of X is always
 * dense. */
LYRIC_API lyric_status lyric_table_create(lyric_table **table, const lyric_problem *problem,
                                          double start, double end, const lyric_options *options,
                                          lyric_quantity quantity, lyric_error *error);

/* Sets the packed matrix at the time t, or at the nearer end of the horizon if t is outside it. At
 * a jump this is the later value. It allocates nothing, and is safe on any number of threads. */
LYRIC_API void lyric_table_at(const lyric_table *table, double *values, double t);

LYRIC_API void lyric_table_free(lyric_table *table);

#ifdef __cplusplus
}
#endif

#endif
