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

/* flow.c. v' = viscosity Δv − wind · ∇v − decay v − ∇p with div v = 0, on n0 × n0 cells of the unit
 * square, whose walls allow no slip. The unknowns are the velocities in x with x running fastest,
 * those in y with y running fastest, and the pressures of all cells but the last, where it is 0. */
typedef struct flow_fields {
    double viscosity;
    expression *decay, *wind[2];
} flow_fields;

sparse flow_matrix(pool *memory, int n0, const flow_fields *fields);
sparse flow_mass(pool *memory, int n0);
/* The two parts of a field, at their velocities. */
mat flow_vector(pool *memory, int n0, expression *const *field);

sparse tridiagonal(pool *memory, int n, double lower, double diagonal, double upper);

#endif
