#include "problems/wide_slope.h"

wide_slope *wide_slope_new(pool *memory, const form *plain, int count) {
    const int n = plain->n, m = plain->quadratic.f.cols, widest = max_int(n, m);
    wide_slope *self = POOL_NEW(memory, wide_slope, 1);
    struct wide_snapshot *at = POOL_NEW(memory, struct wide_snapshot, count);
    if (memory->exhausted) {
        return NULL;
    }
    for (int k = 0; k < count; k++) {
        at[k].factor = wide_new(memory, n, m);
        at[k].weight = wide_new(memory, m, m);
    }
    *self = (wide_slope){plain,
                         wide_new(memory, n, n),
                         at,
                         wide_new(memory, n, widest),
                         {wide_new(memory, n, widest), wide_new(memory, n, widest)}};
    return self;
}

void wide_slope_take(const wide_slope *self, int place, const snapshot *c) {
    struct wide_snapshot *at = &self->at[place];
    const term *quadratic = &self->plain->quadratic;
    at->rest = c;
    if (!quadratic->f.v) {
        return;
    }
    wide_set(at->factor, quadratic->f);
    wide_scale_sides(at->factor, self->plain->coordinates.right_inverse, 1, 0);
    mat_identity(at->weight.high, quadratic->multiple);
    if (quadratic->w.v && quadratic->spec.inverted) {
        inverse_apply(at->weight.high, &quadratic->w_inverse);
    } else if (quadratic->w.v) {
        mat_copy(at->weight.high, quadratic->w);
    }
}

static wide widened(const wide_slope *self, double alpha, const linop *m) {
    const wide y = wide_reshape(self->coefficient, m->n, m->n);
    linop_to_dense(y.high, alpha, m);
    mat_zero(y.low);
    return y;
}

/* F(x) is the symmetric part of 2 x Aᵀ + Q − x G x. */
void wide_slope_add(wide y, const wide_slope *self, int place, wide x) {
    const struct wide_snapshot *at = &self->at[place];
    const snapshot *c = at->rest;
    const int n = x.high.rows, m = at->factor.high.cols;
    wide_mul(y, 1, x, widened(self, 2, c->a), TRANSPOSED, 1);
    if (c->q.v) {
        const linop q = linop_of_dense(c->q);
        wide_add(y, 1, widened(self, 1, &q));
    }
    if (m > 0) {
        const wide xf = wide_reshape(self->work[0], n, m),
                   weighed = wide_reshape(self->work[1], n, m);
        wide_mul(xf, 1, x, at->factor, AS_IS, 0);
        wide_mul(weighed, 1, xf, at->weight, AS_IS, 0);
        wide_mul(y, -1, weighed, xf, TRANSPOSED, 1);
    } else if (c->g) {
        const wide xg = wide_reshape(self->work[0], n, n);
        wide_mul(xg, 1, x, widened(self, 1, c->g), AS_IS, 0);
        wide_mul(y, -1, xg, x, AS_IS, 1);
    }
    wide_symmetrize(y);
    self->plain->monitor->products += WIDE_PRODUCT_WORTH * (m > 0 ? 1 + 2.0 * m / n : 3);
}

lyric_status wide_slope_to_user(const wide_slope *self, mat user, gain *g, double t, wide x,
                                lyric_error *error) {
    wide_copy(self->spare, x);
    wide_scale_sides(self->spare, self->plain->coordinates.right_inverse, 1, 1);
    mat_copy(user, self->spare.high);
    mat_mirror(user);
    if (!g->k.v) {
        return LYRIC_OK;
    }
    TRY(term_at(&g->quadratic, t, error));
    const wide f = wide_reshape(self->coefficient, g->xf.rows, g->xf.cols);
    const wide xf = wide_reshape(self->work[0], g->xf.rows, g->xf.cols);
    wide_set(f, g->quadratic.f);
    wide_mul(xf, 1, self->spare, f, AS_IS, 0);
    mat_copy(g->xf, xf.high);
    return gain_finish(g, t, error);
}
