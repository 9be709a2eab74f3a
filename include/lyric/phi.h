/* φ-functions of the Lyapunov operator. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_PHI_H
#define LYRIC_PHI_H

#include <lyric/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lyric_kernel {
    LYRIC_KERNEL_AUTO = 0,  /* the fastest path for the structure of A */
    LYRIC_KERNEL_TAYLOR = 1 /* the algorithm of Li, Zhang and Zhang with no fast path */
} lyric_kernel;

/* Called often, also inside a long step, so it must be quick. A result other than 0 cancels. */
typedef int (*lyric_poll_function)(void *user);

/* The operator L[X] = A X + X Aᵀ, with workspace and all that can be reused between calls. */
typedef struct lyric_phi lyric_phi;

/* Copies the n×n matrix a. max_order, from 0 to 20, bounds the orders that will be asked for. */
LYRIC_API lyric_status lyric_phi_create(lyric_phi **phi, int n, const double *a, int lda,
                                        int max_order, lyric_kernel kernel, lyric_error *error);

/* y = φ_order(t L)[q] for a symmetric q. y is exactly symmetric, and may be q. */
LYRIC_API lyric_status lyric_phi_apply(lyric_phi *phi, double *y, int ldy, double t, int order,
                                       const double *q, int ldq, lyric_error *error);

/* y = Σ_{k=0..order} φ_k(t L)[q[k]], in one pass. NULL in q stands for zero. */
LYRIC_API lyric_status lyric_phi_sum(lyric_phi *phi, double *y, int ldy, double t, int order,
                                     const double *const *q, int ldq, lyric_error *error);

/* Lets `poll` cancel the two functions above; NULL removes it. */
LYRIC_API void lyric_phi_set_poll(lyric_phi *phi, lyric_poll_function poll, void *user);

/* The dense n×n products spent so far. */
LYRIC_API double lyric_phi_products(const lyric_phi *phi);

LYRIC_API void lyric_phi_free(lyric_phi *phi);

#ifdef __cplusplus
}
#endif

#endif
