/* The user's problem, and its exact solution.
 *
 * A constant filter in z runs in the time τ with τ' = 1 + sin(ω s) / 2, where s is the elapsed
 * time, and the user's states are x = U T(s) z for a rotation T and the units U. The records lie a
 * whole number of periods apart, so τ = s at each. */
#include "tests/support/samples.h"
#include "tests/sweep/draw.h"

static double elapsed(const drawn *d, double t) {
    return d->equation == LYRIC_LQR ? d->end - t : t;
}

static double pace(double t, void *user) {
    const drawn *d = user;
    return 1 + sin(d->warp * elapsed(d, t)) / 2;
}

static double inverse_pace(double t, void *user) {
    return 1 / pace(t, user);
}

/* State i turns with state n − 1 − i. */
static double turning_rate(const drawn *d, int i) {
    return d->turning / (1 + i);
}

/* Multiplies the rows of y by T, or its columns by Tᵀ. */
static void turn(mat y, orientation how, const drawn *d, double s) {
    for (int i = 0, j = d->n - 1; i < j; i++, j--) {
        const double cosine = cos(turning_rate(d, i) * s), sine = sin(turning_rate(d, i) * s);
        for (int k = 0; k < (how == AS_IS ? y.cols : y.rows); k++) {
            double *first = how == AS_IS ? &AT(y, i, k) : &AT(y, k, i);
            double *second = how == AS_IS ? &AT(y, j, k) : &AT(y, k, j);
            const double kept = *first;
            *first = cosine * kept - sine * *second;
            *second = sine * kept + cosine * *second;
        }
    }
}

/* Multiplies the rows of y, or its columns, by the units or by their inverses. */
static void scale(mat y, orientation how, const drawn *d, bool inverted) {
    for (int j = 0; j < y.cols; j++) {
        for (int i = 0; i < y.rows; i++) {
            const double unit = d->units.v[how == AS_IS ? i : j];
            AT(y, i, j) = inverted ? AT(y, i, j) / unit : AT(y, i, j) * unit;
        }
    }
}

static orientation as_given(const drawn *d) {
    return d->equation == LYRIC_LQR ? TRANSPOSED : AS_IS;
}

static orientation other_way(orientation how) {
    return how == AS_IS ? TRANSPOSED : AS_IS;
}

static int system_at(double *values, double t, void *user) {
    const drawn *d = user;
    const mat a = mat_view(values, d->n, d->n, d->n);
    const orientation how = as_given(d);
    mat_orient(a, d->constant.a, how);
    mat_scale(a, pace(t, user), a);
    turn(a, AS_IS, d, elapsed(d, t));
    turn(a, TRANSPOSED, d, elapsed(d, t));
    for (int i = 0, j = d->n - 1; i < j; i++, j--) {
        const double spin = how == AS_IS ? turning_rate(d, i) : -turning_rate(d, i);
        AT(a, i, j) -= spin;
        AT(a, j, i) += spin;
    }
    scale(a, how, d, false);
    scale(a, other_way(how), d, true);
    return 0;
}

/* The states run along the rows of `factor` if `states` is AS_IS, and else along its columns. */
static void fill_factor(double *values, double t, const drawn *d, mat factor, orientation states,
                        bool inverted) {
    const bool turned = as_given(d) == TRANSPOSED;
    const mat y = turned ? mat_view(values, factor.cols, factor.rows, factor.cols)
                         : mat_view(values, factor.rows, factor.cols, factor.rows);
    mat_orient(y, factor, as_given(d));
    turn(y, turned ? other_way(states) : states, d, elapsed(d, t));
    scale(y, turned ? other_way(states) : states, d, inverted);
}

static int noise_at(double *values, double t, void *user) {
    fill_factor(values, t, user, ((const drawn *)user)->constant.b, AS_IS, false);
    return 0;
}

static int sensor_at(double *values, double t, void *user) {
    fill_factor(values, t, user, ((const drawn *)user)->constant.c, TRANSPOSED, true);
    return 0;
}

static void set_part(lyric_problem *p, lyric_matrix which, drawn *d, mat value,
                     lyric_matrix_function function) {
    const mat given = as_given(d) == TRANSPOSED ? transposed(value) : value;
    if (d->varies && function) {
        lyric_problem_set_function(p, which, given.rows, given.cols, function, d, NULL);
    } else {
        lyric_problem_set_dense(p, which, given.rows, given.cols, given.v, given.ld, NULL);
    }
}

