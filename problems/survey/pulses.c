/* A step sees a coefficient at a few times. If polynomials through such values converge quickly to
 * all the values on the grid, then nothing hides between them. */
#include "problems/survey/signature.h"

enum { MOST_NODES = 9 };
/* The polynomial may miss by this share of what its later half of nodes has changed, and with all
 * nodes by the second. A sine passes that up to about a period. */
#define PULSE_SHARE 0.05
#define PULSE_SHARE_OF_MOST 0.002

/* Chebyshev's points, so ordered that the first 3 and the first 5 are such points too. */
static const double shares[MOST_NODES] = {0, 1, 0.5, 0.146, 0.854, 0.309, 0.691, 0.038, 0.962};

typedef struct {
    double node[MOST_NODES], coefficient[MOST_NODES]; /* of Newton's form */
} polynomial;

ALWAYS_INLINE double value_at(const polynomial *p, int count, double x) {
    double sum = 0;
#pragma GCC unroll 9
    for (int k = count - 1; k >= 0; k--) {
        sum = sum * (x - p->node[k]) + p->coefficient[k];
    }
    return sum;
}

VECTORISED static double largest_miss(const polynomial *p, const double *values, int cells) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < cells; i++) {
        largest = larger(largest, fabs(values[i] - value_at(p, MOST_NODES, i)));
    }
    return largest;
}

bool is_plain(const signature *of, int first, int last) {
    const double *values = of->values.v + first;
    const int cells = last - first;
    const int count = cells >= 2 * (MOST_NODES - 1) ? MOST_NODES : cells >= MOST_NODES - 1 ? 5 : 3;
    const int early = count == 3 ? 1 : count / 2 + 1;
    polynomial p = {0};
    double betrayed = 0;
    for (int k = 0; k < count; k++) {
        const int node = (int)lround(shares[k] * cells);
        double product = 1;
        for (int j = 0; j < k; j++) {
            product *= node - p.node[j];
        }
        p.node[k] = node;
        p.coefficient[k] = (values[node] - value_at(&p, k, node)) / product;
        betrayed = k < early ? 0 : larger(betrayed, fabs(values[node] - value_at(&p, early, node)));
    }
    return largest_miss(&p, values, cells) <=
           (count < MOST_NODES ? PULSE_SHARE : PULSE_SHARE_OF_MOST) * betrayed + of->least;
}
