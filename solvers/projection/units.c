/* Balanced units for the projection. An orthonormal basis cannot tell small states from rounding,
 * so the space is built where the states are of one size. */
#include "lib/dense/graded_qr.h"
#include "lib/operator/balance.h"
#include "solvers/projection/projection.h"

/* A graded mesh gives E a diagonal that varies less than this, and needs no other units. */
#define GRADING_OF_A_MESH 1e6

/* Adds the sizes of the diagonal of u vᵀ, and of a weight without factors. */
static void add_diagonal(double *diagonal, mat u, mat v, const coefficient *whole) {
    const user_matrix *g = whole && whole->kind == CONSTANT && u.cols == 0 ? &whole->data : NULL;
    for (int i = 0; g && i < g->rows; i++) {
        diagonal[i] += fabs(user_matrix_entry(g, i, i));
    }
    for (int k = 0; k < u.cols; k++) {
        for (int i = 0; i < u.rows; i++) {
            diagonal[i] += fabs(AT(u, i, k) * AT(v, i, k));
        }
    }
}

static lyric_status find_diagonals(double *g, double *q, double *start, const projection *self,
                                   pool *scratch, lyric_error *error) {
    const equation_terms *parts = &self->parts;
    const instant when = instant_of(self->start + GOLDEN_SHARE * (self->end - self->start));
    const int m = term_width(&parts->quadratic), width = forcing_width(parts),
              own = term_width(&parts->forcing);
    const mat quadratic = mat_new(scratch, parts->n, 2 * m),
              forcing = mat_new(scratch, parts->n, 2 * width);
    const mat initial =
        parts->initial && parts->initial->kind == FACTOR ? parts->initial->data.dense : NO_MAT;
    weights terms = weights_new(scratch, parts, NULL, NULL, false);
    TRY(pool_status(scratch, error));
    TRY(weights_quadratic(wide_of(quadratic), &terms, when, error));
    TRY(weights_forcing(wide_of(forcing), &terms, when, error));
    add_diagonal(g, mat_cols(quadratic, 0, m), mat_cols(quadratic, m, m), parts->quadratic.weight);
    add_diagonal(q, mat_cols(forcing, 0, own), mat_cols(forcing, width, own), NULL);
    add_diagonal(start, initial, initial, NULL);
    return LYRIC_OK;
}

/* Gives E about a unit diagonal by a congruence, which keeps a symmetric pencil symmetric. */
static bool even_out_mass(double *d, sparse e) {
    double least = INFINITY, most = 0;
    for (int i = 0; i < e.rows; i++) {
        d[i] = fabs(sparse_entry(e, i, i));
        least = e.start[i] < e.start[i + 1] ? fmin(least, d[i]) : least;
        most = fmax(most, d[i]);
    }
    const bool graded = least > 0 && most > GRADING_OF_A_MESH * least;
    for (int i = 0; i < e.rows; i++) {
        d[i] = graded && d[i] > 0 ? ldexp(1, -ilogb(d[i]) / 2) : 1;
    }
    return graded;
}

static lyric_status choose(projection *self, sparse a, sparse e, pool *scratch,
                           lyric_error *error) {
    const equation_terms *parts = &self->parts;
    const int n = parts->n;
    balancing *units = &self->units;
    const user_matrix pencil[] = {user_matrix_of_sparse(a), user_matrix_of_sparse(e)};
    const double horizon = self->end - self->start;
    double *g = POOL_NEW(scratch, double, n), *q = POOL_NEW(scratch, double, n);
    double *start = POOL_NEW(scratch, double, n), *d = POOL_NEW(scratch, double, n);
    int *labels = POOL_NEW(scratch, int, n);
    /* A similarity would cost a symmetric E its symmetry, and is not needed beside it. */
    const bool may_balance = !parts->e || !sparse_is_symmetric(e);
    const sparse rows = !may_balance ? a : user_matrix_to_sparse(scratch, &pencil[0], TRANSPOSED);
    TRY(pool_status(scratch, error));
    TRY(find_diagonals(g, q, start, self, scratch, error));
    double *congruence = units->left;
    units->applies = even_out_mass(congruence, e);
    for (int i = 0; i < n; i++) {
        d[i] = 1;
        g[i] *= congruence[i] * congruence[i];
        q[i] *= congruence[i] * congruence[i];
    }
    units->applies =
        units->applies || (may_balance && balance_sparse_states(d, a, rows, g, q, 1 / horizon));
    for (int i = 0; i < n; i++) {
        q[i] += start[i] / horizon * pow(congruence[i], parts->backward ? 2 : -2);
    }
    units->applies = balance_parts(d, &pencil[0], &pencil[1], g, q, labels) || units->applies;
    for (int i = 0; i < n; i++) {
        units->unit[i] = congruence[i] * d[i];
        units->left[i] = congruence[i] / d[i];
    }
    sparse_scale(a, units->left, units->unit);
    sparse_scale(e, units->left, units->unit);
    for (int k = 0; k < self->system.count; k++) {
        sparse_scale(self->system.terms[k], units->left, units->unit);
    }
    return LYRIC_OK;
}

lyric_status units_choose(projection *self, sparse a, sparse e, lyric_error *error) {
    self->units.left = POOL_NEW(&self->memory, double, a.rows);
    self->units.unit = POOL_NEW(&self->memory, double, a.rows);
    TRY(pool_status(&self->memory, error));
    pool scratch = {0};
    const lyric_status status = choose(self, a, e, &scratch, error);
    pool_free(&scratch);
    return status;
}

void units_apply(const projection *self, mat columns, const coefficient *c) {
    const equation_terms *parts = &self->parts;
    const balancing *units = &self->units;
    if (!units->applies) {
        return;
    }
    if (c == parts->quadratic.factor || c == parts->quadratic.weight) {
        mat_scale_sides(columns, units->unit, NULL);
    } else if (c != parts->initial || parts->backward) {
        mat_scale_sides(columns, units->left, NULL);
    } else {
        for (int j = 0; j < columns.cols; j++) {
            for (int i = 0; i < columns.rows; i++) {
                AT(columns, i, j) /= units->unit[i];
            }
        }
    }
}

lyric_status units_factor(projection *self, bool with_basis, lyric_error *error) {
    balancing *units = &self->units;
    pool_free(&units->memory);
    units->basis = self->space.basis;
    units->triangle = NO_MAT;
    if (!units->applies && !self->constraint) {
        return LYRIC_OK;
    }
    pool scratch = {0};
    const mat v = space_lifted(&self->space),
              q = mat_new(with_basis ? &units->memory : &scratch, v.rows, v.cols);
    units->triangle = mat_new(&units->memory, v.cols, v.cols);
    units->basis = with_basis ? q : v;
    const lyric_status status = units->memory.exhausted ? NO_MEMORY(error)
                                                        : graded_qr(q, units->triangle, units->unit,
                                                                    v, with_basis, &scratch, error);
    pool_free(&scratch);
    return status;
}
