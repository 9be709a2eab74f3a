/* Doubling and applying the solution map, for H and Γ of any rank. */
#include "lib/map/map.h"

#include "lib/dense/factor.h"

#include <math.h>

flow_map flow_map_new(pool *memory, int n, monitor *run_monitor) {
    const int thin_rank = n / 4;
    flow_map map = {.n = n,
                    .phi = propagator_new(memory, n),
                    .spare = propagator_new(memory, n),
                    .gamma = mat_new(memory, n, n),
                    .offset = mat_new(memory, n, n),
                    .work = {mat_new(memory, n, n), mat_new(memory, n, n)},
                    .panels = mat_new(memory, n <= 512 ? n : 256, 4 * n),
                    .vectors = POOL_NEW(memory, double, (size_t)n *NORM_WORK),
                    .pivots = POOL_NEW(memory, int, n),
                    .monitor = run_monitor};
    for (int k = 0; k < LENGTH(map.thin_work) && !memory->exhausted; k++) {
        map.thin_work[k] = mat_cols(map.work[0], k * thin_rank, thin_rank);
    }
    for (int k = 0; k < LENGTH(map.small) && !memory->exhausted; k++) {
        map.small[k] = mat_block(map.work[1], 0, k * thin_rank, thin_rank, thin_rank);
    }
    return map;
}

/* Factors I + x Γ in `lu`. */
static bool factor_denominator(flow_map *map, mat lu, mat x) {
    mat_mul(lu, 1, x, AS_IS, map->gamma, AS_IS, 0);
    mat_add_diagonal(lu, 1);
    mat_drop_negligible(lu);
    map->monitor->products += 4.0 / 3;
    return lu_factor(lu, map->pivots);
}

/* The diagonal of T = Φ − V (ΓΦ), less one, where that formula does not cancel. */
static void diagonal_less_one(propagator t, propagator phi, mat v, mat gamma_phi) {
    for (int i = 0; i < v.rows; i++) {
        double sum = 0, size = 0;
        for (int k = 0; k < v.rows; k++) {
            sum += AT(v, k, i) * AT(gamma_phi, k, i);
            size += fabs(AT(v, k, i) * AT(gamma_phi, k, i));
        }
        t.less_one[i] = size < 0.5 ? phi.less_one[i] - sum : AT(t.matrix, i, i) - 1;
    }
}

/* With W = (I + HΓ)⁻¹: Φ ← Φ W Φ, Γ ← Γ + Φᵀ Γ W Φ, H ← H + Φ W H Φᵀ. */
static bool dense_double(flow_map *map) {
    const mat phi = map->phi.matrix, work = map->spare.matrix, v = map->work[0];
    const propagator t = {map->work[1], map->vectors};
    if (!factor_denominator(map, work, map->offset)) {
        return false;
    }
    mat_copy(t.matrix, phi);
    lu_solve(t.matrix, work, map->pivots);
    mat_copy(v, map->offset);
    lu_solve(v, work, map->pivots);
    mat_symmetrize(v);
    mat_drop_negligible(t.matrix);
    mat_drop_negligible(v);
    mat_mul(work, 1, map->gamma, AS_IS, phi, AS_IS, 0);
    mat_drop_negligible(work);
    diagonal_less_one(t, map->phi, v, work);
    mat_mul_symmetric(map->gamma, 1, work, TRANSPOSED, t.matrix, AS_IS, 1);
    mat_congruence(map->offset, phi, v, 1, work);
    mat_mul(work, 1, phi, AS_IS, t.matrix, AS_IS, 0);
    propagator_mend(map->spare, map->phi, t);
    map->monitor->products += 4.5 + CONGRUENCE_PRODUCTS;
    return true;
}

bool flow_map_double(flow_map *map) {
    if (map->linear) {
        mat_congruence(map->offset, map->phi.matrix, map->offset, 1, map->work[0]);
        propagator_square(map->spare, map->phi);
        map->monitor->products += 1 + CONGRUENCE_PRODUCTS;
    } else {
        map->thin = map->thin && thin_double(map);
        if (!map->thin && !dense_double(map)) {
            return false;
        }
    }
    mat_drop_negligible(map->offset);
    mat_drop_negligible(map->gamma);
    const propagator doubled = map->spare;
    map->spare = map->phi;
    map->phi = doubled;
    map->h *= 2;
    return true;
}

static bool reduce(flow_map *map, mat x, mat z) {
    const mat lu = map->work[0];
    if (map->linear || (map->thin && thin_reduce(map, x, z))) {
        return true;
    }
    if (!factor_denominator(map, lu, x)) {
        return false;
    }
    lu_solve(x, lu, map->pivots);
    lu_solve(z, lu, map->pivots);
    mat_symmetrize(x);
    map->monitor->products++;
    return true;
}

bool flow_map_apply(flow_map *map, mat x, mat z) {
    const mat phi = map->phi.matrix, moved = mat_view(map->vectors, z.rows, z.cols, z.rows);
    if (mat_is_zero(x) || mat_is_zero(phi)) {
        mat_copy(x, map->offset);
    } else if (reduce(map, x, z)) {
        mat_drop_negligible(x);
        mat_congruence(x, phi, x, 0, map->work[0]);
        mat_add(x, 1, map->offset);
        map->monitor->products += CONGRUENCE_PRODUCTS;
    } else {
        return false;
    }
    mat_mul(moved, 1, phi, AS_IS, z, AS_IS, 0);
    mat_copy(z, moved);
    return true;
}

double flow_map_growth(const flow_map *map) {
    const linop phi = linop_of_dense(map->phi.matrix);
    const double norm = mat_norm(phi.dense);
    return norm < 0.1 ? norm : fmin(norm, linop_norm_2(&phi, map->vectors) / NORM_MARGIN);
}

double flow_map_curvature(const flow_map *map) {
    mat_mul(map->work[0], 1, map->offset, AS_IS, map->gamma, AS_IS, 0);
    map->monitor->products++;
    const linop product = linop_of_dense(map->work[0]);
    return linop_norm_2(&product, map->vectors);
}
