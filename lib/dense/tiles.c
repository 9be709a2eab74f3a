#include "lib/dense/tiles.h"

#include "lib/dense/lanes.h"

_Static_assert((int)TILE_ORDER == LANES, "a column of a tile is one vector");
enum { TILE_LENGTH = TILE_ORDER * TILE_ORDER };

VECTORISED void tiles_from_mat(double *y, mat x) {
    for (int j = 0; j < x.cols; j += LANES) {
        for (int i = j; i < x.rows; i += LANES) {
#pragma GCC unroll 4
            for (int k = 0; k < LANES; k++, y += LANES) {
                LANES_AT(y) = LANES_AT(&AT(x, i, j + k));
            }
        }
    }
}

VECTORISED void tiles_from_half(double *y, mat half, mat left, mat right, const double *plus) {
    for (int j = 0; j < half.cols; j += LANES) {
        for (int i = j; i < half.rows; i += LANES, y += TILE_LENGTH, plus += TILE_LENGTH) {
            lanes tile[LANES] = {{0}};
            if (i < half.cols) {
                load_rows(tile, &AT(half, j, i), (size_t)half.ld);
            }
#pragma GCC unroll 4
            for (int k = 0; k < LANES; k++) {
                tile[k] += LANES_AT(&AT(half, i, j + k));
            }
            for (int r = 0; r < left.cols; r++) {
#pragma GCC unroll 4
                for (int k = 0; k < LANES; k++) {
                    tile[k] -= AT(right, j + k, r) * LANES_AT(&AT(left, i, r));
                }
            }
#pragma GCC unroll 4
            for (size_t k = 0; k < LANES; k++) {
                LANES_AT(y + k * LANES) = tile[k] + LANES_AT(plus + k * LANES);
            }
        }
    }
}

ALWAYS_INLINE void store_tile(mat y, int i, int j, const lanes *tile) {
#pragma GCC unroll 4
    for (int k = 0; k < LANES; k++) {
        LANES_AT(&AT(y, i, j + k)) = tile[k];
    }
}

/* Stores the tile at (i, j), and its mirror image. */
ALWAYS_INLINE void unfold(mat y, int i, int j, const lanes *tile) {
    store_tile(y, i, j, tile);
    if (i > j && i < y.cols) {
        lanes rows[LANES];
        transpose_lanes(rows, tile);
        store_tile(y, j, i, rows);
    }
}

VECTORISED void tiles_sum(mat y, const double *first, int count, const double *weights,
                          const double *const *terms) {
    size_t at = 0;
    lanes sum[2 * LANES];
    for (int j = 0; j < y.cols; j += LANES) {
        int i = j;
        for (; i + LANES < y.rows; i += 2 * LANES, at += (size_t)2 * TILE_LENGTH) {
            sum_lanes(sum, first, count, weights, terms, at, (size_t)2 * LANES);
            unfold(y, i, j, sum);
            unfold(y, i + LANES, j, sum + LANES);
        }
        if (i < y.rows) {
            sum_lanes(sum, first, count, weights, terms, at, LANES);
            unfold(y, i, j, sum);
            at += TILE_LENGTH;
        }
    }
}
