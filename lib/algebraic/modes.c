#include "lib/algebraic/modes.h"

#include "lib/dense/eigen.h"

#include <cblas.h>
#include <complex.h>
#include <lapacke.h>

/* Beside the size of A. A multiple eigenvalue is found only to some root of the rounding. */
#define ON_THE_AXIS 1e-7
#define NOT_ACTED_ON 1e-13
/* The tests take at most so many n³ in all. */
#define MOST_WORK 5e8
/* An undamped mode may lie so many times further from the axis than the slowest of the closed loop,
 * plus so many roundings. */
#define FURTHER 10.0
#define ROUNDINGS 16.0

typedef struct {
    const riccati_data *data;
    mat inputs;
    monitor *monitor;
    double size; /* of A */
    double most; /* the largest real part that is of interest */
    double complex *stack, *vector;
} search;

static lyric_status eigenvalues_of(mat *values, mat a, pool *memory, lyric_error *error) {
    const mat copy = mat_duplicate(memory, a);
    *values = mat_new(memory, a.rows, 2);
    TRY(pool_status(memory, error));
    return eigen_values(*values, copy)
               ? LYRIC_OK
               : SOLVER_FAILED(
                     error,
                     "no stabilising solution was found, and the eigenvalues cannot be computed");
}

/* Of a 2n×n matrix with entries of about one, which is overwritten, by inverse iteration. v gets
 * the singular vector. */
static double least_singular_value(double complex *v, double complex *a, int n) {
    if (LAPACKE_zgeqrf(LAPACK_COL_MAJOR, 2 * n, n, a, 2 * n, v) != 0) {
        return INFINITY;
    }
    uint64_t seed = 1;
    for (size_t i = 0; i < (size_t)n; i++) {
        double complex *pivot = a + i * (2 * (size_t)n + 1);
        *pivot = cabs(*pivot) < DBL_EPSILON ? DBL_EPSILON : *pivot;
        v[i] = random_uniform(&seed);
    }
    double growth = 0;
    for (int k = 0; k < 6 && isfinite(growth); k++) {
        cblas_ztrsv(CblasColMajor, CblasUpper, k % 2 ? CblasNoTrans : CblasConjTrans, CblasNonUnit,
                    n, a, 2 * n, v, 1);
        growth = cblas_dznrm2(n, v, 1);
        cblas_zdscal(n, 1 / growth, v, 1);
    }
    return isfinite(growth) ? 1 / growth : 0;
}

/* How far [op(A) − λI; Mᵀ] is from singular. Each column of M counts alike, whatever its weight.
 * *state is the one that the null vector has most of. */
static double action_on(int *state, const search *s, double complex lambda, orientation how,
                        mat m) {
    const mat a = s->data->a;
    const int n = a.rows;
    for (int i = 0; i < n; i++) {
        const double row = i < m.cols ? mat_max_abs(mat_cols(m, i, 1)) + TINY : 0;
        for (int j = 0; j < n; j++) {
            double complex *column = s->stack + (size_t)j * 2 * n;
            column[i] =
                ((how == TRANSPOSED ? AT(a, j, i) : AT(a, i, j)) - (i == j) * lambda) / s->size;
            column[n + i] = i < m.cols ? AT(m, j, i) / row : 0;
        }
    }
    const double smallest = least_singular_value(s->vector, s->stack, n);
    *state = (int)cblas_izamax(n, s->vector, 1);
    return smallest;
}

static lyric_status test_modes(faulty_mode *found, search *s, pool *memory, lyric_error *error) {
    const int n = s->data->a.rows;
    mat values = NO_MAT;
    s->size = mat_norm_1(s->data->a) + TINY;
    s->stack = POOL_NEW(memory, double complex, 2 * (size_t)n * (size_t)n);
    s->vector = POOL_NEW(memory, double complex, n);
    TRY(eigenvalues_of(&values, s->data->a, memory, error));
    for (int i = 0; i < n; i++) {
        const bool wanted = AT(values, i, 1) >= 0 &&
                            values.v[i] >= -fmin(s->most, ON_THE_AXIS * s->size) &&
                            values.v[i] <= s->most;
        values.v[i] = wanted ? values.v[i] : -INFINITY;
    }
    for (int tested = 0; tested == 0 || tested * pow(n, 3) < MOST_WORK; tested++) {
        int k = 0, state = 0;
        for (int i = 1; i < n; i++) {
            k = values.v[i] > values.v[k] ? i : k;
        }
        const double complex lambda = values.v[k] + AT(values, k, 1) * I;
        if (isinf(values.v[k]) || monitor_cancelled(s->monitor)) {
            break;
        }
        values.v[k] = -INFINITY;
        const double complex nearest = fmax(0, creal(lambda)) + cimag(lambda) * I;
        /* A stiff plant has modes that are damped, and yet far slower than its fastest. */
        const double rounding = ROUNDINGS * DBL_EPSILON,
                     least = creal(lambda) < -rounding * s->size ? rounding : NOT_ACTED_ON * n;
        if (s->inputs.v && action_on(&state, s, nearest, AS_IS, s->inputs) <= least) {
            *found = (faulty_mode){MODE_UNREACHED,
                                   fabs(creal(lambda)) > DBL_EPSILON * s->size ? creal(lambda) : 0,
                                   cimag(lambda), state};
            break;
        }
        if (creal(lambda) <= ON_THE_AXIS * s->size && !mat_is_zero(s->data->g) &&
            action_on(&state, s, cimag(lambda) * I, TRANSPOSED, s->data->q) <= least) {
            *found = (faulty_mode){MODE_UNEXCITED, 0, cimag(lambda), state};
            break;
        }
    }
    return LYRIC_OK;
}

lyric_status find_faulty_mode(faulty_mode *found, const riccati_data *data, mat inputs,
                              double abscissa, monitor *run_monitor, lyric_error *error) {
    pool memory = {0};
    search s = {data, inputs, run_monitor,
                .most = FURTHER * fabs(abscissa) + ROUNDINGS * DBL_EPSILON * mat_norm_1(data->a)};
    *found = (faulty_mode){0};
    const lyric_status status = test_modes(found, &s, &memory, error);
    pool_free(&memory);
    return status;
}

static lyric_status blame_hamiltonian(const riccati_data *data, pool *memory, lyric_error *error) {
    const mat h = hamiltonian_new(memory, data);
    mat values = NO_MAT;
    TRY(pool_status(memory, error));
    TRY(eigenvalues_of(&values, h, memory, error));
    int k = 0;
    for (int i = 1; i < h.rows; i++) {
        k = fabs(values.v[i]) < fabs(values.v[k]) ? i : k;
    }
    if (fabs(values.v[k]) > ON_THE_AXIS * mat_norm_1(h)) {
        return SOLVER_FAILED(
            error, "no stabilising solution was found: it is infinite, or so large that rounding "
                   "hides it; a mode that is not stable may be almost out of reach");
    }
    return SOLVER_FAILED(
        error,
        "there is no stabilising solution to working precision: the closed loop keeps an "
        "undamped mode of the frequency %.6g, as when an indefinite weight is too strong, or the "
        "rates of the problem span too many digits",
        fabs(AT(values, k, 1)));
}

lyric_status explain_no_solution(const riccati_data *data, lyric_error *error) {
    pool memory = {0};
    const lyric_status status = blame_hamiltonian(data, &memory, error);
    pool_free(&memory);
    return status;
}
