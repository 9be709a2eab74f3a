/* The Radau IIA collocation scheme, worked out from its definition. Through a step, X is X₀ plus a
 * polynomial that is 0 at θ = 0 and Z_i at the node c_i, and has the right slope at each node. */
#ifndef LIB_SCHEMES_COLLOCATION_H
#define LIB_SCHEMES_COLLOCATION_H

#include "lib/algebraic/shifts.h"

enum { STAGES = 7, MIDDLE = STAGES / 2, PROBE_POINT = STAGES };

typedef struct collocation {
    double node[STAGES], weight[STAGES]; /* of the quadrature rule; the last node is 1 */
    double derivative[STAGES][STAGES];   /* h X'(c_i) = Σ_j derivative[i][j] Z_j */
    /* The eigenvalues of that matrix, the real one first, and the changes to and from its
     * eigenvectors, as shifted_lyapunov_solve takes them. */
    double shifts[SHIFT_PARTS];
    double gather[STAGES][SHIFT_PARTS], scatter[SHIFT_PARTS][STAGES];
} collocation;

void collocation_make(collocation *scheme);
/* A node, or where the defect is taken: in the widest gap between nodes, where the polynomial is
 * worst. */
static inline double collocation_point(const collocation *scheme, int point) {
    return point == PROBE_POINT ? (scheme->node[MIDDLE - 1] + scheme->node[MIDDLE]) / 2
                                : scheme->node[point];
}

/* The weights of the Z_j in the polynomial at theta, and in its derivative unless that is NULL. */
void collocation_weights(double *value, double *derivative, const collocation *scheme,
                         double theta);

#endif
