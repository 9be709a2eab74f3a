/* The change of variables that removes the mass matrix and evens out the units of the states.
 *
 * With Ê = E_l E_r and X̃ = E_r X E_rᵀ, the equation has no mass matrix, and its coefficients are
 * E_l⁻¹ Â E_r⁻¹, E_l⁻¹ Q E_l⁻ᵀ and E_r⁻ᵀ G E_r⁻¹. A symmetric definite pencil takes the Cholesky
 * factors, so that it stays symmetric, and a diagonal E only scales, so that A stays sparse. */
#ifndef PROBLEMS_COORDINATES_H
#define PROBLEMS_COORDINATES_H

#include "lib/dense/factor.h"
#include "problems/problem.h"

typedef enum {
    MAP_FORCING,   /* E_l⁻¹ */
    MAP_QUADRATIC, /* E_r⁻ᵀ */
    MAP_STATE,     /* E_r */
    MAP_BACK       /* E_r⁻¹ */
} coordinate_map;

typedef struct coordinates {
    int n;
    enum { MASS_NONE, MASS_CHOLESKY, MASS_LU } mass;
    inverse e; /* its `lu` holds the Cholesky factor instead, where that is used */
    bool scaled;
    double *left, *right, *right_inverse; /* the diagonal factors of E_l⁻¹, E_r and E_r⁻¹ */
    double *units; /* about what each state is multiplied by on the way to the user */
    mat work;
} coordinates;

coordinates coordinates_new(pool *memory, const equation_terms *parts);
/* Factors E. `symmetric_a` says whether the pencil may be symmetric. A `perturbation` other than 0
 * is the seed for other roundings. */
lyric_status coordinates_load(coordinates *c, const equation_terms *parts, bool symmetric_a,
                              uint64_t perturbation, lyric_error *error);
/* Changes the units further: X̃ → D⁻¹ X̃ D⁻¹. */
void coordinates_rescale(coordinates *c, const double *d);

static inline bool coordinates_are_users(const coordinates *c) {
    return c->mass == MASS_NONE && !c->scaled;
}

void coordinates_apply(mat b, const coordinates *c, coordinate_map map);      /* b = M b */
void coordinates_congruence(mat s, const coordinates *c, coordinate_map map); /* s = M s Mᵀ */
void coordinates_drift(mat a, const coordinates *c); /* E_l⁻¹ a E_r⁻¹ */
/* y = E_l b. b is overwritten. */
void coordinates_restore_mass(mat y, const coordinates *c, const equation_terms *parts, mat b);

lyric_status refuse_singular_mass(lyric_error *error);

#endif
