#include "lib/algebraic/schur.h"

#include <lapacke.h>

/* The triangular solve is recursive (Jonsson and Kågström), so that nearly all of it is dgemm, and
 * it forms only one triangle of X. LAPACK's blocked dtrsyl3 forms both, and takes over twice as
 * long. */
enum { LEAF = 16 };

static int lapack_work_size(int n) {
    return 80 * n + 8192;
}

schur schur_new(pool *memory, int n, monitor *run_monitor) {
    return (schur){.t = mat_new(memory, n, n),
                   .z = mat_new(memory, n, n),
                   .z_transposed = mat_new(memory, n, n),
                   .work = mat_new(memory, n, n),
                   .real = POOL_NEW(memory, double, n),
                   .imaginary = POOL_NEW(memory, double, n),
                   .lapack_work = POOL_NEW(memory, double, lapack_work_size(n)),
                   .monitor = run_monitor};
}

bool schur_factor(schur *form, const linop *j) {
    const mat t = form->t, z = form->z;
    linop_to_dense(t, 1, j);
    int selected = 0;
    if (!mat_is_finite(t) ||
        LAPACKE_dgees_work(LAPACK_COL_MAJOR, 'V', 'N', NULL, t.rows, t.v, t.ld, &selected,
                           form->real, form->imaginary, z.v, z.ld, form->lapack_work,
                           lapack_work_size(t.rows), NULL) != 0) {
        return false;
    }
    mat_transpose(form->z_transposed, z);
    form->monitor->products += 12.5; /* 25 n³ flops */
    return true;
}

void schur_even_blocks(schur *form) {
    const mat t = form->t;
    const int n = t.rows;
    for (int i = 0; i + 1 < n; i++) {
        if (AT(t, i + 1, i) != 0) {
            const double unit = ldexp(1, (ilogb(AT(t, i, i + 1)) - ilogb(AT(t, i + 1, i))) / 2);
            const mat grown[] = {mat_cols(t, i, 1), mat_cols(form->z, i, 1)},
                      shrunk[] = {mat_block(t, i, 0, 1, n),
                                  mat_block(form->z_transposed, i, 0, 1, n)};
            for (int k = 0; k < LENGTH(grown); k++) {
                mat_scale(grown[k], unit, grown[k]);
                mat_scale(shrunk[k], 1 / unit, shrunk[k]);
            }
        }
    }
}

/* A quasi-triangular matrix, cut near the middle but not through a 2×2 block. */
typedef struct {
    int k, rest;
    mat t11, t12, t22;
} halves;

static halves halve(mat t) {
    const int k = t.rows / 2 + (AT(t, t.rows / 2, t.rows / 2 - 1) != 0), rest = t.rows - k;
    return (halves){k, rest, mat_block(t, 0, 0, k, k), mat_block(t, 0, k, k, rest),
                    mat_block(t, k, k, rest, rest)};
}

/* a X + X bᵀ = c, in place. */
static bool solve_sylvester(mat c, mat a, mat b) {
    if (c.rows <= LEAF && c.cols <= LEAF) {
        double scale = 1;
        return LAPACKE_dtrsyl_work(LAPACK_COL_MAJOR, 'N', 'T', 1, c.rows, c.cols, a.v, a.ld, b.v,
                                   b.ld, c.v, c.ld, &scale) == 0 &&
               scale == 1;
    }
    if (c.rows >= c.cols) {
        const halves h = halve(a);
        const mat top = mat_block(c, 0, 0, h.k, c.cols);
        const mat bottom = mat_block(c, h.k, 0, h.rest, c.cols);
        const bool solved = solve_sylvester(bottom, h.t22, b);
        mat_mul(top, -1, h.t12, AS_IS, bottom, AS_IS, 1);
        return solved && solve_sylvester(top, h.t11, b);
    }
    const halves h = halve(b);
    const mat left = mat_cols(c, 0, h.k), right = mat_cols(c, h.k, h.rest);
    const bool solved = solve_sylvester(right, a, h.t22);
    mat_mul(left, -1, right, AS_IS, h.t12, TRANSPOSED, 1);
    return solved && solve_sylvester(left, a, h.t11);
}

/* t X + X tᵀ = c, in place. */
static bool solve_lyapunov(mat c, mat t, mat work) {
    if (c.rows <= LEAF) {
        const bool solved = solve_sylvester(c, t, t);
        mat_symmetrize(c);
        return solved;
    }
    const halves h = halve(t);
    const mat c11 = mat_block(c, 0, 0, h.k, h.k), c12 = mat_block(c, 0, h.k, h.k, h.rest);
    const mat c22 = mat_block(c, h.k, h.k, h.rest, h.rest), update = mat_reshape(work, h.k, h.k);
    if (!solve_lyapunov(c22, h.t22, work)) {
        return false;
    }
    mat_mul(c12, -1, h.t12, AS_IS, c22, AS_IS, 1);
    const bool solved = solve_sylvester(c12, h.t11, h.t22);
    mat_transpose(mat_block(c, h.k, 0, h.rest, h.k), c12);
    mat_mul(update, 1, h.t12, AS_IS, c12, TRANSPOSED, 0);
    mat_add_transpose(update, 1, NO_MAT);
    mat_add(c11, -1, update);
    return solved && solve_lyapunov(c11, h.t11, work);
}

bool schur_solve(const schur *form, mat c, double sigma) {
    /* In LAPACK's standard form the diagonal of T is the real parts of the eigenvalues. */
    for (int i = 0; i < c.rows; i++) {
        AT(form->t, i, i) = form->real[i] - sigma;
    }
    mat_congruence(c, form->z_transposed, c, 0, form->work);
    const bool solved = solve_lyapunov(c, form->t, form->work);
    mat_congruence(c, form->z, c, 0, form->work);
    form->monitor->products += 2 * CONGRUENCE_PRODUCTS + 0.5;
    return solved;
}
