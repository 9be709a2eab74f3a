#include "problems/coordinates.h"

#include <math.h>

static bool is_singular(coordinates *c) {
    const mat e = c->value.high;
    user_matrix_to_dense(e, 1, &c->e->data, c->how);
    if (!mat_is_diagonal(e)) {
        return !wide_inverse_factor(&c->factors, wide_of(e), 0);
    }
    bool has_zero = false;
    for (int i = 0; i < e.rows; i++) {
        has_zero = has_zero || AT(e, i, i) == 0;
    }
    return has_zero;
}

coordinates coordinates_new(pool *memory, const equation_terms *parts, double *reading,
                            bool extended) {
    const int n = parts->n, order = parts->e ? n : 0;
    const bool on_right = parts->backward && coefficient_varies(parts->e);
    coordinates c = {
        .n = n,
        .e = parts->e,
        .divided = on_right ? MAP_QUADRATIC : MAP_FORCING,
        .how = on_right ? AS_IS : parts->how,
        .value = wide_new_in(memory, order, order, extended),
        .factors = wide_inverse_new(memory, order, extended),
        .work = wide_new_in(memory, order, order, extended),
        .units = POOL_NEW(memory, double, n),
        .diagonal = POOL_NEW(memory, double, n),
        .left = POOL_NEW(memory, double, n),
        .right = POOL_NEW(memory, double, n),
        .right_inverse = POOL_NEW(memory, double, n),
    };
    c.reading = reading;
    c.is_singular = c.e && !coefficient_varies(c.e) && !memory->exhausted && is_singular(&c);
    c.pencil = c.is_singular ? pencil_new(memory, n) : c.pencil;
    return c;
}

lyric_status singular_mass_check(const lyric_problem *problem, lyric_error *error) {
    const bool a_varies = coefficient_varies(problem_matrix(problem, LYRIC_A));
    const char *obstacle =
        problem->traits->is_discrete                              ? "discrete time"
        : problem->data.v && problem_matrix(problem, LYRIC_DRIFT) ? "a drift in a filter"
        : problem->is_homogeneous && a_varies ? "initial_state beside a drift that varies"
        : problem->is_held                    ? "a held input"
        : a_varies                            ? "an A that varies in time"
                                              : general_term(problem);
    return obstacle ? BAD_INPUT(error,
                                "E is singular, which is not available with %s; eliminate the "
                                "algebraic equations first",
                                obstacle)
                    : LYRIC_OK;
}

lyric_status coordinates_split(coordinates *c, const coefficient *a, lyric_error *error) {
    user_matrix_to_dense(c->value.high, 1, &c->e->data, c->how);
    user_matrix_to_dense(c->work.high, 1, &a->data, c->how);
    return pencil_split(&c->pencil, c->value.high, c->work.high, error);
}

lyric_status refuse_singular_mass(lyric_error *error) {
    return BAD_INPUT(error, "E is singular to working precision, which it may be only if it is "
                            "constant, and was so when the solver was created");
}

static lyric_status load_diagonal(coordinates *c, mat e, lyric_error *error) {
    for (int i = 0; i < e.rows; i++) {
        if (AT(e, i, i) == 0) {
            return refuse_singular_mass(error);
        }
        c->diagonal[i] = AT(e, i, i);
        c->right[i] = sqrt(fabs(AT(e, i, i)));
        c->units[i] = c->right_inverse[i] = 1 / c->right[i];
        c->left[i] = copysign(c->right_inverse[i], AT(e, i, i));
        c->scaled = c->scaled || AT(e, i, i) != 1;
    }
    return LYRIC_OK;
}

static int sign_of_determinant(const inverse *a) {
    int sign = 1;
    for (int i = 0; i < a->lu.rows; i++) {
        sign *= (AT(a->lu, i, i) < 0) != (a->pivots[i] != i + 1) ? -1 : 1;
    }
    return sign;
}

