#include "integrators/accuracy/measure.h"

#include <string.h>

/* Above LARGEST_ENTRYWISE, errors of this share of X are held to be its rounding. */
#define ROUNDING_OF_X 1e-12
#define ROUNDING_IN_GAIN 1e-13
/* However tight the tolerance, a state of this share of X counts in full. */
#define LARGEST_TAIL 1e-2

double tail_of_gain(double rtol) {
    return fmin(LARGEST_TAIL, ROUNDING_IN_GAIN / rtol);
}

error_measure error_measure_new(pool *memory, const form *f, double rtol, double atol,
                                bool by_norm) {
    const int n = f->n, m = f->gain_width;
    const double tail = n > LARGEST_ENTRYWISE ? fmin(LARGEST_TAIL, ROUNDING_OF_X / rtol) : 0;
    return (error_measure){.form = f,
                           .n = n,
                           .tail = by_norm ? 1 : tail,
                           .gain_tail = by_norm || tail > 0 ? tail_of_gain(rtol) : 0,
                           .absolute = atol / rtol,
                           .work = POOL_NEW(memory, double, 4 * (size_t)n),
                           .gain_work = mat_new(memory, n, 2 * max_int(m, PROBES)),
                           .sensed = mat_new(memory, PROBES, m)};
}

double *sizes_new(pool *memory, const error_measure *m) {
    return POOL_NEW(memory, double, SIZE_COUNT(m));
}

/* One pass that sets largest[i] = max_j |x_ij| weight_j, and returns the norm of x in the units
 * `scale`. `squares` is workspace. */
VECTORISED static double scan(double *restrict largest, mat x, const double *weight,
                              const double *restrict scale, double *restrict squares) {
    const int n = x.rows;
    memset(largest, 0, (size_t)n * sizeof(double));
    memset(squares, 0, (size_t)n * sizeof(double));
    for (int j = 0; j < n; j++) {
        const double *restrict column = &AT(x, 0, j);
        const double w = weight[j], s = scale[j];
#pragma omp simd
        for (int i = 0; i < n; i++) {
            const double size = fabs(column[i]) * w, scaled = column[i] * s * scale[i];
            largest[i] = size > largest[i] ? size : largest[i];
            squares[i] += scaled * scaled;
        }
    }
    double sum = 0;
    for (int i = 0; i < n; i++) {
        sum += squares[i];
    }
    return sqrt(sum);
}

/* The user's norm of x, for an x of about the size `peak`, which keeps the squares in range. */
static double scan_for_user(double *largest, const error_measure *m, mat x, const double *weight,
                            double peak) {
    double *scale = m->work + m->n, *squares = scale + m->n;
    const double factor = 1 / sqrt(peak);
    for (int i = 0; i < m->n; i++) {
        scale[i] = m->form->units[i] * factor;
    }
    return peak * scan(largest, x, weight, scale, squares);
}

/* The least that the gain counts as: what the states of the tail would give if they were not tiny.
 * A gain that is small because large entries cancel gets no such allowance. */
static double least_gain(const error_measure *m, mat x, const double *row_size, double balanced) {
    const mat v = m->form->sensing;
    double sensed = 0;
    if (!v.v || m->gain_tail == 0 || balanced == 0) {
        return 0;
    }
    for (int i = 0; i < m->n; i++) {
        for (int k = 0; k < v.cols && fabs(AT(x, i, i)) <= m->tail * balanced; k++) {
            sensed = hypot(sensed, AT(v, i, k));
        }
    }
    return m->gain_tail * sensed *
           form_norm_with_mass(m->form, mat_view(row_size, m->n, 1, m->n), m->gain_work);
}

/* An indefinite X can have a zero on the diagonal of a full row. So a state's size is at least
 * max_j X_ij² / r_j, where r_j is the largest entry of row j. That never exceeds a definite X_ii.
 */
