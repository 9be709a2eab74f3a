/* The formulas of start.c and map.c, without the short cuts that a double needs or allows. */
#include "lib/map/extended.h"

/* The first term that is cut off, θ^14 / 14!, is below the rounding. */
enum { DEGREE = 13 };
#define THETA 0.03

extended_map extended_map_new(pool *memory, flow_map *rounded) {
    const int n = rounded->n;
    return (extended_map){.rounded = rounded,
                          .phi.low = mat_new(memory, n, n),
                          .gamma = {rounded->gamma, mat_new(memory, n, n)},
                          .offset = {rounded->offset, mat_new(memory, n, n)},
                          .work = {wide_new(memory, 2 * n, 2 * n + MAP_PROBES / 2),
                                   wide_new(memory, 2 * n, 2 * n), wide_new(memory, 2 * n, 2 * n)},
                          .row_sizes = POOL_NEW(memory, double, n)};
}

/* The k-th n×n array in one of the larger ones. */
static wide square(const extended_map *map, int which, int k) {
    const int n = map->rounded->n;
    return wide_block(wide_reshape(map->work[which], n, 4 * n), 0, k * n, n, n);
}

/* Returns exp(h [−Aᵀ G; Q A]), by Horner's rule. */
static wide exponential(extended_map *map, wide a, wide g, wide q, double h) {
    const int n = a.high.rows;
    const wide m = map->work[2];
    wide sum = wide_reshape(map->work[0], 2 * n, 2 * n), other = map->work[1];
    wide_transpose(wide_block(m, 0, 0, n, n), a);
    wide_scale(wide_block(m, 0, 0, n, n), -1);
    wide_copy(wide_block(m, 0, n, n, n), g);
    wide_copy(wide_block(m, n, 0, n, n), q);
    wide_copy(wide_block(m, n, n, n, n), a);
    wide_scale(m, h);
    wide_copy(sum, m);
    for (int k = DEGREE; k > 1 && !monitor_cancelled(map->rounded->monitor); k--) {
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

int extended_start(extended_map *map, wide a, wide g, wide q, double span, int least_levels,
                   int extra_levels) {
    flow_map *rounded = map->rounded;
    const int n = rounded->n;
    const linop rough[] = {linop_of_dense(a.high), linop_of_dense(g.high), linop_of_dense(q.high)};
    const double size = span * hamiltonian_norm(&rough[0], &rough[1], &rough[2], rounded->vectors);
    if (!(size < 1e300)) {
        return -1;
    }
    const int levels = extra_levels + (int)fmax(least_levels, ceil(log2(size / THETA)));
    rounded->h = ldexp(span, -levels);
    rounded->linear = mat_is_zero(g.high);
    map->phi.high = rounded->phi.matrix;
    const wide m = exponential(map, a, g, q, rounded->h), lu = square(map, 2, 0),
               turned = square(map, 2, 1);
    wide_transpose(lu, wide_block(m, 0, 0, n, n));
    for (int i = 0; i < n; i++) {
        map->row_sizes[i] = 1;
    }
    wide_lu_factor(lu, rounded->pivots, map->row_sizes);
    wide_zero(map->phi);
    wide_add_diagonal(map->phi, 1);
    wide_lu_solve(map->phi, lu, rounded->pivots);
    wide_mul_symmetric(map->offset, 1, map->phi, wide_block(m, n, 0, n, n), TRANSPOSED, 0);
    wide_transpose(turned, map->phi);
    wide_mul_symmetric(map->gamma, 1, turned, wide_block(m, 0, n, n, n), AS_IS, 0);
    rounded->monitor->products += WIDE_PRODUCT_WORTH * (8 * (DEGREE - 1) + 2);
    return levels;
}

/* b = (I + x Γ)⁻¹ b. The pivots are those for the units in which x has a unit diagonal. */
static bool divide(extended_map *map, wide b, wide x) {
    const wide lu = square(map, 1, 0);
    if (map->rounded->linear) {
        return true;
    }
    wide_mul(lu, 1, x, map->gamma, AS_IS, 0);
    wide_add_diagonal(lu, 1);
    for (int i = 0; i < x.high.rows; i++) {
        const double diagonal = fabs(AT(x.high, i, i));
        map->row_sizes[i] = sqrt(diagonal > 0 ? diagonal : mat_max_abs(mat_cols(x.high, i, 1)));
    }
    if (!wide_lu_factor(lu, map->rounded->pivots, map->row_sizes)) {
        return false;
    }
    wide_lu_solve(b, lu, map->rounded->pivots);
    return true;
}

/* y += Φ m Φᵀ, for an m that is symmetric but for rounding. */
static void add_congruence(const extended_map *map, wide y, wide m) {
    const wide half = square(map, 1, 1);
    wide_symmetrize(m);
    wide_mul(half, 1, map->phi, m, AS_IS, 0);
    wide_mul_symmetric(y, 1, half, map->phi, TRANSPOSED, 1);
}

bool extended_double(extended_map *map) {
    const int n = map->rounded->n;
    const wide t = square(map, 0, 0), v = square(map, 0, 1), work = square(map, 1, 2),
               turned = square(map, 1, 3);
    wide_copy(t, map->phi);
    wide_copy(v, map->offset);
    if (!divide(map, wide_reshape(map->work[0], n, 2 * n), map->offset)) {
        return false;
    }
    if (!map->rounded->linear) {
        wide_transpose(turned, map->phi);
        wide_mul(work, 1, turned, map->gamma, AS_IS, 0);
        wide_mul_symmetric(map->gamma, 1, work, t, AS_IS, 1);
    }
    add_congruence(map, map->offset, v);
    wide_mul(work, 1, map->phi, t, AS_IS, 0);
    wide_copy(map->phi, work);
    map->rounded->h *= 2;
    map->rounded->monitor->products += WIDE_PRODUCT_WORTH * (map->rounded->linear ? 2.5 : 7.3);
    return true;
}

bool extended_apply(extended_map *map, wide x, mat z) {
    const int n = map->rounded->n;
    const wide both = wide_reshape(map->work[0], n, n + MAP_PROBES);
    const wide m = wide_block(both, 0, 0, n, n), probes = wide_block(both, 0, n, n, MAP_PROBES);
    const bool forgets = mat_is_zero(map->phi.high), is_zero = mat_is_zero(x.high);
    wide_copy(m, x);
    wide_set(probes, z);
    if (!forgets && !is_zero && !divide(map, both, x)) {
        return false;
    }
    mat_mul(z, 1, map->phi.high, AS_IS, probes.high, AS_IS, 0);
    wide_copy(x, map->offset);
    if (!forgets && !is_zero) {
        add_congruence(map, x, m);
        map->rounded->monitor->products += WIDE_PRODUCT_WORTH * 3.8;
    }
    return true;
}
