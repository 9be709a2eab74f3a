#include "problems/coordinates.h"

#include <math.h>

coordinates coordinates_new(pool *memory, const equation_terms *parts) {
    const int n = parts->n;
    return (coordinates){.n = n,
                         .e = parts->e ? inverse_new(memory, n) : (inverse){0},
                         .work = parts->e ? mat_new(memory, n, n) : NO_MAT,
                         .units = POOL_NEW(memory, double, n),
                         .left = POOL_NEW(memory, double, n),
                         .right = POOL_NEW(memory, double, n),
                         .right_inverse = POOL_NEW(memory, double, n)};
}

lyric_status refuse_singular_mass(lyric_error *error) {
    return BAD_INPUT(error, "E is singular to working precision; it must be invertible, so "
                            "eliminate the algebraic constraints first");
}

static lyric_status load_diagonal(coordinates *c, mat e, lyric_error *error) {
    for (int i = 0; i < e.rows; i++) {
        if (AT(e, i, i) == 0) {
            return refuse_singular_mass(error);
        }
        c->right[i] = sqrt(fabs(AT(e, i, i)));
        c->units[i] = c->right_inverse[i] = 1 / c->right[i];
        c->left[i] = copysign(c->right_inverse[i], AT(e, i, i));
        c->scaled = c->scaled || AT(e, i, i) != 1;
    }
    return LYRIC_OK;
}

lyric_status coordinates_load(coordinates *c, const equation_terms *parts, bool symmetric_a,
                              uint64_t perturbation, lyric_error *error) {
    c->mass = MASS_NONE;
    c->scaled = false;
    for (int i = 0; i < parts->n; i++) {
        c->left[i] = c->right[i] = c->right_inverse[i] = c->units[i] = 1;
    }
    if (!parts->e) {
        return LYRIC_OK;
    }
    const mat e = c->work;
    user_matrix_to_dense(e, 1, &parts->e->data, parts->how);
    if (mat_is_diagonal(e)) {
        return load_diagonal(c, e, error);
    }
    if (perturbation) {
        mat_perturb(e, perturbation);
    }
    mat_copy(c->e.lu, e);
    if (!inverse_factor(&c->e)) {
        return refuse_singular_mass(error);
    }
    c->mass = MASS_LU;
    if (symmetric_a && mat_is_nearly_symmetric(e) && cholesky_factor(e)) {
        c->mass = MASS_CHOLESKY;
        mat_copy(c->e.lu, e);
        for (int i = 0; i < parts->n; i++) {
            c->units[i] = 1 / AT(e, i, i);
        }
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

static bool is_diagonal(const coordinates *c, coordinate_map map) {
    return c->mass == MASS_NONE || (c->mass == MASS_LU && map != MAP_FORCING);
}

/* Before scaling, (E_l, E_r) is (L, Lᵀ), (Ê, I) or (I, I). */
void coordinates_apply(mat b, const coordinates *c, coordinate_map map) {
    if (c->scaled && map == MAP_BACK) {
        mat_scale_sides(b, diagonal_of(c, map), NULL);
    }
    if (c->mass == MASS_LU && map == MAP_FORCING) {
        inverse_apply(b, &c->e);
    } else if (c->mass == MASS_CHOLESKY && map == MAP_STATE) {
        lower_multiply(b, c->e.lu, TRANSPOSED);
    } else if (c->mass == MASS_CHOLESKY) {
        lower_solve(b, c->e.lu, map == MAP_BACK ? TRANSPOSED : AS_IS);
    }
    if (c->scaled && map != MAP_BACK) {
        mat_scale_sides(b, diagonal_of(c, map), NULL);
    }
}

/* s = M_left s M_rightᵀ */
static void apply_both_sides(mat s, const coordinates *c, coordinate_map left,
                             coordinate_map right) {
    if (is_diagonal(c, left) && is_diagonal(c, right)) {
        if (c->scaled) {
            mat_scale_sides(s, diagonal_of(c, left), diagonal_of(c, right));
        }
        return;
    }
    mat_transpose(c->work, s);
    coordinates_apply(c->work, c, right);
    mat_transpose(s, c->work);
    coordinates_apply(s, c, left);
}

void coordinates_congruence(mat s, const coordinates *c, coordinate_map map) {
    apply_both_sides(s, c, map, map);
    if (!is_diagonal(c, map)) {
        mat_symmetrize(s);
    } else if (c->scaled) {
        mat_mirror(s);
    }
}

void coordinates_drift(mat a, const coordinates *c) {
    const bool symmetric = c->mass == MASS_CHOLESKY && !c->scaled && mat_is_nearly_symmetric(a);
    apply_both_sides(a, c, MAP_FORCING, MAP_QUADRATIC);
    if (symmetric) {
        mat_symmetrize(a);
    }
}

void coordinates_restore_mass(mat y, const coordinates *c, const equation_terms *parts, mat b) {
    for (int j = 0; j < b.cols && c->scaled; j++) {
        for (int i = 0; i < b.rows; i++) {
            AT(b, i, j) /= c->left[i];
        }
    }
    if (c->mass == MASS_LU) {
        user_matrix_mul(y, &parts->e->data, parts->how, b);
        return;
    }
    mat_copy(y, b);
    if (c->mass == MASS_CHOLESKY) {
        lower_multiply(y, c->e.lu, AS_IS);
    }
}
