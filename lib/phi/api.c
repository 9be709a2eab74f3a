/* The public face of the φ kernel. */
#include "lib/phi/kernel.h"
#include "lib/sparse/user_matrix.h"

#include <lyric/phi.h>

#include <math.h>

struct lyric_phi {
    pool memory;
    monitor monitor;
    phi_kernel *kernel;
    linop op;
    int max_order;
    mat q[PHI_MAX_ORDER + 1], y;
};

static lyric_status initialise(lyric_phi *phi, int n, const double *a, int lda, phi_path path,
                               lyric_error *error) {
    pool *memory = &phi->memory;
    const mat copy = mat_new(memory, n, n);
    const sparse_workspace workspace = linop_sparse_workspace(memory, n);
    phi->y = mat_new(memory, n, n);
    for (int k = 0; k <= phi->max_order; k++) {
        phi->q[k] = mat_new(memory, n, n);
    }
    phi->kernel = phi_kernel_new(memory, n, phi->max_order, path, &phi->monitor);
    TRY(pool_status(memory, error));
    TRY(mat_import(copy, a, lda, false, "A", error));
    phi->op = linop_detect(copy, workspace);
    phi_set_operator(phi->kernel, &phi->op);
    return LYRIC_OK;
}

lyric_status lyric_phi_create(lyric_phi **phi, int n, const double *a, int lda, int max_order,
                              lyric_kernel kernel, lyric_error *error) {
    if (!phi || n < 1 || (kernel != LYRIC_KERNEL_AUTO && kernel != LYRIC_KERNEL_TAYLOR)) {
        return BAD_INPUT(error, "lyric_phi_create needs a place for its result, n >= 1 and a "
                                "lyric_kernel");
    }
    *phi = NULL;
    if (max_order < 0 || max_order > PHI_MAX_ORDER) {
        return BAD_INPUT(error, "the order must be from 0 to %d, not %d", PHI_MAX_ORDER, max_order);
    }
    pool memory = {0};
    lyric_phi *made = POOL_NEW(&memory, lyric_phi, 1);
    if (!made) {
        return NO_MEMORY(error);
    }
    made->memory = memory;
    made->max_order = max_order;
    const lyric_status status = initialise(made, n, a, lda, phi_path_of(kernel), error);
    if (status == LYRIC_OK) {
        *phi = made;
    } else {
        lyric_phi_free(made);
    }
    return status;
}

lyric_status lyric_phi_sum(lyric_phi *phi, double *y, int ldy, double t, int order,
                           const double *const *q, int ldq, lyric_error *error) {
    if (!phi || !y || !q || ldy < phi->y.rows || !isfinite(t)) {
        return BAD_INPUT(error, "a φ-function needs its arrays, ldy >= n and a finite time");
    }
    if (order < 0 || order > phi->max_order) {
        return BAD_INPUT(error, "the order must be from 0 to %d, the kernel's max_order, not %d",
                         phi->max_order, order);
    }
    phi_terms terms = {0};
    for (int k = 0; k <= order; k++) {
        if (q[k]) {
            TRY(mat_import(phi->q[k], q[k], ldq, true, "Q", error));
            phi_term(&terms, k, 1, phi->q[k]);
        }
    }
    phi_sum(phi->kernel, phi->y, t, &terms);
    if (phi->monitor.cancelled) {
        phi->monitor.cancelled = false;
        phi_set_operator(phi->kernel, &phi->op); /* what it has kept may be half done */
        return CANCELLED(error);
    }
    if (!mat_is_finite(phi->y)) {
        return SOLVER_FAILED(error, "overflow: the result is not finite in double precision");
    }
    mat_copy(mat_view(y, phi->y.rows, phi->y.cols, ldy), phi->y);
    return LYRIC_OK;
}

lyric_status lyric_phi_apply(lyric_phi *phi, double *y, int ldy, double t, int order,
                             const double *q, int ldq, lyric_error *error) {
    const double *terms[PHI_MAX_ORDER + 1] = {0};
    if (order >= 0 && order <= PHI_MAX_ORDER) {
        terms[order] = q;
    }
    return lyric_phi_sum(phi, y, ldy, t, order, q ? terms : NULL, ldq, error);
}

void lyric_phi_set_poll(lyric_phi *phi, lyric_poll_function poll, void *user) {
    if (phi) {
        phi->monitor.poll = poll;
        phi->monitor.poll_user = user;
    }
}

double lyric_phi_products(const lyric_phi *phi) {
    return phi->monitor.products;
}

void lyric_phi_free(lyric_phi *phi) {
    if (phi) {
        pool_free(&phi->memory);
    }
}
