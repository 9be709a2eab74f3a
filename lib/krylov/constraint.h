/* The algebraic equations of a sparse pencil whose E has zero rows, and as many zero columns. In
 * some order of the rows, and of the states,
 *
 *     E₁₁ v' = A₁₁ v + A₁₂ z + b₁,    0 = A₂₁ v + A₂₂ z + b₂.
 *
 * The index is 1 if A₂₂ is invertible, and 2 if it is zero and A₂₁ E₁₁⁻¹ A₁₂ is invertible. All the
 * work is done by sparse solves with [E₁₁ A₁₂; 0 A₂₂], or with the saddle point [E₁₁ A₁₂; A₂₁ 0].
 *
 * A finite mode is known by its v, so a vector stands for one with zeros in place of z. A NULL
 * constraint is that of an invertible E. */
#ifndef LIB_KRYLOV_CONSTRAINT_H
#define LIB_KRYLOV_CONSTRAINT_H

#include "lib/krylov/shifted.h"

typedef struct constraint {
    pool memory;
    int index, count;   /* of the algebraic equations */
    int *rows, *states; /* where those are, and z */
    sparse a, e;
    sparse mass; /* E, made invertible by an entry for each z */
    shifted *solver;
    double *row_scale, *column_scale;
    mat work;
} constraint;

/* Leaves *made NULL if E has no zero row. LYRIC_SOLVER_FAILED means that the pencil has another
 * structure. The matrices must outlive the constraint, which must be freed in either case. */
lyric_status constraint_create(constraint **made, sparse a, sparse e, lyric_error *error);
void constraint_free(constraint *self);

static inline int constraint_finite_modes(const constraint *self, int n) {
    return self ? n - self->index * self->count : n;
}

void constraint_clear(const constraint *self, mat x); /* z = 0 */
/* That, and takes v back to A₂₁ v = 0 if the index is 2. */
lyric_status constraint_restore(const constraint *self, mat x, lyric_error *error);
/* y = x with the z that belongs to its v. */
lyric_status constraint_lift(const constraint *self, mat y, mat x, lyric_error *error);
/* Replaces each input b by the one that only drives the finite modes, and those alike. The states
 * that it passes to are direct · u + derivative · u'. Both have the shape of b. */
lyric_status constraint_split(const constraint *self, mat b, mat direct, mat derivative,
                              lyric_error *error);
/* A matrix with the energy of A on the constraint, and a negative diagonal where A₂₂ is zero. */
sparse constraint_energy(pool *memory, const constraint *self);

#endif
