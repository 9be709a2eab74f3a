/* What the paths of the φ kernel share. Each path has a cost, in dense products, and a sum. */
#ifndef LIB_PHI_PATHS_H
#define LIB_PHI_PATHS_H

#include "lib/dense/expm.h"
#include "lib/phi/kernel.h"

/* α_p for p = 1..5, with ‖L^k‖ ≤ α_p^k whenever k ≥ p(p-1). */
enum { MAX_ALPHA = 5 };
typedef struct power_bounds {
    double alpha[MAX_ALPHA + 1];
} power_bounds;

/* exp(t A) for the values of t that were needed last. */
typedef struct ladder {
    int capacity, count, oldest;
    double *time;
    propagator *rung;
} ladder;

typedef struct spectrum {
    enum { SPECTRUM_UNKNOWN, SPECTRUM_POSSIBLE, SPECTRUM_UNSUITED, SPECTRUM_READY } state;
    mat vectors;
    double *values, *work;
    int *integer_work, work_size, integer_work_size;
    double forgone; /* what other paths have cost beyond this one, had it been ready */
} spectrum;

struct phi_kernel {
    int n;
    phi_path path;
    monitor *monitor;
    linop a;
    power_bounds bounds;
    ladder ladder;
    spectrum spectrum;
    mat dense;            /* A, for the paper's algorithm */
    mat w[PHI_MAX_ORDER]; /* the matrices that are doubled */
    mat work[EXPM_WORK];
    double *norm_work;
};

static inline int phi_order(const phi_terms *terms) {
    int order = PHI_MAX_ORDER;
    while (order > 0 && !terms->q[order].v) {
        order--;
    }
    return order;
}

/* bounds.c */
power_bounds bounds_from_powers(const linop *a, double *work); /* Algorithm 1 */
power_bounds bounds_quick(const linop *a, double *work);
double bounds_alpha(const power_bounds *bounds, int k); /* ‖L^j‖^(1/j) ≤ this for all j ≥ k */
/* The degree m + l that gives φ_l(h L) to rounding, after s doublings. */
int bounds_degree(const power_bounds *bounds, double h, int s, int l);

/* ladder.c */
ladder ladder_new(pool *memory, int n);
bool ladder_has(const ladder *rungs, double time);
/* exp(2^level · base · A), valid until the next call; exp(base · A) is a polynomial of `degree`. */
mat ladder_climb(phi_kernel *kernel, double base, int degree, int level);

void taylor_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms);

typedef struct squaring_plan {
    int scaling;    /* s */
    int stepped;    /* the last so many doublings are taken as plain steps */
    int exp_degree; /* of the polynomial for exp(2^-s h A) */
    double cost;
} squaring_plan;

squaring_plan squaring_choose(const phi_kernel *kernel, double h, const phi_terms *terms);
void squaring_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms, squaring_plan plan);

double series_cost(const phi_kernel *kernel, double h, const phi_terms *terms);
void series_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms);

spectrum spectrum_new(pool *memory, int n);
bool spectral_applies(phi_kernel *kernel);
double spectral_setup_cost(const phi_kernel *kernel);
double spectral_cost(const phi_kernel *kernel, const phi_terms *terms);
/* False if the eigensolver did not converge. */
bool spectral_sum(phi_kernel *kernel, mat y, double h, const phi_terms *terms);

#endif
