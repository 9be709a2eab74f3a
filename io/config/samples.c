/* A matrix that is given by samples in time. */
#include "io/config/values.h"

typedef enum { AXIS_FIRST, AXIS_LAST, AXIS_UNSAID } time_axis;

/* A table with a row for each time, or else a column, holds the samples of a vector. */
static lyric_status read_lines(part **parts, const matrix_reader *in, const user_matrix *table,
                               int count, orientation how, place where) {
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

/* A number for each time stands for that multiple of the identity. */
static lyric_status read_numbers(part **parts, const matrix_reader *in, const node *n,
                                 const user_matrix *list, place where) {
    const int count = list->rows * list->cols;
    *parts = POOL_NEW(in->memory, part, count);
    TRY(pool_status(in->memory, in->config->doc.error));
    for (int k = 0; k < count; k++) {
        const scalar multiple = {.number = user_matrix_entry(list, k % list->rows, k / list->rows)};
        TRY(read_multiple(&(*parts)[k].recipe, in, n, multiple, where));
    }
    return LYRIC_OK;
}

/* The shape of the samples if time is the index that the format does not have its pages on. */
typedef struct {
    int count, rows, cols;
} stack_shape;

static stack_shape other_way(const file_array *found) {
    const int pages = max_int(found->pages, 1), rows = found->matrix.rows,
              cols = found->matrix.cols / pages;
    return found->has_pages_first ? (stack_shape){cols, pages, rows}
                                  : (stack_shape){rows, cols, pages};
}

static lyric_status turn_stack(file_array *found, const matrix_reader *in) {
    const stack_shape s = other_way(found);
    const mat from = found->matrix.dense, to = mat_new(in->memory, s.rows, s.cols * s.count);
    TRY(pool_status(in->memory, in->config->doc.error));
    for (int k = 0; k < s.count; k++) {
        for (int j = 0; j < s.cols; j++) {
            for (int i = 0; i < s.rows; i++) {
                AT(to, i, k * s.cols + j) = found->has_pages_first ? AT(from, j, i * s.count + k)
                                                                   : AT(from, k, j * s.rows + i);
            }
        }
    }
    found->matrix = user_matrix_of_dense(to);
    found->pages = s.count;
    return LYRIC_OK;
}

static void warn_of_axis(const matrix_reader *in, const node *n, bool is_first) {
    config_warn(in->config, n,
                "the samples of %s could have time as their first or their last index, and it is "
                "taken to be the %s; say which with axis: first or axis: last",
                in->name, is_first ? "first" : "last");
}

static lyric_status split_pages(part **parts, const matrix_reader *in, const file_array *found) {
    *parts = POOL_NEW(in->memory, part, found->pages);
    const int cols = found->matrix.cols / max_int(found->pages, 1);
    for (int k = 0; k < found->pages && *parts; k++) {
        const mat page = mat_cols(found->matrix.dense, k * cols, cols);
        (*parts)[k].recipe = recipe_constant(in->memory, user_matrix_of_dense(page));
    }
    return *parts ? pool_status(in->memory, in->config->doc.error)
                  : NO_MEMORY(in->config->doc.error);
}

/* The pages of a 3-D array, or the lines of a table. */
static lyric_status read_pages(part **parts, const matrix_reader *in, const node *n, int count,
                               time_axis axis, place where) {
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
    const bool by_row = table->rows == count && (axis != AXIS_LAST || table->cols == 1);
    const bool by_column = table->cols == count && (axis != AXIS_FIRST || table->rows == 1);
    const bool has_numbers = (by_row && table->cols == 1) || (by_column && table->rows == 1);
    if (!found.pages && has_numbers && where.rows != 1 && where.cols != 1 &&
        (axis == AXIS_UNSAID || where.rows || where.cols)) {
        return read_numbers(parts, in, n, table, where);
    }
    if (!found.pages && (where.rows == 1 || where.cols == 1 || axis != AXIS_UNSAID) &&
        (by_row || by_column)) {
        if (by_row && by_column && count > 1) {
            warn_of_axis(in, n, true);
        }
        return read_lines(parts, in, table, count, by_row ? TRANSPOSED : AS_IS, where);
    }
    const stack_shape other = other_way(&found);
    const bool other_fits = found.pages && other.count == count &&
                            (!where.rows || where.rows == other.rows) &&
                            (!where.cols || where.cols == other.cols);
    if (found.pages && axis == (found.has_pages_first ? AXIS_LAST : AXIS_FIRST)) {
        TRY(turn_stack(&found, in));
    } else if (axis == AXIS_UNSAID && other_fits && found.pages == count) {
        warn_of_axis(in, n, found.has_pages_first);
    }
    if (found.pages != count) {
        return REFUSE(
            &in->config->doc, n,
            "the samples of %s must be a 3-D array with one matrix for each of the %d times, "
            "but it has %d (time is last in a MAT or Octave file, and first in .npy and HDF5, "
            "unless "
            "axis says otherwise)%s",
            in->name, count, found.pages,
            !other_fits             ? ""
            : found.has_pages_first ? "; axis: last would fit"
                                    : "; axis: first would fit");
    }
    return split_pages(parts, in, &found);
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
    return located(&c->doc, n,
                   sample_grid_covers(grid, c->start, in->until, in->name, c->doc.error));
}

lyric_status read_samples(recipe **result, const matrix_reader *in, const node *n, place where) {
    const node *samples = node_get(n, "samples");
    sample_grid grid = {0};
    part *parts = NULL;
    static const char *const axes[] = {"first", "last"};
    int axis = AXIS_UNSAID;
    TRY(read_word(&axis, in->config, node_get(n, "axis"), "axis", axes, LENGTH(axes)));
    TRY(read_grid(&grid, in, n));
    if (samples->kind == SEQUENCE && axis == AXIS_LAST) {
        return REFUSE(&in->config->doc, n, "axis is for samples in a file; a list has time first");
    }
    if (samples->kind == SEQUENCE && samples->count != grid.count) {
        return REFUSE(&in->config->doc, samples, "%s has %d times but %d samples", in->name,
                      grid.count, samples->count);
    }
    TRY(samples->kind == SEQUENCE ? read_alike(&parts, in, samples, where)
                                  : read_pages(&parts, in, samples, grid.count, axis, where));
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
