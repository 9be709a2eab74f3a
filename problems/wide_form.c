#include "problems/wide_form.h"

wide_form wide_form_new(pool *memory, const form *plain) {
    const equation_terms *parts = &plain->parts;
    const int n = plain->n, m = parts->has_gain ? parts->quadratic.width : 0;
    int widest = n;
    for (int k = 0; k < PLAIN_COUNT; k++) {
        const user_matrix *data = &plain->problem->matrices[k].data;
        widest = max_int(widest, max_int(data->rows, data->cols));
    }
    const int tallest = max_int(n, max_int(parts->forcing.width, parts->quadratic.width));
    return (wide_form){.plain = plain,
                       .a = wide_new(memory, n, n),
                       .g = wide_new(memory, n, n),
                       .q = wide_new(memory, n, n),
                       .e = parts->e ? wide_new(memory, n, n) : NO_WIDE,
                       .sensing = wide_new(memory, n, m),
                       .cross = wide_new(memory, n, m),
                       .factor = wide_new(memory, n, widest),
                       .weight = wide_new(memory, tallest, widest),
                       .work = {wide_new(memory, tallest, widest), wide_new(memory, n, widest)},
                       .pivots = POOL_NEW(memory, int, widest),
                       .row_sizes = POOL_NEW(memory, double, widest)};
}

/* op(c), in the front of `workspace`. */
static wide load(const wide_form *w, wide workspace, const coefficient *c, orientation how) {
    const wide y = how == TRANSPOSED ? wide_reshape(workspace, c->cols, c->rows)
                                     : wide_reshape(workspace, c->rows, c->cols);
    if (c->kind == FACTOR) {
        const wide l = wide_reshape(w->work[0], c->data.rows, c->data.cols);
        wide_set(l, c->data.dense);
        wide_mul_symmetric(y, 1, l, l, TRANSPOSED, 0);
        return y;
    }
    user_matrix_to_dense(y.high, 1, &c->data, how);
    mat_zero(y.low);
    if (c->low.v) {
        mat_orient(y.low, c->low, how);
    }
    if (lyric_matrix_is_symmetric(c->which)) {
        wide_symmetrize(y);
    }
    return y;
}

static lyric_status factorise(const wide_form *w, wide a, const coefficient *c,
                              lyric_error *error) {
    for (int i = 0; i < a.high.rows; i++) {
        w->row_sizes[i] = mat_max_abs(mat_block(a.high, i, 0, 1, a.high.cols));
    }
    return wide_lu_factor(a, w->pivots, w->row_sizes)
               ? LYRIC_OK
               : BAD_INPUT(error, "%s is singular", lyric_matrix_name(c->which));
}

/* y = b W, where `weight` holds W, or the LU factors of its inverse. */
static void weigh(const wide_form *w, wide y, wide b, const weighted *spec) {
    const wide weight = wide_reshape(w->weight, spec->width, spec->width);
    if (!spec->weight) {
        wide_copy(y, b);
    } else if (spec->inverted) {
        const wide turned = wide_reshape(w->work[0], b.high.cols, b.high.rows);
        wide_transpose(turned, b);
        wide_lu_solve(turned, weight, w->pivots);
        wide_transpose(y, turned);
    } else {
        wide_mul(y, 1, b, weight, AS_IS, 0);
    }
}

/* y = F W Fᵀ. F is left in `factor`, and F W in work[1]. */
static lyric_status load_term(const wide_form *w, wide y, const weighted *spec,
                              lyric_error *error) {
    wide_zero(y);
    if (spec->factor) {
        if (spec->weight) {
            const wide weight = load(w, w->weight, spec->weight, AS_IS);
            TRY(spec->inverted ? factorise(w, weight, spec->weight, error) : LYRIC_OK);
        }
        const wide f = load(w, w->factor, spec->factor, spec->how);
        const wide weighed = wide_reshape(w->work[1], f.high.rows, f.high.cols);
        weigh(w, weighed, f, spec);
        wide_mul_symmetric(y, 1, weighed, f, TRANSPOSED, 0);
    } else if (spec->weight) {
        load(w, y, spec->weight, AS_IS);
    } else if (spec->present) {
        wide_add_diagonal(y, 1);
    }
    return LYRIC_OK;
}

