#include "lib/pencil/pencil.h"

/* So many powers give the fastest rate of the finite modes. If they are all at rest, γ is the
 * second share of the pencil's rate. */
enum { POWERS = 32 };
#define LEAST_DAMPING 1e-3

/* The pencil in balanced units. */
typedef struct {
    wide e, a, right, left, work;
    tracked stack; /* 2n × n */
    double *rows, *columns, rate;
} balanced;

dense_pencil pencil_new(pool *memory, int n) {
    return (dense_pencil){.inverse = wide_new(memory, n, n),
                          .projector = wide_new(memory, n, n),
                          .turned = wide_new(memory, n, n),
                          .direct = wide_new(memory, n, n),
                          .derivative = wide_new(memory, n, n),
                          .system = wide_new(memory, n, n),
                          .work = tracked_new(memory, n, 1)};
}

/* y = b k⁻¹ */
static lyric_status divide(wide y, wide b, wide k, tracked stack, lyric_error *error) {
    const int order = k.high.rows, rows = b.high.rows;
    tracked_orient(tracked_block(stack, 0, 0, order, order), tracked_of(k), AS_IS);
    tracked_orient(tracked_block(stack, order, 0, rows, order), tracked_of(b), AS_IS);
    return tracked_divide(y, tracked_block(stack, 0, 0, order + rows, order))
               ? LYRIC_OK
               : refuse_unclear_rank(error);
}

/* M = T (Lᵀ E T)⁻¹ Lᵀ, for any bases T and L of the right and the left modes. */
static lyric_status find_inverse(dense_pencil *self, balanced *p, lyric_error *error) {
    int left_index = 0;
    TRY(pencil_deflate(&p->right, &self->index, p->e, p->a, AS_IS, error));
    TRY(pencil_deflate(&p->left, &left_index, p->e, p->a, TRANSPOSED, error));
    const int n = p->e.high.rows, f = self->finite_modes = p->right.high.cols;
    if (left_index != self->index || p->left.high.cols != f) {
        return refuse_unclear_rank(error);
    }
    if (self->index > HIGHEST_INDEX) {
        return BAD_INPUT(error,
                         "E is singular, and the index of sE - A is %d; at most %d is solved",
                         self->index, HIGHEST_INDEX);
    }
    const wide rows = wide_reshape(self->turned, f, n), moved = wide_cols(p->work, 0, f),
               small = wide_reshape(self->system, f, f);
    wide_transpose(rows, p->left);
    tracked_mul(moved, 1, p->e, p->right, 0, self->work);
    tracked_mul(small, 1, rows, moved, 0, self->work);
    TRY(divide(moved, p->right, small, p->stack, error));
    tracked_mul(self->inverse, 1, moved, rows, 0, self->work);
    return LYRIC_OK;
}

static double fastest_rate(mat a, tracked work) {
    const mat x = work.value.high, y = work.value.low;
    uint64_t seed = 1;
    double log_growth = 0;
    for (int i = 0; i < x.rows; i++) {
        x.v[i] = random_uniform(&seed);
    }
    for (int k = 0; k < 2 * POWERS; k++) {
        mat_mul(y, 1, a, AS_IS, x, AS_IS, 0);
        mat_scale(x, 1 / (mat_norm(y) + TINY), y);
        log_growth += k < POWERS ? 0 : log(mat_norm(y) + TINY);
    }
    return exp(log_growth / POWERS);
}

/* With the finite modes moved to the pencil's rate, A is invertible, and N = −(I − Π) A⁻¹. */
static lyric_status split(dense_pencil *self, balanced *p, lyric_error *error) {
    TRY(find_inverse(self, p, error));
    const tracked work = self->work;
    const wide rest = self->turned, moved = self->direct, direct = p->work;
    tracked_mul(self->projector, 1, self->inverse, p->e, 0, work);
    tracked_mul(moved, 1, p->a, self->projector, 0, work);
    tracked_mul(self->system, 1, self->inverse, moved, 0, work);
    wide_identity(rest, -1);
    tracked_mul(rest, 1, self->inverse, p->e, 1, work);
    tracked_mul(moved, 1, p->e, self->projector, 0, work);
    wide_scale(moved, p->rate);
    tracked_mul(moved, -1, p->a, rest, 1, work);
    TRY(divide(direct, rest, moved, p->stack, error));
    wide_add(self->system, fmax(fastest_rate(self->system.high, work), LEAST_DAMPING * p->rate),
             rest);
    wide_scale_sides(self->system, p->columns, 1, -1);
    wide_scale_sides(self->projector, p->columns, 1, -1);
    wide_transpose(self->turned, self->projector);
    tracked_mul(moved, 1, p->e, direct, 0, work);
    wide_scale_sides(moved, p->rows, -1, 1);
    wide_transpose(self->derivative, moved);
    const wide inverses[] = {self->inverse, direct};
    for (int k = 0; k < LENGTH(inverses); k++) {
        mat_scale_sides(inverses[k].high, p->columns, p->rows);
        mat_scale_sides(inverses[k].low, p->columns, p->rows);
    }
    wide_transpose(self->direct, direct);
    return LYRIC_OK;
}

lyric_status pencil_split(dense_pencil *self, mat e, mat a, lyric_error *error) {
    const int n = e.rows;
    pool scratch = {0};
    balanced p = {wide_new(&scratch, n, n),
                  wide_new(&scratch, n, n),
                  wide_new(&scratch, n, n),
                  wide_new(&scratch, n, n),
                  wide_new(&scratch, n, n),
                  tracked_new(&scratch, 2 * n, n),
                  POOL_NEW(&scratch, double, n),
                  POOL_NEW(&scratch, double, n),
                  1};
    lyric_status status = pool_status(&scratch, error);
    if (status == LYRIC_OK) {
        mat_copy(p.e.high, e);
        mat_copy(p.a.high, a);
        p.rate = pencil_balance(p.rows, p.columns, p.e.high, p.a.high);
        mat_scale_sides(p.e.high, p.rows, p.columns);
        mat_scale_sides(p.a.high, p.rows, p.columns);
        status = split(self, &p, error);
    }
    pool_free(&scratch);
    return status;
}
