/* The value of a recipe at one time. */
#include "io/config/recipes/recipe.h"

static void add_constant(mat y, double alpha, const user_matrix *value, orientation how) {
    if (!value->dense.v) {
        sparse_add_to_dense(y, alpha, value->sparse, how);
    } else {
        mat_add_oriented(y, alpha, value->dense, how);
    }
}

static void add_factor(mat y, double alpha, const recipe *r, double t) {
    const user_matrix *constant = recipe_constant_factor(r);
    const mat l = constant ? constant->dense : r->value.dense;
    if (!constant) {
        mat_zero(l);
        recipe_add(l, 1, r->parts->recipe, AS_IS, t);
    }
    mat_mul(y, alpha, l, AS_IS, l, TRANSPOSED, 1);
}

static void add_part(mat y, double alpha, const part *p, orientation how, double t) {
    const bool turned = how == TRANSPOSED;
    const int i = turned ? p->j : p->i, j = turned ? p->i : p->j;
    const recipe *r = p->recipe;
    if (r) {
        recipe_add(mat_block(y, i, j, turned ? r->cols : r->rows, turned ? r->rows : r->cols),
                   alpha, r, how, t);
    } else {
        AT(y, i, j) += alpha * expression_value(p->entry, t);
    }
}

double recipe_scale_at(const recipe *r, double t) {
    return r->number * (r->scale ? expression_value(r->scale, t) : 1);
}

static void add_samples(mat y, double alpha, const recipe *r, orientation how, double t) {
    int index[MOST_SAMPLE_PLACES];
    double weight[MOST_SAMPLE_PLACES];
    sample_weights(index, weight, &r->grid, t);
    for (int p = 0; p < sample_places(&r->grid); p++) {
        recipe_add(y, alpha * weight[p], r->parts[index[p]].recipe, how, t);
    }
}

void recipe_add(mat y, double alpha, const recipe *r, orientation how, double t) {
    switch (r->kind) {
    case RECIPE_CONSTANT:
        add_constant(y, alpha, &r->value, how);
        break;
    case RECIPE_FACTOR:
        add_factor(y, alpha, r, t);
        break;
    case RECIPE_MODIFIED:
        recipe_add(y, alpha * recipe_scale_at(r, t), r->parts->recipe,
                   how == r->how ? AS_IS : TRANSPOSED, t);
        break;
    case RECIPE_SUM:
        for (int k = 0; k < r->count; k++) {
            add_part(y, alpha, &r->parts[k], how, t);
        }
        break;
    case RECIPE_SAMPLES:
        add_samples(y, alpha, r, how, t);
        break;
    }
}
