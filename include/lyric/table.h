/* X, the gain or the feedforward as a function of time. Include <lyric/lyric.h> instead of this
 * file. */
#ifndef LYRIC_TABLE_H
#define LYRIC_TABLE_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lyric_quantity {
    LYRIC_QUANTITY_X = 0,
    LYRIC_QUANTITY_K = 1,
    LYRIC_QUANTITY_FEEDFORWARD = 2 /* one column, of a regulator that is tracking */
} lyric_quantity;

enum { LYRIC_TABLE_NODES = 9 };

/* A polynomial for each piece of the horizon, given by its values at LYRIC_TABLE_NODES times. A
 * table is plain data: a copy of it, with copies of its arrays, works as well. */
typedef struct lyric_table {
    int rows, cols, pieces;
    const double *times;  /* pieces × LYRIC_TABLE_NODES of them, ascending; a piece of one instant
                             repeats it */
    const double *values; /* a packed matrix for each of those times */
    double error;         /* the estimated relative error, at the worst time */
} lyric_table;

/* The table of a trajectory that is created for it, and freed again. For X the storage is always
 * dense. */
LYRIC_API lyric_status lyric_table_create(lyric_table **table, const lyric_problem *problem,
                                          double start, double end, const lyric_options *options,
                                          lyric_quantity quantity, lyric_error *error);

/* Sets the packed matrix at the time t, or at the nearer end of the horizon if t is outside it. At
 * a jump this is the later value. It allocates nothing, and is safe on any number of threads. */
LYRIC_API void lyric_table_at(const lyric_table *table, double *values, double t);

LYRIC_API void lyric_table_free(lyric_table *table);

/* The solution of LYRIC_AUTO, kept so that it can be asked for at any times in any order. It works
 * out only the parts of the horizon that it is asked for, and each only once. */
typedef struct lyric_trajectory lyric_trajectory;

/* The options give the tolerances, the storage and `poll`. The problem must outlive it, unchanged.
 */
LYRIC_API lyric_status lyric_trajectory_create(lyric_trajectory **trajectory,
                                               const lyric_problem *problem, double start,
                                               double end, const lyric_options *options,
                                               lyric_error *error);

/* Refuses a quantity that the problem does not have. */
LYRIC_API lyric_status lyric_trajectory_shape(const lyric_trajectory *trajectory, int *rows,
                                              int *cols, lyric_quantity quantity,
                                              lyric_error *error);

/* Sets the packed matrix at the time t, and its estimated relative error unless that is NULL. At a
 * jump this is the later value. */
LYRIC_API lyric_status lyric_trajectory_at(lyric_trajectory *trajectory, double *values,
                                           double *estimate, lyric_quantity quantity, double t,
                                           lyric_error *error);

/* The same if that needs no solving, and then returns 1; else 0. It allocates nothing and calls no
 * callback. */
LYRIC_API int lyric_trajectory_recall(const lyric_trajectory *trajectory, double *values,
                                      double *estimate, lyric_quantity quantity, double t);

/* Works out the whole horizon, and makes a table of it unless `table` is NULL. */
LYRIC_API lyric_status lyric_trajectory_tabulate(lyric_trajectory *trajectory, lyric_table **table,
                                                 lyric_quantity quantity, lyric_error *error);

LYRIC_API void lyric_trajectory_free(lyric_trajectory *trajectory);

#ifdef __cplusplus
}
#endif

#endif
