/* The solution map over a tiny step comes from a matrix exponential, and is doubled up to h. */
#include "tests/support/precise.h"

#include <arb_mat.h>

enum { MAX_MATRICES = 32, SHORT_STEP = 8 };

/* Matrices that are freed together. */
typedef struct {
    slong bits;
    int count;
    arb_mat_struct all[MAX_MATRICES];
} balls;

static arb_mat_struct *blank(balls *owner, slong rows, slong cols) {
    arb_mat_init(&owner->all[owner->count], rows, cols);
    return &owner->all[owner->count++];
}

static arb_mat_struct *loaded(balls *owner, mat from) {
    arb_mat_struct *to = blank(owner, from.rows, from.cols);
    for (int k = 0; k < from.rows * from.cols; k++) {
        arb_set_d(arb_mat_entry(to, k % from.rows, k / from.rows),
                  AT(from, k % from.rows, k / from.rows));
    }
    return to;
}

static arb_mat_struct *turned(balls *owner, const arb_mat_t from) {
    arb_mat_struct *to = blank(owner, arb_mat_ncols(from), arb_mat_nrows(from));
    arb_mat_transpose(to, from);
    return to;
}

/* Whether each ball is far smaller than the smallest double, or than what its entry is judged by:
 * the diagonal of a symmetric matrix, and otherwise the largest entry. */
static bool stored(mat to, const arb_mat_t from, bool symmetric) {
    for (int k = 0; k < to.rows * to.cols; k++) {
        const int i = k % to.rows, j = k / to.rows;
        AT(to, i, j) = arf_get_d(arb_midref(arb_mat_entry(from, i, j)), ARF_RND_NEAR);
    }
    const double largest = mat_max_abs(to);
    bool sharp = true;
    for (int k = 0; k < to.rows * to.cols; k++) {
        const int i = k % to.rows, j = k / to.rows;
        const double size =
            symmetric ? sqrt(fabs(AT(to, i, i))) * sqrt(fabs(AT(to, j, j))) : largest;
        const slong exponent = size > 0 ? ilogb(fmin(size, DBL_MAX)) - 64 : -1100;
        arb_srcptr entry = arb_mat_entry(from, i, j);
        sharp = sharp && (arb_rel_accuracy_bits(entry) > 64 ||
                          mag_cmp_2exp_si(arb_radref(entry), exponent) < 0);
    }
    return sharp;
}

/* Arb's own choice, a product by blocks of integers, can take minutes on entries of many sizes. */
static void multiply(arb_mat_t c, const arb_mat_t a, const arb_mat_t b, slong bits) {
    arb_mat_mul_classical(c, a, b, bits);
}

/* m = exp(m), for a norm below 2^−SHORT_STEP. Paterson and Stockmeyer's rule, in blocks of BLOCK.
 */
static void exponential(arb_mat_t m, balls *owner) {
    enum { BLOCK = 4 };
    const slong n = arb_mat_nrows(m), bits = owner->bits;
    const slong blocks = bits / SHORT_STEP / BLOCK + 1;
    arb_mat_struct *power[BLOCK + 1];
    for (int k = 0; k <= BLOCK; k++) {
        power[k] = blank(owner, n, n);
        k == 0 ? arb_mat_one(power[k]) : multiply(power[k], power[k - 1], m, bits);
    }
    arb_mat_zero(m);
    arb_mat_struct *weight = blank(owner, 1, 1);
    for (slong k = blocks * BLOCK - 1; k >= 0; k--) {
        if (k % BLOCK == BLOCK - 1) {
            multiply(m, m, power[BLOCK], bits);
        }
        arb_fac_ui(weight->entries, (ulong)k, bits);
        arb_inv(weight->entries, weight->entries, bits);
        arb_mat_scalar_addmul_arb(m, power[k % BLOCK], weight->entries, bits);
    }
    for (slong k = 0; k < n * n; k++) {
        arb_add_error_2exp_si(m->entries + k, -bits);
    }
}

typedef struct {
    arb_mat_struct *phi, *gamma, *offset, *w, *work[2];
    slong bits;
} solution_map;

/* w = (I + x Γ)⁻¹ */
static bool invert(const solution_map *m, const arb_mat_t x) {
    multiply(m->work[0], x, m->gamma, m->bits);
    arb_mat_one(m->work[1]);
    arb_mat_add(m->work[0], m->work[0], m->work[1], m->bits);
    return arb_mat_inv(m->w, m->work[0], m->bits);
}

/* y = H + Φ w x Φᵀ */
static void advance(const solution_map *m, arb_mat_t y, const arb_mat_t x) {
    multiply(m->work[0], m->w, x, m->bits);
    multiply(m->work[0], m->phi, m->work[0], m->bits);
    arb_mat_transpose(m->work[1], m->phi);
    multiply(m->work[0], m->work[0], m->work[1], m->bits);
    arb_mat_add(y, m->offset, m->work[0], m->bits);
}

