/* When G and Q have low rank, Γ = P Pᵀ and H = Z Zᵀ have low numerical rank, and by Woodbury's
 * identity every inverse is a small one. Only Φ² and the final congruence still cost n³. */
#include "lib/map/paths.h"

#include "lib/dense/factor.h"

/* The factors drop ε‖Γ‖, and Woodbury's identity cancels: both errors grow with ‖X‖‖Γ‖. Beyond
 * this the result would seldom be accurate enough to keep. */
#define LARGEST_PRODUCT 1e3

static bool factor(mat *z, const solution_map *map, mat a, mat workspace) {
    const int rank = low_rank_factor(workspace, a, map->vectors);
    *z = mat_cols(workspace, 0, max_int(rank, 0));
    return rank >= 0;
}

/* The Cholesky factor of I + op(c) op(c)ᵀ. */
static mat factor_one_plus_gram(mat workspace, mat c, orientation how) {
    const int order = how == TRANSPOSED ? c.cols : c.rows;
    const mat l = mat_block(workspace, 0, 0, order, order);
    mat_mul(l, 1, c, how, c, how == TRANSPOSED ? AS_IS : TRANSPOSED, 0);
    mat_add_diagonal(l, 1);
    cholesky_factor(l);
    return l;
}

/* With C = ZᵀP, I + C Cᵀ = L Lᵀ and I + CᵀC = M Mᵀ:
 * W H = Z L⁻ᵀ L⁻¹ Zᵀ, Γ W = P M⁻ᵀ M⁻¹ Pᵀ and W = I − Z L⁻ᵀ L⁻¹ C Pᵀ. */
bool thin_double(solution_map *map) {
    const mat phi = map->phi.matrix;
    mat z, p;
    if (mat_norm(map->offset) * mat_norm(map->gamma) > LARGEST_PRODUCT ||
        !factor(&z, map, map->offset, map->thin_work[0]) ||
        !factor(&p, map, map->gamma, map->thin_work[1])) {
        return false;
    }
    const mat c = mat_block(map->small[0], 0, 0, z.cols, p.cols);
    const mat phi_z = mat_cols(map->thin_work[2], 0, z.cols);
    const mat phi_p = mat_cols(map->thin_work[3], 0, p.cols);
    mat_mul(c, 1, z, TRANSPOSED, p, AS_IS, 0);
    const mat l = factor_one_plus_gram(map->small[1], c, AS_IS);
    const mat m = factor_one_plus_gram(map->small[2], c, TRANSPOSED);
    mat_mul(phi_z, 1, phi, AS_IS, z, AS_IS, 0);
    mat_mul(phi_p, 1, phi, TRANSPOSED, p, AS_IS, 0);
    lower_solve_right(phi_z, l, TRANSPOSED);
    lower_solve(c, l, AS_IS);

    const mat feedback = p; /* Φ Z L⁻ᵀ L⁻¹ C takes the place of P */
    mat_mul(feedback, 1, phi_z, AS_IS, c, AS_IS, 0);
    propagator_square(map->spare, map->phi);
    mat_mul(map->spare.matrix, -1, feedback, AS_IS, phi_p, TRANSPOSED, 1);
    for (int r = 0; r < p.cols; r++) {
        for (int i = 0; i < map->n; i++) {
            map->spare.less_one[i] -= AT(feedback, i, r) * AT(phi_p, i, r);
        }
    }

    lower_solve_right(phi_p, m, TRANSPOSED);
    mat_mul_symmetric(map->offset, 1, phi_z, AS_IS, phi_z, TRANSPOSED, 1);
    mat_mul_symmetric(map->gamma, 1, phi_p, AS_IS, phi_p, TRANSPOSED, 1);
    map->monitor->products += 1 + 2.0 * (z.cols + p.cols) / map->n;
    return true;
}

/* (I + X P Pᵀ)⁻¹ X = X − X P (I + Pᵀ X P)⁻¹ Pᵀ X */
bool thin_reduce(solution_map *map, mat x, mat z) {
    mat p;
    if (mat_norm(x) * mat_norm(map->gamma) > LARGEST_PRODUCT ||
        !factor(&p, map, map->gamma, map->thin_work[0])) {
        return false;
    }
    const mat xp = mat_cols(map->thin_work[1], 0, p.cols);
    const mat l = mat_block(map->small[0], 0, 0, p.cols, p.cols);
    mat_mul(xp, 1, x, AS_IS, p, AS_IS, 0);
    mat_mul(l, 1, p, TRANSPOSED, xp, AS_IS, 0);
    mat_add_diagonal(l, 1);
    if (!cholesky_factor(l)) {
        return false;
    }
    lower_solve_right(xp, l, TRANSPOSED);
    const mat inner = mat_reshape(map->columns.high, p.cols, z.cols);
    mat_mul(inner, 1, p, TRANSPOSED, z, AS_IS, 0);
    lower_solve(inner, l, AS_IS);
    mat_mul(z, -1, xp, AS_IS, inner, AS_IS, 1);
    mat_mul_symmetric(x, -1, xp, AS_IS, xp, TRANSPOSED, 1);
    map->monitor->products += 2.0 * p.cols / map->n;
    return true;
}
