/* Errors as large as those that rounding has put into a projection, so that two solves show what
 * they do. */
#include "lib/krylov/space.h"

/* Rounding in a sum of n terms that cancel is about 1/√n of the rounding of their norm. An exact
 * zero comes from structure, and has none. */
void perturb_projected_columns(mat small, mat columns, orientation how, uint64_t seed) {
    for (int j = 0; j < columns.cols && seed; j++) {
        const double noise = mat_norm(mat_cols(columns, j, 1)) / sqrt(columns.rows);
        for (int i = 0; i < (how == TRANSPOSED ? small.cols : small.rows); i++) {
            double *entry = how == TRANSPOSED ? &AT(small, j, i) : &AT(small, i, j);
            *entry +=
                *entry == 0 ? 0 : 2 * DBL_EPSILON * random_uniform(&seed) * (noise + fabs(*entry));
        }
    }
}

/* Likewise for Vᵀ M V, where the terms are as large as M is in the states that each column lives
 * in. Solves with an E that is not definite add their own. `root` has room for a column of V. */
void perturb_projected_square(mat small, const krylov_space *space, sparse m, double *root,
                              uint64_t seed) {
    const mat v = space->basis, sums = mat_view(root, v.rows, 1, v.rows);
    double *noise = space->coefficients.v;
    for (int i = 0; i < v.rows; i++) {
        const int count = (int)(m.start[i + 1] - m.start[i]);
        root[i] = mat_norm_1(mat_view(m.value + m.start[i], count, 1, count));
    }
    const double peak = mat_max_abs(sums) + TINY;
    for (int j = 0; j < v.cols; j++) {
        double squares = 0;
        for (int i = 0; i < v.rows; i++) {
            const double size = root[i] / peak * AT(v, i, j) * AT(v, i, j);
            squares += size * size;
        }
        noise[j] =
            sqrt(space->mass != E_GENERAL ? peak * sqrt(squares)
                                          : mat_norm(mat_cols(small, j, 1)) / sqrt(v.rows) /
                                                shifted_report(space->mass_solver).pivot_ratio);
    }
    mat_perturb(small, seed);
    for (int j = 0; j < v.cols; j++) {
        for (int i = j; i < v.cols; i++) {
            const double change = DBL_EPSILON * random_uniform(&seed) * noise[i] * noise[j];
            AT(small, i, j) += AT(small, i, j) == 0 ? 0 : change;
            AT(small, j, i) += AT(small, j, i) == 0 || i == j ? 0 : change;
        }
    }
}
