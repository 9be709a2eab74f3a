/* The Frobenius distance between two symmetric matrices, each dense or of the form V Y Vᵀ with an
 * orthonormal V. No n×n array is formed, and no digits are lost to a difference of squares. */
#ifndef LIB_DENSE_DISTANCE_H
#define LIB_DENSE_DISTANCE_H

#include "lib/dense/mat.h"

typedef struct distance {
    mat v[2];    /* absent for a dense matrix */
    mat overlap; /* C = V₀ᵀ V₁ */
    mat gram;    /* WᵀW, where W = V₁ − V₀ C */
    mat work[3];
} distance;

/* Does the work that depends on the bases alone. Check the pool afterwards. */
distance distance_new(pool *memory, int n, mat first_basis, mat second_basis);
/* The arguments are X, or Y beside a basis. */
double distance_between(const distance *d, mat first, mat second);

/* a / b, where two zeros are no error. */
static inline double relative_to(double a, double b) {
    return a == 0 ? 0 : a / b;
}

#endif
