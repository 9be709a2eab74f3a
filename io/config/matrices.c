/* From `matrices` and `model` to the matrices of the problem. */
#include "io/config/values.h"

#include <string.h>

static int recipe_function(double *values, double t, void *user) {
    const recipe *r = user;
    recipe_add(mat_view(values, r->rows, r->cols, r->rows), 1, r, AS_IS, t);
    return 0;
}

static double recipe_scale(double t, void *user) {
    return recipe_scale_at(user, t);
}

static lyric_status install_constant(const matrix_reader *in, lyric_matrix which, const recipe *r) {
    const config *c = in->config;
    const user_matrix *l = recipe_constant_factor(r);
    if (l && lyric_matrix_is_symmetric(which)) {
        return lyric_problem_set_factor(c->problem, which, l->rows, l->cols, l->dense.v,
                                        l->dense.ld, c->doc.error);
    }
    r = l ? recipe_worked_out(in->memory, 1, r, AS_IS) : r;
    return r ? problem_set_matrix(c->problem, which, &r->value, c->doc.error)
             : NO_MEMORY(c->doc.error);
}

/* The problem is told as much structure as the recipe has: that decides which paths can be taken.
 */
static lyric_status install(const matrix_reader *in, lyric_matrix which, recipe *r) {
    const config *c = in->config;
    if (recipe_is_constant(r)) {
        TRY(install_constant(in, which, r));
        pool_free(in->memory);
        return LYRIC_OK;
    }
    if (r->kind == RECIPE_MODIFIED && r->scale && recipe_is_constant(r->parts->recipe)) {
        TRY(install_constant(in, which, r->parts->recipe));
        return lyric_problem_set_scale(c->problem, which, recipe_scale, r, c->doc.error);
    }
    TRY(lyric_problem_set_function(c->problem, which, r->rows, r->cols, recipe_function, r,
                                   c->doc.error));
    /* The terms of a symmetric matrix need not be symmetric, so it is checked at each time. */
    if (!lyric_matrix_is_symmetric(which)) {
        problem_set_combination(c->problem, which, recipe_combination(in->memory, r));
    }
    return pool_status(in->memory, c->doc.error);
}

static bool is_empty_list(const node *n) {
    return n->kind == SEQUENCE ? n->count == 0 : n->kind == SCALAR && strcmp(n->text, "[]") == 0;
}

/* Leaves the matrix unset if it is not given, or if its place gives it no size yet. */
static lyric_status read_one(config *c, plant_model *plant, lyric_matrix which, place where) {
    const matrix_reader in = {c, &c->matrix_memory[which], lyric_matrix_name(which),
                              last_use(c->problem->traits, which, c->end), false};
    const node *n = c->matrix_node[which];
    recipe *r = NULL;
    if (n && (which == LYRIC_E || which == LYRIC_MULTIPLICATIVE) && is_empty_list(n)) {
        return LYRIC_OK;
    }
    if (n) {
        TRY((which == LYRIC_MULTIPLICATIVE ? read_side_by_side : read_matrix)(&r, &in, n, where));
    } else {
        file_array found;
        TRY(model_read(&found, c, plant, which, in.memory));
        if (found.matrix.rows > 0) {
            n = c->matrix_node[which] = plant->node;
            TRY(made(&r, recipe_of_array(in.memory, &found, where), &in, n));
        }
    }
    return r ? located(&c->doc, n, install(&in, which, r)) : LYRIC_OK;
}

/* The size that n, m or p has so far. B and C settle m and p, which are n without them. */
static int size_so_far(const config *c, char dimension, lyric_matrix asker) {
    const lyric_equation equation = c->problem->equation;
    const lyric_matrix owner = dimension == 'm' ? LYRIC_B : LYRIC_C;
    if (dimension == '1' || dimension == '*') {
        return dimension == '1'; /* any number of blocks will do */
    }
    if (dimension != 'n' && asker == owner) {
        return 0;
    }
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const coefficient *m = &c->problem->matrices[k];
        const char *shape = lyric_matrix_shape(equation, k);
        if (m->kind != ABSENT && (shape[0] == dimension || shape[1] == dimension)) {
            return shape[0] == dimension ? m->rows : m->cols;
        }
    }
    return dimension != 'n' && !c->matrix_node[owner] ? size_so_far(c, 'n', asker) : 0;
}

static lyric_status read_pass(config *c, plant_model *plant, bool scalar_equation) {
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const char *shape = lyric_matrix_shape(c->problem->equation, k);
        if (shape && c->problem->matrices[k].kind == ABSENT) {
            place where = {size_so_far(c, shape[0], k), size_so_far(c, shape[1], k),
                           shape[0] != 'n' && shape[1] == 'n', NULL};
            if (k == LYRIC_A && scalar_equation && where.rows == 0) {
                where.rows = where.cols = 1;
            }
            TRY(read_one(c, plant, k, where));
        }
    }
    return LYRIC_OK;
}

lyric_status read_matrices(config *c) {
    const node *map = node_get(c->root, "matrices");
    const char *keys[MATRIX_COUNT];
    int count = 0;
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const int given = node_find(map, lyric_matrix_name(k));
        if (lyric_matrix_shape(c->problem->equation, k)) {
            keys[count++] = lyric_matrix_name(k);
            c->matrix_node[k] = node_get(map, lyric_matrix_name(k));
        } else if (given >= 0 && node_get(map, lyric_matrix_name(k))) {
            return REFUSE(&c->doc, map->items[given], "equation %s has no matrix %s%s",
                          lyric_equation_name(c->problem->equation), lyric_matrix_name(k),
                          k == LYRIC_X0 ? "; it runs backward from Qf" : "");
        } else if (given >= 0) {
            keys[count++] = lyric_matrix_name(k);
        }
    }
    TRY(check_keys(c, map, "matrices", keys, count));
    plant_model plant;
    TRY(model_open(&plant, c));
    TRY(read_pass(c, &plant, false));
    /* An A such as -1 takes its size from the other matrices, or else is 1×1. */
    if (c->matrix_node[LYRIC_A] && c->problem->matrices[LYRIC_A].kind == ABSENT) {
        TRY(read_pass(c, &plant, true));
    }
    model_report(c, &plant);
    return LYRIC_OK;
}
