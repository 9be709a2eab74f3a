/* The formulas of start.c and map.c, without the short cuts that a double needs or allows. */
#include "lib/map/paths.h"

/* The first term that is cut off, θ^14 / 14!, is below the rounding. */
enum { DEGREE = 13 };
#define THETA 0.03

/* The k-th n×n array in one of the larger ones. */
static wide square(const solution_map *map, int which, int k) {
    const int n = map->n;
    return wide_block(wide_reshape(map->large_work[which], n, 4 * n), 0, k * n, n, n);
}

/* Returns exp(h [−Aᵀ G; Q A]), by Horner's rule. */
static wide exponential(solution_map *map, wide a, wide g, wide q, double h) {
    const int n = a.high.rows;
    const wide m = map->large_work[2];
    wide sum = map->large_work[0], other = map->large_work[1];
    wide_transpose(wide_block(m, 0, 0, n, n), a);
    wide_scale(wide_block(m, 0, 0, n, n), -1);
    wide_copy(wide_block(m, 0, n, n, n), g);
    wide_copy(wide_block(m, n, 0, n, n), q);
    wide_copy(wide_block(m, n, n, n, n), a);
    wide_scale(m, h);
    wide_copy(sum, m);
    for (int k = DEGREE; k > 1 && !monitor_cancelled(map->monitor); k--) {
        wide_divide(sum, k);
        wide_add_diagonal(sum, 1);
        wide_mul(other, 1, sum, m, AS_IS, 0);
        const wide kept = sum;
        sum = other;
        other = kept;
    }
    wide_add_diagonal(sum, 1);
    return sum;
}

int extended_start(solution_map *map, const map_equation *equation, double span, double size,
                   map_levels wanted) {
    const int n = map->n, levels = wanted.extra + (int)fmax(wanted.least, ceil(log2(size / THETA)));
    map->h = ldexp(span, -levels);
    const wide m = exponential(map, equation->wide_a, equation->wide_g, equation->wide_q, map->h);
    const wide phi = map_phi(map), lu = square(map, 2, 0), turned = square(map, 2, 1);
    wide_transpose(lu, wide_block(m, 0, 0, n, n));
    for (int i = 0; i < n; i++) {
        map->vectors[i] = 1;
    }
    wide_lu_factor(lu, map->pivots, map->vectors);
    wide_identity(phi, 1);
    wide_lu_solve(phi, lu, map->pivots);
    wide_mul_symmetric(map_offset(map), 1, phi, wide_block(m, n, 0, n, n), TRANSPOSED, 0);
    wide_transpose(turned, phi);
    wide_mul_symmetric(map_gamma(map), 1, turned, wide_block(m, 0, n, n, n), AS_IS, 0);
    map->monitor->products += WIDE_PRODUCT_WORTH * (8 * (DEGREE - 1) + 2);
    return levels;
}

/* Multiplies x and z by (I + x Γ)⁻¹. The pivots are those for the units in which x has a unit
 * diagonal. */
static bool divide(const solution_map *map, wide x, wide z, wide gamma) {
    const wide lu = square(map, 1, 0);
    wide_mul(lu, 1, x, gamma, AS_IS, 0);
    wide_add_diagonal(lu, 1);
    for (int i = 0; i < map->n; i++) {
        const double diagonal = fabs(AT(x.high, i, i));
        map->vectors[i] = sqrt(diagonal > 0 ? diagonal : mat_max_abs(mat_cols(x.high, i, 1)));
    }
    if (!wide_lu_factor(lu, map->pivots, map->vectors)) {
        return false;
    }
    wide_lu_solve(x, lu, map->pivots);
    wide_lu_solve(z, lu, map->pivots);
    wide_symmetrize(x);
    map->monitor->products += WIDE_PRODUCT_WORTH * (7.0 / 3 + (double)z.high.cols / map->n);
    return true;
}

bool extended_reduce(solution_map *map, wide x, wide z) {
    return divide(map, x, z, map_gamma(map));
}

void extended_congruence(const solution_map *map, wide x) {
    const wide half = square(map, 1, 1);
    wide_mul(half, 1, map_phi(map), x, AS_IS, 0);
    wide_mul_symmetric(x, 1, half, map_phi(map), TRANSPOSED, 0);
    map->monitor->products += WIDE_PRODUCT_WORTH * CONGRUENCE_PRODUCTS;
}

bool extended_compose(solution_map *map, const solution_map *next) {
    const wide t = square(map, 0, 0), v = square(map, 0, 1), work = square(map, 1, 2),
               turned = square(map, 1, 3);
    wide_copy(t, map_phi(map));
    wide_copy(v, map_offset(map));
    if (!next->linear && !divide(map, v, t, map_gamma(next))) {
        return false;
    }
    if (map->has_inputs) {
        inputs_compose(map, next, t, v);
    }
    if (!next->linear) {
        wide_transpose(turned, map_phi(map));
        wide_mul(work, 1, turned, map_gamma(next), AS_IS, 0);
        wide_mul_symmetric(map_gamma(map), 1, work, t, AS_IS, !map->linear);
    }
    extended_congruence(next, v);
    wide_add(v, 1, map_offset(next));
    wide_copy(map_offset(map), v);
    wide_mul(work, 1, map_phi(next), t, AS_IS, 0);
    wide_copy(map_phi(map), work);
    map->monitor->products += WIDE_PRODUCT_WORTH * (next->linear ? 1 : 2.5);
    return true;
}
