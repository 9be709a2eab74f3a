#include "lib/dense/single.h"

#include <cblas.h>

/* To a multiple of 1e-12 first, so that no product of three entries is subnormal. */
ALWAYS_INLINE float rounded(double x) {
    const double large = 8192;
    return (float)(x + large - large);
}

VECTORISED void single_from_mat(float *f, mat x) {
    for (int j = 0; j < x.cols; j++, f += x.rows) {
        for (int i = 0; i < x.rows; i++) {
            f[i] = rounded(AT(x, i, j));
        }
    }
}

/* y = diag(d) p diag(d) / size, with the size that makes its largest entry one. */
VECTORISED static double narrow(float *y, mat p, const double *d, double *largest) {
    double size = DBL_MIN;
    mat_zero(mat_view(largest, p.rows, 1, p.rows));
    for (int j = 0; j < p.cols; j++) {
        const double factor = d[j];
#pragma omp simd
        for (int i = j / 8 * 8; i < p.rows; i++) {
            largest[i] = larger(largest[i], fabs(AT(p, i, j)) * factor);
        }
        size = larger(size, largest[j] * factor);
    }
    for (int j = 0; j < p.cols; j++, y += p.rows) {
        const double factor = d[j], inverse = 1 / size;
#pragma omp simd
        for (int i = 0; i < p.rows; i++) {
            y[i] = rounded(AT(p, i, j) * d[i] * factor * inverse);
        }
    }
    return size;
}

/* The lower triangle of p = size diag(d) y diag(d). */
VECTORISED static void widen(mat p, double size, const float *y, const double *d) {
    for (int j = 0; j < p.cols; j++, y += p.rows) {
        const double factor = size * d[j];
#pragma omp simd
        for (int i = j; i < p.rows; i++) {
            AT(p, i, j) = y[i] * factor * d[i];
        }
    }
}

void single_congruence(mat p, const double *after, const float *f, const double *before,
                       double *work) {
    const int n = p.rows, width = max_int(32, (n + 3) / 4);
    double *ones = work;
    float *y = (float *)(ones + 2 * (size_t)n), *half = y + (size_t)n * n;
    for (int i = 0; i < n; i++) {
        ones[i] = 1;
    }
    const double size = narrow(y, p, before ? before : ones, ones + n);
    cblas_sgemm(CblasColMajor, CblasNoTrans, CblasTrans, n, n, n, 1, f, n, y, n, 0, half, n);
    for (int j = 0; j < n; j += width) {
        cblas_sgemm(CblasColMajor, CblasNoTrans, CblasTrans, n - j, min_int(width, n - j), n, 1,
                    half + j, n, f + j, n, 0, y + (size_t)j * n + j, n);
    }
    widen(p, size, y, after ? after : ones);
    mat_mirror(p);
}
