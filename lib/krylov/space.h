/* A block rational Krylov space of the pencil (A, E), with an orthonormal basis V.
 *
 * If E is symmetric positive definite, the projected pencil is (VᵀAV, VᵀEV), which keeps symmetry
 * and dissipativity. Otherwise VᵀEV could be singular, and it is (VᵀE⁻¹AV, I).
 *
 * If E is singular, V spans finite modes as in constraint.h, and A acts on them with their z. */
#ifndef LIB_KRYLOV_SPACE_H
#define LIB_KRYLOV_SPACE_H

#include "lib/krylov/constraint.h"

/* A complex pole costs four times a real one, and is no better unless it is this far off the axis.
 */
#define SMALLEST_SLOPE 0.7

typedef struct pole {
    double complex value; /* a complex one stands for its conjugate too */
    int columns;          /* that it has added to the basis */
} pole;

typedef struct krylov_space {
    pool memory;
    sparse a, e;
    const constraint *constraint;
    mat lifted; /* V with its z, if there is a constraint */
    enum { E_IDENTITY, E_DEFINITE, E_GENERAL } mass;
    bool symmetric; /* the projected pencil is symmetric and definite */
    bool a_varies;  /* its owner changes the values of A, and projects its terms instead */
    shifted *pencil_solver, *mass_solver;
    int capacity, width;          /* the most columns of V, and of one block */
    mat basis;                    /* n × dimension */
    int locked;                   /* the first so many columns span modes, and were given */
    int newest;                   /* the last so many columns continue the recurrence */
    bool invariant;               /* no direction is left to add */
    mat a_projected, e_projected; /* their leading blocks are in use */
    mat block[3], coefficients;
    pole *poles;
    int pole_count;
    uint64_t seed;
} krylov_space;

static inline mat space_lifted(const krylov_space *space) {
    return space->constraint ? mat_cols(space->lifted, 0, space->basis.cols) : space->basis;
}

/* space.c. The space comes with its matrices and its constraint, which must outlive it, and with
 * its width and capacity. LYRIC_SOLVER_FAILED means that E is singular beyond that. `symmetric` is
 * of A. */
lyric_status space_create(krylov_space *space, bool symmetric, lyric_error *error);
void space_free(krylov_space *space);

/* b = E⁻¹ b, for at most `width` columns. */
lyric_status space_solve_mass(krylov_space *space, mat b, lyric_error *error);
/* Starts the recurrence from `width` columns, which are overwritten. What the space holds by then
 * must be invariant. */
lyric_status space_start(krylov_space *space, mat columns, lyric_error *error);
/* Adds what is new in any number of columns. */
lyric_status space_add(krylov_space *space, mat columns, lyric_error *error);
/* Projects m as A is projected. The leading `known` rows and columns are there already. */
lyric_status space_project(krylov_space *space, mat projected, sparse m, int known,
                           lyric_error *error);
/* Adds blocks for one more pole, up to `limit` columns. Time scales beyond 1/slowest_rate do not
 * matter. */
lyric_status space_extend(krylov_space *space, double slowest_rate, int limit, lyric_error *error);

/* cost.c. The second is in multiplications at the rate of dgemm. */
double space_fastest_rate(const krylov_space *space);
double space_cost(const krylov_space *space);

/* rounding.c. For op(small) = Vᵀ columns, and for small = Vᵀ m V. */
void perturb_projected_columns(mat small, mat columns, orientation how, uint64_t seed);
void perturb_projected_square(mat small, const krylov_space *space, sparse m, double *root,
                              uint64_t seed);

/* orthogonalise.c. Makes the columns of w orthonormal to the basis and to each other, drops those
 * that depend on the rest, and returns how many are left at the front. */
int orthogonalise(mat w, mat basis, mat coefficients);
/* The same on a constraint. The first pass magnifies any drift from it, so it is restored then. */
lyric_status orthogonalise_on(mat *w, mat basis, mat coefficients, const constraint *rule,
                              lyric_error *error);

/* w −= V Vᵀ w */
void project_out(mat w, mat basis, mat coefficients);

/* ritz.c. `values` has the real parts in one column, and the imaginary ones in the next. */
lyric_status ritz_values(mat values, const krylov_space *space, pool *memory, lyric_error *error);
/* The projection of a stable plant that is not dissipative may be unstable. This makes a copy of it
 * stable beyond the locked columns: in `all` modes, or in those that the first block leaves out. */
lyric_status damp_spurious_modes(mat projected, const krylov_space *space, bool all, pool *memory,
                                 lyric_error *error);

/* poles.c */
lyric_status choose_pole(double complex *next, const krylov_space *space, double slowest_rate,
                         lyric_error *error);

#endif
