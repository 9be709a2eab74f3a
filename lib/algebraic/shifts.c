#include "lib/algebraic/shifts.h"

#include "lib/dense/factor.h"
#include "lib/dense/single.h"
#include "lib/dense/small.h"

#include <lapacke.h>

/* Rounding errors grow with the square of this. */
#define WORST_EIGENBASIS 1e4

shifted_lyapunov shifted_lyapunov_new(pool *memory, int n, monitor *run_monitor) {
    return (shifted_lyapunov){.schur = schur_new(memory, n, run_monitor),
                              .parts = POOL_NEW(memory, double, (size_t)n *(size_t)n *SHIFT_PARTS),
                              .pivots = POOL_NEW(memory, int, n),
                              .frequency = POOL_NEW(memory, double, n),
                              .scale = POOL_NEW(memory, double, 4 * (size_t)n),
                              .single_basis = POOL_NEW(memory, float, 2 * (size_t)n * (size_t)n)};
}

/* False, with the Schur vectors left in z_transposed, if the eigenvectors are badly conditioned. */
static bool change_to_eigenvectors(shifted_lyapunov *self, mat work) {
    const schur *form = &self->schur;
    const int n = work.rows;
    int found = 0;
    LAPACKE_dtrevc_work(LAPACK_COL_MAJOR, 'R', 'B', NULL, n, form->t.v, form->t.ld, NULL, 1,
                        form->z.v, form->z.ld, n, &found, form->lapack_work);
    mat_copy(work, form->z);
    if (lu_invert(form->work, work, self->pivots)) {
        self->condition = mat_norm(form->z) * mat_norm(form->work) / n;
        if (self->condition <= WORST_EIGENBASIS) {
            mat_copy(form->z_transposed, form->work);
            single_from_mat(self->single_basis, form->z_transposed);
            single_from_mat(self->single_basis + (size_t)n * n, form->z);
            return true;
        }
    }
    mat_transpose(form->z, form->z_transposed);
    return false;
}

void shifted_lyapunov_update(shifted_lyapunov *self, mat j) {
    const schur *form = &self->schur;
    const mat rows = j, columns = form->work;
    mat_mul(columns, 1, j, AS_IS, self->back, AS_IS, 0);
    mat_transpose(rows, self->into);
    self->radius = 0;
    for (int i = 0; i < j.rows; i++) {
        const int k = i + (form->imaginary[i] > 0) - (form->imaginary[i] < 0);
        const mat row = mat_cols(rows, i, 1), other_row = mat_cols(rows, k, 1);
        const mat column = mat_cols(columns, i, 1), other_column = mat_cols(columns, k, 1);
        form->real[i] = (mat_dot(row, column) + mat_dot(other_row, other_column)) / 2;
        self->frequency[i] = (mat_dot(row, other_column) - mat_dot(other_row, column)) / 2;
        self->radius = larger(self->radius, fabs(form->real[i]) + fabs(self->frequency[i]));
    }
    form->monitor->products++;
}

/* LAPACK's 2×2 blocks are [a b; c a]. Scaling the second state makes them [a ω; −ω a], as the real
 * and imaginary parts of an eigenvector do too. */
bool shifted_lyapunov_factor(shifted_lyapunov *self, mat j, const double *units) {
    const int n = j.rows;
    schur *form = &self->schur;
    double *inverse_units = self->scale, *d = inverse_units + n, *inverse_d = d + n;
    for (int i = 0; i < n; i++) {
        inverse_units[i] = 1 / units[i];
        inverse_d[n + i] = units[i];
    }
    mat_scale_sides(j, inverse_units, units);
    const linop scaled = linop_of_dense(j);
    if (!schur_factor(form, &scaled)) {
        return false;
    }
    self->diagonal = n > LARGEST_SMALL && change_to_eigenvectors(self, j);
    self->radius = 0;
    self->abscissa = -INFINITY;
    for (int i = 0; i < n; i++) {
        const bool second = form->imaginary[i] < 0 && !self->diagonal;
        d[i] = second ? sqrt(fabs(AT(form->t, i, i - 1))) / sqrt(fabs(AT(form->t, i - 1, i))) : 1;
        inverse_d[i] = 1 / d[i];
        const bool turned = form->imaginary[i] > 0 && !self->diagonal && AT(form->t, i, i + 1) < 0;
        self->frequency[i] = turned ? -form->imaginary[i] : form->imaginary[i];
        self->radius = larger(self->radius, fabs(form->real[i]) + fabs(form->imaginary[i]));
        self->abscissa = larger(self->abscissa, form->real[i]);
    }
    mat_scale_sides(form->t, inverse_d, d);
    mat_transpose(j, form->t);
    mat_copy(form->t, j);
    mat_scale_sides(self->into = form->z_transposed, inverse_d, inverse_units);
    mat_scale_sides(self->back = form->z, units, d);
    return true;
}

/* A rounding error of the residual is spread over all modes, so in the slow ones it is magnified
 * by the stiffness. */
static bool single_suffices(const shifted_lyapunov *self) {
    const double stiffness = 1 + 2 * self->radius / fabs(self->shifts[0]);
    return self->diagonal &&
           FLT_EPSILON * self->condition * self->condition * stiffness <= self->allowed_error;
}

void shifted_lyapunov_set_shifts(shifted_lyapunov *self, const double *shifts, double scale) {
    for (int k = 0; k < SHIFT_PARTS; k++) {
        self->shifts[k] = scale * shifts[k];
    }
}

static void change_basis(const shifted_lyapunov *self, mat c, bool enter) {
    const size_t n = (size_t)c.rows;
    const double *inverse_units = self->scale, *units = self->scale + 3 * n;
    const bool single = single_suffices(self);
    if (single && enter) {
        single_congruence(c, NULL, self->single_basis, inverse_units, self->parts);
    } else if (single) {
        single_congruence(c, units, self->single_basis + n * n, NULL, self->parts);
    } else {
        mat_congruence(c, enter ? self->into : self->back, c, 0, self->schur.work);
    }
    self->schur.monitor->products += single ? CONGRUENCE_PRODUCTS / 2 : CONGRUENCE_PRODUCTS;
}

void shifted_lyapunov_enter(const shifted_lyapunov *self, mat c) {
    change_basis(self, c, true);
}

void shifted_lyapunov_leave(const shifted_lyapunov *self, mat y) {
    change_basis(self, y, false);
}

void shifted_lyapunov_resolve(const shifted_lyapunov *self, mat y, double c, mat b) {
    const schur *form = &self->schur;
    const mat modes = mat_reshape(form->work, b.rows, b.cols);
    mat_mul(modes, 1, self->into, AS_IS, b, AS_IS, 0);
    for (int i = 0; i < b.rows; i++) {
        const int first = i;
        i += form->imaginary[i] > 0;
        const double d = 1 - c * form->real[first],
                     omega = i > first ? c * self->frequency[first] : 0;
        const double scale = 1 / (d * d + omega * omega);
        for (int k = 0; k < b.cols; k++) {
            const double p = AT(modes, first, k), q = AT(modes, i, k);
            AT(modes, first, k) = (d * p + omega * q) * scale;
            AT(modes, i, k) = (d * q - omega * p) * scale;
        }
    }
    mat_mul(y, 1, self->back, AS_IS, modes, AS_IS, 1);
}
