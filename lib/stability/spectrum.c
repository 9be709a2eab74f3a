#include "lib/dense/eigen.h"
#include "lib/dense/factor.h"
#include "lib/operator/balance.h"
#include "lib/stability/stability.h"

#include <lapacke.h>

/* The uncoupled parts, each as a list that begins at its first state. */
typedef struct {
    int *first, *next; /* for each state; `next` is 0 at the end of a list */
    int *place;        /* of each state in its part */
    int *order;        /* of a part, at its first state */
} partition;

/* Feedback couples all states, and so may a constraint. */
static partition partition_new(pool *memory, const closed_loop *loop) {
    const int n = loop->a.rows;
    const partition parts = {POOL_NEW(memory, int, n), POOL_NEW(memory, int, n),
                             POOL_NEW(memory, int, n), POOL_NEW(memory, int, n)};
    int *last = POOL_NEW(memory, int, n);
    const user_matrix a = user_matrix_of_sparse(loop->a), e = user_matrix_of_sparse(loop->e);
    if (!memory->exhausted && loop->u.cols == 0 && !loop->constraint) {
        label_parts(parts.first, &a, &e);
    }
    for (int i = 0; i < n && !memory->exhausted; i++) {
        const int first = parts.first[i];
        parts.place[i] = parts.order[first]++;
        parts.next[first == i ? i : last[first]] = first == i ? 0 : i;
        last[first] = i;
    }
    return parts;
}

double spectrum_cost(const closed_loop *loop) {
    pool memory = {0};
    const partition parts = partition_new(&memory, loop);
    double cost = 0;
    for (int i = 0; i < loop->a.rows && !memory.exhausted; i++) {
        cost += pow(parts.order[i], 3);
    }
    pool_free(&memory);
    return cost;
}

static void gather(mat y, sparse m, const partition *parts, int first) {
    for (int j = 0, state = first; j < y.cols; j++, state = parts->next[state]) {
        for (int64_t k = m.start[state]; k < m.start[state + 1]; k++) {
            if (parts->first[m.row[k]] == first) {
                AT(y, parts->place[m.row[k]], j) = m.value[k];
            }
        }
    }
}

/* Turns the matrix j into its action on the finite modes, and makes every other direction decay. */
static bool confine(mat j, const constraint *rule, pool *scratch) {
    const mat kept = mat_new(scratch, j.rows, j.rows), lifted = mat_new(scratch, j.rows, j.rows),
              whole = mat_new(scratch, j.rows, j.rows);
    if (scratch->exhausted) {
        return false;
    }
    mat_identity(kept, 1);
    if (constraint_restore(rule, kept, NULL) != LYRIC_OK ||
        constraint_lift(rule, lifted, kept, NULL) != LYRIC_OK) {
        return false;
    }
    mat_copy(whole, j);
    mat_mul(j, 1, whole, AS_IS, lifted, AS_IS, 0);
    mat_add_diagonal(kept, -1);
    mat_add(j, mat_max_abs(j) + TINY, kept);
    return true;
}

/* Sets j to the part of E⁻¹ (A − U Vᵀ). False if E is singular. */
static bool part_of_loop(mat j, const closed_loop *loop, const partition *parts, int first,
                         pool *scratch) {
    inverse mass = inverse_new(scratch, j.rows);
    if (scratch->exhausted) {
        return false;
    }
    gather(j, loop->a, parts, first);
    gather(mass.lu, loop->constraint ? loop->constraint->mass : loop->e, parts, first);
    if (loop->u.cols > 0) {
        mat_mul(j, -1, loop->u, AS_IS, loop->v, TRANSPOSED, 1);
    }
    if (!inverse_factor(&mass)) {
        return false;
    }
    inverse_apply(j, &mass);
    return !loop->constraint || confine(j, loop->constraint, scratch);
}

/* Returns how many are chosen. */
static int choose_unstable(lapack_logical *chosen, mat values) {
    const double least = -ROUNDINGS_OF_A_RATE * DBL_EPSILON * mat_max_abs(values);
    int count = 0;
    for (int i = 0; i < values.rows; i++) {
        count += chosen[i] = values.v[i] >= least;
    }
    return count;
}

/* The Schur vectors of the unstable modes of j, which is overwritten; absent if LAPACK fails. The
 * eigenvalues alone cost half as much, and are mostly enough. */
static mat unstable_subspace(mat j, pool *scratch) {
    const int n = j.rows;
    const mat z = mat_new(scratch, n, n), values = mat_new(scratch, n, 2);
    double *units = POOL_NEW(scratch, double, n), *work = POOL_NEW(scratch, double, n);
    lapack_logical *chosen = POOL_NEW(scratch, lapack_logical, n);
    int low = 0, high = 0, count = 0, integer_work = 0;
    if (scratch->exhausted) {
        return NO_MAT;
    }
    double *real = values.v, *imaginary = real + n;
    mat_copy(z, j);
    if (!eigen_values(values, z)) {
        return NO_MAT;
    }
    if (choose_unstable(chosen, values) == 0) {
        return mat_cols(z, 0, 0);
    }
    const bool failed =
        LAPACKE_dgebal(LAPACK_COL_MAJOR, 'B', n, j.v, n, &low, &high, units) ||
        LAPACKE_dgees(LAPACK_COL_MAJOR, 'V', 'N', NULL, n, j.v, n, &count, real, imaginary, z.v,
                      n) ||
        choose_unstable(chosen, values) == 0 ||
        LAPACKE_dtrsen_work(LAPACK_COL_MAJOR, 'N', 'V', chosen, n, j.v, n, z.v, n, real, imaginary,
                            &count, NULL, NULL, work, n, &integer_work, 1) ||
        LAPACKE_dgebak(LAPACK_COL_MAJOR, 'B', 'R', n, low, high, units, count, z.v, n);
    return failed ? NO_MAT : mat_cols(z, 0, count);
}

static lyric_status add_part(unstable_modes *found, int room, const closed_loop *loop,
                             const partition *parts, int first, lyric_error *error) {
    pool scratch = {0};
    const mat j = mat_new(&scratch, parts->order[first], parts->order[first]);
    const mat z =
        part_of_loop(j, loop, parts, first, &scratch) ? unstable_subspace(j, &scratch) : NO_MAT;
    found->is_complete = z.v && found->vectors.cols + z.cols <= room;
    for (int k = 0; z.v && k < z.cols && found->vectors.cols < room; k++) {
        const mat column = mat_cols(found->vectors, found->vectors.cols++, 1);
        mat_zero(column);
        for (int i = 0, state = first; i < z.rows; i++, state = parts->next[state]) {
            column.v[state] = AT(z, i, k);
        }
    }
    const lyric_status status = pool_status(&scratch, error);
    pool_free(&scratch);
    return status;
}

lyric_status modes_by_spectrum(unstable_modes *found, const closed_loop *loop, monitor *watch,
                               lyric_error *error) {
    const int n = loop->a.rows, room = found->vectors.cols;
    pool memory = {0};
    const partition parts = partition_new(&memory, loop);
    lyric_status status = pool_status(&memory, error);
    found->vectors.cols = 0;
    found->is_complete = true;
    for (int i = 0; i < n && status == LYRIC_OK && found->is_complete; i++) {
        status = monitor_cancelled(watch) ? CANCELLED(error)
                 : parts.order[i] > 0     ? add_part(found, room, loop, &parts, i, error)
                                          : LYRIC_OK;
    }
    pool_free(&memory);
    return status;
}
