/* Choosing between a dense X and a projection. */
#include "solvers/solve.h"

/* Below this order a dense solve takes a second or so, and is exact. */
enum { SMALLEST_PROJECTED = 500 };
/* A projection needs some 40 blocks, and pays while they stay well below n. */
enum { STATES_PER_COLUMN = 100 };

/* A matrix with more non-zeros than this share would fill its sparse factors. */
#define SPARSE_SHARE 0.05

static double dense_bytes(int n, const lyric_options *options) {
    return 8.0 * n * n * method_in(options)->arrays;
}

bool dense_fits(int n, const lyric_options *options) {
    return dense_bytes(n, options) <= memory_limit();
}

static bool is_sparse_constant(const coefficient *c) {
    if (!c) {
        return true;
    }
    if (coefficient_varies(c)) {
        return false; /* release 1.0.0 gave X for it, on which programs may rely */
    }
    const mat values = user_matrix_values(&c->data);
    double count = 0;
    for (int j = 0; j < values.cols; j++) {
        for (int i = 0; i < values.rows; i++) {
            count += AT(values, i, j) != 0;
        }
    }
    return count <= SPARSE_SHARE * c->rows * c->cols;
}

lyric_status storage_choose(lyric_storage *storage, const equation_terms *parts,
                            const lyric_problem *problem, const lyric_options *options,
                            const char *need, lyric_error *error) {
    const int n = parts->n;
    *storage = options->storage == LYRIC_STORAGE_LOW_RANK ? options->storage : LYRIC_STORAGE_DENSE;
    if (*storage == LYRIC_STORAGE_DENSE && n < SMALLEST_PROJECTED) {
        return LYRIC_OK;
    }
    lyric_error obstacle;
    const bool projectable = (need ? BAD_INPUT(&obstacle, "%s", need)
                                   : projection_applies(parts, problem, &obstacle)) == LYRIC_OK;
    if (*storage == LYRIC_STORAGE_LOW_RANK) {
        return projectable ? LYRIC_OK
                           : BAD_INPUT(error, "storage low_rank needs %s", obstacle.message);
    }
    const bool fits = dense_fits(n, options);
    if (options->storage == LYRIC_STORAGE_AUTO && projectable &&
        (!fits || (projection_width(parts) <= n / STATES_PER_COLUMN &&
                   is_sparse_constant(parts->a) && is_sparse_constant(parts->e)))) {
        *storage = LYRIC_STORAGE_LOW_RANK;
        return LYRIC_OK;
    }
    if (fits) {
        return LYRIC_OK;
    }
    return BAD_INPUT(error,
                     "a dense solution with n = %d needs %.3g GB of memory, and there are %.3g GB; "
                     "%s%s",
                     n, dense_bytes(n, options) / 1e9, memory_limit() / 1e9,
                     projectable ? "this problem is low rank, so use storage: low_rank or auto"
                                 : "to be low rank (storage: low_rank) it needs ",
                     projectable ? "" : obstacle.message);
}
