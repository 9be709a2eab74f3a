/* Reading the values of a config. Every refusal names its line. */
#ifndef IO_CONFIG_VALUES_H
#define IO_CONFIG_VALUES_H

#include "io/config/config.h"
#include "io/config/recipes/recipe.h"

/* values.c. An absent node leaves the result as it was. `name` is what the message calls it. */
lyric_status check_keys(const config *c, const node *map, const char *name, const char *const *keys,
                        int count);
lyric_status read_word(int *index, const config *c, const node *n, const char *name,
                       const char *const *choices, int count);
lyric_status read_flag(bool *value, const config *c, const node *n, const char *name);
lyric_status read_number(double *value, config *c, const node *n, const char *name);
lyric_status read_count(int *value, config *c, const node *n, const char *name, int least,
                        int most);

/* A number, or else an expression in t. */
typedef struct scalar {
    double number;
    expression *varying;
} scalar;

lyric_status read_scalar(scalar *value, config *c, const node *n, const char *text,
                         const char *name);
/* An expression in x and y, or x, y and z; 0 if the node is absent. */
lyric_status read_field(expression **field, config *c, const node *n, int dimensions,
                        const char *name);
/* Reads a file that the config names, relative to itself. With a `name` that is NULL, the path may
 * end in ":NAME". */
lyric_status read_input(file_array *result, config *c, const node *n, read_request request);
/* Its two halves. *name is split off only if it is NULL. */
lyric_status input_path(char **path, const char **name, config *c, const node *n);
lyric_status read_input_at(file_array *result, config *c, const node *n, const char *path,
                           read_request request);

/* Lists a file among those that the result depends on. */
lyric_status note_input(config *c, const char *path);

/* Reading one matrix. */
typedef struct matrix_reader {
    config *config;
    pool *memory;
    const char *name;
    double until;  /* the last time at which it is needed */
    bool has_gaps; /* as in a read_request */
} matrix_reader;

/* A row of blocks, or a column, whose sizes its neighbours can take over. */
typedef struct partition {
    bool stacked;
    int count;
    const part *blocks;
} partition;

/* The size that a matrix must have; 0 where any will do. */
typedef struct place {
    int rows, cols;
    bool prefers_row;     /* of a vector, where the sizes leave it open */
    partition *neighbour; /* within blocks; else NULL */
} place;

/* forms.c. *result is NULL for a multiple of the identity that its place does not give a size. */
lyric_status read_matrix(recipe **result, const matrix_reader *in, const node *n, place where);
lyric_status read_multiple(recipe **result, const matrix_reader *in, const node *n, scalar multiple,
                           place where);
bool looks_like_file_name(const char *text);
bool is_multiple(const node *n); /* of the identity, and so without a size of its own */
/* A constant list of numbers, as a column. */
lyric_status read_list(mat *values, config *c, const node *n, const char *name);
/* Turns a column into a row if its place asks for one. */
recipe *orient_vector(pool *memory, recipe *column, place where);
recipe *recipe_of_array(pool *memory, const file_array *found, place where);
/* Passes a new recipe on, or says that memory ran out. */
lyric_status made(recipe **result, recipe *r, const matrix_reader *in, const node *n);

typedef lyric_status form_reader(recipe **result, const matrix_reader *in, const node *n,
                                 place where);

/* literal.c: rows in YAML's brackets or MATLAB's, and diagonals. */
form_reader read_literal, read_diagonal;
/* generated.c */
form_reader read_tridiagonal, read_fdm_2d_matrix, read_fdm_2d_vector, read_fdm_3d_matrix,
    read_fdm_3d_vector, read_flow_2d_matrix, read_flow_2d_mass, read_flow_2d_vector;
/* range.c */
bool is_range(config *c, const node *n);
form_reader read_range;
/* composite.c */
form_reader read_sum, read_columns, read_rows;
/* A list of square matrices of the rows of the place, or one that stands alone. */
form_reader read_side_by_side;
/* Parts of one size. Those without a size of their own take it from the rest; if none has one,
 * (*parts)[0].recipe stays NULL. */
lyric_status read_alike(part **parts, const matrix_reader *in, const node *list, place where);
/* samples.c; it gets the whole mapping. */
form_reader read_samples;

/* model.c */
enum { MODEL_NAMES = 14 };
typedef struct plant_model {
    const node *node; /* NULL if the config has none */
    char *path;
    const char *prefix;
    bool has[MODEL_NAMES], is_read[MODEL_NAMES];
} plant_model;

lyric_status model_open(plant_model *m, config *c);
/* The matrix gets no rows if the model does not supply it. */
lyric_status model_read(file_array *found, config *c, plant_model *m, lyric_matrix which,
                        pool *memory);
/* Sums up what was taken, and warns of what was not. */
void model_report(config *c, const plant_model *m);

/* parameters.c */
lyric_status read_parameters(config *c);
void warn_of_unused_parameters(config *c);

/* tableau.c. Sets the method of the options from a name, a tableau or the file of one. */
lyric_status read_method(config *c, const node *n);

/* time.c */
lyric_status read_time(config *c);

/* data.c. The keys `data` and `states`, once the matrices are there. */
lyric_status read_data(config *c);
lyric_status read_state_names(config *c);

/* matrices.c. Sets every matrix of the problem from `matrices` and `model`. */
lyric_status read_matrices(config *c);

#endif
