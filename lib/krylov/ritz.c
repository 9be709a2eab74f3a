/* The eigenproblem of the projected pencil. */
#include "lib/dense/eigen.h"
#include "lib/dense/factor.h"
#include "lib/krylov/space.h"

#include <lapacke.h>

/* A left Ritz vector with less than this of the first block belongs to what rounding has brought
 * in. */
#define UNEXCITED 1e-6

/* Sets h = L⁻¹ (Vᵀ A V) L⁻ᵀ, where Vᵀ E V = L Lᵀ. l is absent unless E is definite. */
static lyric_status standard_form(mat *h, mat *l, const krylov_space *space, pool *memory,
                                  lyric_error *error) {
    const int r = space->basis.cols;
    *h = mat_duplicate(memory, mat_block(space->a_projected, 0, 0, r, r));
    *l = space->mass == E_DEFINITE ? mat_new(memory, r, r) : NO_MAT;
    TRY(pool_status(memory, error));
    if (l->v) {
        mat_copy(*l, mat_block(space->e_projected, 0, 0, r, r));
        if (!cholesky_factor(*l)) {
            return SOLVER_FAILED(error, "E is too ill-conditioned to be projected");
        }
        lower_solve(*h, *l, AS_IS);
        lower_solve_right(*h, *l, TRANSPOSED);
    }
    return LYRIC_OK;
}

/* h is overwritten, and `left` may be absent. */
static lyric_status decompose(mat values, mat left, mat h, bool symmetric, lyric_error *error) {
    const bool converged =
        symmetric ? LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', h.rows, h.v, h.ld, values.v) == 0
                  : eigen_decompose(values, left, NO_MAT, h);
    return converged ? LYRIC_OK : SOLVER_FAILED(error, "the projected eigenproblem failed");
}

lyric_status ritz_values(mat values, const krylov_space *space, pool *memory, lyric_error *error) {
    mat h = NO_MAT, l = NO_MAT;
    TRY(standard_form(&h, &l, space, memory, error));
    return decompose(values, NO_MAT, h, space->symmetric, error);
}

/* If the orthonormal W spans left eigenvectors, then H − σ W Wᵀ has their eigenvalues moved by σ,
 * and no others. */
lyric_status damp_spurious_modes(mat projected, const krylov_space *space, bool all, pool *memory,
                                 lyric_error *error) {
    const int r = space->basis.cols, known = space->locked, rest = r - known;
    if (space->symmetric || rest == 0) {
        return LYRIC_OK;
    }
    const mat values = mat_new(memory, rest, 2), vectors = mat_new(memory, r, rest),
              work = mat_new(memory, rest, 1);
    const mat left = mat_block(vectors, known, 0, rest, rest);
    mat h = NO_MAT, l = NO_MAT, w = mat_cols(vectors, 0, 0);
    TRY(standard_form(&h, &l, space, memory, error));
    TRY(decompose(values, left, mat_block(h, known, known, rest, rest), false, error));
    double abscissa = 0;
    for (int k = 0, parts = 1; k < rest; k += parts) {
        parts = 1 + (AT(values, k, 1) != 0);
        const double excitation =
            mat_norm(mat_block(left, 0, k, min_int(space->width, rest), parts));
        if (values.v[k] > 0 && (all || excitation < UNEXCITED)) {
            abscissa = fmax(abscissa, values.v[k]);
            for (int j = k; j < k + parts; j++) {
                mat_copy(mat_cols(vectors, w.cols++, 1), mat_cols(vectors, j, 1));
            }
        }
    }
    w.cols = orthogonalise(w, NO_MAT, work);
    if (w.cols > 0) {
        if (l.v) {
            lower_multiply(w, l, AS_IS);
        }
        mat_mul(projected, -2 * abscissa, w, AS_IS, w, TRANSPOSED, 1);
    }
    return LYRIC_OK;
}
