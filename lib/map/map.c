/* Composing and applying maps. */
#include "lib/map/paths.h"

#include "lib/dense/factor.h"

/* Up to this order one panel holds all rows of the exponential, and above it half as many. */
enum { TALLEST_PANEL = 512 };
/* Below this, the Frobenius norm of Φ will do for its 2-norm. */
#define NEGLIGIBLE_GROWTH 0.1
/* And below this, a bound on it. */
#define SLIGHT_GROWTH 1.25

solution_map map_new(pool *memory, int n, int columns, bool may_extend, monitor *run_monitor) {
    const int thin_rank = n / 4;
    solution_map map = {.n = n,
                        .phi = propagator_new(memory, n),
                        .spare = propagator_new(memory, n),
                        .gamma = mat_new(memory, n, n),
                        .offset = mat_new(memory, n, n),
                        .work = {mat_new(memory, n, n), mat_new(memory, n, n)},
                        .panels =
                            mat_new(memory, n <= TALLEST_PANEL ? n : TALLEST_PANEL / 2, 4 * n),
                        .shifts = wide_new_in(memory, n, 2, may_extend),
                        .columns = wide_new_in(memory, n, columns, may_extend),
                        .rows = wide_new_in(memory, n, 4, may_extend),
                        .vectors = POOL_NEW(memory, double, (size_t)n *NORM_WORK),
                        .pivots = POOL_NEW(memory, int, n),
                        .monitor = run_monitor};
    if (may_extend) {
        map.low.phi = mat_new(memory, n, n);
        map.low.gamma = mat_new(memory, n, n);
        map.low.offset = mat_new(memory, n, n);
        for (int k = 0; k < LENGTH(map.large_work); k++) {
            map.large_work[k] = wide_new(memory, 2 * n, 2 * n);
        }
    }
    for (int k = 0; k < LENGTH(map.thin_work) && !memory->exhausted; k++) {
        map.thin_work[k] = mat_cols(map.work[0], k * thin_rank, thin_rank);
    }
    for (int k = 0; k < LENGTH(map.small) && !memory->exhausted; k++) {
        map.small[k] = mat_block(map.work[1], 0, k * thin_rank, thin_rank, thin_rank);
    }
    return map;
}

