/* SciPy's layouts of a sparse matrix. Each adds its entries to a list, and is false if its parts do
 * not fit each other. */
#include "io/formats/formats.h"

#include <stdlib.h>

typedef bool layout(triplets *list, const scipy_parts *parts);

static bool add_entry(triplets *list, double i, double j, double value) {
    const bool is_inside = i >= 0 && i < list->rows && j >= 0 && j < list->cols;
    if (is_inside) {
        triplets_add(list, (int)i, (int)j, value);
    }
    return is_inside;
}

/* The rows and columns are two lists, or the two rows of `coords`. */
static bool add_coordinates(triplets *list, const scipy_parts *parts) {
    const mat data = parts->data.matrix.dense, both = parts->coords.matrix.dense;
    const mat row = parts->row.matrix.dense, column = parts->column.matrix.dense;
    bool valid = both.v ? both.rows == 2 && both.cols == data.rows
                        : row.rows == data.rows && column.rows == data.rows;
    for (int k = 0; k < data.rows && valid; k++) {
        valid = add_entry(list, both.v ? AT(both, 0, k) : row.v[k],
                          both.v ? AT(both, 1, k) : column.v[k], data.v[k]);
    }
    return valid;
}

/* Compressed lines of `count` blocks in all, which lie one after another in `data`. */
static bool add_compressed(triplets *list, const scipy_parts *parts, int count, int height,
                           int width, orientation how) {
    const mat starts = parts->starts.matrix.dense, index = parts->indices.matrix.dense;
    const double *value = parts->data.matrix.dense.v;
    bool valid = starts.rows > 0 && starts.v[0] == 0 && index.rows == count;
    int k = 0;
    for (int line = 0; valid && line + 1 < starts.rows; line++) {
        valid = starts.v[line + 1] >= k && starts.v[line + 1] <= count;
        for (; valid && k < starts.v[line + 1]; k++) {
            for (int64_t e = 0; e < (int64_t)height * width && valid; e++) {
                const lldiv_t inside = lldiv(e, height);
                const double i = (double)line * height + (double)inside.rem,
                             j = index.v[k] * width + (double)inside.quot;
                valid = add_entry(list, how == AS_IS ? i : j, how == AS_IS ? j : i, *value++);
            }
        }
    }
    return valid && k == count;
}

static bool add_rows(triplets *list, const scipy_parts *parts) {
    return add_compressed(list, parts, parts->data.matrix.rows, 1, 1, AS_IS);
}

static bool add_columns(triplets *list, const scipy_parts *parts) {
    return add_compressed(list, parts, parts->data.matrix.rows, 1, 1, TRANSPOSED);
}

static bool add_blocks(triplets *list, const scipy_parts *parts) {
    const user_matrix *all = &parts->data.matrix;
    const int pages = max_int(parts->data.pages, 1);
    return add_compressed(list, parts, all->rows > 0 ? pages : 0, all->rows, all->cols / pages,
                          AS_IS);
}

/* A diagonal is stored by the columns of its entries, and is padded where it leaves the matrix. */
static bool add_diagonals(triplets *list, const scipy_parts *parts) {
    const mat data = parts->data.matrix.dense, offsets = parts->offsets.matrix.dense;
    for (int j = 0; j < data.cols && offsets.rows == data.rows; j++) {
        for (int k = 0; k < data.rows; k++) {
            add_entry(list, j - offsets.v[k], j, AT(data, k, j));
        }
    }
    return offsets.rows == data.rows || !data.v;
}

static layout *layout_named(bytes format) {
    static const struct {
        const char *name;
        layout *add;
    } layouts[] = {{"coo", add_coordinates},
                   {"csr", add_rows},
                   {"csc", add_columns},
                   {"bsr", add_blocks},
                   {"dia", add_diagonals}};
    for (int k = 0; k < LENGTH(layouts) && format.size >= 3; k++) {
        if (has_at(format, format.size - 3, layouts[k].name)) {
            return layouts[k].add;
        }
    }
    return NULL;
}

lyric_status assemble_scipy_sparse(file_array *result, const scipy_parts *parts,
                                   const read_request *request) {
    const mat shape = parts->shape.matrix.dense;
    const double entries = (double)parts->data.matrix.rows * parts->data.matrix.cols;
    layout *add = layout_named(parts->format);
    if (!add || shape.rows != 2) {
        return BAD_INPUT(request->error,
                         "this kind of sparse array is not read; save a matrix after tocsc()");
    }
    TRY(check_sparse_claim(shape.v[0], shape.v[1], entries, entries, request->error));
    triplets list = {.rows = (int)shape.v[0], .cols = (int)shape.v[1]};
    if (!add(&list, parts)) {
        triplets_free(&list);
        return REFUSE_DAMAGED_NPZ(request->error);
    }
    result->matrix = user_matrix_of_sparse(triplets_compress(request->memory, &list));
    return pool_status(request->memory, request->error);
}
