#include "problems/slope.h"

static bool g_varies(const form *f) {
    return weighted_varies(&f->parts.quadratic);
}

static bool q_varies(const form *f) {
    return weighted_varies(&f->parts.forcing) || (f->parts.cross && f->varies);
}

snapshot_storage snapshot_storage_new(pool *memory, const form *f) {
    const int n = f->n, width = f->g_room.u.cols;
    const bool factored = width > 0 && width <= n;
    return (snapshot_storage){
        .a = linop_of_dense(f->a_varies ? mat_new(memory, n, n) : NO_MAT),
        .g = linop_of_dense(g_varies(f) && !factored ? mat_new(memory, n, n) : NO_MAT),
        .factors = g_varies(f) && factored ? mat_new(memory, n, 2 * width) : NO_MAT,
        .q = q_varies(f) ? mat_new(memory, n, n) : NO_MAT};
}

static mat kept(mat value, mat room) {
    if (!value.v || !room.v) {
        return value;
    }
    mat_copy(room, value);
    return room;
}

lyric_status snapshot_take(snapshot *c, form *f, double s, const snapshot_storage *storage,
                           lyric_error *error) {
    TRY(form_at(f, s, error));
    c->s = s;
    c->a = &f->a;
    c->g = f->g.base != BASE_NONE ? &f->g : NULL;
    c->factors = f->g.u.cols > 0 ? mat_reshape(f->g.u, f->n, 2 * f->g.u.cols) : NO_MAT;
    c->multiple = f->quadratic.w.v ? 0 : f->quadratic.multiple;
    c->q = f->q.dense;
    if (storage) {
        if (storage->a.dense.v) {
            mat_copy(storage->a.dense, f->a_room.dense);
            c->a = &storage->a;
        }
        if (storage->g.dense.v && c->g) {
            mat_copy(storage->g.dense, f->g_room.dense);
            c->g = &storage->g;
        }
        c->factors = kept(c->factors, storage->factors);
        c->q = kept(c->q, storage->q);
    }
    return LYRIC_OK;
}

mat slope_work_new(pool *memory, const form *f, int extra) {
    return mat_new(memory, f->n + extra, f->n + max_int(f->n, 2 * f->g_room.u.cols));
}

/* y −= left rightᵀ, with half of the first n rows of `left`. */
ALWAYS_INLINE void subtract_feedback(mat y, mat left, mat right) {
    for (int j = 0; j < left.cols; j++) {
        for (int i = 0; i < y.cols; i++) {
            AT(left, i, j) /= 2;
        }
    }
    mat_mul(y, -1, left, AS_IS, right, TRANSPOSED, 1);
}

/* With W = X Aᵀ − X G X / 2, the slope of X is W + Wᵀ + Q. */
VECTORISED lyric_status slope_at(mat y, form *f, const snapshot *c, mat state, mat work,
                                 lyric_error *error) {
    const int n = f->n, m = c->factors.cols / 2;
    const mat x = mat_block(state, 0, 0, n, n), slope = mat_block(y, 0, 0, n, n);
    const bool whole = n <= LARGEST_WHOLE_SUM;
    const mat w = whole ? y : mat_reshape(mat_cols(work, work.cols - n, n), y.rows, n);
    linop_mul(w, 1, state, c->a, TRANSPOSED, 0);
    if (c->factors.v) {
        const int count = c->multiple != 0 ? m : 2 * m;
        const mat both = mat_reshape(work, state.rows, 2 * m), xv = mat_cols(both, m, m);
        mat_mul(mat_cols(both, 0, count), 1, state, AS_IS, mat_cols(c->factors, 0, count), AS_IS,
                0);
        if (count == m) {
            mat_scale(xv, c->multiple, mat_cols(both, 0, m));
        }
        subtract_feedback(w, xv, mat_block(both, 0, 0, n, m));
    } else if (c->g) {
        const mat weighed = mat_reshape(work, state.rows, n);
        linop_mul(weighed, 1, state, c->g, AS_IS, 0);
        subtract_feedback(w, weighed, x);
    }
    if (whole) {
        mat_add_transpose(slope, 1, c->q);
    } else {
        mat_add_transpose_lower(slope, mat_block(w, 0, 0, n, n), c->q);
        mat_copy(mat_block(y, n, 0, y.rows - n, n), mat_block(w, n, 0, y.rows - n, n));
    }
    f->meter->products +=
        linop_products(c->a) + 3.0 * m / n + (c->g ? 1 + linop_products(c->g) : 0);
    return form_add_nonlinear(f, slope, c->s, x, error);
}

void slope_jacobian(mat j, const snapshot *c, mat x, mat work) {
    const int m = c->factors.cols / 2;
    linop_to_dense(j, 1, c->a);
    if (c->factors.v) {
        const mat xu = mat_reshape(work, x.rows, m);
        mat_mul(xu, 1, x, AS_IS, mat_cols(c->factors, 0, m), AS_IS, 0);
        mat_mul(j, -1, xu, AS_IS, mat_cols(c->factors, m, m), TRANSPOSED, 1);
    } else if (c->g) {
        linop_mul(j, -1, x, c->g, AS_IS, 1);
    }
}

double slope_cost(const form *f) {
    const double feedback =
        f->g.base != BASE_NONE ? 1 + linop_cost(&f->g) : 3.0 * f->g.u.cols / f->n;
    return linop_cost(&f->a) + feedback + 40.0 / f->n;
}
