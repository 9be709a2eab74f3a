/* The constant problems. A plant's slow time constants are about 1 / `rate`. */
#include "tests/sweep/draw.h"

#include "tests/support/samples.h"

#include <stdio.h>

typedef enum { DENSE, SPARSE, STIFF, TRIANGULAR, LIGHTLY_DAMPED, CHAIN, KINDS } plant_kind;
static const char *const kind_names[KINDS] = {"dense",      "sparse",         "stiff",
                                              "triangular", "lightly damped", "chain"};

static double between(double low, double high) {
    return low + (high - low) * (uniform() + 1) / 2;
}

static bool chance(double share) {
    return between(0, 1) < share;
}

static int up_to(int most) {
    return 1 + (int)between(0, most);
}

/* The same spectrum in a random orthonormal basis. */
static mat mixed(mat a) {
    for (int k = 0; k < 3; k++) {
        const mat v = random_matrix(a.rows, 1, 1);
        const mat reflection = plus(eye(a.rows, 1), -2 / mat_dot(v, v), gram(v));
        a = times(reflection, times(a, reflection));
    }
    return a;
}

static mat oscillators(int n) {
    const mat a = eye(n, -1);
    for (int i = 0; i + 1 < n; i += 2) {
        const double frequency = pow(10, between(-0.3, 0.7)), damping = pow(10, between(-4, -1));
        mat_copy(mat_block(a, i, i, 2, 2),
                 ROWS(2, 2, 0, 1, -frequency * frequency, -2 * damping * frequency));
    }
    return a;
}

static mat plant(plant_kind kind, int n) {
    const mat a = random_matrix(n, n, sqrt(3.0 / n));
    mat_add_diagonal(a, chance(0.5) ? -1.2 : 0);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) {
            const bool dropped = (kind == SPARSE && !chance(2.0 / (n + 2))) ||
                                 (kind == TRIANGULAR && i > j) || (kind == CHAIN && i + 1 != j);
            AT(a, i, j) = dropped ? 0 : kind == CHAIN ? pow(10, uniform() / 2) : AT(a, i, j);
        }
        AT(a, j, j) -= kind == STIFF && j > 0 ? pow(10, between(0, 5)) : 0;
    }
    const mat plain = kind == LIGHTLY_DAMPED ? oscillators(n) : a;
    return (kind == STIFF || kind == LIGHTLY_DAMPED) && chance(0.5) ? mixed(plain) : plain;
}

/* n × width, in which some states may have no part. */
static mat coupling(int n, int width) {
    const mat f = random_matrix(n, width, 1);
    const int kept = up_to(n) - 1;
    const double share = chance(0.4) ? 0.5 : 0;
    for (int i = 0; i < n; i++) {
        if (i != kept && chance(share)) {
            mat_zero(mat_block(f, i, 0, 1, width));
        }
    }
    return f;
}

static mat weight(int order, double size) {
    const mat w = chance(0.5) ? eye(order, 1)
                              : plus(eye(order, 0.1), 1, gram(random_matrix(order, order, 1)));
    mat_scale(w, size, w);
    mat_mirror(w);
    return w;
}

static mat initial_value(int n) {
    const mat x = zeros(n, n);
    const double size = chance(0.4) ? 0 : pow(10, between(-4, 8));
    const bool even = chance(0.6);
    for (int i = 0; i < n; i++) {
        AT(x, i, i) = even ? size : chance(0.3) ? 0 : size * pow(10, between(-4, 0));
    }
    return x;
}

/* Two copies of the first half, which one of B and C cannot tell apart. */
static void repeat_subsystem(filter *f) {
    const int n = f->a.rows, half = n / 2;
    const mat first = copy_of(mat_block(f->a, 0, 0, half, half));
    mat_zero(mat_block(f->a, 0, 0, n, 2 * half));
    mat_zero(mat_block(f->a, 0, 0, 2 * half, n));
    mat_copy(mat_block(f->a, 0, 0, half, half), first);
    mat_copy(mat_block(f->a, half, half, half, half), first);
    if (chance(0.5)) {
        mat_copy(mat_block(f->b, half, 0, half, f->b.cols), mat_block(f->b, 0, 0, half, f->b.cols));
    } else {
        mat_copy(mat_cols(f->c, half, half), mat_cols(f->c, 0, half));
    }
}

static void change_units(filter *f, mat units) {
    const mat inverse_units = zeros(units.rows, 1);
    for (int i = 0; i < units.rows; i++) {
        inverse_units.v[i] = 1 / units.v[i];
    }
    mat_scale_sides(f->a, units.v, inverse_units.v);
    mat_scale_sides(f->b, units.v, NULL);
    mat_scale_sides(f->c, NULL, inverse_units.v);
    mat_scale_sides(f->x0, units.v, units.v);
}

void draw(drawn *d, uint64_t seed, int largest) {
    samples_seed(random_bits(seed));
    const int n =
        chance(0.002) && largest > 8 ? (int)ceil(8 * pow(largest / 8.0, between(0, 1))) : up_to(8);
    const plant_kind kind = up_to(KINDS) - 1;
    const int noises = up_to(n), sensors = up_to(min_int(n, 1 + n / 2));
    const double rate = pow(10, between(-2, 2)), r_size = pow(10, between(-8, 4));
    const double time_constants = pow(10, between(-2, 3));
    *d = (drawn){.equation = chance(0.5) ? LYRIC_LQR : LYRIC_KALMAN,
                 .n = n,
                 .rtol = chance(0.7) ? 1e-8 : pow(10, -3 - up_to(7)),
                 .varies = chance(0.25),
                 .units = zeros(n, 1)};
    d->end = exp2(round(8 * log2(time_constants / rate)) / 8);
    d->warp = 2 * M_PI * (RECORDS - 1) * up_to(2) / d->end;
    d->turning = chance(0.3) ? 0 : between(0.3, 3) / d->end;
    filter *f = &d->constant;
    f->a = plus(zeros(n, n), rate, plant(kind, n));
    f->b = coupling(n, noises);
    f->q = weight(noises, pow(10, between(-2, 2)));
    f->c = transposed(coupling(n, sensors));
    f->r = weight(sensors, r_size);
    f->x0 = initial_value(n);
    const bool repeated = n > 1 && chance(0.15), scaled = chance(0.5);
    if (repeated) {
        repeat_subsystem(f);
    }
    for (int i = 0; i < n; i++) {
        d->units.v[i] = scaled ? pow(10, 5 * uniform()) : 1;
    }
    snprintf(d->description, sizeof d->description,
             "%s%s, %s%s%s, n = %d, R %.0e, X0 %.0e, %.2g time constants, rtol %.0e",
             !d->varies       ? ""
             : d->turning > 0 ? "turning "
                              : "warped ",
             lyric_equation_name(d->equation), kind_names[kind], repeated ? ", repeated" : "",
             scaled ? ", units" : "", n, r_size, mat_max_abs(f->x0), time_constants, d->rtol);
    if (!d->varies) {
        change_units(f, d->units);
    }
}
