/* The steady state of X' = A X + X Aᵀ + Q − X G X as the limit of a map that is doubled. It is all
 * products, and so the quickest way where it converges. */
#ifndef LIB_ALGEBRAIC_DOUBLING_H
#define LIB_ALGEBRAIC_DOUBLING_H

#include "lib/algebraic/hamiltonian.h"
#include "lib/map/map.h"

typedef struct doubling_goal {
    double accuracy; /* of X, relative */
    int most;        /* doublings; each reaches a closed loop that is twice as slow */
} doubling_goal;

/* G may be absent, and x may be Q. True only if Φ has vanished, which shows that A − X G is stable;
 * else x is as it was. */
bool solve_by_doubling(mat x, solution_map *map, const riccati_data *data, doubling_goal goal);

#endif
