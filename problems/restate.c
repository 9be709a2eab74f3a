#include "problems/restate.h"

#include "lib/wide/wide.h"
#include "problems/derived.h"
#include "problems/mass.h"
#include "problems/scaled_mass.h"

struct restatement {
    pool memory;
    const lyric_problem *given;
    equation_terms parts;
    derivation plain;
    mass mass;       /* only if it varies */
    bool keeps_mass; /* and then its scale alone is divided out */
    scaled_mass scaled;
    mat x, k, work[2];
    wide q, d, qd, left, left_transposed; /* `left` is D or C */
    mat low[2];                           /* what rounding cuts from a constant R and S */
};

/* Constant weights keep their low parts, for a run in double-double: Q − S R⁻¹ Sᵀ may cancel. */
static lyric_status add_feedthrough(mat y, lyric_matrix which, double t, void *context,
                                    lyric_error *error) {
    const restatement *self = context;
    const bool is_r = which == LYRIC_R, exact = !self->plain.matrices[which].varies;
    const int p = self->q.high.rows;
    const wide sum = wide_in((wide){y, self->low[!is_r]}, exact), q = wide_in(self->q, exact);
    const wide d = wide_in(self->d, exact), qd = wide_in(self->qd, exact);
    const wide left = wide_in(wide_reshape(self->left, p, y.rows), exact);
    const wide turned = wide_in(wide_reshape(self->left_transposed, y.rows, p), exact);
    TRY(coefficient_or(y, problem_matrix(self->given, which), is_r, t, error));
    TRY(coefficient_or(q.high, problem_matrix(self->given, LYRIC_Q), 1, t, error));
    TRY(coefficient_or(d.high, problem_matrix(self->given, LYRIC_D), 0, t, error));
    TRY(coefficient_or(left.high, problem_matrix(self->given, is_r ? LYRIC_D : LYRIC_C), 1, t,
                       error));
    mat_zero(sum.low);
    wide_mul(qd, 1, q, d, AS_IS, 0);
    wide_transpose(turned, left);
    wide_mul(sum, 1, turned, qd, AS_IS, 1);
    if (is_r) {
        wide_symmetrize(sum);
    }
    return LYRIC_OK;
}

static void restate_feedthrough(restatement *self) {
    const lyric_problem *given = self->given;
    const int n = self->parts.n, m = self->parts.quadratic.width, p = self->parts.forcing.width;
    const bool varies = coefficient_varies(problem_matrix(given, LYRIC_D)) ||
                        coefficient_varies(problem_matrix(given, LYRIC_Q));
    pool *memory = &self->memory;
    self->q = wide_new(memory, p, p);
    self->d = wide_new(memory, p, m);
    self->qd = wide_new(memory, p, m);
    self->left = wide_new(memory, p, max_int(m, n));
    self->left_transposed = wide_new(memory, p, max_int(m, n));
    self->low[0] = mat_new(memory, m, m);
    self->low[1] = mat_new(memory, n, m);
    derivation_add(&self->plain, LYRIC_R, m, m, add_feedthrough,
                   varies || coefficient_varies(problem_matrix(given, LYRIC_R)));
    derivation_add(&self->plain, LYRIC_S, n, m, add_feedthrough,
                   varies || coefficient_varies(problem_matrix(given, LYRIC_S)) ||
                       coefficient_varies(problem_matrix(given, LYRIC_C)));
}

static lyric_status divide_by_mass(mat y, lyric_matrix which, double t, void *context,
                                   lyric_error *error) {
    restatement *self = context;
    TRY(coefficient_or(y, problem_matrix(self->given, which), 1, t, error));
    TRY(mass_divide(y, &self->mass, t, error));
    if (which == LYRIC_Q) {
        mat_transpose(self->work[0], y);
        TRY(mass_divide(self->work[0], &self->mass, t, error));
        mat_copy(y, self->work[0]);
        mat_symmetrize(y);
    }
    return LYRIC_OK;
}

static void divide_if_given(restatement *self, const coefficient *c) {
    if (c) {
        derivation_add(&self->plain, c->which, c->rows, c->cols, divide_by_mass, true);
    }
}

static void restate_mass(restatement *self) {
    const equation_terms *parts = &self->parts;
    const int n = parts->n;
    self->mass = mass_new(&self->memory, parts->e);
    self->x = mat_new(&self->memory, n, n);
    self->k = mat_new(&self->memory, n, gain_width(parts));
    for (int k = 0; k < LENGTH(self->work); k++) {
        self->work[k] = mat_new(&self->memory, n, n);
    }
    divide_if_given(self, parts->a);
    if (parts->backward) {
        divide_if_given(self, parts->quadratic.factor);
    } else if (self->given->equation == LYRIC_KALMAN) {
        derivation_add(&self->plain, LYRIC_B, n, parts->forcing.width, divide_by_mass, true);
        divide_if_given(self, parts->cross);
    } else {
        divide_if_given(self,
                        parts->forcing.factor ? parts->forcing.factor : parts->forcing.weight);
    }
}

