/* The value of a coefficient at one time. What a callback returns is checked like any input. */
#include "problems/problem.h"

#include <math.h>
#include <string.h>

bool coefficient_is_zero(const coefficient *c) {
    return !c || (c->kind != FUNCTION && mat_is_zero(user_matrix_values(&c->data)));
}

const coefficient *first_varying(const lyric_problem *problem, matrix_set set) {
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const bool only_at_readings = problem->measurements.v &&
                                      (k == (int)problem->traits->quadratic.factor || k == LYRIC_R);
        if (coefficient_varies(&problem->matrices[k]) && matrix_is_in(set, k) &&
            !only_at_readings) {
            return &problem->matrices[k];
        }
    }
    return NULL;
}

static double scale_at(const coefficient *c, instant when) {
    const double scale = c->scale ? c->scale(when.t, c->scale_user) : 1;
    return c->scale && when.share != 0 && isfinite(scale)
               ? scale + when.share * (c->scale(when.beside, c->scale_user) - scale)
               : scale;
}

lyric_status coefficient_scale(double *scale, const coefficient *c, instant when,
                               lyric_error *error) {
    *scale = scale_at(c, when);
    if (!isfinite(*scale)) {
        return BAD_INPUT(error, "the scale of %s is %s at t = %.10g; it must be finite",
                         lyric_matrix_name(c->which), isnan(*scale) ? "NaN" : "Inf", when.t);
    }
    return LYRIC_OK;
}

static void interpolate_weights(const int *index, double *weight, const combination *sum,
                                instant when) {
    int other_index[MAX_PLACES];
    double other[MAX_PLACES];
    sum->weigh(other_index, other, when.beside, sum->context);
    if (memcmp(index, other_index, (size_t)sum->places * sizeof *index) == 0) {
        for (int p = 0; p < sum->places; p++) {
            weight[p] += when.share * (other[p] - weight[p]);
        }
    }
}

bool coefficient_weights(int *index, double *weight, const coefficient *c, instant when) {
    const combination *sum = &c->combination;
    if (sum->places == 0) {
        return false;
    }
    sum->weigh(index, weight, when.t, sum->context);
    if (when.share != 0) {
        interpolate_weights(index, weight, sum, when);
    }
    const double scale = scale_at(c, when);
    bool finite = true;
    for (int p = 0; p < sum->places; p++) {
        weight[p] *= scale;
        finite = finite && isfinite(weight[p]);
    }
    return finite;
}

lyric_status coefficient_refuse(const coefficient *c, instant when, lyric_error *error) {
    pool memory = {0};
    const mat value = mat_new(&memory, c->rows, c->cols);
    lyric_status status = pool_status(&memory, error);
    if (status == LYRIC_OK) {
        status = coefficient_at(wide_of(value), c, AS_IS, instant_of(when.t), NULL, error);
    }
    pool_free(&memory);
    return status != LYRIC_OK ? status
                              : BAD_INPUT(error, "%s is not finite next to t = %.10g",
                                          lyric_matrix_name(c->which), when.t);
}

/* y = c(t), if that is a combination of packed terms. */
static bool add_dense_terms(mat y, const coefficient *c, instant when) {
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    const double *terms[MAX_PLACES];
    bool applies = coefficient_weights(index, weight, c, when);
    for (int p = 0; p < c->combination.places && applies; p++) {
        const mat term = c->combination.terms[index[p]]->dense;
        terms[p] = term.v;
        applies = term.v && mat_is_packed(term);
    }
    if (applies) {
        vector_sum(y.v, NULL, c->combination.places, weight, terms,
                   (size_t)y.rows * (size_t)y.cols);
    }
    return applies;
}

static lyric_status call(mat y, const coefficient *c, double t, lyric_error *error) {
    const char *name = lyric_matrix_name(c->which);
    const user_matrix value = user_matrix_of_dense(y);
    mat_zero(y);
    const int result = c->function(y.v, t, c->function_user);
    if (result != 0) {
        return SOLVER_FAILED(error, "the function for %s returned %d at t = %.10g", name, result,
                             t);
    }
    if (user_matrix_check_finite(&value, name, error) != LYRIC_OK ||
        (lyric_matrix_is_symmetric(c->which) &&
         user_matrix_check_symmetric(&value, name, error) != LYRIC_OK)) {
        error_append(error, " (at t = %.10g)", t);
        return LYRIC_BAD_INPUT;
    }
    return LYRIC_OK;
}

double *coefficient_work_new(pool *memory, const lyric_problem *problem) {
    size_t length = 0;
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const coefficient *c = &problem->matrices[k];
        const size_t needed =
            c->kind == CONSTANT ? 0 : 2 * (size_t)c->data.rows * (size_t)c->data.cols;
        length = needed > length ? needed : length;
    }
    return POOL_NEW(memory, double, length);
}

/* `work` has room for a second value. */
static lyric_status call_at(mat y, const coefficient *c, instant when, double *work,
                            lyric_error *error) {
    TRY(call(y, c, when.t, error));
    if (when.share != 0) {
        const mat change = mat_view(work, y.rows, y.cols, y.rows);
        TRY(call(change, c, when.beside, error));
        mat_add(change, -1, y);
        mat_add(y, when.share, change);
    }
    return LYRIC_OK;
}

lyric_status coefficient_at(wide y, const coefficient *c, orientation how, instant when,
                            double *work, lyric_error *error) {
    if (!c) {
        wide_identity(y, 1);
        return LYRIC_OK;
    }
    mat_zero(y.low);
    if (how == AS_IS && add_dense_terms(y.high, c, when)) {
        return LYRIC_OK;
    }
    double scale = 1;
    TRY(coefficient_scale(&scale, c, when, error));
    user_matrix value = c->data;
    if (c->kind == FUNCTION) {
        const bool turned = how == TRANSPOSED;
        value = user_matrix_of_dense(mat_view(turned ? work : y.high.v, c->rows, c->cols, c->rows));
        TRY(call_at(value.dense, c, when, turned ? &AT(value.dense, 0, c->cols) : work, error));
    }
    if (c->kind == FACTOR) {
        const wide l = wide_in(
            (wide){value.dense, mat_view(work, value.rows, value.cols, value.rows)}, y.low.v);
        mat_zero(l.low);
        wide_mul_symmetric(y, 1, l, l, TRANSPOSED, 0);
    } else {
        user_matrix_to_dense(y.high, 1, &value, how);
    }
    if (scale != 1) {
        wide_scale(y, scale);
    }
    if (lyric_matrix_is_symmetric(c->which) && (c->kind == FUNCTION || !value.dense.v)) {
        wide_symmetrize(y);
    }
    return LYRIC_OK;
}
