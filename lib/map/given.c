/* A map whose parts are known already, as those of a discrete step or of a whole period are. */
#include "lib/map/paths.h"

static void set_part(wide y, wide x) {
    if (x.high.v) {
        wide_copy(y, x);
    } else {
        wide_zero(y);
    }
}

void map_set(solution_map *map, wide phi, wide gamma, wide offset, wide shifts) {
    map->h = 1;
    map->most_growth = INFINITY;
    map->thin = false;
    map->linear = !gamma.high.v || mat_is_zero(gamma.high);
    map->extended = phi.low.v;
    map->has_inputs = shifts.high.v;
    wide_copy(map_phi(map), phi);
    set_part(map_gamma(map), gamma);
    set_part(map_offset(map), offset);
    set_part(wide_in(map->shifts, map->extended), shifts);
    for (int i = 0; i < map->n; i++) {
        map->phi.less_one[i] = AT(phi.high, i, i) - 1;
    }
}
