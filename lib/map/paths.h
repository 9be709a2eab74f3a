/* What the files of lib/map share: the ways in which a map can be worked out. */
#ifndef LIB_MAP_PATHS_H
#define LIB_MAP_PATHS_H

#include "lib/map/map.h"

static inline wide map_phi(const solution_map *map) {
    return wide_in((wide){map->phi.matrix, map->low.phi}, map->extended);
}

static inline wide map_gamma(const solution_map *map) {
    return wide_in((wide){map->gamma, map->low.gamma}, map->extended);
}

static inline wide map_offset(const solution_map *map) {
    return wide_in((wide){map->offset, map->low.offset}, map->extended);
}

/* extended.c. In double-double, with `size` as the span times the norm of the Hamiltonian matrix.
 */
int extended_start(solution_map *map, const map_equation *equation, double span, double size,
                   map_levels wanted);
bool extended_compose(solution_map *map, const solution_map *next);
bool extended_reduce(solution_map *map, wide x, wide z);   /* multiplies both by (I + x Γ)⁻¹ */
void extended_congruence(const solution_map *map, wide x); /* x = Φ x Φᵀ */

/* thin.c. For H and Γ of low rank, at a fraction of the cost. False, with nothing changed, if they
 * do not qualify. */
bool thin_double(solution_map *map);
bool thin_reduce(solution_map *map, mat x, mat z);

/* inputs.c. b and η, in either precision. The first follows the rest of a start. The second comes
 * before the rest of a composition, with W = (I + H₁ Γ₂)⁻¹, t = W Φ₁ and v = W H₁. */
void inputs_start(solution_map *map, const map_equation *equation);
void inputs_compose(solution_map *map, const solution_map *next, wide t, wide v);

#endif
