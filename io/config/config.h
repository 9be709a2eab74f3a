/* A config file, read and checked: the problem, and how to solve and save it. */
#ifndef IO_CONFIG_CONFIG_H
#define IO_CONFIG_CONFIG_H

#include "io/config/expressions/expression.h"
#include "io/config/tree.h"
#include "problems/problem.h"

#include <lyric/io.h>

enum { MAX_OUTPUTS = 1000000 };

typedef struct input_file {
    const char *path;
    struct input_file *next;
} input_file;

typedef struct config {
    pool memory;
    document doc;
    node *root;
    lyric_problem *problem;
    lyric_options options;
    lyric_tableau *tableau; /* of those; or NULL */
    bool is_steady;
    double start, end;
    mat times; /* the outputs, as a column */
    const char *output;
    bool save_x, save_k;
    const char *states; /* their names between commas, or empty */
    input_file *inputs;
    const char *warnings; /* a line for each */
    int warning_count;
    const char *model_summary; /* what it supplied, and the defaults; NULL without a model */

    /* What the problem's callbacks need. */
    pool matrix_memory[MATRIX_COUNT];
    parameter *parameters; /* the last one */
    expression_list expressions;
    int expression_count;
    time_list breaks;
    const node *matrix_node[MATRIX_COUNT];
} config;

typedef struct config_request {
    const char *path;
    const char *const *overrides;
    int override_count;
    bool is_steady; /* the config needs no time */
} config_request;

/* Free it whether or not this succeeds. It must stay where it is. */
lyric_status config_load(config *c, const config_request *request, lyric_error *error);
/* The same for content in memory. */
lyric_status config_parse(config *c, const config_request *request, bytes content,
                          lyric_error *error);
/* Its first two steps, which serve any YAML document. The second sets `root`. */
void config_begin(config *c, const config_request *request, lyric_error *error);
lyric_status config_parse_tree(config *c, bytes content);
void config_free(config *c);

/* lyric_solver_create or its steady twin, with a refusal traced to its line. */
lyric_status config_solver(lyric_solver **solver, const config *c, const lyric_options *options,
                           lyric_error *error);

/* Traces a refusal of the library to its line. */
lyric_status config_blame(const config *c, lyric_status status, lyric_error *error);

/* Adds "FILE:LINE: warning: " and the text to the warnings. */
void config_warn(config *c, const node *where, const char *format, ...) PRINTF_LIKE(3, 4);

/* suggest.c. The index of `word` in `choices`, in any letter case; or else a message with the
 * nearest choice. `what` is such as "method". */
lyric_status choose_word(int *index, const char *word, const char *what, const char *const *choices,
                         int count, lyric_error *error);
/* If other programs use this key for something that we have, replaces the message by our name. */
void lead_to_our_key(const char *key, const char *section, lyric_error *error);
lyric_status choose_method(lyric_method *id, const char *word, lyric_error *error);

#endif
