#include "problems/slope.h"

#include "problems/reduction.h"

/* Over this share of a step, the second difference of a smooth coefficient is below its rounding.
 */
#define NOISE_SPAN 1e-10
/* The passes over X beside the products take as long as a product of this order. */
#define ORDER_OF_OVERHEAD 40.0

snapshot_storage snapshot_storage_new(pool *memory, const form *f) {
    const unsigned varying = f->chain->varying;
    const int n = f->n, width = f->chain->g.u.cols;
    const bool factored = width > 0 && width <= n, extended = f->may_extend;
    return (snapshot_storage){
        .a = varying & PART_A ? wide_new_in(memory, n, n, extended) : NO_WIDE,
        .g = varying & PART_G && !factored ? wide_new_in(memory, n, n, extended) : NO_WIDE,
        .factors =
            varying & PART_G && factored ? wide_new_in(memory, n, 2 * width, extended) : NO_WIDE,
        .q = varying & PART_Q ? wide_new_in(memory, n, n, extended) : NO_WIDE};
}

static void keep(wide *value, wide workspace, bool extended) {
    if (value->high.v && workspace.high.v) {
        wide_copy(wide_in(workspace, extended), *value);
        *value = workspace;
    }
}

lyric_status snapshot_take(snapshot *c, form *f, double s, const snapshot_storage *storage,
                           lyric_error *error) {
    TRY(form_at(f, s, error));
    const reduction *r = f->chain;
    c->s = s;
    c->sparse_a = f->a.base == BASE_DENSE || (storage && f->a_varies) ? NULL : &f->a;
    c->a = r->a.dense;
    c->q = f->q.base != BASE_NONE ? r->q.dense : NO_WIDE;
    c->g = f->g.base != BASE_NONE ? r->g.dense : NO_WIDE;
    c->factors = f->g.u.cols > 0 ? r->g.factors : NO_WIDE;
    c->multiple = r->weights.r.high.v ? 0 : r->weights.quadratic.multiple;
    if (storage) {
        keep(&c->a, storage->a, f->extended);
        keep(&c->g, storage->g, f->extended);
        keep(&c->factors, storage->factors, f->extended);
        keep(&c->q, storage->q, f->extended);
    }
    return LYRIC_OK;
}

static int work_columns(const form *f) {
    return max_int(f->n, 2 * f->chain->g.u.cols);
}

wide slope_work_new(pool *memory, const form *f) {
    return wide_new_in(memory, f->n, f->n + work_columns(f), f->may_extend);
}

/* state G X = left rightᵀ */
typedef struct {
    mat left, right;
} feedback;

/* y = state b. Inputs often act on a few neighbouring states, so the other rows of b are left out.
 */
static void multiply_by_inputs(mat y, mat state, mat b) {
    int first = b.rows - 1, last = 0;
    for (int k = 0; k < b.cols; k++) {
        int top = 0, bottom = b.rows - 1;
        while (top < first && AT(b, top, k) == 0) {
            top++;
        }
        while (bottom > last && AT(b, bottom, k) == 0) {
            bottom--;
        }
        first = top, last = bottom;
    }
    const int count = max_int(1, last + 1 - first);
    mat_mul(y, 1, mat_cols(state, first, count), AS_IS, mat_block(b, first, 0, count, b.cols),
            AS_IS, 0);
}

/* Sets half = state Aᵀ, and returns the feedback in `work`. */
static feedback multiply_state(mat half, form *f, const snapshot *c, mat state, mat work) {
    const nonzero_pattern *pattern = &f->chain->a_pattern;
    const mat factors = c->factors.high, g = c->g.high;
    const int n = f->n, m = factors.cols / 2;
    f->monitor->products += !c->sparse_a * pattern->share + 3.0 * m / n + (g.v ? 2 : 0);
    if (c->sparse_a) {
        linop_mul(half, 1, state, c->sparse_a, TRANSPOSED, 0);
    } else {
        pattern_mul(half, state, c->a.high, pattern);
    }
    if (factors.v) {
        const int count = c->multiple != 0 ? m : 2 * m;
        const mat both = mat_reshape(work, state.rows, 2 * m), xv = mat_cols(both, m, m);
        multiply_by_inputs(mat_cols(both, 0, count), state, mat_cols(factors, 0, count));
        if (count == m) {
            mat_scale(xv, c->multiple, mat_cols(both, 0, m));
        }
        return (feedback){xv, mat_block(both, 0, 0, n, m)};
    }
    if (g.v) {
        const mat weighed = mat_reshape(work, state.rows, n);
        mat_mul(weighed, 1, state, AS_IS, g, AS_IS, 0);
        return (feedback){weighed, mat_block(state, 0, 0, n, n)};
    }
    return (feedback){0};
}

/* With half = X Aᵀ − X G X / 2, the slope of X is half + halfᵀ + Q. */
static void subtract_feedback(mat half, feedback part) {
    if (part.left.v) {
        const mat top = mat_block(part.left, 0, 0, half.cols, part.left.cols);
        mat_scale(top, 0.5, top);
        mat_mul(half, -1, part.left, AS_IS, part.right, TRANSPOSED, 1);
    }
}

