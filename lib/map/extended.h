/* The solution map of map.h in double-double arithmetic. The high parts of Φ, Γ and H are those of
 * an ordinary flow_map, so the same code decides how far either may be doubled. */
#ifndef LIB_MAP_EXTENDED_H
#define LIB_MAP_EXTENDED_H

#include "lib/map/map.h"
#include "lib/wide/wide.h"

typedef struct extended_map {
    flow_map *rounded;
    wide phi, gamma, offset;
    wide work[3]; /* of order 2n */
    double *row_sizes;
} extended_map;

extended_map extended_map_new(pool *memory, flow_map *rounded);

/* As their namesakes in map.h. The diagonal of a Φ near I rounds alike in any units, so two runs
 * that check each other must differ in `extra_levels`. */
int extended_start(extended_map *map, wide a, wide g, wide q, double span, int least_levels,
                   int extra_levels);
bool extended_double(extended_map *map);
bool extended_apply(extended_map *map, wide x, mat z);

#endif
