#include "lib/sparse/sparse.h"

#include <math.h>

sparse sparse_new(pool *memory, int rows, int cols, int64_t capacity) {
    return (sparse){rows, cols, POOL_NEW(memory, int64_t, (size_t)cols + 1),
                    POOL_NEW(memory, int64_t, capacity), POOL_NEW(memory, double, capacity)};
}

sparse sparse_identity(pool *memory, int n, double diagonal) {
    const sparse y = sparse_new(memory, n, n, n);
    for (int j = 0; j < n && diagonal != 0 && !memory->exhausted; j++) {
        y.start[j + 1] = j + 1;
        y.row[j] = j;
        y.value[j] = diagonal;
    }
    return y;
}

bool sparse_from_dense(sparse y, int64_t capacity, mat x, orientation how) {
    int64_t count = 0;
    for (int j = 0; j < y.cols; j++) {
        for (int i = 0; i < y.rows; i++) {
            const double value = how == TRANSPOSED ? AT(x, j, i) : AT(x, i, j);
            if (value != 0) {
                if (count == capacity) {
                    return false;
                }
                y.row[count] = i;
                y.value[count++] = value;
            }
        }
        y.start[j + 1] = count;
    }
    return true;
}

void sparse_add_to_dense(mat y, double alpha, sparse a, orientation how) {
    for (int j = 0; j < a.cols; j++) {
        for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
            *(how == TRANSPOSED ? &AT(y, j, a.row[k]) : &AT(y, a.row[k], j)) += alpha * a.value[k];
        }
    }
}

void sparse_mul(mat y, sparse a, orientation how, mat x) {
    mat_zero(y);
    for (int c = 0; c < x.cols; c++) {
        const double *in = &AT(x, 0, c);
        double *out = &AT(y, 0, c);
        for (int j = 0; j < a.cols; j++) {
            for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
                if (how == TRANSPOSED) {
                    out[j] += a.value[k] * in[a.row[k]];
                } else {
                    out[a.row[k]] += a.value[k] * in[j];
                }
            }
        }
    }
}

int64_t sparse_find(sparse a, int i, int j) {
    int64_t low = a.start[j], high = a.start[j + 1];
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (a.row[middle] < i) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < a.start[j + 1] && a.row[low] == i ? low : -1;
}

double sparse_entry(sparse a, int i, int j) {
    const int64_t place = sparse_find(a, i, j);
    return place < 0 ? 0 : a.value[place];
}

bool sparse_is_symmetric(sparse a) {
    for (int j = 0; j < a.cols; j++) {
        const double diagonal = sparse_entry(a, j, j);
        for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
            const int i = (int)a.row[k];
            if (differ_beyond_rounding(a.value[k], sparse_entry(a, j, i), sparse_entry(a, i, i),
                                       diagonal)) {
                return false;
            }
        }
    }
    return true;
}

bool sparse_is_identity(sparse a) {
    for (int j = 0; j < a.cols; j++) {
        if (a.start[j + 1] != j + 1 || a.row[j] != j || a.value[j] != 1) {
            return false;
        }
    }
    return true;
}

void sparse_scale(sparse a, const double *left, const double *right) {
    for (int j = 0; j < a.cols; j++) {
        for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
            a.value[k] *= left[a.row[k]] * right[j];
        }
    }
}