lyric_status coordinates_at(coordinates *c, instant when, bool extended, lyric_error *error) {
    const wide e = wide_in(c->value, extended);
    bool invertible = true;
    if (c->e->kind == FUNCTION) {
        TRY(coefficient_at(e, c->e, c->how, when, c->reading, error));
        invertible = wide_inverse_factor(&c->factors, e, c->perturbation);
    } else {
        TRY(coefficient_scale(&c->scale, c->e, when, error));
    }
    if (!invertible) {
        refuse_singular_mass(error);
        error_append(error, " (at t = %.10g)", when.t);
        return LYRIC_BAD_INPUT;
    }
    const int signs[] = {sign_of_determinant(&c->factors.rounded), c->scale > 0 ? 1 : -1};
    if (signs[0] == -c->signs[0] || signs[1] == -c->signs[1] || c->scale == 0) {
        return BAD_INPUT(error,
                         "E must stay invertible, but its determinant has reached 0 by t = %.10g",
                         when.t);
    }
    c->signs[0] = signs[0];
    c->signs[1] = signs[1];
    return LYRIC_OK;
}

static void try_cholesky(coordinates *c) {
    const mat factor = c->work.high;
    mat_copy(factor, c->value.high);
    if (c->perturbation) {
        mat_perturb(factor, c->perturbation);
    }
    if (mat_is_nearly_symmetric(factor) && cholesky_factor(factor)) {
        c->mass = MASS_CHOLESKY;
        mat_copy(c->factors.rounded.lu, factor);
        for (int i = 0; i < c->n; i++) {
            c->units[i] = 1 / AT(factor, i, i);
        }
    }
}

lyric_status coordinates_load(coordinates *c, instant when, bool symmetric_a, bool extended,
                              uint64_t perturbation, lyric_error *error) {
    c->mass = MASS_NONE;
    c->scaled = false;
    c->scale = 1;
    c->signs[0] = c->signs[1] = 0;
    c->perturbation = perturbation;
    for (int i = 0; i < c->n; i++) {
        c->left[i] = c->right[i] = c->right_inverse[i] = c->units[i] = c->diagonal[i] = 1;
    }
    if (!c->e || c->is_singular) {
        c->mass = c->e ? MASS_SINGULAR : MASS_NONE;
        return LYRIC_OK;
    }
    if (c->e->kind != FUNCTION) {
        const wide e = wide_in(c->value, extended);
        user_matrix_to_dense(e.high, 1, &c->e->data, c->how);
        if (!c->e->scale && mat_is_diagonal(e.high)) {
            return load_diagonal(c, e.high, error);
        }
        TRY(wide_inverse_factor(&c->factors, e, perturbation) ? LYRIC_OK
                                                              : refuse_singular_mass(error));
    }
    c->mass = MASS_LU;
    if (coefficient_varies(c->e)) {
        return coordinates_at(c, when, extended, error);
    }
    if (symmetric_a) {
        try_cholesky(c);
    }
    return LYRIC_OK;
}

void coordinates_rescale(coordinates *c, const double *d) {
    c->scaled = true;
    for (int i = 0; i < c->n; i++) {
        c->left[i] /= d[i];
        c->right[i] /= d[i];
        c->right_inverse[i] *= d[i];
        c->units[i] *= d[i];
    }
}

static const double *diagonal_of(const coordinates *c, coordinate_map map) {
    return map == MAP_FORCING ? c->left : map == MAP_STATE ? c->right : c->right_inverse;
}

/* The diagonal factors are rounded, so double-double works from what they are made of. */
static void apply_units(wide b, const coordinates *c, coordinate_map map) {
    if (c->scaled && b.low.v) {
        wide_scale_sides(b, c->right_inverse, map == MAP_FORCING || map == MAP_STATE ? -1 : 1, 0);
        wide_scale_sides(b, c->diagonal, map == MAP_FORCING && c->e ? -1 : 0, 0);
    } else if (c->scaled) {
        mat_scale_sides(b.high, diagonal_of(c, map), NULL);
    }
}

