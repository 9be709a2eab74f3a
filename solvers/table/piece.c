/* Evaluating the polynomials of a table, and checking one. */
#include "solvers/table/piece.h"

#define FIRST_CHECK 0.0381966
/* A size that passes through zero counts as this share of the largest in its piece. */
#define NEIGHBOUR_SHARE 1e-3

/* Lagrange's form, which is exact at the nodes wherever rounding has put them. */
static void interpolate(double *y, const double *times, const double *const *values, size_t size,
                        double t) {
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
        /* A jump lies in the middle of the gap between two pieces. */
        const double *last = table->times + (size_t)middle * NODES + NODES - 1;
        if (t - last[0] > 0.45 * (last[1] - last[0])) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const double *times = table->times + (size_t)low * NODES, *terms[NODES];
    for (int j = 0; j < NODES; j++) {
        terms[j] = table->values + ((size_t)low * NODES + (size_t)j) * size;
    }
    interpolate(values, times, terms, size, larger(times[0], smaller(times[NODES - 1], t)));
}

double piece_time(const piece *p, int point) {
    const double share = point == 1            ? FIRST_CHECK
                         : point == POINTS - 2 ? 1 - FIRST_CHECK
                                               : max_int(0, point - 1) / (NODES - 1.0);
    return point == POINTS - 1 ? p->to : p->from + share * (p->to - p->from);
}

static mat value_at(const piece *p, int point, mat shape) {
    return mat_view(p->values + (size_t)point * (size_t)shape.rows * (size_t)shape.cols, shape.rows,
                    shape.cols, shape.rows);
}

/* The largest entry of the row stands in for a diagonal that is zero in an indefinite X. */
static double root_of_state(const piece *p, int point, mat shape, int i, least_size least) {
    const mat x = value_at(p, point, shape);
    double size = fabs(AT(x, i, i));
    size = least.neighbour.v ? fmax(size, NEIGHBOUR_SHARE * fabs(AT(least.neighbour, i, i))) : size;
    for (int k = 0; k < POINTS; k++) {
        size = fmax(size, NEIGHBOUR_SHARE * fabs(AT(value_at(p, k, shape), i, i)));
    }
    for (int j = 0; j < x.cols; j++) {
        const double entry = fabs(AT(x, j, i));
        size = entry > 0 ? fmax(size, entry * (entry / mat_max_abs(mat_cols(x, j, 1)))) : size;
    }
    return sqrt(size + least.absolute);
}

static double entrywise_miss(const piece *p, int point, mat change, least_size least) {
    for (int i = 0; i < change.rows; i++) {
        const double scale = 1 / root_of_state(p, point, change, i, least);
        const mat row = mat_block(change, i, 0, 1, change.cols), column = mat_cols(change, i, 1);
        mat_scale(row, scale, row);
        mat_scale(column, scale, column);
    }
    return mat_max_abs(change);
}

double piece_miss(const piece *p, mat work, least_size least, bool entrywise) {
    double times[NODES], largest = mat_norm(least.neighbour), miss = 0;
    const double *terms[NODES];
    for (int j = 0; j < NODES; j++) {
        const mat value = value_at(p, point_of_node(j), work);
        times[j] = piece_time(p, point_of_node(j));
        terms[j] = value.v;
        largest = fmax(largest, mat_norm(value));
    }
    for (int point = 1; point < POINTS; point += POINTS - 3) {
        const mat exact = value_at(p, point, work);
        interpolate(work.v, times, terms, (size_t)work.rows * (size_t)work.cols,
                    piece_time(p, point));
        mat_add(work, -1, exact);
        miss = fmax(miss, mat_norm(work) /
                              (fmax(mat_norm(exact), NEIGHBOUR_SHARE * largest) + least.absolute));
        miss = entrywise ? fmax(miss, entrywise_miss(p, point, work, least)) : miss;
    }
    return miss;
}