/* Completing the square: A −= S W Fᵀ and Q −= S W Sᵀ. */
static void load_gain(const wide_form *w) {
    const equation_terms *parts = &w->plain->parts;
    const int n = parts->n, m = parts->quadratic.width;
    wide_copy(w->sensing, wide_reshape(w->work[1], n, m));
    if (parts->cross) {
        const wide s = load(w, w->work[1], parts->cross, AS_IS);
        weigh(w, w->cross, s, &parts->quadratic);
        wide_mul(w->a, -1, w->cross, wide_reshape(w->factor, n, m), TRANSPOSED, 1);
        wide_mul_symmetric(w->q, -1, w->cross, s, TRANSPOSED, 1);
    }
}

/* s = Ê⁻¹ s Ê⁻ᵀ */
static void divide_both_sides(const wide_form *w, wide s, wide lu) {
    const wide turned = wide_reshape(w->work[0], s.high.rows, s.high.rows);
    wide_lu_solve(s, lu, w->pivots);
    wide_transpose(turned, s);
    wide_lu_solve(turned, lu, w->pivots);
    wide_copy(s, turned);
}

static lyric_status remove_mass(const wide_form *w, wide x, lyric_error *error) {
    const equation_terms *parts = &w->plain->parts;
    const wide lu = wide_reshape(w->weight, parts->n, parts->n);
    wide_copy(lu, load(w, w->e, parts->e, parts->how));
    TRY(factorise(w, lu, parts->e, error));
    wide_lu_solve(w->a, lu, w->pivots);
    divide_both_sides(w, w->q, lu);
    if (parts->backward) {
        divide_both_sides(w, x, lu);
    }
    return LYRIC_OK;
}

lyric_status wide_form_load(wide_form *w, wide x, lyric_error *error) {
    const equation_terms *parts = &w->plain->parts;
    const double *units = w->plain->coordinates.right_inverse;
    load(w, w->a, parts->a, parts->how);
    TRY(load_term(w, w->q, &parts->forcing, error));
    TRY(load_term(w, w->g, &parts->quadratic, error));
    if (parts->has_gain) {
        load_gain(w);
    }
    wide_zero(x);
    if (parts->initial) {
        load(w, x, parts->initial, AS_IS);
    }
    TRY(parts->e ? remove_mass(w, x, error) : LYRIC_OK);
    wide_scale_sides(w->a, units, -1, 1);
    wide_scale_sides(w->g, units, 1, 1);
    wide_scale_sides(w->q, units, -1, -1);
    wide_scale_sides(x, units, -1, -1);
    wide_symmetrize(w->g);
    wide_symmetrize(w->q);
    wide_symmetrize(x);
    return LYRIC_OK;
}

/* The right-hand side is the symmetric part of (A + J) x + Q. */
void wide_form_centre(const wide_form *w, wide j, wide y, wide x) {
    const wide sum = wide_reshape(w->work[0], x.high.rows, x.high.rows);
    wide_copy(j, w->a);
    wide_mul(j, -1, x, w->g, AS_IS, 1);
    wide_copy(sum, j);
    wide_add(sum, 1, w->a);
    wide_copy(y, w->q);
    wide_mul(y, 1, sum, x, AS_IS, 1);
    wide_symmetrize(y);
}

void wide_form_to_user(const wide_form *w, mat user, mat k, wide x) {
    const equation_terms *parts = &w->plain->parts;
    const int n = parts->n, m = w->sensing.high.cols;
    const wide exact = wide_reshape(w->work[0], n, n), xf = wide_reshape(w->work[1], n, m);
    wide_copy(exact, x);
    wide_scale_sides(exact, w->plain->coordinates.right_inverse, 1, 1);
    mat_copy(user, exact.high);
    mat_mirror(user);
    if (k.v) {
        const wide sum = wide_reshape(w->factor, n, m);
        wide_copy(sum, w->cross);
        wide_mul(parts->e ? xf : sum, 1, exact, w->sensing, AS_IS, parts->e ? 0 : 1);
        if (parts->e) {
            wide_mul(sum, 1, w->e, xf, AS_IS, 1);
        }
        mat_orient(k, sum.high, parts->how);
    }
}
