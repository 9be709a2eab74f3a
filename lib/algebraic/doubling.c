#include "lib/algebraic/doubling.h"

/* The best shift lies between the slowest and the fastest mode of the closed loop. This is its
 * share of their root mean square. */
#define SHIFT_SHARE 0.4
/* Rounding errors grow with the square of Φ, so beyond this they would outweigh a correction. */
#define LARGEST_PHI 1e5

/* The squares of those modes add up to the trace of A² + G Q. Those of A count by their size, so
 * that oscillations do not cancel decay. */
static double choose_shift(const riccati_data *data) {
    const mat a = data->a;
    double squares = data->g.v ? fabs(mat_dot(data->g, data->q)) : 0;
    for (int j = 0; j < a.cols; j++) {
        for (int i = 0; i < a.rows; i++) {
            squares += fabs(AT(a, i, j) * AT(a, j, i));
        }
    }
    const double rate = squares > 0 ? sqrt(squares / a.rows) : mat_max_abs(a);
    return SHIFT_SHARE * rate;
}

/* What is left of X after the map is at most Φ X Φᵀ. */
bool solve_by_doubling(mat x, solution_map *map, const riccati_data *data, doubling_goal goal) {
    bool goes_on = map_start_cayley(map, data->a, data->g, data->q, choose_shift(data));
    for (int k = 0; goes_on; k++) {
        const double norm = mat_norm(map->phi.matrix);
        if (norm * norm <= goal.accuracy && mat_is_finite(map->offset)) {
            mat_copy(x, map->offset);
            return true;
        }
        goes_on = k < goal.most && norm < LARGEST_PHI && !monitor_cancelled(map->monitor) &&
                  map_compose(map, map);
    }
    return false;
}
