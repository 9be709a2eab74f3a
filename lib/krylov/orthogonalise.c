/* Block Gram-Schmidt, done twice, with deflation. */
#include "lib/krylov/space.h"

/* What is left of a unit column after the first pass is rounding if it is this short. */
#define DEPENDENT 1e-13

void project_out(mat w, mat basis, mat coefficients) {
    if (basis.cols > 0 && w.cols > 0) {
        const mat c = mat_block(coefficients, 0, 0, basis.cols, w.cols);
        mat_mul(c, 1, basis, TRANSPOSED, w, AS_IS, 0);
        mat_mul(w, -1, basis, AS_IS, c, AS_IS, 1);
    }
}

/* Normalises the columns, against each other too if asked, and drops those that are too short. */
static mat keep_longer_than(double shortest, mat w, bool mutually, mat coefficients) {
    int kept = 0;
    for (int j = 0; j < w.cols; j++) {
        const mat column = mat_cols(w, j, 1);
        for (int pass = 0; pass < 2 && mutually; pass++) {
            project_out(column, mat_cols(w, 0, kept), coefficients);
        }
        const double length = mat_norm(column);
        if (length > shortest) {
            mat_scale(mat_cols(w, kept++, 1), 1 / length, column);
        }
    }
    return mat_cols(w, 0, kept);
}

lyric_status orthogonalise_on(mat *w, mat basis, mat coefficients, const constraint *rule,
                              lyric_error *error) {
    constraint_clear(rule, *w);
    *w = keep_longer_than(DBL_MIN, *w, false, coefficients);
    project_out(*w, basis, coefficients);
    *w = keep_longer_than(DEPENDENT, *w, true, coefficients);
    TRY(constraint_restore(rule, *w, error));
    project_out(*w, basis, coefficients);
    *w = keep_longer_than(0.25, *w, true, coefficients);
    return LYRIC_OK;
}

int orthogonalise(mat w, mat basis, mat coefficients) {
    orthogonalise_on(&w, basis, coefficients, NULL, NULL);
    return w.cols;
}
