/* Finding the finite modes by Wong's sequence. The equations in which no derivative is left are
 * constraints. Solving those for some states leaves a smaller pencil, and that is repeated until
 * its E is invertible. The number of rounds is the index. */
#include "lib/pencil/pencil.h"

enum { BALANCING_SWEEPS = 60 };
/* The user's numbers are rounded, so an entry counts as zero at so many roundings for each state.
 */
#define ROUNDINGS_OF_A_ZERO 8.0
#define LARGEST_ZERO 1e-12
/* A pivot must have this share of its size, and lie that far above all that counted as zero. */
#define LEAST_PIVOT 1e-11
#define LEAST_GAP 1e7

/* The exponent that best evens out a row of both matrices, given those of their columns. */
static double mean_exponent(mat e, mat a, int stride, const double *others, double rate) {
    double sum = 0, count = 0;
    for (int k = 0; k < e.rows * e.cols; k++) {
        const double in_e = e.v[(size_t)k * stride], in_a = a.v[(size_t)k * stride];
        sum += (in_e != 0 ? logb(in_e) + others[k] : 0) +
               (in_a != 0 ? logb(in_a) + others[k] - rate : 0);
        count += (in_e != 0) + (in_a != 0);
    }
    return count > 0 ? -sum / count : 0;
}

/* Ward's least squares for the logarithms, with the unit of time as one more unknown. */
double pencil_balance(double *rows, double *columns, mat e, mat a) {
    const int n = e.rows;
    double rate = 0;
    mat_zero(mat_view(columns, n, 1, n));
    for (int sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
        double sums[2] = {0}, counts[2] = {0};
        for (int i = 0; i < n; i++) {
            rows[i] =
                mean_exponent(mat_block(e, i, 0, 1, n), mat_block(a, i, 0, 1, n), n, columns, rate);
        }
        for (int j = 0; j < n; j++) {
            columns[j] = mean_exponent(mat_cols(e, j, 1), mat_cols(a, j, 1), 1, rows, rate);
            for (int k = 0; k < 2 * n; k++) {
                const double entry = AT(k < n ? e : a, k % n, j);
                sums[k / n] += entry != 0 ? logb(entry) + rows[k % n] + columns[j] : 0;
                counts[k / n] += entry != 0;
            }
        }
        rate = sums[1] / fmax(counts[1], 1) - sums[0] / fmax(counts[0], 1);
    }
    for (int i = 0; i < n; i++) {
        rows[i] = exp2(round(rows[i]));
        columns[i] = exp2(round(columns[i]));
    }
    return exp2(round(rate));
}

lyric_status refuse_unclear_rank(lyric_error *error) {
    return BAD_INPUT(error, "E is singular, but rounding leaves it unclear which equations are "
                            "algebraic; state them with exact zeros in E and A");
}

/* `equations` has room for [Eᵀ; Aᵀ], and `states` for [constraints; E; A; T]. */
static lyric_status deflate(wide *t, int *index, tracked equations, tracked states,
                            rank_evidence *evidence, lyric_error *error) {
    const int n = t->high.rows;
    for (int k = n, rank = 0;; k = rank, ++*index) {
        const tracked both = tracked_block(equations, 0, 0, 2 * k, k);
        rank = tracked_eliminate(both, k, evidence);
        const int c = k - rank;
        if (c == 0) {
            return LYRIC_OK;
        }
        const tracked all = tracked_block(states, 0, 0, c + 2 * rank + n, k);
        tracked_orient(tracked_block(all, 0, 0, c, k), tracked_block(both, k, rank, k, c),
                       TRANSPOSED);
        for (int half = 0; half < 2; half++) {
            tracked_orient(tracked_block(all, c + half * rank, 0, rank, k),
                           tracked_block(both, half * k, 0, k, rank), TRANSPOSED);
        }
        tracked_orient(tracked_block(all, c + 2 * rank, 0, n, k), tracked_of(*t), AS_IS);
        if (tracked_eliminate(all, c, evidence) < c) {
            return BAD_INPUT(error,
                             "E is singular, and so is sE - A for every s: the equations do not "
                             "determine the states; remove any that repeats others, and fix any "
                             "level that is free, such as that of a pressure");
        }
        for (int half = 0; half < 2; half++) {
            tracked_orient(tracked_block(equations, half * rank, 0, rank, rank),
                           tracked_block(all, c + half * rank, c, rank, rank), TRANSPOSED);
        }
        *t = wide_cols(*t, 0, rank);
        wide_copy(*t, wide_block(all.value, c + 2 * rank, c, n, rank));
    }
}

lyric_status pencil_deflate(wide *t, int *index, wide e, wide a, orientation how,
                            lyric_error *error) {
    const int n = e.high.rows;
    pool scratch = {0};
    const tracked equations = tracked_new(&scratch, 2 * n, n),
                  states = tracked_new(&scratch, 3 * n, n);
    rank_evidence evidence = {fmin(ROUNDINGS_OF_A_ZERO * n * DBL_EPSILON, LARGEST_ZERO), 0, 1};
    lyric_status status = pool_status(&scratch, error);
    *index = 0;
    if (status == LYRIC_OK) {
        const orientation turned = how == AS_IS ? TRANSPOSED : AS_IS;
        tracked_orient(tracked_block(equations, 0, 0, n, n), tracked_of(e), turned);
        tracked_orient(tracked_block(equations, n, 0, n, n), tracked_of(a), turned);
        wide_identity(*t, 1);
        status = deflate(t, index, equations, states, &evidence, error);
    }
    pool_free(&scratch);
    return evidence.least_pivot < fmax(LEAST_PIVOT, LEAST_GAP * evidence.largest_dropped)
               ? refuse_unclear_rank(error)
               : status;
}