/* Factors I + x Γ in `lu`. */
static bool factor_denominator(solution_map *map, mat lu, mat x, mat gamma) {
    mat_mul(lu, 1, x, AS_IS, gamma, AS_IS, 0);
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

/* Sets t = W Φ₁ and v = W H₁, and `spare` to Γ₂ Φ₁. */
static bool divide(propagator t, mat v, solution_map *map, const solution_map *next) {
    const mat work = map->spare.matrix;
    if (!factor_denominator(map, work, map->offset, next->gamma)) {
        return false;
    }
    mat_copy(t.matrix, map->phi.matrix);
    lu_solve(t.matrix, work, map->pivots);
    mat_copy(v, map->offset);
    lu_solve(v, work, map->pivots);
    mat_symmetrize(v);
    mat_drop_negligible(t.matrix);
    mat_drop_negligible(v);
    mat_mul(work, 1, next->gamma, AS_IS, map->phi.matrix, AS_IS, 0);
    mat_drop_negligible(work);
    diagonal_less_one(t, map->phi, v, work);
    return true;
}

/* With W = (I + H₁ Γ₂)⁻¹: Φ = Φ₂ W Φ₁, Γ = Γ₁ + Φ₁ᵀ Γ₂ W Φ₁, H = H₂ + Φ₂ W H₁ Φ₂ᵀ. Φ goes to
 * `spare`. */
static bool dense_compose(solution_map *map, const solution_map *next) {
    const mat work = map->spare.matrix, v = next->linear ? map->offset : map->work[0];
    const propagator t = next->linear ? map->phi : (propagator){map->work[1], map->vectors};
    if (!next->linear && !divide(t, v, map, next)) {
        return false;
    }
    if (map->has_inputs) {
        inputs_compose(map, next, wide_of(t.matrix), wide_of(v));
    }
    if (!next->linear) {
        mat_mul_symmetric(map->gamma, 1, work, TRANSPOSED, t.matrix, AS_IS, !map->linear);
    }
    mat_congruence(map->offset, next->phi.matrix, v, next == map, work);
    if (next != map) {
        mat_add(map->offset, 1, next->offset);
    }
    mat_mul(work, 1, next->phi.matrix, AS_IS, t.matrix, AS_IS, 0);
    propagator_mend(map->spare, next->phi, t);
    map->monitor->products += (next->linear ? 1 : 4.5) + CONGRUENCE_PRODUCTS;
    return true;
}

bool map_compose(solution_map *map, const solution_map *next) {
    if (map->extended) {
        if (!extended_compose(map, next)) {
            return false;
        }
    } else {
        map->thin = map->thin && next == map && !map->has_inputs && thin_double(map);
        if (!map->thin && !dense_compose(map, next)) {
            return false;
        }
        mat_drop_negligible(map->offset);
        mat_drop_negligible(map->gamma);
        const propagator composed = map->spare;
        map->spare = map->phi;
        map->phi = composed;
    }
    map->linear = map->linear && next->linear;
    map->h += next->h;
    map->most_growth *= next->most_growth;
    return true;
}

/* Multiplies x and z by (I + x Γ)⁻¹. */
static bool reduce(solution_map *map, wide x, wide z) {
    const mat lu = map->work[0];
    if (map->linear || (map->thin && thin_reduce(map, x.high, z.high))) {
        return true;
    }
    if (map->extended) {
        return extended_reduce(map, x, z);
    }
    if (!factor_denominator(map, lu, x.high, map->gamma)) {
        return false;
    }
    lu_solve(x.high, lu, map->pivots);
    lu_solve(z.high, lu, map->pivots);
    mat_symmetrize(x.high);
    map->monitor->products++;
    return true;
}

bool map_apply(solution_map *map, wide x, wide z) {
    const wide phi = map_phi(map), moved = wide_like(map->columns, z, AS_IS);
    if (map->has_inputs) {
        wide_mul(wide_cols(z, 0, 1), 1, x, wide_cols(map->shifts, 1, 1), AS_IS, 1);
    }
    if (mat_is_zero(x.high) || mat_is_zero(phi.high)) {
        wide_zero(x);
    } else if (!reduce(map, x, z)) {
        return false;
    } else if (map->extended) {
        extended_congruence(map, x);
    } else {
        mat_drop_negligible(x.high);
        mat_congruence(x.high, phi.high, x.high, 0, map->work[0]);
        map->monitor->products += CONGRUENCE_PRODUCTS;
    }
    wide_add(x, 1, map_offset(map));
    wide_mul(moved, 1, phi, z, AS_IS, 0);
    wide_copy(z, moved);
    if (map->has_inputs) {
        wide_add(wide_cols(z, 0, 1), 1, wide_cols(map->shifts, 0, 1));
    }
    return true;
}

void map_gather(solution_map *map, mat information, mat x, mat z) {
    const mat lu = map->work[0], reduced = map->work[1];
    if (!map->linear && factor_denominator(map, lu, x, map->gamma)) {
        mat_copy(reduced, z);
        lu_solve(reduced, lu, map->pivots);
        mat_mul(lu, 1, map->gamma, AS_IS, z, AS_IS, 0);
        mat_mul_symmetric(information, 1, lu, TRANSPOSED, reduced, AS_IS, 1);
    }
}

double map_growth(const solution_map *map) {
    const linop phi = linop_of_dense(map->phi.matrix);
    const double norm = mat_norm(phi.dense);
    if (map->most_growth < SLIGHT_GROWTH) {
        return fmin(norm, map->most_growth);
    }
    return norm < NEGLIGIBLE_GROWTH ? norm
                                    : fmin(norm, linop_norm_2(&phi, map->vectors) / NORM_MARGIN);
}

double map_curvature(const solution_map *map) {
    mat_mul(map->work[0], 1, map->offset, AS_IS, map->gamma, AS_IS, 0);
    map->monitor->products++;
    const linop product = linop_of_dense(map->work[0]);
    return linop_norm_2(&product, map->vectors);
}
