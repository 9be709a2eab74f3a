/* Putting recipes together. */
#include "io/config/recipes/recipe.h"

static recipe *keep(pool *memory, recipe value) {
    recipe *r = POOL_NEW(memory, recipe, 1);
    if (memory->exhausted) {
        return NULL;
    }
    *r = value;
    return r;
}

static recipe *wrap(pool *memory, recipe outer, recipe *inner) {
    outer.count = 1;
    outer.parts = POOL_NEW(memory, part, 1);
    if (outer.parts) {
        outer.parts->recipe = inner;
    }
    return keep(memory, outer);
}

recipe *recipe_constant(pool *memory, user_matrix value) {
    return keep(memory, (recipe){RECIPE_CONSTANT, value.rows, value.cols, .value = value});
}

/* A dense array that would crowd the memory counts as memory run out. */
static mat dense_workspace(pool *memory, int rows, int cols) {
    const double bytes = 8.0 * rows * cols;
    memory->exhausted = memory->exhausted || (bytes > 1e8 && bytes > memory_limit() / 4);
    return memory->exhausted ? NO_MAT : mat_new(memory, rows, cols);
}

recipe *recipe_worked_out(pool *memory, double alpha, const recipe *r, orientation how) {
    const mat y = dense_workspace(memory, how == TRANSPOSED ? r->cols : r->rows,
                                  how == TRANSPOSED ? r->rows : r->cols);
    if (y.v) {
        recipe_add(y, alpha, r, how, 0);
    }
    return recipe_constant(memory, user_matrix_of_dense(y));
}

const user_matrix *recipe_constant_factor(const recipe *r) {
    const recipe *l = r->kind == RECIPE_FACTOR ? r->parts->recipe : NULL;
    return l && l->kind == RECIPE_CONSTANT ? &l->value : NULL;
}

bool recipe_is_constant(const recipe *r) {
    return r && (r->kind == RECIPE_CONSTANT || recipe_constant_factor(r));
}

recipe *recipe_factor(pool *memory, recipe *l) {
    recipe product = {RECIPE_FACTOR, l->rows, l->rows, .how = AS_IS};
    if (!recipe_is_constant(l)) {
        product.value = user_matrix_of_dense(dense_workspace(memory, l->rows, l->cols));
    } else if (!l->value.dense.v) {
        l = recipe_worked_out(memory, 1, l, AS_IS);
    }
    return wrap(memory, product, l);
}

recipe *recipe_times(pool *memory, recipe *r, double number) {
    const user_matrix *factor = recipe_constant_factor(r);
    if (r->kind == RECIPE_CONSTANT || (factor && number >= 0)) {
        const mat values = user_matrix_values(factor ? factor : &r->value);
        mat_scale(values, factor ? sqrt(number) : number, values);
        return r;
    }
    if (factor) {
        return recipe_worked_out(memory, number, r, AS_IS);
    }
    return wrap(memory, (recipe){RECIPE_MODIFIED, r->rows, r->cols, .number = number}, r);
}

recipe *recipe_modified(pool *memory, recipe *r, orientation how, expression *scale) {
    if (how == TRANSPOSED && r->kind == RECIPE_CONSTANT) {
        r = r->value.dense.v
                ? recipe_worked_out(memory, 1, r, how)
                : recipe_constant(
                      memory, user_matrix_of_sparse(user_matrix_to_sparse(memory, &r->value, how)));
    }
    const bool turned = how == TRANSPOSED && !recipe_is_constant(r);
    if (!r || (!scale && !turned)) {
        return r;
    }
    return wrap(memory,
                (recipe){RECIPE_MODIFIED, turned ? r->cols : r->rows, turned ? r->rows : r->cols,
                         .number = 1, .scale = scale, .how = turned ? TRANSPOSED : AS_IS},
                r);
}

/* L Lᵀ + M Mᵀ = [L M] [L M]ᵀ */
static recipe *join_factors(pool *memory, int rows, part *parts, int count) {
    int width = 0;
    for (int k = 0; k < count; k++) {
        parts[k] = (part){.recipe = parts[k].recipe->parts->recipe, .j = width};
        width += parts[k].recipe->cols;
    }
    recipe *joined = recipe_sum(memory, rows, width, parts, count);
    return joined ? recipe_factor(memory, joined) : NULL;
}

recipe *recipe_sum(pool *memory, int rows, int cols, part *parts, int count) {
    const recipe sum = {RECIPE_SUM, rows, cols, .count = count, .parts = parts};
    int factors = 0;
    double dense_entries = 0;
    for (int k = 0; k < count; k++) {
        const recipe *r = parts[k].recipe;
        if (!r || !recipe_is_constant(r)) {
            return keep(memory, sum);
        }
        factors += recipe_constant_factor(r) && r->rows == rows && r->cols == cols;
        dense_entries += r->value.sparse.start ? 0 : (double)r->rows * r->cols;
    }
    if (count > 0 && factors == count) {
        return join_factors(memory, rows, parts, count);
    }
    if (dense_entries > 0.25 * rows * cols) {
        return recipe_worked_out(memory, 1, &sum, AS_IS);
    }
    triplets list = {.rows = rows, .cols = cols};
    for (int k = 0; k < count; k++) {
        const recipe *r = parts[k].recipe;
        r = r->kind == RECIPE_FACTOR ? recipe_worked_out(memory, 1, r, AS_IS) : r;
        if (r) {
            user_matrix_to_triplets(&list, parts[k].i, parts[k].j, 1, &r->value, AS_IS);
        }
    }
    return recipe_constant(memory, user_matrix_of_sparse(triplets_compress(memory, &list)));
}

/* The samples, followed by their curvatures. */
static part *spline_terms(pool *memory, const part *samples, const sample_grid *grid) {
    const int rows = samples->recipe->rows, cols = samples->recipe->cols, count = grid->count;
    memory->exhausted = memory->exhausted || (double)rows * cols > INT32_MAX;
    const mat all = dense_workspace(memory, memory->exhausted ? 0 : rows * cols, 2 * count);
    part *terms = POOL_NEW(memory, part, 2 * count);
    double *work = POOL_NEW(memory, double, count);
    for (int k = 0; k < 2 * count && !memory->exhausted; k++) {
        const mat value = mat_reshape(mat_cols(all, k, 1), rows, cols);
        if (k < count) {
            recipe_add(value, 1, samples[k].recipe, AS_IS, 0);
        }
        terms[k].recipe = recipe_constant(memory, user_matrix_of_dense(value));
    }
    if (!memory->exhausted) {
        spline_curvatures(mat_cols(all, count, count), grid, all, work);
    }
    return terms;
}

recipe *recipe_samples(pool *memory, part *parts, sample_grid grid) {
    const recipe *first = parts->recipe;
    parts = grid.kind == LYRIC_CUBIC ? spline_terms(memory, parts, &grid) : parts;
    return keep(memory, (recipe){RECIPE_SAMPLES, first->rows, first->cols,
                                 .count = sample_terms(&grid), .parts = parts, .grid = grid});
}
