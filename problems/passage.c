#include "problems/passage.h"

/* A sum that has cancelled to this share of its terms is zero, but for the rounding of the data. */
#define VANISHED 1e-12

passage *passage_new(pool *memory, const equation_terms *parts, const coordinates *c) {
    const int n = parts->n, m = gain_width(parts), p = parts->forcing.width;
    passage *self = c->is_singular && m > 0 ? POOL_NEW(memory, passage, 1) : NULL;
    if (self) {
        *self =
            (passage){parts,
                      c,
                      wide_new(memory, p + m, n),
                      wide_new(memory, p + m, m),
                      wide_new(memory, n, m),
                      mat_new(memory, p, p),
                      mat_new(memory, max_int(n, p + m), 2),
                      {mat_new(memory, max_int(n, p + m), 2), mat_new(memory, n, max_int(p, m))},
                      tracked_new(memory, max_int(n, p + m), 1)};
    }
    return memory->exhausted ? NULL : self;
}

/* The first column of y becomes a times that of x, and the second the sizes of its terms. */
static void multiply_with_sizes(mat y, mat a, mat x) {
    mat_zero(mat_block(y, 0, 0, a.rows, 2));
    for (int k = 0; k < a.cols; k++) {
        for (int i = 0; i < a.rows; i++) {
            AT(y, i, 0) += AT(a, i, k) * AT(x, k, 0);
            AT(y, i, 1) += fabs(AT(a, i, k) * AT(x, k, 1));
        }
    }
}

/* Whether the cost, or the noise, sees that derivative of the column u. */
static bool is_seen(const passage *self, mat u, int order) {
    const dense_pencil *modes = &self->coordinates->pencil;
    const int n = u.rows, rows = self->seen.high.rows;
    mat x = self->sizes, y = self->images[0];
    mat_copy(mat_block(x, 0, 0, n, 1), u);
    mat_copy(mat_block(x, 0, 1, n, 1), u);
    for (int k = 0; k <= order; k++) {
        multiply_with_sizes(y, k == 0 ? modes->direct.high : modes->derivative.high, x);
        mat_swap(&x, &y);
    }
    multiply_with_sizes(y, self->seen.high, x);
    mat_copy(mat_block(x, 0, 0, rows, 2), mat_block(y, 0, 0, rows, 2));
    multiply_with_sizes(x, self->weight, y);
    for (int i = 0; i < rows; i++) {
        if (fabs(AT(x, i, 0)) > VANISHED * AT(x, i, 1)) {
            return true;
        }
    }
    return false;
}

static lyric_status refuse(const passage *self, passage_kind kind, int order, int column,
                           lyric_error *error) {
    if (kind == THROUGH_DRIFT) {
        return BAD_INPUT(error, "drift varies, and the algebraic equations make the cost depend on "
                                "its derivative");
    }
    if (self->parts->backward) {
        return BAD_INPUT(error,
                         "E is singular, and its algebraic equations make the output depend on a "
                         "derivative of input %d; leave those states out of the cost",
                         column + 1);
    }
    return BAD_INPUT(error,
                     "E is singular, and its algebraic equations pass %swhite noise to sensor %d, "
                     "whose %s no finite variance",
                     order > 0 ? "a derivative of " : "", column + 1,
                     kind == THROUGH_READING ? "readings then have" : "signal then has");
}

static lyric_status read_seen(const passage *self, instant when, lyric_error *error) {
    const equation_terms *parts = self->parts;
    const int n = parts->n, m = gain_width(parts), p = parts->forcing.width;
    const mat f = mat_reshape(self->images[1], n, p), s = mat_reshape(self->images[1], n, m);
    double *reading = self->coordinates->reading;
    TRY(coefficient_at(wide_of(self->weight), parts->forcing.weight, AS_IS, when, reading, error));
    TRY(coefficient_at(wide_of(f), parts->forcing.factor, parts->forcing.how, when, reading,
                       error));
    mat_transpose(mat_block(self->seen.high, 0, 0, p, n), f);
    if (parts->cross) {
        TRY(coefficient_at(wide_of(s), parts->cross, AS_IS, when, reading, error));
        mat_transpose(mat_block(self->seen.high, p, 0, m, n), s);
    }
    return LYRIC_OK;
}

lyric_status passage_at(passage *self, passage_kind kind, instant when, lyric_error *error) {
    const dense_pencil *modes = &self->coordinates->pencil;
    const weighted *term = kind == THROUGH_READING ? &self->parts->sensor : &self->parts->quadratic;
    const coefficient *source = kind == THROUGH_DRIFT ? self->parts->drift : term->factor;
    const wide u = wide_cols(self->u, 0, kind == THROUGH_DRIFT ? 1 : term->width);
    const int last = kind == THROUGH_DRIFT && !coefficient_varies(source) ? 0 : modes->index - 1;
    TRY(read_seen(self, when, error));
    TRY(coefficient_at(u, source, kind == THROUGH_DRIFT ? AS_IS : term->how, when,
                       self->coordinates->reading, error));
    for (int order = last; order >= (kind != THROUGH_READING); order--) {
        for (int j = 0; j < u.high.cols; j++) {
            TRY(is_seen(self, mat_cols(u.high, j, 1), order) ? refuse(self, kind, order, j, error)
                                                             : LYRIC_OK);
        }
    }
    tracked_mul(u, 1, modes->direct, u, 0, self->work);
    tracked_mul(wide_cols(self->passed, 0, u.high.cols), 1, self->seen, u, 0, self->work);
    return LYRIC_OK;
}