void measure_solution(double *size, const error_measure *m, mat x, mat k) {
    const int n = m->n;
    const double *unit = m->form->units;
    double *weight = m->work, peak = TINY;
    for (int i = 0; i < n; i++) {
        size[i] = 1;
    }
    scan(weight, x, size, size, m->work + n);
    const double balanced = m->tail > 0 ? mat_norm(mat_view(weight, n, 1, n)) : 0;
    const double least = least_gain(m, x, weight, balanced);
    for (int i = 0; i < n; i++) {
        peak = larger(peak, smaller(DBL_MAX, weight[i] * unit[i] * unit[i]));
        weight[i] = 1 / sqrt(weight[i] + TINY);
    }
    const double norm = scan_for_user(size, m, x, weight, peak);
    for (int i = 0; i < n; i++) {
        const double square = unit[i] * unit[i];
        const double own = larger(fabs(AT(x, i, i)), size[i] * size[i]) + TINY;
        size[i] =
            larger(own * square, m->tail * smaller(balanced * square, norm)) + m->absolute + TINY;
    }
    size[NORM_SIZE(m)] = norm + m->absolute + TINY;
    size[GAIN_SIZE(m)] =
        larger(least, k.v ? mat_norm(k) : form_gain_norm(m->form, x, false, m->gain_work)) +
        m->absolute + TINY;
}

void measure_error(double *error, const error_measure *m, mat change, const double *size) {
    const double *unit = m->form->units;
    double *weight = m->work;
    for (int i = 0; i < m->n; i++) {
        weight[i] = unit[i] / sqrt(size[i]);
    }
    error[NORM_SIZE(m)] = scan_for_user(error, m, change, weight, size[NORM_SIZE(m)]);
    for (int i = 0; i < m->n; i++) {
        error[i] *= weight[i] * size[i];
    }
    error[GAIN_SIZE(m)] = form_gain_norm(m->form, change, true, m->gain_work);
}

void measure_for_user(double *size, double *error, const error_measure *m, mat x, mat k, mat change,
                      mat work) {
    double *inverse_units = m->work;
    for (int i = 0; i < m->n; i++) {
        inverse_units[i] = 1 / m->form->units[i];
    }
    mat_copy(work, x);
    mat_scale_sides(work, inverse_units, inverse_units);
    mat_scale_sides(change, inverse_units, inverse_units);
    measure_solution(size, m, work, k);
    measure_error(error, m, change, size);
}

VECTORISED void measure_factor_states(double *error, const error_measure *m, mat z) {
    const double *unit = m->form->units;
    memset(error, 0, (size_t)m->n * sizeof(double));
    for (int k = 0; k < z.cols; k++) {
#pragma omp simd
        for (int i = 0; i < z.rows; i++) {
            error[i] += AT(z, i, k) * unit[i] * (AT(z, i, k) * unit[i]);
        }
    }
}

void measure_factor(double *error, const error_measure *m, mat z) {
    const mat v = m->form->sensing;
    measure_factor_states(error, m, z);
    error[NORM_SIZE(m)] = mat_norm_1(mat_view(error, m->n, 1, m->n));
    error[GAIN_SIZE(m)] = 0;
    if (v.v) {
        const mat turned = mat_reshape(m->gain_work, PROBES, m->n);
        mat_transpose(turned, z);
        mat_mul(m->sensed, 1, turned, AS_IS, v, AS_IS, 0);
        error[GAIN_SIZE(m)] = mat_norm(m->sensed);
        error[GAIN_SIZE(m)] *= form_norm_with_mass(m->form, z, m->gain_work);
    }
}

void measure_rounding(double *error, const error_measure *m, const double *size) {
    const double *unit = m->form->units;
    const mat v = m->form->sensing, root = mat_cols(m->gain_work, 0, 1);
    double sensed = 0;
    for (int i = 0; i < m->n; i++) {
        const double own = size_is_zero(m, size, i) ? 0 : size[i];
        error[i] = m->roundoff * own;
        root.v[i] = sqrt(own) / unit[i];
        double row = 0;
        for (int k = 0; k < v.cols; k++) {
            row += fabs(AT(v, i, k));
        }
        sensed += row * root.v[i];
    }
    error[NORM_SIZE(m)] = m->roundoff * size[NORM_SIZE(m)];
    error[GAIN_SIZE(m)] =
        v.v ? m->roundoff * sensed * form_norm_with_mass(m->form, root, m->gain_work) : 0;
}

double worst_quotient(const error_measure *m, const double *error, const double *size, int *where) {
    double worst = 0;
    int place = NORM_SIZE(m);
    for (int k = SIZE_COUNT(m) - 1; k >= 0; k--) {
        const double quotient = error[k] / size[k];
        if (!(quotient <= worst) && worst < INFINITY) {
            worst = isnan(quotient) ? INFINITY : quotient;
            place = k;
        }
    }
    if (where) {
        *where = place;
    }
    return worst;
}
