/* Whether a large sparse system E x' = (A − U Vᵀ) x is stable, and which of its modes are not. Each
 * test can be called alone. A mode on the imaginary axis counts as unstable. */
#ifndef LIB_STABILITY_STABILITY_H
#define LIB_STABILITY_STABILITY_H

#include "lib/krylov/constraint.h"

/* A real part of so many roundings of the fastest rate cannot be told from zero. */
#define ROUNDINGS_OF_A_RATE 100.0

typedef struct closed_loop {
    sparse a, e;
    shifted *mass_solver;         /* with E factored; NULL if that is the identity */
    mat u, v;                     /* without columns for a plant alone */
    const constraint *constraint; /* only the finite modes count; NULL if E is invertible */
} closed_loop;

typedef struct unstable_modes {
    bool is_complete; /* it is established that there are no others */
    mat vectors;      /* real columns that span the modes that were found, to rounding */
} unstable_modes;

/* stability.c. Tries the last two tests in the order of their cost. `vectors` comes with room for
 * the most columns that the caller has a use for. */
lyric_status find_unstable_modes(unstable_modes *found, const closed_loop *loop, monitor *watch,
                                 lyric_error *error);

/* dissipative.c. E is symmetric positive definite, and A + Aᵀ negative definite. The energy xᵀE x
 * then falls, so the plant is stable. */
bool is_dissipative(sparse a, sparse e, const constraint *rule);

/* spectrum.c. Takes all eigenvalues of each uncoupled part. The cost is the sum of the cubes of
 * their orders. */
double spectrum_cost(const closed_loop *loop);
lyric_status modes_by_spectrum(unstable_modes *found, const closed_loop *loop, monitor *watch,
                               lyric_error *error);

/* cayley.c. Needs only sparse solves, and gives up where many modes are lightly damped. */
lyric_status modes_by_cayley(unstable_modes *found, const closed_loop *loop, monitor *watch,
                             lyric_error *error);

#endif
