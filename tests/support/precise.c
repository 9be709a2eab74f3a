/* The solution map over a tiny step comes from Arb's exponential, and is doubled up to h. */
#include "tests/support/precise.h"

#include <arb_mat.h>

enum { MAX_MATRICES = 24 };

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

/* Whether each ball is far smaller than its entry, or than the smallest double. */
static bool stored(mat to, const arb_mat_t from) {
    bool sharp = true;
    for (int k = 0; k < to.rows * to.cols; k++) {
        arb_srcptr entry = arb_mat_entry(from, k % to.rows, k / to.rows);
        AT(to, k % to.rows, k / to.rows) = arf_get_d(arb_midref(entry), ARF_RND_NEAR);
        sharp = sharp && (arb_rel_accuracy_bits(entry) > 64 ||
                          mag_cmp_2exp_si(arb_radref(entry), -1100) < 0);
    }
    return sharp;
}

typedef struct {
    arb_mat_struct *phi, *gamma, *offset, *w, *work[2];
    slong bits;
} solution_map;

/* w = (I + x Γ)⁻¹ */
static bool invert(const solution_map *m, const arb_mat_t x) {
    arb_mat_mul(m->work[0], x, m->gamma, m->bits);
    arb_mat_one(m->work[1]);
    arb_mat_add(m->work[0], m->work[0], m->work[1], m->bits);
    return arb_mat_inv(m->w, m->work[0], m->bits);
}

/* y = H + Φ w x Φᵀ */
static void advance(const solution_map *m, arb_mat_t y, const arb_mat_t x) {
    arb_mat_mul(m->work[0], m->w, x, m->bits);
    arb_mat_mul(m->work[0], m->phi, m->work[0], m->bits);
    arb_mat_transpose(m->work[1], m->phi);
    arb_mat_mul(m->work[0], m->work[0], m->work[1], m->bits);
    arb_mat_add(y, m->offset, m->work[0], m->bits);
}

static bool double_map(const solution_map *m) {
    if (!invert(m, m->offset)) {
        return false;
    }
    advance(m, m->offset, m->offset);
    arb_mat_mul(m->w, m->w, m->phi, m->bits);
    arb_mat_mul(m->work[0], m->work[1], m->gamma, m->bits);
    arb_mat_mul(m->work[0], m->work[0], m->w, m->bits);
    arb_mat_add(m->gamma, m->gamma, m->work[0], m->bits);
    arb_mat_mul(m->phi, m->phi, m->w, m->bits);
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
    const int levels = max_int(0, (int)mag_get_d_log2_approx(norm) + 1);
    mag_clear(norm);
    arb_mat_scalar_mul_2exp_si(big, big, -levels);
    arb_mat_exp(big, big, m->bits);
    copy_block(m->work[0], 0, 0, big, 0, 0, n);
    copy_block(m->gamma, 0, 0, big, 0, n, n);
    copy_block(m->offset, 0, 0, big, n, 0, n);
    bool regular = arb_mat_inv(m->w, m->work[0], m->bits);
    arb_mat_transpose(m->phi, m->w);
    arb_mat_mul(m->gamma, m->w, m->gamma, m->bits);
    arb_mat_mul(m->offset, m->offset, m->w, m->bits);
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
    arb_mat_mul(bq, b, loaded(owner, given->q), bits);
    arb_mat_mul(m.offset, bq, turned(owner, b), bits);
    bool sharp = arb_mat_solve(rc, loaded(owner, given->r), c, bits);
    const arb_mat_struct *sensing = turned(owner, rc);
    arb_mat_mul(m.gamma, sensing, c, bits);
    sharp = sharp && make_map(&m, owner, loaded(owner, given->a), h);
    for (int i = 0; i < count && sharp; i++) {
        if (i > 0 && (sharp = invert(&m, state))) {
            advance(&m, state, state);
        }
        arb_mat_mul(gain, state, sensing, bits);
        sharp = sharp && stored(x[i], state) && stored(k[i], gain);
    }
    return sharp;
}

bool precise_filter(const mat *x, const mat *k, const filter *given, double h, int count) {
    bool sharp = false;
    for (slong bits = 512; bits <= (given->a.rows > 8 ? 2048 : 16384) && !sharp; bits *= 2) {
        balls owner = {.bits = bits};
        sharp = solve_with(&owner, x, k, given, h, count);
        while (owner.count > 0) {
            arb_mat_clear(&owner.all[--owner.count]);
        }
    }
    flint_cleanup();
    return sharp;
}
