/* Matrices made of other matrices: sums, blocks and samples in time. */
#include "io/config/values.h"

static lyric_status new_parts(part **parts, const matrix_reader *in, const node *list) {
    if (list->kind != SEQUENCE || list->count == 0) {
        return REFUSE(&in->config->doc, list, "the parts of %s must be a list of matrices",
                      in->name);
    }
    *parts = POOL_NEW(in->memory, part, list->count);
    return *parts ? LYRIC_OK : NO_MEMORY(in->config->doc.error);
}

static lyric_status refuse_misfit(const matrix_reader *in, const node *list, const part *parts,
                                  int k, const recipe *model) {
    return REFUSE(&in->config->doc, list->items[k],
                  "part %d of %s is %dx%d, which does not fit another that is %dx%d", k + 1,
                  in->name, parts[k].recipe->rows, parts[k].recipe->cols, model->rows, model->cols);
}

/* Parts of one size. Those without a size of their own take it from the rest; if none has one,
 * (*parts)[0].recipe stays NULL. */
static lyric_status read_alike(part **parts, const matrix_reader *in, const node *list,
                               place where) {
    TRY(new_parts(parts, in, list));
    const recipe *model = NULL;
    for (int pass = 0; pass < 2; pass++) {
        for (int k = 0; k < list->count; k++) {
            recipe **r = &(*parts)[k].recipe;
            if (!*r &&
                (pass > 0 ? model || is_multiple(list->items[k]) : !is_multiple(list->items[k]))) {
                TRY(read_matrix(r, in, list->items[k],
                                model ? (place){.rows = model->rows, .cols = model->cols} : where));
            }
            model = model ? model : *r;
            if (*r && ((*r)->rows != model->rows || (*r)->cols != model->cols)) {
                return refuse_misfit(in, list, *parts, k, model);
            }
        }
    }
    for (int k = 0; k < list->count && model; k++) {
        if (!(*parts)[k].recipe) {
            return REFUSE(&in->config->doc, list->items[k], "part %d of %s has no size", k + 1,
                          in->name);
        }
    }
    return LYRIC_OK;
}

lyric_status read_sum(recipe **result, const matrix_reader *in, const node *n, place where) {
    part *parts = NULL;
    TRY(read_alike(&parts, in, n, where));
    const recipe *first = parts[0].recipe;
    *result = NULL;
    return first ? made(result, recipe_sum(in->memory, first->rows, first->cols, parts, n->count),
                        in, n)
                 : LYRIC_OK;
}

/* Blocks share one dimension, and add up in the other. */
typedef struct {
    bool stacked;
    int shared, total; /* what the place asks for, or 0 */
} block_layout;

static place block_place(block_layout layout, int own) {
    return layout.stacked ? (place){own, layout.shared, true} : (place){layout.shared, own, false};
}

static int own_size(block_layout layout, const recipe *r) {
    return layout.stacked ? r->rows : r->cols;
}

static bool is_zero_word(const node *n) {
    const span text = span_of(n->text);
    return span_is(text, "zero") || span_is(text, "zeros") || span_is(text, "0");
}

static lyric_status join_blocks(recipe **result, const matrix_reader *in, const node *list,
                                part *parts, block_layout layout) {
    int offset = 0;
    for (int k = 0; k < list->count; k++) {
        const recipe *r = parts[k].recipe;
        if (!r || (layout.stacked ? r->cols : r->rows) != layout.shared) {
            return REFUSE(&in->config->doc, list->items[k],
                          "block %d of %s is %dx%d, but must have %d %s", k + 1, in->name,
                          r ? r->rows : 0, r ? r->cols : 0, layout.shared,
                          layout.stacked ? "columns" : "rows");
        }
        *(layout.stacked ? &parts[k].i : &parts[k].j) = offset;
        offset += own_size(layout, r);
        if (offset > MAX_DIMENSION) {
            return REFUSE(&in->config->doc, list, "%s is too large: the limit is %d", in->name,
                          MAX_DIMENSION);
        }
    }
    const place whole = block_place(layout, offset);
    return made(result, recipe_sum(in->memory, whole.rows, whole.cols, parts, list->count), in,
                list);
}

/* A multiple of the identity is square, but the last zero takes whatever room is left. */
static lyric_status read_blocks(recipe **result, const matrix_reader *in, const node *list,
                                block_layout layout) {
    part *parts = NULL;
    TRY(new_parts(&parts, in, list));
    int filler = -1;
    for (int k = 0; k < list->count; k++) {
        filler = layout.total && is_zero_word(list->items[k]) ? k : filler;
    }
    int64_t used = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int k = 0; k < list->count; k++) {
            recipe **r = &parts[k].recipe;
            if (*r || k == filler) {
                continue;
            }
            TRY(read_matrix(r, in, list->items[k], block_place(layout, 0)));
            layout.shared =
                *r && !layout.shared ? (layout.stacked ? (*r)->cols : (*r)->rows) : layout.shared;
            used += *r ? own_size(layout, *r) : 0;
        }
    }
    *result = NULL;
    if (layout.shared == 0) {
        return LYRIC_OK;
    }
    if (filler >= 0) {
        const int left = used < layout.total ? layout.total - (int)used : 0;
        TRY(read_matrix(&parts[filler].recipe, in, list->items[filler], block_place(layout, left)));
    }
    return join_blocks(result, in, list, parts, layout);
}

