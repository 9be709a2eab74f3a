/* A map that has the fixed points of a Riccati equation, and costs far less than one of its steps
 * (Chu, Fan and Lin, 2005). With S = A − γI and W = S + Q S⁻ᵀ G,
 *
 *     Φ = I + 2γ W⁻¹,   H = 2γ W⁻¹ Q S⁻ᵀ,   Γ = 2γ S⁻ᵀ G W⁻¹. */
#include "lib/map/paths.h"

#include "lib/dense/factor.h"

bool map_start_cayley(solution_map *map, mat a, mat g, mat q, double shift) {
    const mat phi = map->phi.matrix, w = map->work[0], forced = map->work[1],
              turned = map->spare.matrix;
    map->linear = !g.v;
    map->thin = map->extended = map->has_inputs = false;
    mat_copy(w, a);
    mat_add_diagonal(w, -shift);
    if (!lu_invert(phi, w, map->pivots)) {
        return false;
    }
    mat_transpose(turned, phi);
    mat_mul(forced, 1, q, AS_IS, turned, AS_IS, 0);
    if (g.v) {
        mat_copy(w, a);
        mat_add_diagonal(w, -shift);
        mat_mul(w, 1, forced, AS_IS, g, AS_IS, 1);
        if (!lu_invert(phi, w, map->pivots)) {
            return false;
        }
        mat_mul(w, 1, turned, AS_IS, g, AS_IS, 0);
        mat_mul_symmetric(map->gamma, 2 * shift, w, AS_IS, phi, AS_IS, 0);
    }
    mat_scale(phi, 2 * shift, phi);
    mat_mul_symmetric(map->offset, 1, phi, AS_IS, forced, AS_IS, 0);
    propagator_add_identity(map->phi);
    map->monitor->products += g.v ? 7 : 3;
    return true;
}
