#include "lib/operator/balance.h"

#include <math.h>

enum { MAX_SWEEPS = 100 };
/* A spread of the units raises a rate by its root of this order. */
enum { POWERS = 24 };
#define SPREAD_WORTH_MENDING 32.0
/* What may be left between a row and its column. That adds up along a chain of states which G and Q
 * do not hold, so those get the second, unless the plant is sparse and so gets no Schur form. */
#define IMBALANCE 16.0
#define IMBALANCE_IN_A_CHAIN 4.0

static double largest(const double *values, int n) {
    return mat_max_abs(mat_view(values, n, 1, n));
}

/* A by columns and by rows. The rows of a dense matrix need no second copy. */
typedef struct {
    user_matrix columns;
    sparse rows;
} couplings;

/* Σ |a_ki| d_k^power over the entries of column i that are off the diagonal. */
static double sparse_sum(sparse a, int i, const double *d, int power) {
    double sum = 0;
    for (int64_t k = a.start[i]; k < a.start[i + 1]; k++) {
        const double unit = d[a.row[k]];
        sum += a.row[k] == i ? 0 : fabs(a.value[k]) * (power > 0 ? unit : 1 / unit);
    }
    return sum;
}

/* Osborne's step for state i: the power of two that brings what grows with d_i, its column of A and
 * G_ii, closest to what shrinks. `own` counts on both sides, which keeps a one-way coupling from
 * being scaled without end. */
static double best_factor(int i, const double *d, const couplings *links, double g, double q,
                          double slowest_rate) {
    const mat a = links->columns.dense;
    const sparse columns = links->columns.sparse;
    const double own = slowest_rate + fabs(user_matrix_entry(&links->columns, i, i));
    double column = a.v ? 0 : sparse_sum(columns, i, d, -1);
    double row = a.v ? 0 : sparse_sum(links->rows, i, d, 1);
    for (int k = 0; k < a.rows; k++) {
        column += k == i ? 0 : fabs(AT(a, k, i)) / d[k];
        row += k == i ? 0 : fabs(AT(a, i, k)) * d[k];
    }
    const double slack = g > 0 || q > 0 || !a.v ? IMBALANCE : IMBALANCE_IN_A_CHAIN;
    double trial = d[i];
    for (int tries = 0; tries < 64; tries++) {
        const double grows = own + (column + g * trial) * trial;
        const double shrinks = own + (row + q / trial) / trial;
        if (shrinks > slack * grows) {
            trial *= 2;
        } else if (grows > slack * shrinks) {
            trial /= 2;
        } else {
            break;
        }
    }
    return trial;
}

static bool keep_ones(double *d, int n) {
    for (int i = 0; i < n; i++) {
        d[i] = 1;
    }
    return false;
}

static bool iterate(double *d, const couplings *a, const double *g, const double *q,
                    double slowest_rate) {
    const int n = a->columns.rows;
    keep_ones(d, n);
    /* A common factor of all units sets G against Q. Without one of them, the other has no say. */
    const double g_size = largest(g, n), q_size = largest(q, n);
    const double level = sqrt(g_size) * sqrt(q_size);
    const double g_weight = level > 0 ? level / g_size : 0;
    const double q_weight = level > 0 ? level / q_size : 0;
    bool changed = true;
    for (int sweep = 0; sweep < MAX_SWEEPS && changed; sweep++) {
        changed = false;
        for (int i = 0; i < n; i++) {
            const double factor =
                best_factor(i, d, a, g_weight * fabs(g[i]), q_weight * fabs(q[i]), slowest_rate);
            changed = changed || factor != d[i];
            d[i] = factor;
        }
    }
    double smallest = d[0];
    for (int i = 1; i < n; i++) {
        smallest = fmin(smallest, d[i]);
    }
    const double spread = largest(d, n) / smallest;
    return (spread >= SPREAD_WORTH_MENDING && spread < 1e100) || keep_ones(d, n);
}

/* Symmetry between coupled states shows that they share a unit, and is worth keeping. */
bool balance_states(double *d, mat a, const double *g, const double *q, double slowest_rate) {
    return mat_is_nearly_symmetric(a) && !mat_is_diagonal(a)
               ? keep_ones(d, a.rows)
               : iterate(d, &(couplings){.columns = user_matrix_of_dense(a)}, g, q, slowest_rate);
}

bool balance_sparse_states(double *d, sparse a, sparse transposed, const double *g, const double *q,
                           double slowest_rate) {
    return sparse_is_symmetric(a)
               ? keep_ones(d, a.rows)
               : iterate(d, &(couplings){user_matrix_of_sparse(a), transposed}, g, q, slowest_rate);
}

