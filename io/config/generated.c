/* The parameters of the generators. */
#include "io/config/recipes/generators.h"
#include "io/config/values.h"

/* The most points along an edge, for just under MAX_DIMENSION in all. */
static int longest_edge(int dimensions) {
    return dimensions == 3 ? 215 : 3162;
}

static lyric_status read_order(int *order, const matrix_reader *in, const node *map,
                               const char *const *keys, int count, int most) {
    TRY(check_keys(in->config, map, in->name, keys, count));
    TRY(read_count(order, in->config, node_get(map, keys[0]), keys[0], 1, most));
    return *order > 0 ? LYRIC_OK
                      : REFUSE(&in->config->doc, map, "%s needs the key %s", in->name, keys[0]);
}

lyric_status read_tridiagonal(recipe **result, const matrix_reader *in, const node *n,
                              place where) {
    static const char *const keys[] = {"n", "lower", "diagonal", "upper"};
    int order = where.rows;
    double band[3] = {0};
    TRY(read_order(&order, in, n, keys, LENGTH(keys), MAX_DIMENSION));
    for (int k = 0; k < 3; k++) {
        TRY(read_number(&band[k], in->config, node_get(n, keys[k + 1]), keys[k + 1]));
    }
    const sparse a = tridiagonal(in->memory, order, band[0], band[1], band[2]);
    return made(result, recipe_constant(in->memory, user_matrix_of_sparse(a)), in, n);
}

static lyric_status read_fdm_matrix(recipe **result, const matrix_reader *in, const node *n,
                                    int dimensions) {
    static const char *const keys[] = {"n0", "g", "fx", "fy", "fz"};
    fdm_grid g = {.dimensions = dimensions};
    expression *fields[4] = {0};
    TRY(read_order(&g.n0, in, n, keys, 2 + dimensions, longest_edge(dimensions)));
    for (int k = 0; k <= dimensions; k++) {
        TRY(read_field(&fields[k], in->config, node_get(n, keys[k + 1]), dimensions, in->name));
    }
    const sparse a = fdm_matrix(in->memory, g, fields + 1, fields[0]);
    return made(result, recipe_constant(in->memory, user_matrix_of_sparse(a)), in, n);
}

static lyric_status read_fdm_vector(recipe **result, const matrix_reader *in, const node *n,
                                    int dimensions, place where) {
    static const char *const keys[] = {"n0", "f"};
    fdm_grid g = {.dimensions = dimensions};
    expression *f = NULL;
    TRY(read_order(&g.n0, in, n, keys, LENGTH(keys), longest_edge(dimensions)));
    if (!node_get(n, "f")) {
        return REFUSE(&in->config->doc, n, "%s needs the key f, an expression in %s", in->name,
                      dimensions == 3 ? "x, y and z" : "x and y");
    }
    TRY(read_field(&f, in->config, node_get(n, "f"), dimensions, in->name));
    recipe *column =
        recipe_constant(in->memory, user_matrix_of_dense(fdm_vector(in->memory, g, f)));
    return made(result, orient_vector(in->memory, column, where), in, n);
}

lyric_status read_fdm_2d_matrix(recipe **result, const matrix_reader *in, const node *n,
                                place where) {
    (void)where;
    return read_fdm_matrix(result, in, n, 2);
}

lyric_status read_fdm_2d_vector(recipe **result, const matrix_reader *in, const node *n,
                                place where) {
    return read_fdm_vector(result, in, n, 2, where);
}

lyric_status read_fdm_3d_matrix(recipe **result, const matrix_reader *in, const node *n,
                                place where) {
    (void)where;
    return read_fdm_matrix(result, in, n, 3);
}

lyric_status read_fdm_3d_vector(recipe **result, const matrix_reader *in, const node *n,
                                place where) {
    return read_fdm_vector(result, in, n, 3, where);
}

static lyric_status read_cells(int *n0, const matrix_reader *in, const node *n,
                               const char *const *keys, int count) {
    enum { MOST_CELLS = 1825 }; /* for just under MAX_DIMENSION unknowns */
    TRY(read_order(n0, in, n, keys, count, MOST_CELLS));
    return *n0 > 1 ? LYRIC_OK
                   : REFUSE(&in->config->doc, n, "%s needs an n0 of at least 2", in->name);
}

lyric_status read_flow_2d_matrix(recipe **result, const matrix_reader *in, const node *n,
                                 place where) {
    static const char *const keys[] = {"n0", "viscosity", "g", "fx", "fy"};
    flow_fields fields = {.viscosity = 1};
    expression **const places[] = {&fields.decay, &fields.wind[0], &fields.wind[1]};
    int n0 = 0;
    (void)where;
    TRY(read_cells(&n0, in, n, keys, LENGTH(keys)));
    TRY(read_number(&fields.viscosity, in->config, node_get(n, keys[1]), keys[1]));
    for (int k = 0; k < LENGTH(places); k++) {
        TRY(read_field(places[k], in->config, node_get(n, keys[k + 2]), 2, in->name));
    }
    const sparse a = flow_matrix(in->memory, n0, &fields);
    return made(result, recipe_constant(in->memory, user_matrix_of_sparse(a)), in, n);
}

lyric_status read_flow_2d_mass(recipe **result, const matrix_reader *in, const node *n,
                               place where) {
    static const char *const keys[] = {"n0"};
    int n0 = 0;
    (void)where;
    TRY(read_cells(&n0, in, n, keys, LENGTH(keys)));
    return made(result,
                recipe_constant(in->memory, user_matrix_of_sparse(flow_mass(in->memory, n0))), in,
                n);
}

lyric_status read_flow_2d_vector(recipe **result, const matrix_reader *in, const node *n,
                                 place where) {
    static const char *const keys[] = {"n0", "fx", "fy"};
    expression *field[2] = {0};
    int n0 = 0;
    TRY(read_cells(&n0, in, n, keys, LENGTH(keys)));
    for (int k = 0; k < LENGTH(field); k++) {
        TRY(read_field(&field[k], in->config, node_get(n, keys[k + 1]), 2, in->name));
    }
    recipe *column =
        recipe_constant(in->memory, user_matrix_of_dense(flow_vector(in->memory, n0, field)));
    return made(result, orient_vector(in->memory, column, where), in, n);
}