lyric_problem *drawn_problem(drawn *d) {
    const bool lqr = d->equation == LYRIC_LQR;
    const filter *f = &d->constant;
    const mat x0 = copy_of(f->x0);
    lyric_problem *p = NULL;
    lyric_problem_create(&p, d->equation, NULL);
    set_part(p, LYRIC_A, d, f->a, system_at);
    set_part(p, lqr ? LYRIC_C : LYRIC_B, d, f->b, noise_at);
    set_part(p, lqr ? LYRIC_B : LYRIC_C, d, f->c, sensor_at);
    set_part(p, LYRIC_Q, d, f->q, NULL);
    set_part(p, LYRIC_R, d, f->r, NULL);
    if (d->varies) {
        mat_scale_sides(x0, d->units.v, d->units.v);
        lyric_problem_set_scale(p, LYRIC_Q, pace, d, NULL);
        lyric_problem_set_scale(p, LYRIC_R, inverse_pace, d, NULL);
    }
    set_part(p, lqr ? LYRIC_QF : LYRIC_X0, d, x0, NULL);
    return p;
}

/* With the errors of a turn there and back, along the rows, the columns or both. */
static mat nudged(const drawn *d, mat a, bool rows, bool columns) {
    const mat b = copy_of(a);
    for (int way = 1; way >= -1; way -= 2) {
        if (rows) {
            turn(b, AS_IS, d, way * d->end / 2);
        }
        if (columns) {
            turn(b, TRANSPOSED, d, way * d->end / 2);
        }
        for (int k = 0; k < a.rows * a.cols; k++) {
            b.v[k] *= 1 + 2 * DBL_EPSILON * uniform();
        }
    }
    return b;
}

/* The callbacks round, so what they describe differs from the constant problem in its last bits.
 * That problem is a reference only if those bits do not matter. */
static bool survives_rounding(const drawn *d, const mat *x, const mat *k) {
    filter other = d->constant;
    other.a = nudged(d, other.a, true, true);
    other.b = nudged(d, other.b, true, false);
    other.c = nudged(d, other.c, false, true);
    mat moved_x[RECORDS], moved_k[RECORDS];
    for (int i = 0; i < RECORDS; i++) {
        moved_x[i] = copy_of(x[i]);
        moved_k[i] = copy_of(k[i]);
    }
    bool same = precise_filter(moved_x, moved_k, &other, d->end / (RECORDS - 1), RECORDS);
    for (int i = 0; i < RECORDS && same; i++) {
        same = mat_norm(plus(moved_x[i], -1, x[i])) <= d->rtol * mat_norm(x[i]) &&
               mat_norm(plus(moved_k[i], -1, k[i])) <= d->rtol * mat_norm(k[i]);
        /* The same for each of the user's states. */
        const mat both[] = {copy_of(x[i]), moved_x[i]};
        for (int side = 0; side < 4; side++) {
            turn(both[side / 2], side % 2 ? TRANSPOSED : AS_IS, d, i * d->end / (RECORDS - 1));
        }
        for (int j = 0; j < d->n; j++) {
            same =
                same && fabs(AT(both[1], j, j) - AT(both[0], j, j)) <= d->rtol * AT(both[0], j, j);
        }
    }
    return same;
}

bool drawn_solve_exactly(drawn *d) {
    const double h = d->end / (RECORDS - 1);
    mat x[RECORDS], k[RECORDS];
    for (int i = 0; i < RECORDS; i++) {
        x[i] = zeros(d->n, d->n);
        k[i] = zeros(d->n, d->constant.c.rows);
    }
    bool usable = precise_filter(x, k, &d->constant, h, RECORDS) &&
                  (!d->varies || survives_rounding(d, x, k));
    for (int i = 0; i < RECORDS && usable; i++) {
        const int place = d->equation == LYRIC_LQR ? RECORDS - 1 - i : i;
        const mat sides[] = {x[i], x[i], k[i]};
        for (int side = 0; side < LENGTH(sides) && d->varies; side++) {
            turn(sides[side], side == 1 ? TRANSPOSED : AS_IS, d, i * h);
            scale(sides[side], side == 1 ? TRANSPOSED : AS_IS, d, false);
        }
        d->t[place] = place * h;
        d->x[place] = x[i];
        d->k[place] = d->equation == LYRIC_LQR ? transposed(k[i]) : k[i];
        usable = mat_norm(x[i]) < 1e280 && mat_norm(k[i]) < 1e280;
    }
    return usable;
}
