#include "integrators/cvode/nvector.h"

#include <math.h>
#include <nvector/nvector_serial.h>

static mat column(N_Vector v) {
    const int length = (int)NV_LENGTH_S(v);
    return mat_view(NV_DATA_S(v), length, 1, length);
}

static void linear_sum(sunrealtype a, N_Vector x, sunrealtype b, N_Vector y, N_Vector z) {
    mat_combine(column(z), a, column(x), b, column(y));
}

static void scale(sunrealtype a, N_Vector x, N_Vector z) {
    mat_scale(column(z), a, column(x));
}

static sunrealtype dot(N_Vector x, N_Vector y) {
    return mat_dot(column(x), column(y));
}

static void fill(sunrealtype value, N_Vector z) {
    const mat out = column(z);
    for (int i = 0; i < out.rows; i++) {
        out.v[i] = value;
    }
}

VECTORISED static void product(N_Vector x, N_Vector y, N_Vector z) {
    const mat a = column(x), b = column(y), out = column(z);
#pragma omp simd
    for (int i = 0; i < out.rows; i++) {
        out.v[i] = a.v[i] * b.v[i];
    }
}

VECTORISED static void quotient(N_Vector x, N_Vector y, N_Vector z) {
    const mat a = column(x), b = column(y), out = column(z);
#pragma omp simd
    for (int i = 0; i < out.rows; i++) {
        out.v[i] = a.v[i] / b.v[i];
    }
}

VECTORISED static sunrealtype weighted_norm(N_Vector x, N_Vector weights) {
    const mat a = column(x), w = column(weights);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < a.rows; i++) {
        sum += (a.v[i] * w.v[i]) * (a.v[i] * w.v[i]);
    }
    return sqrt(sum / a.rows);
}

void vectorise_operations(N_Vector v) {
    v->ops->nvlinearsum = linear_sum;
    v->ops->nvscale = scale;
    v->ops->nvdotprod = dot;
    v->ops->nvconst = fill;
    v->ops->nvprod = product;
    v->ops->nvdiv = quotient;
    v->ops->nvwrmsnorm = weighted_norm;
}
