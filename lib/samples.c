#include "lib/samples.h"

/* The last sample, up to `last`, that is not after t; or else the first. */
static int locate(const sample_grid *grid, int last, double t) {
    const double *times = grid->times;
    /* Equally spaced samples need no search. */
    const double place = (t - times[0]) / (times[grid->count - 1] - times[0]) * (grid->count - 1);
    if (place > 0 && place < grid->count - 1 && times[(int)place] <= t &&
        t < times[(int)place + 1]) {
        return (int)place;
    }
    return count_up_to(times + 1, last, t);
}

/* The length of an interval, in mean spacings. */
static double spacing(const sample_grid *grid, int k) {
    const double *times = grid->times;
    return (times[k + 1] - times[k]) / (times[grid->count - 1] - times[0]) * (grid->count - 1);
}

void sample_weights(int *index, double *weight, const sample_grid *grid, double t) {
    if (grid->kind == LYRIC_HOLD) {
        *index = locate(grid, grid->count - 1, t);
        *weight = 1;
        return;
    }
    const int low = locate(grid, grid->count - 2, t);
    const double share = (t - grid->times[low]) / (grid->times[low + 1] - grid->times[low]);
    for (int k = 0; k < 2; k++) {
        const int place = (low + k) % 2;
        const double w = weight[place] = k ? share : 1 - share;
        index[place] = low + k;
        if (grid->kind == LYRIC_CUBIC) {
            index[place + 2] = grid->count + low + k;
            weight[place + 2] = w * (w * w - 1) * spacing(grid, low) * spacing(grid, low) / 6;
        }
    }
}

static mat column(mat a, int k) {
    return mat_cols(a, k, 1);
}

/* With the spacings a and b beside an inner sample, a M₋ + 2 (a + b) M + b M₊ is six times the
 * change of slope there. At each end M continues linearly, which eliminates the outer one. */
static void spline_row(double *row, const sample_grid *grid, int k) {
    const double a = spacing(grid, k - 1), b = spacing(grid, k);
    row[0] = a, row[1] = 2 * (a + b), row[2] = b;
    if (grid->count == 3) {
        row[1] = 3 * (a + b); /* a parabola */
    } else if (k == 1) {
        row[1] += a * (a + b) / b, row[2] -= a * a / b;
    } else if (k == grid->count - 2) {
        row[1] += b * (a + b) / a, row[0] -= b * b / a;
    }
}

/* The system is diagonally dominant, so it needs no pivots. */
void spline_curvatures(mat curvatures, const sample_grid *grid, mat values, double *work) {
    const int last = grid->count - 1;
    const mat m = curvatures;
    mat_zero(m);
    work[0] = 0;
    for (int k = 1; k < last; k++) {
        const double before = 6 / spacing(grid, k - 1), after = 6 / spacing(grid, k);
        double row[3];
        spline_row(row, grid, k);
        const double pivot = row[1] - row[0] * work[k - 1];
        work[k] = row[2] / pivot;
        for (int i = 0; i < m.rows; i++) {
            const double bend = after * (AT(values, i, k + 1) - AT(values, i, k)) -
                                before * (AT(values, i, k) - AT(values, i, k - 1));
            AT(m, i, k) = (bend - row[0] * AT(m, i, k - 1)) / pivot;
        }
    }
    for (int k = last - 2; k >= 1; k--) {
        mat_add(column(m, k), -work[k], column(m, k + 1));
    }
    if (last >= 2) {
        const double first = last > 2 ? spacing(grid, 0) / spacing(grid, 1) : 0;
        const double final = last > 2 ? spacing(grid, last - 1) / spacing(grid, last - 2) : 0;
        mat_combine(column(m, 0), 1 + first, column(m, 1), -first, column(m, 2));
        mat_combine(column(m, last), 1 + final, column(m, last - 1), -final, column(m, last - 2));
    }
}

lyric_status sample_grid_check(const sample_grid *grid, const char *name, lyric_error *error) {
    if (grid->count < (grid->kind == LYRIC_HOLD ? 1 : 2) || !grid->times) {
        return BAD_INPUT(error, "%s needs at least two samples, or one that is held", name);
    }
    for (int k = 0; k < grid->count; k++) {
        if (!isfinite(grid->times[k])) {
            return BAD_INPUT(error, "the times of %s must be finite", name);
        }
        if (k > 0 && !(grid->times[k] > grid->times[k - 1])) {
            return BAD_INPUT(error, "the times of %s must ascend, but %.12g follows %.12g", name,
                             grid->times[k], grid->times[k - 1]);
        }
    }
    return LYRIC_OK;
}

lyric_status sample_grid_covers(const sample_grid *grid, double start, double end, const char *name,
                                lyric_error *error) {
    const double first = grid->times[0], last = grid->times[grid->count - 1];
    const double slack = 1e-10 * (end - start);
    if (first > start + slack || (last < end - slack && grid->kind != LYRIC_HOLD)) {
        return BAD_INPUT(error,
                         "the times of %s cover [%.12g, %.12g], but the horizon is [%.12g, %.12g]; "
                         "samples are not extrapolated",
                         name, first, last, start, end);
    }
    return LYRIC_OK;
}