static bool double_map(const solution_map *m) {
    if (!invert(m, m->offset)) {
        return false;
    }
    advance(m, m->offset, m->offset);
    multiply(m->w, m->w, m->phi, m->bits);
    multiply(m->work[0], m->work[1], m->gamma, m->bits);
    multiply(m->work[0], m->work[0], m->w, m->bits);
    arb_mat_add(m->gamma, m->gamma, m->work[0], m->bits);
    multiply(m->phi, m->phi, m->w, m->bits);
    return true;
}

static void copy_block(arb_mat_t to, slong to_row, slong to_col, const arb_mat_t from, slong row,
                       slong col, slong n) {
    for (slong k = 0; k < n * n; k++) {
        arb_set(arb_mat_entry(to, to_row + k % n, to_col + k / n),
                arb_mat_entry(from, row + k % n, col + k / n));
    }
}

/* From M = exp(h [−Aᵀ G; Q A]): Φ = M11⁻ᵀ, Γ = M11⁻¹ M12 and H = M21 M11⁻¹. `gamma` and `offset`
 * start as G and Q. */
static bool make_map(const solution_map *m, balls *owner, const arb_mat_t a, double h) {
    const slong n = arb_mat_nrows(a);
    arb_mat_struct *big = blank(owner, 2 * n, 2 * n);
    arb_mat_transpose(m->w, a);
    arb_mat_neg(m->w, m->w);
    copy_block(big, 0, 0, m->w, 0, 0, n);
    copy_block(big, 0, n, m->gamma, 0, 0, n);
    copy_block(big, n, 0, m->offset, 0, 0, n);
    copy_block(big, n, n, a, 0, 0, n);
    arb_mat_scalar_mul_arb(big, big, loaded(owner, mat_view(&h, 1, 1, 1))->entries, m->bits);
    mag_t norm;
    mag_init(norm);
    arb_mat_bound_inf_norm(norm, big);
    const int levels = max_int(0, (int)mag_get_d_log2_approx(norm) + 1 + SHORT_STEP);
    mag_clear(norm);
    arb_mat_scalar_mul_2exp_si(big, big, -levels);
    n > 8 ? exponential(big, owner) : arb_mat_exp(big, big, m->bits);
    copy_block(m->work[0], 0, 0, big, 0, 0, n);
    copy_block(m->gamma, 0, 0, big, 0, n, n);
    copy_block(m->offset, 0, 0, big, n, 0, n);
    bool regular = arb_mat_inv(m->w, m->work[0], m->bits);
    arb_mat_transpose(m->phi, m->w);
    multiply(m->gamma, m->w, m->gamma, m->bits);
    multiply(m->offset, m->offset, m->w, m->bits);
    for (int k = 0; k < levels && regular; k++) {
        regular = double_map(m);
    }
    return regular;
}

static bool solve_with(balls *owner, const mat *x, const mat *k, const filter *given, double h,
                       int count) {
    const slong n = given->a.rows, bits = owner->bits;
    const solution_map m = {blank(owner, n, n),
                            blank(owner, n, n),
                            blank(owner, n, n),
                            blank(owner, n, n),
                            {blank(owner, n, n), blank(owner, n, n)},
                            bits};
    arb_mat_struct *b = loaded(owner, given->b), *c = loaded(owner, given->c);
    arb_mat_struct *bq = blank(owner, n, given->b.cols), *rc = blank(owner, given->c.rows, n);
    arb_mat_struct *state = loaded(owner, given->x0), *gain = blank(owner, n, given->c.rows);
    multiply(bq, b, loaded(owner, given->q), bits);
    multiply(m.offset, bq, turned(owner, b), bits);
    bool sharp = arb_mat_solve(rc, loaded(owner, given->r), c, bits);
    const arb_mat_struct *sensing = turned(owner, rc);
    multiply(m.gamma, sensing, c, bits);
    sharp = sharp && make_map(&m, owner, loaded(owner, given->a), h);
    for (int i = 0; i < count && sharp; i++) {
        if (i > 0 && (sharp = invert(&m, state))) {
            advance(&m, state, state);
        }
        multiply(gain, state, sensing, bits);
        sharp = sharp && stored(x[i], state, true) && stored(k[i], gain, false);
    }
    return sharp;
}

bool precise_filter(const mat *x, const mat *k, const filter *given, double h, int count) {
    const slong most = given->a.rows > 32 ? 1024 : given->a.rows > 8 ? 2048 : 16384;
    bool sharp = false;
    for (slong bits = 256; bits <= most && !sharp; bits *= 2) {
        balls owner = {.bits = bits};
        sharp = solve_with(&owner, x, k, given, h, count);
        while (owner.count > 0) {
            arb_mat_clear(&owner.all[--owner.count]);
        }
    }
    flint_cleanup();
    return sharp;
}
