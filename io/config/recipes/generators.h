/* Matrices that are made by a rule. Check the pool afterwards. */
#ifndef IO_CONFIG_RECIPES_GENERATORS_H
#define IO_CONFIG_RECIPES_GENERATORS_H

#include "io/config/expressions/expression.h"
#include "lib/sparse/sparse.h"

/* LYAPACK's discretisation of Δu − fx u_x − fy u_y − g u on the unit square with zero boundary
 * values: central differences on n0 × n0 inner points (i h, j h), h = 1/(n0 + 1), with x running
 * fastest. */
sparse fdm_2d_matrix(pool *memory, int n0, expression *fx, expression *fy, expression *g);
/* f on the same points. */
mat fdm_2d_vector(pool *memory, int n0, expression *f);

sparse tridiagonal(pool *memory, int n, double lower, double diagonal, double upper);

#endif
