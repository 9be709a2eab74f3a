/* Scalar expressions in MATLAB's spelling, evaluated by muparser. */
#ifndef IO_CONFIG_EXPRESSIONS_EXPRESSION_H
#define IO_CONFIG_EXPRESSIONS_EXPRESSION_H

#include "lib/pool.h"

enum { MAX_EXPRESSION = 2000, MAX_SWITCHES = 64, MAX_VARIABLES = 3 };

/* translate.c. muparser's own grammar differs from MATLAB's in ways that change the value: it
 * assigns with =, lists with a comma, groups ^ from the right, and rounds the operands of &&. So it
 * gets the expression with every operation in parentheses. */
typedef struct translation {
    char text[6 * MAX_EXPRESSION];
    bool uses_variable;
    /* If it has a < x < b, which MATLAB reads as (a < x) < b: how the interval would be spelt. */
    char interval[200];
    /* Parts that are piecewise constant, and change where the whole jumps or bends; inner ones
     * first. */
    int switch_count;
    const char *switches[MAX_SWITCHES];
    /* For a switch that follows the sign of a quantity, that quantity; else NULL. */
    const char *margins[MAX_SWITCHES];
} translation;

typedef struct parameter {
    const char *name;
    double value;
    bool is_used;
    struct parameter *earlier;
} parameter;

/* `variables` lists their one-letter names, such as "xy". */
lyric_status translate(translation *result, const char *source, const char *variables,
                       parameter *parameters, pool *memory, lyric_error *error);

typedef struct function_entry {
    const char *name;
    double (*unary)(double);
    double (*binary)(double, double);
    const char
        *switch_name; /* the function of the same arguments that tells its smooth pieces apart */
} function_entry;

/* functions.c; the list ends with a NULL name. */
extern const function_entry expression_functions[];

/* expression.c */
typedef struct expression {
    void *parser;
    double variable[MAX_VARIABLES];
    struct expression *next;
} expression;

/* Owns expressions, whose parsers a pool cannot free. */
typedef struct expression_list {
    pool *memory;
    expression *first;
} expression_list;

lyric_status expression_compile(expression **result, expression_list *owner, const char *translated,
                                const char *variables, lyric_error *error);
double expression_value(expression *e, double t);
double expression_at(expression *e, const double *point); /* MAX_VARIABLES numbers */
void expression_list_free(expression_list *owner);

/* switches.c. A growing list of times. */
typedef struct time_list {
    double *times;
    int count, capacity;
} time_list;

lyric_status time_list_add(time_list *list, double t, pool *memory, lyric_error *error);
void time_list_tidy(time_list *list); /* sorts it, and drops repeats */
/* Adds the times in [start, end] at which an expression in t jumps or bends. */
lyric_status find_switch_times(time_list *list, const translation *parts, double start, double end,
                               pool *memory, lyric_error *error);

#endif