lyric_status restatement_create(restatement **result, const lyric_problem *given, bool keeps_mass,
                                lyric_error *error) {
    pool memory = {0};
    restatement *self = *result = POOL_NEW(&memory, restatement, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    *self = (restatement){memory, given, .keeps_mass = keeps_mass,
                          .plain = {.memory = &self->memory, .context = self}};
    TRY(problem_terms(&self->parts, given, error));
    TRY(derivation_begin(&self->plain, given->equation, given, error));
    if (problem_matrix(given, LYRIC_D)) {
        restate_feedthrough(self);
    }
    if (coefficient_varies(self->parts.e) && !keeps_mass) {
        if (given->nonlinear) {
            return BAD_INPUT(error, "an E that varies cannot stand beside a general N(t, X); "
                                    "divide the equation by it");
        }
        restate_mass(self);
    }
    return pool_status(&self->memory, error);
}

lyric_status restatement_load(double *magnification, restatement *self, double start, double end,
                              lyric_error *error) {
    enum { SAMPLES = 16 };
    lyric_problem *plain = self->plain.problem;
    mass_forget(&self->mass);
    *magnification = 1;
    for (int k = 0; k <= SAMPLES && self->mass.e; k++) {
        TRY(mass_at(&self->mass, start + (end - start) * k / SAMPLES, error));
        const int power = self->parts.backward ? 2 : gain_width(&self->parts) > 0;
        *magnification = fmax(*magnification, pow(self->mass.factors.condition, power));
    }
    for (int k = 0; k < PLAIN_COUNT; k++) {
        const coefficient *c = problem_matrix(self->given, k);
        if (c && c != self->mass.e && !self->plain.matrices[k].evaluate) {
            problem_borrow(plain, c);
        }
    }
    plain->measurements = self->given->measurements;
    TRY(derivation_load(&self->plain, start, error));
    plain->matrices[LYRIC_R].low = self->low[0];
    plain->matrices[LYRIC_S].low = self->low[1];
    return self->keeps_mass
               ? scaled_mass_load(&self->scaled, plain, &self->parts, start, end, error)
               : LYRIC_OK;
}

const lyric_problem *restatement_problem(const restatement *self) {
    return self->plain.problem;
}

/* With |δP_ij| ≤ e √(P_ii P_jj), X = E⁻ᵀ P E⁻¹ has |δX_ii| ≤ e (Σ_k |E⁻¹_ki| √P_kk)². */
static double remove_mass(restatement *self, mat p) {
    const mat turned = self->work[0], inverse_mass = self->work[1];
    mat_identity(inverse_mass, 1);
    inverse_apply(inverse_mass, &self->mass.factors);
    mat_transpose(turned, inverse_mass);
    mat_copy(self->x, p);
    mat_congruence(self->x, turned, self->x, 0, inverse_mass);
    double worst = 1;
    for (int i = 0; i < p.rows; i++) {
        double root = 0;
        for (int k = 0; k < p.rows; k++) {
            root += fabs(AT(turned, i, k)) * sqrt(fabs(AT(p, k, k)));
        }
        const double row = mat_max_abs(mat_cols(self->x, i, 1));
        const double size =
            fmax(fabs(AT(self->x, i, i)), row * (row / (mat_max_abs(self->x) + TINY)));
        worst = fmax(worst, root * root / (size + TINY));
    }
    return worst;
}

static double apply_mass(restatement *self, mat k) {
    const mat e = self->mass.value;
    double squares = 0;
    mat_mul(self->k, 1, e, AS_IS, k, AS_IS, 0);
    const double norm = mat_norm(self->k) + TINY;
    for (int i = 0; i < e.rows; i++) {
        squares +=
            pow(mat_norm(mat_cols(e, i, 1)) * mat_norm(mat_block(k, i, 0, 1, k.cols)) / norm, 2);
    }
    return fmax(1, sqrt(squares));
}

lyric_status restatement_output(mat *x, mat *k, double *magnification, restatement *self, double t,
                                lyric_error *error) {
    *magnification = 1;
    if (self->keeps_mass) {
        return scaled_mass_output(x, k, &self->scaled, t, error);
    }
    TRY(mass_at(&self->mass, t, error));
    if (self->mass.e && self->parts.backward) {
        *magnification = remove_mass(self, *x);
        *x = self->x;
    } else if (self->mass.e && k->v) {
        *magnification = apply_mass(self, *k);
        *k = self->k;
    }
    return LYRIC_OK;
}

void restatement_free(restatement *self) {
    if (self) {
        lyric_problem_free(self->plain.problem);
        pool_free(&self->scaled.memory);
        pool_free(&self->memory);
    }
}
