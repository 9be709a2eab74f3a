/* Without G, Φ = Σ (h A)ᵏ / k! and H = Σ hᵏ Lᵏ⁻¹[Q] / k!, where L[X] = A X + X Aᵀ, and
 * b = Σ hᵏ Aᵏ⁻¹ p / k!. Once the matrices in these sums are kept, a map for any h takes no product.
 */
#include "lib/map/paths.h"

/* Above this order the coefficients take more memory than they save time. */
enum { LARGEST_SERIES = 200 };

map_series map_series_new(pool *memory, int n) {
    map_series series = {0};
    for (int k = 0; k < SERIES_DEGREE && n <= LARGEST_SERIES; k++) {
        series.phi[k] = mat_new(memory, n, n);
        series.offset[k] = mat_new(memory, n, n);
        series.shift[k] = mat_new(memory, 1, n);
    }
    return series;
}

/* The coefficients of (h · rate)^(k + 1), for k below `degree`. */
static void extend(map_series *series, solution_map *map, const map_equation *equation,
                   int degree) {
    for (int k = series->count; k < degree; k++, series->count++) {
        const double factor = 1 / (series->rate * (k + 1));
        if (k == 0) {
            linop_to_dense(series->phi[0], factor, equation->a);
            linop_to_dense(series->offset[0], factor, equation->q);
            if (map->has_inputs) {
                mat_scale(series->shift[0], factor, mat_reshape(equation->inputs.high, 1, map->n));
            }
        } else {
            linop_mul(series->phi[k], factor, series->phi[k - 1], equation->a, AS_IS, 0);
            linop_mul(series->offset[k], factor, series->offset[k - 1], equation->a, TRANSPOSED, 0);
            mat_add_transpose(series->offset[k], 1, NO_MAT);
            linop_mul(series->shift[k], factor, series->shift[k - 1], equation->a, TRANSPOSED, 0);
            map->monitor->products += 2 * linop_products(equation->a);
        }
    }
}

static void add_up(mat y, const mat *coefficients, const double *powers, int degree) {
    const double *terms[SERIES_DEGREE];
    for (int k = 0; k < degree; k++) {
        terms[k] = coefficients[degree - 1 - k].v;
    }
    vector_sum(y.v, NULL, degree, powers, terms, (size_t)y.rows * (size_t)y.cols);
}

int map_start_by_series(solution_map *map, map_series *series, const map_equation *equation,
                        double span, map_levels wanted) {
    if (series->count == 0) {
        const double norm = linop_norm_2(equation->a, map->vectors);
        series->rate = norm > 0 ? norm : DBL_EPSILON / span;
    }
    const double size = 2 * series->rate * span; /* of h L */
    if (!(size < 1 / TINY)) {
        return -1;
    }
    int k = 0;
    while (size > taylor_degrees[k].theta && taylor_degrees[k + 1].degree < SERIES_DEGREE) {
        k++;
    }
    const int degree = taylor_degrees[k].degree + 1;
    const int levels =
        max_int(wanted.least,
                size > taylor_degrees[k].theta ? ilogb(size / taylor_degrees[k].theta) + 1 : 0);
    map->has_inputs = equation->inputs.high.v && !mat_is_zero(equation->inputs.high);
    extend(series, map, equation, degree);
    map->h = ldexp(span, -levels);
    map->linear = true;
    map->thin = map->extended = false;
    map->most_growth = exp(series->rate * map->h);
    double powers[SERIES_DEGREE], power = 1; /* the smallest terms come first */
    for (k = degree - 1; k >= 0; k--) {
        powers[k] = power *= series->rate * map->h;
    }
    add_up(map->phi.matrix, series->phi, powers, degree);
    add_up(map->offset, series->offset, powers, degree);
    if (map->has_inputs) {
        mat_zero(map->shifts.high);
        add_up(mat_cols(map->shifts.high, 0, 1), series->shift, powers, degree);
    }
    propagator_add_identity(map->phi);
    mat_mirror(map->offset);
    return levels;
}