lyric_status slope_at(mat y, form *f, const snapshot *c, mat x, mat work, lyric_error *error) {
    const bool whole = f->n <= LARGEST_WHOLE_SUM;
    const mat half = whole ? y : mat_cols(work, work.cols - f->n, f->n);
    subtract_feedback(half, multiply_state(half, f, c, x, work));
    if (whole) {
        mat_add_transpose(y, 1, c->q.high);
    } else {
        mat_add_transpose_lower(y, half, c->q.high);
    }
    return form_add_nonlinear(f, y, c->s, x, error);
}

tiled_slope tiled_slope_new(pool *memory, const form *f, mat state) {
    return (tiled_slope){.half = mat_new(memory, state.ld, state.cols),
                         .work = mat_new(memory, state.rows, work_columns(f)),
                         .forcing = POOL_NEW(memory, double, tiles_length(state))};
}

lyric_status tiled_slope_at(double *y, tiled_slope *self, form *f, double s, mat state,
                            lyric_error *error) {
    const int n = f->n;
    const mat half = mat_block(self->half, 0, 0, state.rows, state.cols);
    snapshot c;
    TRY(snapshot_take(&c, f, s, NULL, error));
    if (!self->has_forcing) {
        const mat forcing = mat_block(half, 0, 0, n, n);
        mat_zero(self->half);
        if (c.q.high.v) {
            mat_copy(forcing, c.q.high);
        }
        TRY(form_add_nonlinear(f, forcing, s, mat_block(state, 0, 0, n, n), error));
        tiles_from_mat(self->forcing, half);
        self->has_forcing = !(f->chain->varying & PART_Q) && !f->has_nonlinear;
    }
    feedback part = multiply_state(mat_cols(half, 0, n), f, &c, mat_cols(state, 0, n), self->work);
    if (part.left.cols > SMALL_RANK || c.g.high.v) {
        subtract_feedback(mat_cols(half, 0, n), part);
        part = (feedback){0};
    }
    tiles_from_half(y, half, part.left, part.right, self->forcing);
    return LYRIC_OK;
}

void slope_jacobian(wide j, const snapshot *c, wide x, wide work) {
    const int m = c->factors.high.cols / 2;
    wide_copy(j, c->a);
    if (m > 0) {
        const wide xu = wide_reshape(wide_in(work, j.low.v), x.high.rows, m);
        wide_mul(xu, 1, x, wide_cols(c->factors, 0, m), AS_IS, 0);
        wide_mul(j, -1, xu, wide_cols(c->factors, m, m), TRANSPOSED, 1);
    } else if (c->g.high.v) {
        wide_mul(j, -1, x, c->g, AS_IS, 1);
    }
}

/* The right-hand side is the symmetric part of x (A + J)ᵀ + Q. */
void slope_add_extended(wide y, wide j, const form *f, const snapshot *c, wide x, wide work) {
    const wide sum = wide_reshape(work, f->n, f->n);
    slope_jacobian(j, c, x, work);
    wide_copy(sum, j);
    wide_add(sum, 1, c->a);
    wide_mul(y, 1, x, sum, TRANSPOSED, 1);
    if (c->q.high.v) {
        wide_add(y, 1, c->q);
    }
    wide_symmetrize(y);
    f->monitor->products +=
        WIDE_PRODUCT_WORTH * (1 + (c->g.high.v != NULL) + (double)c->factors.high.cols / f->n);
}

/* Noise is measured, not modelled, by a difference in time. Its middle has other last bits of t,
 * and of X unless that is in double-double. Over a longer span it needs a higher order, to leave
 * nothing of what is smooth. Both are scaled to the same norm. */
lyric_status slope_noise(wide y, form *f, noise_sample at, wide x, wide other, wide j, wide work,
                         lyric_error *error) {
    static const struct {
        int count;
        double place[NOISE_SAMPLES], after[NOISE_SAMPLES]; /* the factor for the sum so far */
    } differences[] = {{3, {2, 1, 3}, {-2, 1, 0.5}}, {5, {3, 2, 4, 1, 5}, {-1.5, 1, -4, 1, 0.146}}};
    const timeline *axis = &f->time;
    const double s = at.s, delta = fmax(fmax(NOISE_SPAN * at.h, at.span), axis->margin);
    const double nudge = DBL_EPSILON * (s + (axis->is_coarse ? 0 : fabs(timeline_user(axis, s))));
    const int kind = at.span > 0;
    wide_zero(y);
    for (int k = 0; k < differences[kind].count; k++) {
        const double time = s + differences[kind].place[k] * delta + (k == 0) * nudge;
        if (f->extended) {
            snapshot c;
            TRY(snapshot_take(&c, f, time, NULL, error));
            slope_add_extended(y, j, f, &c, x, work);
        } else {
            mat_copy(other.high, x.high);
            if (k == 0) {
                mat_perturb(other.high, random_bits((uint64_t)(s / axis->resolution)));
            }
            TRY(form_rhs(f, j.high, time, other.high, error));
            mat_add(y.high, 1, j.high);
        }
        wide_scale(y, differences[kind].after[k]);
    }
    return LYRIC_OK;
}

double slope_cost(const form *f) {
    const double quadratic =
        f->g.base != BASE_NONE ? 1 + linop_cost(&f->g) : 3.0 * f->g.u.cols / f->n;
    const double saved = linop_products(&f->a) * (1 - f->chain->a_pattern.share);
    const double noise = CONGRUENCE_PRODUCTS * f->chain->noise.cols / f->n;
    return linop_cost(&f->a) - saved + quadratic + noise + ORDER_OF_OVERHEAD / f->n;
}
