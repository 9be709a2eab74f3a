/* Assembling a sparse matrix from entries in any order. */
#include "lib/sparse/sparse.h"

#include <stdlib.h>

void triplets_add(triplets *list, int i, int j, double value) {
    if (value == 0 || list->exhausted) {
        return;
    }
    if (list->count == list->capacity) {
        const size_t capacity = 2 * list->capacity + 64;
        struct triplet *entries = realloc(list->entries, capacity * sizeof *entries);
        if (!entries) {
            list->exhausted = true;
            return;
        }
        list->entries = entries;
        list->capacity = capacity;
    }
    list->entries[list->count++] = (struct triplet){i, j, value};
}

void triplets_add_sparse(triplets *list, int i, int j, double alpha, sparse a, orientation how) {
    for (int c = 0; c < a.cols; c++) {
        for (int64_t k = a.start[c]; k < a.start[c + 1]; k++) {
            const int r = (int)a.row[k];
            triplets_add(list, i + (how == TRANSPOSED ? c : r), j + (how == TRANSPOSED ? r : c),
                         alpha * a.value[k]);
        }
    }
}

/* A stable counting sort by row or by column. `next` holds buckets + 1 zeros. */
static void sort_by(struct triplet *to, const struct triplet *from, size_t count, bool by_row,
                    size_t *next, int buckets) {
    for (size_t k = 0; k < count; k++) {
        next[(by_row ? from[k].i : from[k].j) + 1]++;
    }
    for (int b = 0; b < buckets; b++) {
        next[b + 1] += next[b];
    }
    for (size_t k = 0; k < count; k++) {
        to[next[by_row ? from[k].i : from[k].j]++] = from[k];
    }
}

static void merge_sorted(sparse y, const struct triplet *entries, size_t count) {
    size_t k = 0;
    int64_t filled = 0;
    for (int j = 0; j < y.cols; j++) {
        for (; k < count && entries[k].j == j; k++) {
            if (filled == y.start[j] || y.row[filled - 1] != entries[k].i) {
                y.row[filled++] = entries[k].i;
            }
            y.value[filled - 1] += entries[k].value;
        }
        y.start[j + 1] = filled;
    }
}

sparse triplets_compress(pool *memory, triplets *list) {
    pool scratch = {0};
    const sparse y = sparse_new(memory, list->rows, list->cols, (int64_t)list->count);
    struct triplet *by_row = POOL_NEW(&scratch, struct triplet, list->count);
    size_t *row_offsets = POOL_NEW(&scratch, size_t, (size_t)list->rows + 1);
    size_t *column_offsets = POOL_NEW(&scratch, size_t, (size_t)list->cols + 1);
    memory->exhausted = memory->exhausted || scratch.exhausted || list->exhausted;
    if (!memory->exhausted && list->count > 0) {
        sort_by(by_row, list->entries, list->count, true, row_offsets, list->rows);
        sort_by(list->entries, by_row, list->count, false, column_offsets, list->cols);
        merge_sorted(y, list->entries, list->count);
    }
    pool_free(&scratch);
    triplets_free(list);
    return y;
}

void triplets_free(triplets *list) {
    free(list->entries);
    *list = (triplets){.rows = list->rows, .cols = list->cols};
}
