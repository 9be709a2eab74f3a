/* Matrices for tests and benchmarks. They live in one pool, and the random ones are seeded. */
#ifndef TESTS_SUPPORT_SAMPLES_H
#define TESTS_SUPPORT_SAMPLES_H

#include "lib/dense/mat.h"

extern pool arena;
/* Frees the arena, and starts the random numbers again. */
void samples_reset(void);
void samples_seed(uint64_t value);

double uniform(void); /* in [-1, 1) */
mat zeros(int rows, int cols);
mat eye(int n, double diagonal);
mat copy_of(mat a);
mat transposed(mat a);
mat from_rows(int rows, int cols, const double *entries);
#define ROWS(rows, cols, ...) from_rows(rows, cols, (const double[]){__VA_ARGS__})

/* By three plain loops, in extended precision. */
mat times(mat a, mat b);
mat plus(mat a, double weight, mat b);
mat gram(mat f); /* f fᵀ */

mat random_matrix(int rows, int cols, double size);
mat random_symmetric(int n);
mat banded(int n, double lower, double diagonal, double upper);
/* Δu − speed (x u_x + 10 y u_y) on n0 × n0 points; the paper's has the speed 10. */
mat advection_diffusion(int n0, double speed);
/* 1 where from < x ≤ to, on those points. */
mat strip_load(int n0, double from, double to);

double relative_error(mat found, mat exact);   /* Frobenius */
double relative_error_1(mat found, mat exact); /* the paper's 1-norm */

typedef struct specimen {
    const char *name;
    mat a;
} specimen;

/* Small matrices that are awkward for an algorithm, though φ of them is well conditioned. Returns
 * their number. */
enum { MAX_SPECIMENS = 40 };
int awkward_gallery(specimen *gallery);

#endif
