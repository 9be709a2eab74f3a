#include "tests/support/exact.h"

#include <arb_mat.h>
#include <stdlib.h>

static void load(arb_mat_t to, int row, int column, mat from, double sign, orientation how) {
    for (int j = 0; j < from.cols; j++) {
        for (int i = 0; i < from.rows; i++) {
            arb_set_d(arb_mat_entry(to, row + i, column + j),
                      sign * (how == TRANSPOSED ? AT(from, j, i) : AT(from, i, j)));
        }
    }
}

/* Whether every ball is far smaller than the rounding of the largest entry. */
static bool store(mat to, const arb_mat_t from, int column, bool vectorised) {
    double radius = 0;
    for (int j = 0; j < to.cols; j++) {
        for (int i = 0; i < to.rows; i++) {
            arb_srcptr entry = vectorised ? arb_mat_entry(from, i + j * to.rows, column)
                                          : arb_mat_entry(from, i, j);
            AT(to, i, j) = arf_get_d(arb_midref(entry), ARF_RND_NEAR);
            radius = fmax(radius, mag_get_d(arb_radref(entry)));
        }
    }
    return radius <= fmax(1e-25 * mat_max_abs(to), 1e-300);
}

/* exp [A⊕A b 0; 0 J] has φ_l(A⊕A) b in column N + l − 1, where J shifts (Al-Mohy and Higham). */
static bool phi_at(const mat *phi, int order, mat a, mat q, slong bits) {
    const int n = a.rows, size = n * n;
    arb_mat_t big, start, product;
    arb_t entry;
    arb_mat_init(big, size + order, size + order);
    arb_mat_init(start, size + order, 1);
    arb_mat_init(product, size + order, 1);
    arb_init(entry);
    for (int row = 0; row < size; row++) {
        const int i = row % n, j = row / n;
        for (int k = 0; k < 2 * n; k++) {
            arb_ptr to = arb_mat_entry(big, row, k < n ? k + j * n : i + (k - n) * n);
            arb_set_d(entry, k < n ? AT(a, i, k) : AT(a, j, k - n));
            arb_add(to, to, entry, bits);
        }
        arb_set_d(arb_mat_entry(big, row, size), AT(q, i, j));
        arb_set_d(arb_mat_entry(start, row, 0), AT(q, i, j));
    }
    for (int k = 1; k < order; k++) {
        arb_one(arb_mat_entry(big, size + k - 1, size + k));
    }
    arb_mat_exp(big, big, bits);
    arb_mat_mul(product, big, start, bits);
    bool sharp = store(phi[0], product, 0, true);
    for (int l = 1; l <= order; l++) {
        sharp = store(phi[l], big, size + l - 1, true) && sharp;
    }
    arb_clear(entry);
    arb_mat_clear(product);
    arb_mat_clear(start);
    arb_mat_clear(big);
    return sharp;
}

void exact_phi(const mat *phi, int order, mat a, mat q) {
    for (slong bits = 256; !phi_at(phi, order, a, q, bits);) {
        bits *= 2;
    }
    flint_cleanup();
}

/* [U; V] = exp(t [−Aᵀ G; Q A]) [I; X0], and X = Xᵀ = U⁻ᵀ Vᵀ. */
static bool riccati_at(mat x, mat a, mat g, mat q, mat x0, double t, slong bits) {
    const int n = a.rows;
    arb_mat_t h, start, both, u, v;
    arb_t time;
    arb_mat_init(h, 2L * n, 2L * n);
    arb_mat_init(start, 2L * n, n);
    arb_mat_init(both, 2L * n, n);
    arb_mat_init(u, n, n);
    arb_mat_init(v, n, n);
    arb_init(time);
    load(h, 0, 0, a, -1, TRANSPOSED);
    load(h, 0, n, g, 1, AS_IS);
    load(h, n, 0, q, 1, AS_IS);
    load(h, n, n, a, 1, AS_IS);
    arb_mat_one(start);
    load(start, n, 0, x0, 1, AS_IS);
    arb_set_d(time, t);
    arb_mat_scalar_mul_arb(h, h, time, bits);
    arb_mat_exp(h, h, bits);
    arb_mat_mul(both, h, start, bits);
    for (int k = 0; k < n * n; k++) {
        arb_set(arb_mat_entry(u, k % n, k / n), arb_mat_entry(both, k / n, k % n));
        arb_set(arb_mat_entry(v, k % n, k / n), arb_mat_entry(both, n + k / n, k % n));
    }
    const bool sharp = arb_mat_solve(v, u, v, bits) && store(x, v, 0, false);
    arb_clear(time);
    arb_mat_clear(v);
    arb_mat_clear(u);
    arb_mat_clear(both);
    arb_mat_clear(start);
    arb_mat_clear(h);
    return sharp;
}

void exact_riccati(mat x, mat a, mat g, mat q, mat x0, double t) {
    for (slong bits = 256; !riccati_at(x, a, g, q, x0, t, bits);) {
        bits *= 2;
    }
    flint_cleanup();
}

static long double scalar_phi(int l, long double z) {
    long double value = expl(z), factorial = 1;
    if (fabsl(z) > 4) {
        for (int k = 1; k <= l; factorial *= k++) {
            value = (value - 1 / factorial) / z;
        }
        return value;
    }
    value = 1;
    for (int k = l + 50; k > l; k--) {
        value = 1 + value * z / k;
    }
    return value / tgammal(l + 1);
}

/* m = s m s for the symmetric s, through two transposing products. */
static void transform(long double *m, const long double *s, long double *work, size_t n) {
    for (int side = 0; side < 2; side++) {
        const long double *from = side ? work : m;
        for (size_t k = 0; k < n * n; k++) {
            long double sum = 0;
            for (size_t i = 0; i < n; i++) {
                sum += from[k % n * n + i] * s[k / n * n + i];
            }
            (side ? m : work)[k] = sum;
        }
    }
}

void laplacian_phi(mat y, int l, double scale, mat q) {
    const size_t n = (size_t)q.rows;
    const long double angle = acosl(-1) / (q.rows + 1);
    long double *s = calloc(3 * n * n + n, sizeof *s);
    if (!s) {
        abort();
    }
    long double *m = s + n * n, *work = m + n * n, *lambda = work + n * n;
    for (size_t k = 0; k < n * n; k++) {
        const size_t i = k % n + 1, j = k / n + 1;
        s[k] = sqrtl(2.0L / (q.rows + 1)) * sinl(angle * (long double)(i * j % (2 * n + 2)));
        m[k] = AT(q, i - 1, j - 1);
        lambda[i - 1] =
            j > 1 ? lambda[i - 1] : -4 * scale * powl(sinl(angle * (long double)i / 2), 2);
    }
    transform(m, s, work, n);
    for (size_t k = 0; k < n * n; k++) {
        m[k] *= scalar_phi(l, lambda[k % n] + lambda[k / n]);
    }
    transform(m, s, work, n);
    for (size_t k = 0; k < n * n; k++) {
        AT(y, k % n, k / n) = (double)m[k];
    }
    free(s);
}
