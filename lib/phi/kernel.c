/* The one place where the φ kernel picks its path. */
#include "lib/phi/paths.h"

#include <math.h>

phi_kernel *phi_kernel_new(pool *memory, int n, int max_order, phi_path path,
                           monitor *run_monitor) {
    phi_kernel *kernel = POOL_NEW(memory, phi_kernel, 1);
    if (!kernel) {
        return NULL;
    }
    *kernel = (phi_kernel){.n = n,
                           .path = path,
                           .monitor = run_monitor,
                           .ladder = ladder_new(memory, n),
                           .spectrum = spectrum_new(memory, n),
                           .dense = path == PHI_TAYLOR ? mat_new(memory, n, n) : NO_MAT,
                           .norm_work = POOL_NEW(memory, double, (size_t)n *NORM_WORK)};
    for (int k = 0; k < max_int(max_order, 1); k++) {
        kernel->w[k] = mat_new(memory, n, n);
    }
    for (int k = 0; k < EXPM_WORK; k++) {
        kernel->work[k] = mat_new(memory, n, n);
    }
    return memory->exhausted ? NULL : kernel;
}

void phi_set_operator(phi_kernel *kernel, const linop *a) {
    if (kernel->path == PHI_TAYLOR) {
        linop_to_dense(kernel->dense, 1, a);
        kernel->a = linop_of_dense(kernel->dense);
        kernel->bounds = bounds_from_powers(&kernel->a, kernel->norm_work);
    } else {
        kernel->a = *a;
        kernel->bounds = bounds_quick(a, kernel->norm_work);
    }
    kernel->ladder.count = kernel->ladder.oldest = 0;
    kernel->spectrum.state = SPECTRUM_UNKNOWN;
    kernel->spectrum.forgone = 0;
}

static phi_path cheapest_path(phi_kernel *kernel, double h, const phi_terms *terms,
                              double squaring) {
    const double series = series_cost(kernel, h, terms);
    const double saving = fmin(series, squaring) - spectral_cost(kernel, terms);
    if (saving > 0 && spectral_applies(kernel)) {
        /* The eigenvectors serve every later call, so buy them once going without has cost as
         * much. */
        kernel->spectrum.forgone += saving;
        if (kernel->spectrum.forgone > spectral_setup_cost(kernel)) {
            return PHI_SPECTRAL;
        }
    }
    return series < squaring ? PHI_SERIES : PHI_SQUARING;
}

static phi_path evaluate(phi_kernel *kernel, mat y, double h, const phi_terms *terms) {
    if (kernel->path == PHI_TAYLOR) {
        taylor_sum(kernel, y, h, terms);
        return PHI_TAYLOR;
    }
    const squaring_plan plan = squaring_choose(kernel, h, terms);
    const phi_path path =
        kernel->path == PHI_AUTO ? cheapest_path(kernel, h, terms, plan.cost) : kernel->path;
    if (path == PHI_SERIES) {
        series_sum(kernel, y, h, terms);
        return PHI_SERIES;
    }
    if (path == PHI_SPECTRAL && spectral_sum(kernel, y, h, terms)) {
        return PHI_SPECTRAL;
    }
    squaring_sum(kernel, y, h, terms, plan);
    return PHI_SQUARING;
}

phi_path phi_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms) {
    const bool representable = fabs(h) * bounds_alpha(&kernel->bounds, 1) < 1e300;
    const phi_path path = representable ? evaluate(kernel, y, h, terms) : kernel->path;
    if (!representable || monitor_cancelled(kernel->monitor)) {
        mat_identity(y, NAN);
    }
    return path;
}
