/* The map for a short step. With M = exp(h [−Aᵀ G; Q A]),
 *
 *     Φ = M11⁻ᵀ,   Γ = M11⁻¹ M12,   H = M21 M11⁻¹.
 *
 * Horner's rule runs on a few columns of M at a time, through the structure of A, G and Q, so no
 * matrix of order 2n is formed. */
#include "lib/map/paths.h"

#include "lib/dense/factor.h"

/* What a doubling costs in products, and the order at which its passes over the matrices cost one
 * more. */
#define CHEAP_DOUBLING 2.5
#define FULL_DOUBLING 8.0
#define ORDER_OF_OVERHEAD 150.0
/* Sparse products want their panels in the cache; dgemm wants them tall. */
enum { SPARSE_PANEL = 32 };

typedef struct {
    const linop *a, *g, *q;
    double h;
    int degree;
} hamiltonian;

/* Scaling X by a number turns ‖G‖ and ‖Q‖ into their geometric mean, and changes no rounding. */
static double hamiltonian_norm(const linop *a, const linop *g, const linop *q, double *work) {
    return linop_norm_2(a, work) + sqrt(linop_norm_2(g, work)) * sqrt(linop_norm_2(q, work));
}

/* Each degree costs a product with every block, and each halving of the step a doubling. θ stays
 * below π/2, so this step holds no pole and M11 is well conditioned. */
static int choose_levels(hamiltonian *m, const solution_map *map, double size) {
    const double per_degree =
        (map->linear ? 1 : 2) * (2 * linop_cost(m->a) + linop_cost(m->g) + linop_cost(m->q));
    const double per_level =
        (map->linear || map->thin ? CHEAP_DOUBLING : FULL_DOUBLING) + ORDER_OF_OVERHEAD / map->n;
    double least = INFINITY;
    int levels = 0;
    for (int k = 0; taylor_degrees[k].theta < M_PI / 2; k++) {
        const double needed = fmax(0, ceil(log2(size / taylor_degrees[k].theta)));
        const double cost = taylor_degrees[k].degree * per_degree + needed * per_level;
        if (cost < least) {
            least = cost;
            levels = (int)needed;
            /* One more, for the relative accuracy of a block that is small beside the others. */
            m->degree = taylor_degrees[k].degree + 1;
        }
    }
    return levels;
}

/* Rows from `first` of the transposes of [M11 − I; M21] (column 0) or [M12; M22 − I] (column 1). */
static void exponential_panel(mat top, mat bottom, const hamiltonian *m, int column, int first,
                              mat workspace) {
    const int rows = top.rows, n = top.cols;
    const mat all = mat_reshape(workspace, rows, 4 * n);
    mat u = mat_cols(all, 0, n), v = mat_cols(all, n, n);
    mat next_u = mat_cols(all, 2 * n, n), next_v = mat_cols(all, 3 * n, n);
    mat_zero(u);
    mat_zero(v);
    for (int k = m->degree; k >= 1; k--) {
        const double step = m->h / k;
        mat_add_diagonal(mat_cols(column == 0 ? u : v, first, rows), 1);
        linop_mul(next_u, -step, u, m->a, AS_IS, 0);
        linop_mul(next_u, step, v, m->g, AS_IS, 1);
        if (k > 1 || bottom.v) {
            linop_mul(next_v, step, v, m->a, TRANSPOSED, 0);
            linop_mul(next_v, step, u, m->q, AS_IS, 1);
        }
        mat_swap(&u, &next_u);
        mat_swap(&v, &next_v);
    }
    mat_copy(top, u);
    if (bottom.v) {
        mat_copy(bottom, v);
    }
}

static int dense_start(solution_map *map, const map_equation *equation, double span, double size,
                       int least_levels) {
    const int n = map->n;
    const linop *a = equation->a, *g = equation->g, *q = equation->q;
    hamiltonian m = {a, g, q, 0, 0};
    const int levels = max_int(least_levels, choose_levels(&m, map, size));
    map->h = m.h = ldexp(span, -levels);

    const double dense_blocks = 2 * linop_products(a) + linop_products(g) + linop_products(q);
    const int height =
        dense_blocks > 0 ? map->panels.rows : min_int(map->panels.rows, SPARSE_PANEL);
    const mat phi = map->phi.matrix, m21 = map->work[0], m12 = map->work[1];
    for (int first = 0; first < n && !monitor_cancelled(map->monitor); first += height) {
        const int rows = min_int(height, n - first);
        exponential_panel(mat_block(phi, first, 0, rows, n), mat_block(m21, first, 0, rows, n), &m,
                          0, first, map->panels);
        if (!map->linear) {
            exponential_panel(mat_block(m12, first, 0, rows, n), NO_MAT, &m, 1, first, map->panels);
        }
    }

    /* With M11ᵀ = I + E, Φ − I = −(I + E)⁻¹ E keeps the digits of a small E. */
    const mat lu = map->spare.matrix;
    mat_copy(lu, phi);
    mat_add_diagonal(lu, 1);
    lu_factor(lu, map->pivots);
    mat_scale(phi, -1, phi);
    lu_solve(phi, lu, map->pivots);
    propagator_add_identity(map->phi);
    mat_drop_negligible(phi);
    mat_mul_symmetric(map->offset, 1, phi, AS_IS, m21, AS_IS, 0);
    if (!map->linear) {
        mat_mul_symmetric(map->gamma, 1, m12, AS_IS, phi, AS_IS, 0);
    }
    map->monitor->products += (map->linear ? 1 : 2) * (m.degree * dense_blocks + 0.5) + 4.0 / 3;
    return levels;
}

int map_start(solution_map *map, const map_equation *equation, double span, map_levels wanted) {
    const double size =
        span * hamiltonian_norm(equation->a, equation->g, equation->q, map->vectors);
    if (!(size < 1 / TINY)) {
        return -1;
    }
    map->most_growth = INFINITY;
    map->linear = linop_is_zero(equation->g);
    map->extended = equation->wide_a.low.v;
    map->has_inputs = equation->inputs.high.v;
    map->thin = map->thin && !map->extended && !map->linear;
    const int levels = map->extended ? extended_start(map, equation, span, size, wanted)
                                     : dense_start(map, equation, span, size, wanted.least);
    if (map->has_inputs) {
        inputs_start(map, equation);
    }
    return levels;
}
