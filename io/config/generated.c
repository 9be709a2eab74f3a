/* The parameters of the generators. */
#include "io/config/recipes/generators.h"
#include "io/config/values.h"

enum { LARGEST_GRID = 3162 }; /* its square is just below MAX_DIMENSION */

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

lyric_status read_fdm_matrix(recipe **result, const matrix_reader *in, const node *n, place where) {
    static const char *const keys[] = {"n0", "fx", "fy", "g"};
    (void)where;
    int n0 = 0;
    expression *fields[3] = {0};
    TRY(read_order(&n0, in, n, keys, LENGTH(keys), LARGEST_GRID));
    for (int k = 0; k < 3; k++) {
        TRY(read_field(&fields[k], in->config, node_get(n, keys[k + 1]), in->name));
    }
    const sparse a = fdm_2d_matrix(in->memory, n0, fields[0], fields[1], fields[2]);
    return made(result, recipe_constant(in->memory, user_matrix_of_sparse(a)), in, n);
}

lyric_status read_fdm_vector(recipe **result, const matrix_reader *in, const node *n, place where) {
    static const char *const keys[] = {"n0", "f"};
    int n0 = 0;
    expression *f = NULL;
    TRY(read_order(&n0, in, n, keys, LENGTH(keys), LARGEST_GRID));
    if (!node_get(n, "f")) {
        return REFUSE(&in->config->doc, n, "%s needs the key f, an expression in x and y",
                      in->name);
    }
    TRY(read_field(&f, in->config, node_get(n, "f"), in->name));
    recipe *column =
        recipe_constant(in->memory, user_matrix_of_dense(fdm_2d_vector(in->memory, n0, f)));
    return made(result, orient_vector(in->memory, column, where), in, n);
}
