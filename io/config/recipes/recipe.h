/* A matrix put together from parts, some of which may vary in time. Whatever is constant is worked
 * out as it is put together, and stays sparse or factored where it can. */
#ifndef IO_CONFIG_RECIPES_RECIPE_H
#define IO_CONFIG_RECIPES_RECIPE_H

#include "io/config/expressions/expression.h"
#include "lib/samples.h"
#include "problems/combination.h"

typedef struct recipe recipe;

/* A recipe, or else an expression, with its first entry at (i, j). */
typedef struct part {
    recipe *recipe;
    expression *entry;
    int i, j;
} part;

struct recipe {
    enum {
        RECIPE_CONSTANT, /* `value` */
        RECIPE_FACTOR,   /* L Lᵀ for the L that is the one part */
        RECIPE_MODIFIED, /* number · scale(t) · op(the one part) */
        RECIPE_SUM,      /* of the parts, each in its place */
        RECIPE_SAMPLES   /* the parts are the terms of `grid` */
    } kind;
    int rows, cols;
    user_matrix value; /* for a factor that varies, room for L(t) */
    int count;
    part *parts;
    double number;
    expression *scale;
    orientation how;
    sample_grid grid;
};

/* Each returns NULL when memory has run out. They may keep or overwrite their arguments. */
recipe *recipe_constant(pool *memory, user_matrix value);
recipe *recipe_factor(pool *memory, recipe *l);
recipe *recipe_times(pool *memory, recipe *r, double number);
recipe *recipe_modified(pool *memory, recipe *r, orientation how, expression *scale);
recipe *recipe_sum(pool *memory, int rows, int cols, part *parts, int count);
/* The samples of a spline must be constant. */
recipe *recipe_samples(pool *memory, part *parts, sample_grid grid);

/* L if r is L Lᵀ for a constant L; else NULL. */
const user_matrix *recipe_constant_factor(const recipe *r);
bool recipe_is_constant(const recipe *r);
/* alpha op(r) as a dense constant, for an r that does not vary. */
recipe *recipe_worked_out(pool *memory, double alpha, const recipe *r, orientation how);

/* evaluate.c. y += alpha op(r(t)) */
void recipe_add(mat y, double alpha, const recipe *r, orientation how, double t);
/* Of RECIPE_MODIFIED: number · scale(t). */
double recipe_scale_at(const recipe *r, double t);

/* combine.c. It has no places if the recipe is not of that kind. */
combination recipe_combination(pool *memory, const recipe *r);

#endif
