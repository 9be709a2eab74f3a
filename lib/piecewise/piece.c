/* Evaluating the polynomial of a piece or of a table, and checking one. */
#include "lib/piecewise/piece.h"

#include <string.h>

/* An irrational share of a piece, near where its polynomial is worst. */
#define FIRST_CHECK 0.0381966
/* A size that passes through zero counts as this share of the largest in its piece. */
#define NEIGHBOUR_SHARE 1e-3

/* Lagrange's form, which is exact at the nodes wherever rounding has put them. */
static void interpolate(double *y, const double *times, const double *const *values, size_t size,
                        double t) {
    if (times[0] == times[NODES - 1]) {
        memcpy(y, values[0], size * sizeof(double));
        return;
    }
    const double scale = 1 / (times[NODES - 1] - times[0]);
    double weights[NODES];
    for (int j = 0; j < NODES; j++) {
        double above = 1, below = 1;
        for (int k = 0; k < NODES; k++) {
            above *= k == j ? 1 : (t - times[k]) * scale;
            below *= k == j ? 1 : (times[j] - times[k]) * scale;
        }
        weights[j] = above / below;
    }
    vector_sum(y, NULL, NODES, weights, values, size);
}

void lyric_table_at(const lyric_table *table, double *values, double t) {
    const size_t size = (size_t)table->rows * (size_t)table->cols;
    int low = 0, high = table->pieces - 1;
    while (low < high) {
        const int middle = (low + high) / 2;
        const double *last = table->times + (size_t)middle * NODES + NODES - 1;
        if (belongs_to_later(t, last[0], last[1])) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const double *times = table->times + (size_t)low * NODES, *terms[NODES];
    for (int j = 0; j < NODES; j++) {
        terms[j] = table->values + ((size_t)low * NODES + (size_t)j) * size;
    }
    interpolate(
        values, times, terms, size,
        larger(table->times[0], smaller(table->times[(size_t)table->pieces * NODES - 1], t)));
}

double piece_time(const piece *p, int point) {
    const double share = point == 1            ? FIRST_CHECK
                         : point == POINTS - 2 ? 1 - FIRST_CHECK
                                               : max_int(0, point - 1) / (NODES - 1.0);
    return point == POINTS - 1 ? p->to : p->from + share * (p->to - p->from);
}

void piece_value(double *y, const piece *p, size_t size, double t) {
    double times[NODES];
    const double *terms[NODES];
    if (!p->values) {
        memset(y, 0, size * sizeof(double));
        return;
    }
    for (int j = 0; j < NODES; j++) {
        times[j] = piece_time(p, point_of_node(j));
        terms[j] = p->values + (p->from < p->to ? (size_t)j * size : 0);
    }
    interpolate(y, times, terms, size, t);
}

static mat value_at(const double *points, int point, mat shape) {
    return mat_view(points + (size_t)point * (size_t)shape.rows * (size_t)shape.cols, shape.rows,
                    shape.cols, shape.rows);
}

/* The largest entry of the row stands in for a diagonal that is zero in an indefinite X. */
static double root_of_state(const double *points, int point, mat shape, int i, least_size least) {
    const mat x = value_at(points, point, shape);
    double size = fabs(AT(x, i, i));
    size = least.neighbour.v ? fmax(size, NEIGHBOUR_SHARE * fabs(AT(least.neighbour, i, i))) : size;
    for (int k = 0; k < POINTS; k++) {
        size = fmax(size, NEIGHBOUR_SHARE * fabs(AT(value_at(points, k, shape), i, i)));
    }
    for (int j = 0; j < x.cols; j++) {
        const double entry = fabs(AT(x, j, i));
        size = entry > 0 ? fmax(size, entry * (entry / mat_max_abs(mat_cols(x, j, 1)))) : size;
    }
    return sqrt(size + least.absolute);
}

static double entrywise_miss(const double *points, int point, mat change, least_size least) {
    for (int i = 0; i < change.rows; i++) {
        const double scale = 1 / root_of_state(points, point, change, i, least);
        const mat row = mat_block(change, i, 0, 1, change.cols), column = mat_cols(change, i, 1);
        mat_scale(row, scale, row);
        mat_scale(column, scale, column);
    }
    return mat_max_abs(change);
}

double piece_miss(const piece *p, const double *points, mat work, least_size least,
                  bool entrywise) {
    double times[NODES], largest = mat_norm(least.neighbour), miss = 0;
    const double *terms[NODES];
    for (int j = 0; j < NODES; j++) {
        const mat value = value_at(points, point_of_node(j), work);
        times[j] = piece_time(p, point_of_node(j));
        terms[j] = value.v;
        largest = fmax(largest, mat_norm(value));
    }
    for (int point = 1; point < POINTS; point += POINTS - 3) {
        const mat exact = value_at(points, point, work);
        interpolate(work.v, times, terms, (size_t)work.rows * (size_t)work.cols,
                    piece_time(p, point));
        mat_add(work, -1, exact);
        miss = fmax(miss, mat_norm(work) /
                              (fmax(mat_norm(exact), NEIGHBOUR_SHARE * largest) + least.absolute));
        miss = entrywise ? fmax(miss, entrywise_miss(points, point, work, least)) : miss;
    }
    return miss;
}
