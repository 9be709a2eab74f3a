/* Matrices made of other matrices: sums and blocks. */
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

lyric_status read_alike(part **parts, const matrix_reader *in, const node *list, place where) {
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
    int shared, total;            /* what the place asks for, or 0 */
    partition *neighbour, *inner; /* beside these blocks, and across them */
} block_layout;

static place block_place(block_layout layout, int own) {
    return layout.stacked ? (place){own, layout.shared, true, layout.inner}
                          : (place){layout.shared, own, false, layout.inner};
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
        if (!r) {
            return REFUSE(&in->config->doc, list->items[k],
                          "block %d of %s has no size; give the entries of one of its parts", k + 1,
                          in->name);
        }
        if ((layout.stacked ? r->cols : r->rows) != layout.shared) {
            return REFUSE(&in->config->doc, list->items[k],
                          "block %d of %s is %dx%d, but must have %d %s", k + 1, in->name, r->rows,
                          r->cols, layout.shared, layout.stacked ? "columns" : "rows");
        }
        *(layout.stacked ? &parts[k].i : &parts[k].j) = offset;
        offset += own_size(layout, r);
        if (offset > MAX_DIMENSION) {
            return REFUSE(&in->config->doc, list, "%s is too large: the limit is %d", in->name,
                          MAX_DIMENSION);
        }
    }
    if (layout.neighbour && layout.neighbour->count == 0) {
        *layout.neighbour = (partition){layout.stacked, list->count, parts};
    }
    const place whole = block_place(layout, offset);
    return made(result, recipe_sum(in->memory, whole.rows, whole.cols, parts, list->count), in,
                list);
}

/* Blocks without a size, as in the first row of [0 I; -K -D], line up with their neighbours. */
static lyric_status read_like_neighbour(recipe **result, const matrix_reader *in, const node *list,
                                        part *parts, block_layout layout) {
    const partition *other = layout.neighbour;
    if (!other || other->stacked != layout.stacked || other->count != list->count) {
        return LYRIC_OK;
    }
    for (int k = 0; k < list->count && layout.shared == 0; k++) {
        layout.shared =
            is_zero_word(list->items[k]) ? 0 : own_size(layout, other->blocks[k].recipe);
    }
    for (int k = 0; k < list->count && layout.shared > 0; k++) {
        TRY(read_matrix(&parts[k].recipe, in, list->items[k],
                        block_place(layout, own_size(layout, other->blocks[k].recipe))));
    }
    return layout.shared > 0 ? join_blocks(result, in, list, parts, layout) : LYRIC_OK;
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
        return read_like_neighbour(result, in, list, parts, layout);
    }
    if (filler >= 0) {
        const int left = used < layout.total ? layout.total - (int)used : 0;
        TRY(read_matrix(&parts[filler].recipe, in, list->items[filler], block_place(layout, left)));
    }
    return join_blocks(result, in, list, parts, layout);
}

lyric_status read_columns(recipe **result, const matrix_reader *in, const node *n, place where) {
    return read_blocks(
        result, in, n,
        (block_layout){false, where.rows, where.cols, where.neighbour, &(partition){0}});
}

lyric_status read_rows(recipe **result, const matrix_reader *in, const node *n, place where) {
    return read_blocks(
        result, in, n,
        (block_layout){true, where.cols, where.rows, where.neighbour, &(partition){0}});
}

lyric_status read_side_by_side(recipe **result, const matrix_reader *in, const node *n,
                               place where) {
    const node alone = {SEQUENCE, n->line, .count = 1, .items = &(node *){(node *)n}};
    const node *list = n->kind == SEQUENCE ? n : &alone;
    part *parts = NULL;
    *result = NULL;
    TRY(read_alike(&parts, in, list, (place){.rows = where.rows, .cols = where.rows}));
    const recipe *first = parts[0].recipe;
    if (!first) {
        return LYRIC_OK;
    }
    const int order = where.rows ? where.rows : first->rows;
    if (first->rows != order || first->cols != order) {
        return REFUSE(&in->config->doc, list->items[0],
                      "%s is a list of matrices that are %dx%d like A, but its first is %dx%d%s",
                      in->name, order, order, first->rows, first->cols,
                      first->rows == 1 || first->cols == 1
                          ? "; one matrix needs one more pair of brackets"
                          : "");
    }
    return join_blocks(result, in, list, parts, (block_layout){.shared = order});
}