/* y = |a| x */
static void multiply_sizes(double *y, const user_matrix *a, const double *x) {
    mat_zero(mat_view(y, a->rows, 1, a->rows));
    const sparse s = a->sparse;
    for (int j = 0; j < a->dense.cols; j++) {
#pragma omp simd
        for (int i = 0; i < a->rows; i++) {
            y[i] += fabs(AT(a->dense, i, j)) * x[j];
        }
    }
    for (int j = 0; j < s.cols; j++) {
        for (int64_t k = s.start[j]; k < s.start[j + 1]; k++) {
            y[s.row[k]] += fabs(s.value[k]) * x[j];
        }
    }
}

/* No choice of units brings the entries below the spectral radius of |A|, nor that below the
 * diagonal. */
double balanced_rate(const user_matrix *a, const user_matrix *e, double *work) {
    const int n = a->rows;
    const double mass = e ? mat_max_abs(user_matrix_values(e)) : 1;
    const double largest_entry = mat_max_abs(user_matrix_values(a)) / mass;
    for (int i = 0; i < n && !e; i++) {
        if (SPREAD_WORTH_MENDING * fabs(user_matrix_entry(a, i, i)) >= largest_entry) {
            return largest_entry;
        }
    }
    double *x = work, *y = work + n, log_growth = 0;
    keep_ones(x, n);
    for (int k = 0; k < POWERS && isfinite(log_growth); k++) {
        multiply_sizes(y, a, x);
        for (int i = 0; i < n && e; i++) {
            const double own = fabs(user_matrix_entry(e, i, i));
            y[i] /= own > 0 ? own : mass;
        }
        const double growth = largest(y, n);
        mat_scale(mat_view(x, n, 1, n), 1 / growth, mat_view(y, n, 1, n));
        log_growth += log(growth);
    }
    return isfinite(log_growth) ? fmin(largest_entry, exp(log_growth / POWERS)) : largest_entry;
}

/* The state that stands for the part that i belongs to. */
static int part_of(int *labels, int i) {
    while (labels[i] != i) {
        i = labels[i] = labels[labels[i]];
    }
    return i;
}

/* Returns the number of parts that are left of `count`. */
static int join_coupled(int *labels, int count, const user_matrix *a) {
    for (int j = 0; j < a->cols && count > 1; j++) {
        for (int k = 0; k < user_matrix_stored(a, j); k++) {
            if (user_matrix_stored_value(a, k, j) != 0) {
                const int first = part_of(labels, user_matrix_stored_row(a, k, j));
                const int second = part_of(labels, j);
                labels[max_int(first, second)] = min_int(first, second);
                count -= first != second;
            }
        }
    }
    return count;
}

int label_parts(int *labels, const user_matrix *a, const user_matrix *e) {
    const int n = a->rows;
    for (int i = 0; i < n; i++) {
        labels[i] = i;
    }
    const int count = join_coupled(labels, e ? join_coupled(labels, n, e) : n, a);
    for (int i = 0; i < n; i++) {
        labels[i] = part_of(labels, i);
    }
    return count;
}

/* The unit that makes G and Q of a part equal, or the one that it has as large as `level`. */
static double part_unit(double g, double q, double level) {
    const double square = g > 0 && q > 0 ? sqrt(q) / sqrt(g) : q > 0 ? q / level : 0;
    return square > 0 ? exp2(round(log2(square) / 2)) : 0;
}

bool balance_parts(double *d, const user_matrix *a, const user_matrix *e, double *g, double *q,
                   int *labels) {
    const int n = a->rows;
    if (label_parts(labels, a, e) == 1) {
        return false;
    }
    /* A part's first state stands for it, and gets its largest G and Q. */
    double level = 0;
    for (int i = 0; i < n; i++) {
        const int part = labels[i];
        const double own_g = fabs(g[i]) * d[i] * d[i], own_q = fabs(q[i]) / d[i] / d[i];
        g[part] = part == i ? own_g : fmax(g[part], own_g);
        q[part] = part == i ? own_q : fmax(q[part], own_q);
        level = fmax(level, sqrt(g[part]) * sqrt(q[part]));
    }
    double least = INFINITY, most = 0;
    for (int i = 0; i < n; i++) {
        if (labels[i] == i) {
            q[i] = part_unit(g[i], q[i], level > 0 ? level : 1);
            least = q[i] > 0 ? fmin(least, q[i]) : least;
            most = fmax(most, q[i]);
        }
    }
    if (!(most >= SPREAD_WORTH_MENDING * least && most < 1e100 * least)) {
        return false;
    }
    /* X stays zero in a part without Q, whose G then should not count. */
    for (int i = 0; i < n; i++) {
        d[i] *= (q[labels[i]] > 0 ? q[labels[i]] : least) / most;
    }
    return true;
}
