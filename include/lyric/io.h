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

/* A matrix as a file has it. Later versions add fields. */
typedef struct lyric_array {
    int rows, cols;
    const double *values;              /* packed; or else the stored entries of a sparse matrix */
    const int64_t *column_start, *row; /* as for lyric_problem_set_sparse; NULL if it is dense */
    int is_vector;                     /* the file does not say whether it is a row or a column */
    const char *warning;               /* another way to read the file; else NULL */
} lyric_array;

/* Reads as lyric_problem_read does, for the caller's own use. */
LYRIC_API lyric_status lyric_array_read(lyric_array **result, const char *path, const char *name,
                                        lyric_error *error);
LYRIC_API void lyric_array_free(lyric_array *self);

/* A finished tableau from YAML or JSON, in a file or in a string. That is the mapping which a
 * config has as its `method`, alone or under this key. */
LYRIC_API lyric_status lyric_tableau_read(lyric_tableau **result, const char *path,
                                          lyric_error *error);
LYRIC_API lyric_status lyric_tableau_parse(lyric_tableau **result, const char *text,
                                           lyric_error *error);

/* lyric_solve into a result file, with all that its records have. An existing file is refused
 * unless `replace`. */
LYRIC_API lyric_status lyric_solve_file(lyric_solver *solver, const char *path, int replace,
                                        int count, const double *times, lyric_error *error);

/* What a config file says. All of it belongs to the config, and later versions add fields. The
 * problem may evaluate expressions, so only one thread at a time may solve it. */
typedef struct lyric_config {
    const lyric_problem *problem;
    const lyric_options *options;
    double start, end;
    int count;
    const double *times;  /* the outputs */
    const char *text;     /* YAML, with the overrides applied */
    const char *warnings; /* a line for each; empty if there are none */
    int save_x, save_k;
    const char *states; /* their names between commas; empty if they have none */
} lyric_config;

/* Each of the `count` overrides is KEY=VALUE, as for the program's --set. */
LYRIC_API lyric_status lyric_config_read(lyric_config **result, const char *path, int count,
                                         const char *const *overrides, lyric_error *error);
/* lyric_solver_create, with a refusal traced to its line. NULL options are the config's. */
LYRIC_API lyric_status lyric_config_create_solver(lyric_solver **solver, const lyric_config *from,
                                                  const lyric_options *options, lyric_error *error);
LYRIC_API void lyric_config_free(lyric_config *self);

#ifdef __cplusplus
}
#endif

#endif
