/* Matrices that are made by a rule. Check the pool afterwards. */
#ifndef IO_CONFIG_RECIPES_GENERATORS_H
#define IO_CONFIG_RECIPES_GENERATORS_H

#include "io/config/expressions/expression.h"
#include "lib/sparse/sparse.h"

/* The inner points (i h, j h) of the unit square, or (i h, j h, k h) of the cube, with h = 1/(n0 +
 * 1) and x running fastest. */
typedef struct fdm_grid {
    int n0, dimensions;
} fdm_grid;

/* LYAPACK's central differences for Δu − wind · ∇u − decay u, with zero boundary values. */
sparse fdm_matrix(pool *memory, fdm_grid g, expression *const *wind, expression *decay);
/* f on the same points. */
mat fdm_vector(pool *memory, fdm_grid g, expression *f);

sparse tridiagonal(pool *memory, int n, double lower, double diagonal, double upper);

#endif