lyric_status read_columns(recipe **result, const matrix_reader *in, const node *n, place where) {
    return read_blocks(result, in, n, (block_layout){false, where.rows, where.cols});
}

lyric_status read_rows(recipe **result, const matrix_reader *in, const node *n, place where) {
    return read_blocks(result, in, n, (block_layout){true, where.cols, where.rows});
}

/* A table with a row for each time, or else a column, holds the samples of a vector. */
static lyric_status read_lines(part **parts, const matrix_reader *in, const user_matrix *table,
                               int count, place where) {
    const orientation how = table->rows == count ? TRANSPOSED : AS_IS;
    const mat vectors = mat_new(in->memory, how == TRANSPOSED ? table->cols : table->rows, count);
    *parts = POOL_NEW(in->memory, part, count);
    TRY(pool_status(in->memory, in->config->doc.error));
    user_matrix_to_dense(vectors, 1, table, how);
    for (int k = 0; k < count; k++) {
        recipe *line = recipe_constant(in->memory, user_matrix_of_dense(mat_cols(vectors, k, 1)));
        (*parts)[k].recipe = orient_vector(in->memory, line, where);
    }
    return pool_status(in->memory, in->config->doc.error);
}

/* The pages of a 3-D array. */
static lyric_status read_pages(part **parts, const matrix_reader *in, const node *n, int count,
                               place where) {
    const bool braces = n->kind == MAPPING;
    if (braces) {
        static const char *const keys[] = {"file", "name"};
        TRY(check_keys(in->config, n, "samples", keys, LENGTH(keys)));
    }
    const node *file = braces ? node_get(n, "file") : n, *name = node_get(n, "name");
    file_array found;
    TRY(read_input(&found, in->config, file ? file : n,
                   (read_request){.name = name ? name->text : NULL, .memory = in->memory}));
    const user_matrix *table = &found.matrix;
    if (!found.pages && (where.rows == 1 || where.cols == 1) &&
        (table->rows == count || table->cols == count)) {
        return read_lines(parts, in, table, count, where);
    }
    if (found.pages != count) {
        return REFUSE(
            &in->config->doc, n,
            "the samples of %s must be a 3-D array with one matrix for each of the %d times, "
            "but it has %d (time is last in a MAT or Octave file, and first in .npy and HDF5)",
            in->name, count, found.pages);
    }
    *parts = POOL_NEW(in->memory, part, count);
    const int cols = found.matrix.cols / count;
    for (int k = 0; k < count && *parts; k++) {
        const user_matrix page = user_matrix_of_dense(mat_cols(found.matrix.dense, k * cols, cols));
        (*parts)[k].recipe = recipe_constant(in->memory, page);
    }
    return *parts ? pool_status(in->memory, in->config->doc.error)
                  : NO_MEMORY(in->config->doc.error);
}

static lyric_status read_grid(sample_grid *grid, const matrix_reader *in, const node *map) {
    static const char *const kinds[] = {"linear", "hold", "cubic"};
    config *c = in->config;
    const node *n = node_get(map, "times");
    if (!n) {
        return REFUSE(&c->doc, map, "the samples of %s need their times", in->name);
    }
    mat times = NO_MAT;
    int kind = 0;
    TRY(read_list(&times, c, n, "times"));
    TRY(read_word(&kind, c, node_get(map, "interpolation"), "interpolation", kinds, LENGTH(kinds)));
    *grid = (sample_grid){kind, times.rows, times.v};
    TRY(located(&c->doc, n, sample_grid_check(grid, in->name, c->doc.error)));
    for (int k = 0; k < times.rows; k++) {
        TRY(located(&c->doc, n, time_list_add(&c->breaks, times.v[k], &c->memory, c->doc.error)));
    }
    time_list_tidy(&c->breaks);
    return located(&c->doc, n, sample_grid_covers(grid, c->start, c->end, in->name, c->doc.error));
}

lyric_status read_samples(recipe **result, const matrix_reader *in, const node *n, place where) {
    const node *samples = node_get(n, "samples");
    sample_grid grid = {0};
    part *parts = NULL;
    TRY(read_grid(&grid, in, n));
    if (samples->kind == SEQUENCE && samples->count != grid.count) {
        return REFUSE(&in->config->doc, samples, "%s has %d times but %d samples", in->name,
                      grid.count, samples->count);
    }
    TRY(samples->kind == SEQUENCE ? read_alike(&parts, in, samples, where)
                                  : read_pages(&parts, in, samples, grid.count, where));
    for (int k = 0; k < grid.count && grid.kind == LYRIC_CUBIC && parts[0].recipe; k++) {
        if (!recipe_is_constant(parts[k].recipe)) {
            return REFUSE(&in->config->doc, samples,
                          "the samples of a spline for %s must not depend on t", in->name);
        }
    }
    *result = NULL;
    return parts[0].recipe ? made(result, recipe_samples(in->memory, parts, grid), in, n)
                           : LYRIC_OK;
}
