/* Files, in the library lyric::io. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_IO_H
#define LYRIC_IO_H

#include <lyric/solver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Sets a matrix of the problem from a file in any format that the program reads. `name` picks a
 * variable or dataset; it may be NULL if the file holds one matrix. A 1-D array is a column. */
LYRIC_API lyric_status lyric_problem_read(lyric_problem *problem, lyric_matrix which,
                                          const char *path, const char *name, lyric_error *error);

/* lyric_solve into a result file, with X and K. An existing file is refused unless `replace`. */
LYRIC_API lyric_status lyric_solve_file(lyric_solver *solver, const char *path, int replace,
                                        int count, const double *times, lyric_error *error);

#ifdef __cplusplus
}
#endif

#endif
