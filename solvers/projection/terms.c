/* A(t) = Σ a_k(t) A_k for the projection: its terms, their projections, and the times at which it
 * is worth looking at. */
#include "solvers/projection/projection.h"

#include <stdlib.h>

enum { PATH_CELLS = 4096 };

static lyric_status weigh(weighing *w, const system_sum *sum, double t, lyric_error *error) {
    return coefficient_weights(w->index, w->weight, sum->a, instant_of(t))
               ? LYRIC_OK
               : BAD_INPUT(error, "A is NaN or Inf at t = %.10g; it must be finite", t);
}

/* An even grid, and a point between any two breaks, in the elapsed time. */
static lyric_status lay_grid(system_sum *sum, projection *self, lyric_error *error) {
    const double horizon = self->end - self->start;
    double *known =
        POOL_NEW(&self->memory, double, timeline_known_breaks(NULL, NULL, self->problem));
    sum->time = timeline_bare(self->problem, self->start, self->end);
    TRY(pool_status(&self->memory, error));
    const int breaks = timeline_known_breaks(known, &sum->time, self->problem);
    qsort(known, (size_t)breaks, sizeof *known, compare_doubles);
    sum->path = mat_new(&self->memory, PATH_CELLS + max_int(breaks - 1, 0), 2);
    TRY(pool_status(&self->memory, error));
    for (int k = 0; k < sum->path.rows; k++) {
        sum->path.v[k] = k < PATH_CELLS ? horizon * (k + 0.5) / PATH_CELLS
                                        : (known[k - PATH_CELLS] + known[k - PATH_CELLS + 1]) / 2;
    }
    qsort(sum->path.v, (size_t)sum->path.rows, sizeof(double), compare_doubles);
    return LYRIC_OK;
}

/* Finds the largest weight of each term, and the length of the path of (t, weights). */
static lyric_status trace_path(system_sum *sum, double *largest, lyric_error *error) {
    const int places = sum->a->combination.places;
    weighing now = {0}, before = {0};
    for (int pass = 0; pass < 2; pass++) {
        double length = 0;
        for (int k = 0; k < sum->path.rows; k++, before = now) {
            TRY(weigh(&now, sum, timeline_user(&sum->time, sum->path.v[k]), error));
            length += 1.0 / sum->path.rows;
            for (int p = 0; p < places; p++) {
                double *most = &largest[now.index[p]];
                *most = fmax(*most, fabs(now.weight[p]));
                length += k == 0 ? 0
                          : now.index[p] != before.index[p]
                              ? 1
                              : fabs(now.weight[p] - before.weight[p]) / (*most + TINY);
            }
            AT(sum->path, k, 1) = length;
        }
    }
    return LYRIC_OK;
}

lyric_status terms_create(sparse *envelope, projection *self, lyric_error *error) {
    const combination *given = &self->parts.a->combination;
    pool *memory = &self->memory;
    system_sum *sum = &self->system;
    *sum = (system_sum){.a = self->parts.a,
                        .count = given->count,
                        .terms = POOL_NEW(memory, sparse, given->count),
                        .projected = POOL_NEW(memory, mat, given->count)};
    double *largest = POOL_NEW(memory, double, given->count);
    TRY(lay_grid(sum, self, error));
    TRY(trace_path(sum, largest, error));
    triplets list = {.rows = self->parts.n, .cols = self->parts.n};
    for (int k = 0; k < sum->count && !memory->exhausted; k++) {
        const sparse m = sum->terms[k] =
            user_matrix_to_sparse(memory, given->terms[k], self->parts.how);
        for (int j = 0; j < m.cols && !memory->exhausted; j++) {
            for (int64_t p = m.start[j]; p < m.start[j + 1]; p++) {
                const double size = fabs(m.value[p]) * largest[k] / sum->count * given->places;
                triplets_add(&list, (int)m.row[p], j, -fmax(size, DBL_MIN));
            }
        }
    }
    *envelope = triplets_compress(memory, &list);
    return pool_status(memory, error);
}

lyric_status terms_weigh(weighing *w, const projection *self, double s, lyric_error *error) {
    return weigh(w, &self->system, timeline_user(&self->system.time, s), error);
}

static int first_from(const system_sum *sum, int column, double value) {
    int low = 0;
    for (int high = sum->path.rows - 1; low < high;) {
        const int middle = (low + high) / 2;
        low = AT(sum->path, middle, column) < value ? middle + 1 : low;
        high = AT(sum->path, middle, column) < value ? high : middle;
    }
    return low;
}

double terms_draw_time(const system_sum *sum, double from, double to, uint64_t *seed) {
    const int first = first_from(sum, 0, from);
    const double low = first > 0 ? AT(sum->path, first - 1, 1) : 0;
    const double high = AT(sum->path, first_from(sum, 0, to), 1);
    const double share = (1 + random_uniform(seed)) / 2;
    return fmin(sum->path.v[first_from(sum, 1, low + share * (high - low))], to);
}

void terms_freeze(projection *self, const weighing *w) {
    const sparse frozen = self->space.a;
    for (int64_t k = 0; k < sparse_count(frozen); k++) {
        frozen.value[k] = 0;
    }
    for (int p = 0; p < self->parts.a->combination.places; p++) {
        const sparse m = self->system.terms[w->index[p]];
        for (int j = 0; j < m.cols; j++) {
            for (int64_t k = m.start[j]; k < m.start[j + 1]; k++) {
                frozen.value[sparse_find(frozen, (int)m.row[k], j)] += w->weight[p] * m.value[k];
            }
        }
    }
}

lyric_status terms_project(projection *self, lyric_error *error) {
    system_sum *sum = &self->system;
    const int r = self->space.basis.cols, old = sum->dimension;
    if (r == old) {
        return LYRIC_OK;
    }
    pool memory = {0};
    for (int k = 0; k < sum->count; k++) {
        const mat larger = mat_new(&memory, r, r);
        if (larger.v && old > 0) {
            mat_copy(mat_block(larger, 0, 0, old, old), sum->projected[k]);
        }
        sum->projected[k] = larger;
    }
    pool_free(&sum->memory);
    sum->memory = memory;
    sum->dimension = 0;
    TRY(pool_status(&sum->memory, error));
    for (int k = 0; k < sum->count; k++) {
        TRY(space_project(&self->space, sum->projected[k], sum->terms[k], old, error));
    }
    sum->dimension = r;
    return LYRIC_OK;
}
