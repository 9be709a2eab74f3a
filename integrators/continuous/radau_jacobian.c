/* What `radau` does with J = A − X G: Newton's corrections, and carrying the forecast. */
#include "integrators/continuous/radau.h"
#include "lib/dense/factor.h"

/* A Schur form serves until the sizes of two states have moved this far apart. */
#define MOST_CHANGE_OF_UNITS 1e3
/* A state that is still zero gets the size that it has after this share of the shortest time scale.
 */
#define SOON 1e-3

static double present_unit(const radau *self, int i) {
    const error_control *control = self->base.base.control;
    return sqrt(control->at_start[i]) / control->measure.form->units[i];
}

/* The Schur form mixes the states, so it is taken in units in which they are of one size. A state
 * that is still zero gets the size that its neighbours are about to give it. */
static void choose_units(const radau *self, const snapshot *c, double h) {
    const mat j = self->jacobian;
    const double soon = SOON / (1 / h + mat_norm_1(j));
    double *unit = self->units, *own = unit + j.rows;
    for (int i = 0; i < j.rows; i++) {
        own[i] = present_unit(self, i);
        unit[i] = own[i] + (c->q.high.v ? sqrt(soon * fabs(AT(c->q.high, i, i))) : 0);
    }
    for (bool raised = true; raised;) {
        raised = false;
        for (int k = 0; k < j.cols; k++) {
            for (int i = 0; i < j.rows; i++) {
                const double driven = soon * fabs(AT(j, i, k)) * unit[k];
                raised = raised || driven > 2 * unit[i];
                unit[i] = driven > 2 * unit[i] ? driven : unit[i];
            }
        }
    }
}

bool jacobian_units_are_stale(const radau *self) {
    const int n = self->jacobian.rows;
    double least = INFINITY, most = 0;
    for (int i = 0; i < n; i++) {
        const double change = present_unit(self, i) / self->units[n + i];
        least = smaller(least, change);
        most = larger(most, change);
    }
    return most > MOST_CHANGE_OF_UNITS * least;
}

void jacobian_factor(radau *self, const snapshot *c, mat x, double h) {
    slope_jacobian(wide_of(self->jacobian), c, wide_of(x), self->work);
    self->age = -1;
    if (mat_is_finite(self->jacobian)) {
        choose_units(self, c, h);
        self->age = shifted_lyapunov_factor(&self->solver, self->jacobian, self->units) ? 0 : -1;
    }
}

void jacobian_update(radau *self, const snapshot *c, mat x) {
    slope_jacobian(wide_of(self->jacobian), c, wide_of(x), self->work);
    shifted_lyapunov_update(&self->solver, self->jacobian);
}

void jacobian_set_step(radau *self, double h) {
    shifted_lyapunov_set_shifts(&self->solver, self->scheme.shifts, 1 / h);
}

void jacobian_solve(const radau *self) {
    shifted_lyapunov_solve(&self->solver, self->residual,
                           mat_view(self->scheme.gather[0], SHIFT_PARTS, STAGES, SHIFT_PARTS),
                           mat_view(self->scheme.scatter[0], STAGES, SHIFT_PARTS, STAGES));
}

void jacobian_filter(radau *self, mat y, double h) {
    const double first[SHIFT_PARTS] = {1};
    jacobian_set_step(self, h);
    shifted_lyapunov_enter(&self->solver, y);
    shifted_lyapunov_solve(&self->solver, &y, mat_view(first, SHIFT_PARTS, 1, SHIFT_PARTS),
                           mat_view(first, 1, SHIFT_PARTS, 1));
    shifted_lyapunov_leave(&self->solver, y);
}

/* y ← (I − c J)⁻¹ y, once or twice. The rows are scaled, so that pivoting does not mix large states
 * into small ones. */
static void resolve_directly(radau *self, mat y, double c, int times) {
    const mat j = self->jacobian;
    double *row_scale = self->units + 2 * (size_t)j.rows;
    for (int i = 0; i < j.rows; i++) {
        row_scale[i] = 1 / self->units[i];
    }
    mat_scale(j, -c, j);
    mat_add_diagonal(j, 1);
    mat_scale_sides(j, row_scale, NULL);
    lu_factor(j, self->pivots);
    for (int k = 0; k < times; k++) {
        mat_scale_sides(y, row_scale, NULL);
        lu_solve(y, j, self->pivots);
    }
}

/* The same in O(n²), by the eigenvectors that Newton's method has just converged with, and one
 * correction. */
static void resolve_by_modes(radau *self, mat y, double c, int times) {
    const mat residual = mat_reshape(self->work.high, y.rows, y.cols);
    for (int k = 0; k < times; k++) {
        mat_copy(residual, y);
        mat_zero(y);
        shifted_lyapunov_resolve(&self->solver, y, c, residual);
        mat_add(residual, -1, y);
        mat_mul(residual, c, self->jacobian, AS_IS, y, AS_IS, 1);
        shifted_lyapunov_resolve(&self->solver, y, c, residual);
    }
}

/* One implicit substep for each node, as long as its weight: the midpoint rule, which keeps an
 * oscillation, but two of Euler's at each end, which damp what is stiff. */
void jacobian_carry_forecast(radau *self, double h) {
    const mat z = self->base.base.control->forecast.z;
    for (int i = 0; i < STAGES; i++) {
        const bool euler = i == 0 || i == STAGES - 1;
        stages_node(self, i);
        slope_jacobian(wide_of(self->jacobian), &self->at[i], self->x, self->work);
        mat_copy(self->probes, z);
        (self->solver.diagonal ? resolve_by_modes : resolve_directly)(
            self, self->probes, self->scheme.weight[i] * h / 2, 1 + euler);
        mat_combine(z, euler ? 1 : 2, self->probes, euler ? 0 : -1, z);
    }
}
