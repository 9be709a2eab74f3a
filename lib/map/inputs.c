/* The parts of a map that come from the inputs p and d. Vectors are rows here, as products with an
 * operator want them. */
#include "lib/map/paths.h"

/* A start keeps h times the norm of the Hamiltonian matrix below π/2, where this many terms reach
 * the rounding. */
enum { TERMS = 24 };

static wide row(const solution_map *map, int k) {
    return wide_reshape(wide_cols(wide_in(map->rows, map->extended), k, 1), 1, map->n);
}

static wide as_row(wide columns, int k) {
    return wide_reshape(wide_cols(columns, k, 1), 1, columns.high.rows);
}

/* y += sign · x op(M) */
static void add_product(wide y, double sign, wide x, const linop *m, wide all_digits,
                        orientation how) {
    if (y.low.v) {
        wide_mul(y, sign, x, all_digits, how, 1);
    } else {
        linop_mul(y.high, sign, x.high, m, how, 1);
    }
}

/* With [u; v] = h φ₁(h [−Aᵀ G; Q A]) [−d; p], by Horner's rule, b = v − H u and η = −Φᵀ u. */
void inputs_start(solution_map *map, const map_equation *equation) {
    const wide u = row(map, 0), v = row(map, 1), next_u = row(map, 2), next_v = row(map, 3);
    const wide shifts = wide_in(map->shifts, map->extended);
    wide_zero(u);
    wide_zero(v);
    for (int k = TERMS; k >= 1; k--) {
        wide_copy(next_u, as_row(equation->inputs, 1));
        wide_scale(next_u, -1);
        add_product(next_u, -1, u, equation->a, equation->wide_a, AS_IS);
        add_product(next_u, 1, v, equation->g, equation->wide_g, AS_IS);
        wide_copy(next_v, as_row(equation->inputs, 0));
        add_product(next_v, 1, u, equation->q, equation->wide_q, AS_IS);
        add_product(next_v, 1, v, equation->a, equation->wide_a, TRANSPOSED);
        const wide both = wide_cols(wide_in(map->rows, map->extended), 0, 2);
        wide_copy(both, wide_cols(map->rows, 2, 2));
        wide_scale(both, map->h);
        wide_divide(both, k);
    }
    wide_copy(as_row(shifts, 0), v);
    wide_mul(as_row(shifts, 0), -1, u, map_offset(map), AS_IS, 1);
    wide_mul(as_row(shifts, 1), -1, u, map_phi(map), AS_IS, 0);
}

/* With r = η₂ − Γ₂ b₁: b = b₂ + Φ₂ (b₁ + v r) and η = η₁ + tᵀ r. */
void inputs_compose(solution_map *map, const solution_map *next, wide t, wide v) {
    const wide shifts = wide_in(map->shifts, map->extended), r = row(map, 0), moved = row(map, 1);
    const wide b = as_row(shifts, 0);
    wide_copy(r, as_row(next->shifts, 1));
    if (!next->linear) {
        wide_mul(r, -1, b, map_gamma(next), AS_IS, 1);
    }
    wide_copy(moved, b);
    wide_mul(moved, 1, r, v, TRANSPOSED, 1);
    wide_copy(b, as_row(next->shifts, 0));
    wide_mul(b, 1, moved, map_phi(next), TRANSPOSED, 1);
    wide_mul(as_row(shifts, 1), 1, r, t, AS_IS, 1);
}
