/* The links of the chain that remove the mass matrix and even out the units of the states.
 *
 * With Ê = E_l E_r and X̃ = E_r X E_rᵀ, the equation has no mass matrix, and its coefficients are
 * E_l⁻¹ Â E_r⁻¹, E_l⁻¹ Q E_l⁻ᵀ and E_r⁻ᵀ G E_r⁻¹. The units are a diagonal factor of both.
 *
 * A symmetric definite pencil takes the Cholesky factors, so that it stays symmetric, and a
 * diagonal E only scales, so that A stays sparse. Any other E is divided out of the plant, which is
 * also what an E that varies means. That makes it a part of E_l; but in a regulator, one that
 * varies is a part of E_r.
 *
 * If E is singular, the M of pencil.h stands for E_l⁻¹, and the projector Π for E_r. X then stays
 * in the user's states, inside the range of Π. */
#ifndef PROBLEMS_COORDINATES_H
#define PROBLEMS_COORDINATES_H

#include "lib/pencil/pencil.h"
#include "lib/wide/inverse.h"
#include "problems/problem.h"

typedef enum {
    MAP_FORCING,   /* E_l⁻¹ */
    MAP_QUADRATIC, /* E_r⁻ᵀ */
    MAP_STATE,     /* E_r */
    MAP_BACK       /* E_r⁻¹ */
} coordinate_map;

typedef struct coordinates {
    int n;
    const coefficient *e;
    enum { MASS_NONE, MASS_CHOLESKY, MASS_LU, MASS_SINGULAR } mass;
    coordinate_map divided; /* the map that has the inverse of E, with MASS_LU */
    orientation how;
    wide value; /* op(E), but for its scale where only that varies */
    double scale;
    wide_inverse
        factors;      /* the rounded `lu` holds the Cholesky factor instead, where that is used */
    int signs[2];     /* of the determinant and the scale, once they are known */
    bool is_singular; /* as found at the creation, which made room for the pencil */
    dense_pencil pencil;
    uint64_t perturbation;
    bool scaled;
    double *left, *right, *right_inverse; /* the diagonal factors of E_l⁻¹, E_r and E_r⁻¹ */
    double *diagonal;                     /* E if it is diagonal and constant; else ones */
    double *units; /* about what each state is multiplied by on the way to the user */
    wide work;
    double *reading;
} coordinates;

/* `reading` is the workspace of coefficient_at. */
coordinates coordinates_new(pool *memory, const equation_terms *parts, double *reading,
                            bool extended);
/* Factors E, in the units that it has by itself. `symmetric_a` says whether the pencil may be
 * symmetric. A `perturbation` other than 0 is the seed for other roundings. */
lyric_status coordinates_load(coordinates *c, instant when, bool symmetric_a, bool extended,
                              uint64_t perturbation, lyric_error *error);
/* For a singular E. Loading needs this first, and again when E or A has changed. */
lyric_status coordinates_split(coordinates *c, const coefficient *a, lyric_error *error);
/* For an E that varies. Refuses one that is singular, or must have been since an earlier call. */
lyric_status coordinates_at(coordinates *c, instant when, bool extended, lyric_error *error);
/* Changes the units further: X̃ → D⁻¹ X̃ D⁻¹. */
void coordinates_rescale(coordinates *c, const double *d);

static inline bool coordinates_are_users(const coordinates *c) {
    return c->mass == MASS_NONE && !c->scaled;
}

/* MAP_BACK and MAP_STATE then leave E out, and give the units alone. */
static inline bool mass_is_on_the_right(const coordinates *c) {
    return c->divided == MAP_QUADRATIC;
}

static inline double coordinates_condition(const coordinates *c) {
    return c->mass == MASS_NONE || c->is_singular ? 1 : c->factors.rounded.condition;
}

void coordinates_apply(wide b, const coordinates *c, coordinate_map map);      /* b = M b */
void coordinates_congruence(wide s, const coordinates *c, coordinate_map map); /* s = M s Mᵀ */
void coordinates_system(wide a, const coordinates *c); /* a = E_l⁻¹ a E_r⁻¹ */
void coordinates_divide(wide b, const coordinates *c); /* b = op(E)⁻¹ b, with MASS_LU */
/* y = E_l b. b is overwritten. */
void coordinates_restore_mass(wide y, const coordinates *c, wide b);

/* Refuses what a singular E cannot be combined with. */
lyric_status singular_mass_check(const lyric_problem *problem, lyric_error *error);
lyric_status refuse_singular_mass(lyric_error *error);

#endif