static bool is_diagonal(const coordinates *c, coordinate_map map) {
    return c->mass == MASS_NONE || (c->mass == MASS_LU && map != c->divided) ||
           (c->is_singular && map == MAP_BACK);
}

void coordinates_divide(wide b, const coordinates *c) {
    wide_inverse_apply(b, &c->factors);
    if (c->scale != 1) {
        wide_divide(b, c->scale);
    }
}

void coordinates_apply(wide b, const coordinates *c, coordinate_map map) {
    const mat cholesky = c->factors.rounded.lu;
    if (map == MAP_BACK) {
        apply_units(b, c, map);
    }
    if (c->mass == MASS_LU && map == c->divided) {
        coordinates_divide(b, c);
    } else if (c->is_singular && map != MAP_BACK) {
        const dense_pencil *p = &c->pencil;
        tracked_mul(b, 1,
                    map == MAP_FORCING ? p->inverse
                    : map == MAP_STATE ? p->projector
                                       : p->turned,
                    b, 0, p->work);
    } else if (c->mass == MASS_CHOLESKY && map == MAP_STATE) {
        lower_multiply(b.high, cholesky, TRANSPOSED);
    } else if (c->mass == MASS_CHOLESKY) {
        lower_solve(b.high, cholesky, map == MAP_BACK ? TRANSPOSED : AS_IS);
    }
    if (map != MAP_BACK) {
        apply_units(b, c, map);
    }
}

/* s = M_left s M_rightᵀ */
static void apply_both_sides(wide s, const coordinates *c, coordinate_map left,
                             coordinate_map right) {
    if (coordinates_are_users(c)) {
        return;
    }
    if (is_diagonal(c, left) && is_diagonal(c, right) && !s.low.v) {
        mat_scale_sides(s.high, diagonal_of(c, left), diagonal_of(c, right));
    } else if (!c->e) {
        apply_units(s, c, left);
        wide_scale_sides(s, c->right_inverse, 0,
                         right == MAP_FORCING || right == MAP_STATE ? -1 : 1);
    } else {
        const wide turned = wide_in(c->work, s.low.v);
        wide_transpose(turned, s);
        coordinates_apply(turned, c, right);
        wide_transpose(s, turned);
        coordinates_apply(s, c, left);
    }
}

void coordinates_congruence(wide s, const coordinates *c, coordinate_map map) {
    apply_both_sides(s, c, map, map);
    if (!is_diagonal(c, map)) {
        wide_symmetrize(s);
    } else if (c->scaled) {
        wide_mirror(s);
    }
}

void coordinates_system(wide a, const coordinates *c) {
    if (c->is_singular) {
        wide_copy(a, c->pencil.system);
        wide_scale_sides(a, c->right_inverse, -c->scaled, c->scaled);
        return;
    }
    const bool symmetric =
        c->mass == MASS_CHOLESKY && !c->scaled && mat_is_nearly_symmetric(a.high);
    apply_both_sides(a, c, MAP_FORCING, MAP_QUADRATIC);
    if (symmetric) {
        wide_symmetrize(a);
    }
}

void coordinates_restore_mass(wide y, const coordinates *c, wide b) {
    if (c->scaled && b.low.v) {
        wide_scale_sides(b, c->right_inverse, 1, 0);
        wide_scale_sides(b, c->diagonal, c->e != NULL, 0);
    }
    for (int j = 0; j < b.high.cols && c->scaled && !b.low.v; j++) {
        for (int i = 0; i < c->n; i++) {
            AT(b.high, i, j) /= c->left[i];
        }
    }
    if (c->is_singular || (c->mass == MASS_LU && !mass_is_on_the_right(c))) {
        wide_mul(y, 1, c->value, b, AS_IS, 0);
        wide_scale(y, c->scale);
        return;
    }
    wide_copy(y, b);
    if (c->mass == MASS_CHOLESKY) {
        lower_multiply(y.high, c->factors.rounded.lu, AS_IS);
    }
}
