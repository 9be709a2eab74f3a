/* Another solver for large real systems, which a program may link beside the library. */
#ifndef LIB_KRYLOV_BACKEND_H
#define LIB_KRYLOV_BACKEND_H

#include "lib/sparse/sparse.h"

/* The user may replace the first two. The third has Jacobi's preconditioner, and serves as a proof.
 */
typedef enum { BY_FACTORS, BY_ITERATION, BY_CONJUGATE_GRADIENTS } backend_way;

typedef struct backend {
    /* Whether it wants even the systems that CHOLMOD and UMFPACK are quick on. */
    bool (*takes_all)(void);
    /* Prepares to solve with the transpose of `rows`. *system is 0, or one that it replaces. */
    lyric_status (*set)(int *system, sparse rows, backend_way way, lyric_error *error);
    /* For one column. LYRIC_SOLVER_FAILED means that it did not converge. */
    lyric_status (*solve)(int system, double *x, const double *b, orientation how, double rtol,
                          lyric_error *error);
    void (*release)(int system);
} backend;

/* Its functions are NULL unless the program defines it, in place of no_backend.c. */
extern const backend linked_backend;

#endif
