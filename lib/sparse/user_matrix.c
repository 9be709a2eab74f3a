#include "lib/sparse/user_matrix.h"

#include <math.h>

/* Relative to its neighbours on the diagonal, an asymmetry this small is rounding: it allows for a
 * weight computed through an inverse, or printed with ten digits. */
#define ASYMMETRY_ALLOWED 1e-9

mat user_matrix_values(const user_matrix *a) {
    if (a->dense.v) {
        return a->dense;
    }
    const int count = (int)sparse_count(a->sparse);
    return mat_view(a->sparse.value, count, 1, count);
}

void user_matrix_to_dense(mat y, double alpha, const user_matrix *a, orientation how) {
    if (a->dense.v) {
        mat_orient(y, a->dense, how);
        if (alpha != 1) {
            mat_scale(y, alpha, y);
        }
    } else {
        mat_zero(y);
        sparse_add_to_dense(y, alpha, a->sparse, how);
    }
}

void user_matrix_to_triplets(triplets *list, int i, int j, double alpha, const user_matrix *a,
                             orientation how) {
    if (!a->dense.v) {
        triplets_add_sparse(list, i, j, alpha, a->sparse, how);
        return;
    }
    for (int c = 0; c < a->cols; c++) {
        for (int r = 0; r < a->rows; r++) {
            triplets_add(list, i + (how == TRANSPOSED ? c : r), j + (how == TRANSPOSED ? r : c),
                         alpha * AT(a->dense, r, c));
        }
    }
}

sparse user_matrix_to_sparse(pool *memory, const user_matrix *a, orientation how) {
    triplets list = {.rows = how == TRANSPOSED ? a->cols : a->rows,
                     .cols = how == TRANSPOSED ? a->rows : a->cols};
    user_matrix_to_triplets(&list, 0, 0, 1, a, how);
    return triplets_compress(memory, &list);
}

void user_matrix_mul(mat y, const user_matrix *a, orientation how, mat x) {
    if (a->dense.v) {
        mat_mul(y, 1, a->dense, how, x, AS_IS, 0);
    } else {
        sparse_mul(y, a->sparse, how, x);
    }
}

lyric_status user_matrix_check_finite(const user_matrix *a, const char *name, lyric_error *error) {
    const bool finite = mat_is_finite(user_matrix_values(a));
    for (int j = 0; j < a->cols && !finite; j++) {
        for (int k = 0; k < user_matrix_stored(a, j); k++) {
            const double value = user_matrix_stored_value(a, k, j);
            if (!isfinite(value)) {
                return BAD_INPUT(error, "%s has %s in row %d, column %d; entries must be finite",
                                 name, isnan(value) ? "NaN" : "Inf",
                                 user_matrix_stored_row(a, k, j) + 1, j + 1);
            }
        }
    }
    return LYRIC_OK;
}

lyric_status user_matrix_check_symmetric(const user_matrix *a, const char *name,
                                         lyric_error *error) {
    if (a->dense.v && mat_is_symmetric(a->dense)) {
        return LYRIC_OK;
    }
    const double noise = 16 * DBL_EPSILON * mat_max_abs(user_matrix_values(a));
    for (int j = 0; j < a->cols; j++) {
        for (int k = 0; k < user_matrix_stored(a, j); k++) {
            const int i = user_matrix_stored_row(a, k, j);
            const double below = user_matrix_stored_value(a, k, j),
                         above = user_matrix_entry(a, j, i);
            const double size = fabs(below) + sqrt(fabs(user_matrix_entry(a, i, i))) *
                                                  sqrt(fabs(user_matrix_entry(a, j, j)));
            if (fabs(below - above) > ASYMMETRY_ALLOWED * size + noise) {
                return BAD_INPUT(error,
                                 "%s must be symmetric, but %s(%d,%d) = %.12g and "
                                 "%s(%d,%d) = %.12g",
                                 name, name, i + 1, j + 1, below, name, j + 1, i + 1, above);
            }
        }
    }
    return LYRIC_OK;
}

lyric_status mat_import(mat y, const double *values, int ld, bool symmetric, const char *name,
                        lyric_error *error) {
    if (!values || ld < y.rows) {
        return BAD_INPUT(error, "%s needs an array with a leading dimension of at least %d", name,
                         y.rows);
    }
    const user_matrix given = user_matrix_of_dense(mat_view(values, y.rows, y.cols, ld));
    TRY(user_matrix_check_finite(&given, name, error));
    if (symmetric) {
        TRY(user_matrix_check_symmetric(&given, name, error));
    }
    mat_copy(y, given.dense);
    if (symmetric) {
        mat_symmetrize(y);
    }
    return LYRIC_OK;
}

lyric_status sparse_check_pattern(sparse a, const char *name, lyric_error *error) {
    if (!a.start || a.start[0] != 0 || (a.start[a.cols] > 0 && (!a.row || !a.value))) {
        return BAD_INPUT(error, "the sparse %s needs its three arrays, counted from 0", name);
    }
    for (int j = 0; j < a.cols; j++) {
        if (a.start[j + 1] < a.start[j]) {
            return BAD_INPUT(error, "the column starts of %s decrease at column %d", name, j);
        }
    }
    for (int64_t k = 0; k < sparse_count(a); k++) {
        if (a.row[k] < 0 || a.row[k] >= a.rows) {
            return BAD_INPUT(error, "%s has the row index %lld, outside 0 to %d", name,
                             (long long)a.row[k], a.rows - 1);
        }
    }
    return LYRIC_OK;
}

bool sparse_refill(sparse stored, sparse a) {
    for (int j = 0; j < a.cols; j++) {
        for (int64_t k = stored.start[j]; k < stored.start[j + 1]; k++) {
            stored.value[k] = 0;
        }
        for (int64_t k = a.start[j]; k < a.start[j + 1]; k++) {
            const int64_t place = sparse_find(stored, (int)a.row[k], j);
            if (place >= 0) {
                stored.value[place] += a.value[k];
            } else if (a.value[k] != 0) {
                return false;
            }
        }
    }
    return true;
}
