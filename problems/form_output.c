/* Taking results back through the chain of reductions. Each is rounded only at the end. */
#include "problems/reduction.h"

lyric_status form_initial_state(const form *f, wide x, lyric_error *error) {
    const coefficient *given = problem_matrix(f->chain->problem, LYRIC_INITIAL_STATE);
    wide_zero(x);
    return given ? coefficient_at(x, given, AS_IS, instant_of(0), f->chain->reading, error)
                 : LYRIC_OK;
}

int form_first_state(const form *f) {
    return f->chain->problem->is_homogeneous;
}

int form_users_states(const form *f) {
    return f->n - form_first_state(f) - (f->chain->problem->is_held ? f->gain_width : 0);
}

lyric_status form_initial_columns(form *f, wide w, wide z, lyric_error *error) {
    const reduction *r = f->chain;
    const coefficient *target = problem_matrix(r->problem, LYRIC_TARGET);
    wide_zero(w);
    if (w.high.v && target && r->parts.initial) {
        const wide weight = wide_in(r->work, f->extended), value = wide_like(r->thin[0], w, AS_IS);
        TRY(coefficient_at(weight, r->parts.initial, AS_IS, instant_of(0), r->reading, error));
        TRY(coefficient_at(value, target, AS_IS, instant_of(0), r->reading, error));
        wide_mul(w, -1, weight, value, AS_IS, 0);
        coordinates_apply(w, &r->coordinates, MAP_FORCING);
    }
    if (w.high.v && f->observed) {
        TRY(form_initial_state(f, w, error));
        coordinates_apply(w, &r->coordinates, MAP_STATE);
    }
    if (z.high.v) {
        wide_identity(z, 1);
        coordinates_apply(z, &r->coordinates, r->parts.backward ? MAP_FORCING : MAP_STATE);
    }
    return LYRIC_OK;
}

mat form_in_users_units(const form *f, mat x, mat spare) {
    if (coordinates_are_users(&f->chain->coordinates)) {
        return x;
    }
    mat_copy(spare, x);
    coordinates_congruence(wide_of(spare), &f->chain->coordinates, MAP_BACK);
    return spare;
}

void form_state_to_user(const form *f, wide x) {
    coordinates_congruence(x, &f->chain->coordinates, MAP_BACK);
}

void form_state_from_user(const form *f, wide x) {
    coordinates_congruence(x, &f->chain->coordinates, MAP_STATE);
}

void form_mean_to_user(const form *f, wide w) {
    coordinates_apply(w, &f->chain->coordinates, MAP_BACK);
}

void form_restore_mass(const form *f, wide y, wide b) {
    coordinates_restore_mass(y, &f->chain->coordinates, b);
}

double form_norm_with_mass(const form *f, mat b, mat work) {
    const mat copy = mat_cols(work, 0, b.cols), y = mat_cols(work, b.cols, b.cols);
    mat_copy(copy, b);
    form_restore_mass(f, wide_of(y), wide_of(copy));
    return mat_norm(y);
}

/* Turns P into X = E⁻ᵀ P E⁻¹, and returns how that magnifies errors. With |δP_ij| ≤ e √(P_ii P_jj),
 * |δX_ii| ≤ e (Σ_k |E⁻¹_ki| √P_kk)². */
static double remove_mass(const form *f, wide x) {
    const reduction *r = f->chain;
    const wide work = wide_in(r->work, f->extended),
               turned = wide_in(r->coordinates.work, f->extended);
    double *root = r->columns.v, worst = 1;
    wide_identity(work, 1);
    coordinates_divide(work, &r->coordinates);
    wide_transpose(turned, work);
    for (int i = 0; i < f->n; i++) {
        root[i] = 0;
        for (int k = 0; k < f->n; k++) {
            root[i] += fabs(AT(turned.high, i, k)) * sqrt(fabs(AT(x.high, k, k)));
        }
    }
    wide_mul(work, 1, turned, x, AS_IS, 0);
    wide_mul_symmetric(x, 1, work, turned, TRANSPOSED, 0);
    const double largest = mat_max_abs(x.high) + TINY;
    for (int i = 0; i < f->n; i++) {
        const double row = mat_max_abs(mat_cols(x.high, i, 1));
        worst = fmax(worst, root[i] * root[i] /
                                (fmax(fabs(AT(x.high, i, i)), row * (row / largest)) + TINY));
    }
    return worst;
}

/* k = E_l (x V + K₀), or without K₀ for a change x. */
static void find_gain(wide k, const form *f, wide x, bool is_change, wide work) {
    const reduction *r = f->chain;
    const wide sum = coordinates_are_users(&r->coordinates) ? k : work;
    wide_mul(sum, 1, x, wide_cols(r->g.factors, f->gain_width, f->gain_width), AS_IS, 0);
    if (has_cross_term(&r->parts) && !is_change) {
        wide_add(sum, 1, r->weights.cross_gain);
    }
    if (sum.high.v != k.high.v) {
        form_restore_mass(f, k, sum);
    }
}

double form_gain_norm(const form *f, mat x, bool is_change, mat work) {
    const int m = f->gain_width;
    if (!f->sensing.v) {
        return 0;
    }
    find_gain(wide_of(mat_cols(work, 0, m)), f, wide_of(x), is_change,
              wide_of(mat_cols(work, m, m)));
    return mat_norm(mat_cols(work, 0, m));
}

/* The row (u₀ − Vᵀ w)ᵀ */
static void find_feedforward(wide y, const form *f, wide w) {
    const reduction *r = f->chain;
    wide_copy(y, r->direct_feedforward);
    wide_mul(y, -1, wide_reshape(w, 1, f->n), wide_cols(r->g.factors, f->gain_width, f->gain_width),
             AS_IS, 1);
}

double form_feedforward_norm(const form *f, wide w) {
    const wide y = wide_of(mat_reshape(f->chain->thin[0].high, 1, f->gain_width));
    find_feedforward(y, f, w);
    return mat_norm(y.high);
}

/* Z follows the state of a filter, and the costate of a regulator. */
static mat find_transition(const form *f, wide z) {
    const reduction *r = f->chain;
    const wide phi = wide_in(r->user_phi, f->extended), work = wide_in(r->work, f->extended);
    wide_copy(phi, z);
    if (r->parts.backward) {
        form_restore_mass(f, work, phi);
        mat_transpose(phi.high, work.high);
    } else {
        coordinates_apply(phi, &r->coordinates, MAP_BACK);
    }
    return phi.high;
}

lyric_status form_to_user(form_output *out, form *f, wide x, wide w, wide z, double t,
                          lyric_error *error) {
    reduction *r = f->chain;
    *out = (form_output){.x = x.high, .k = r->user_k, .magnification = 1};
    if (f->sensing.v) {
        const wide k = wide_in(r->thin[0], f->extended);
        TRY(form_evaluate(f, instant_of(t), r->varying_in_gain, error));
        find_gain(k, f, x, false, wide_in(r->thin[1], f->extended));
        mat_orient(out->k, k.high, r->parts.how);
        out->full_gain = k;
    }
    if (!coordinates_are_users(&r->coordinates)) {
        const wide user = wide_in(r->user_x, f->extended);
        wide_copy(user, x);
        coordinates_congruence(user, &r->coordinates, MAP_BACK);
        out->magnification = f->output_magnifies ? remove_mass(f, user) : 1;
        out->x = user.high;
    }
    if (w.high.v && f->observed) {
        const wide mean = wide_like(r->thin[1], w, AS_IS);
        wide_copy(mean, w);
        form_mean_to_user(f, mean);
        out->state = mean.high;
    } else if (w.high.v) {
        wide_zero(r->feedforward);
        if (f->sensing.v) {
            find_feedforward(wide_in(r->feedforward, f->extended), f, w);
        }
        out->feedforward = mat_reshape(r->feedforward.high, f->gain_width, 1);
    }
    out->phi = z.high.v ? find_transition(f, z) : NO_MAT;
    return LYRIC_OK;
}

lyric_status form_sensor(form *f, wide c_transposed, wide r, double t, lyric_error *error) {
    const reduction *chain = f->chain;
    const weighted *sensor = &chain->parts.sensor;
    TRY(form_evaluate(f, instant_of(t), chain->varying & PART_MASS, error));
    TRY(chain->weights.passage
            ? passage_at(chain->weights.passage, THROUGH_READING, instant_of(t), error)
            : LYRIC_OK);
    TRY(coefficient_at(r, sensor->weight, AS_IS, instant_of(t), chain->reading, error));
    TRY(coefficient_at(c_transposed, sensor->factor, sensor->how, instant_of(t), chain->reading,
                       error));
    coordinates_apply(c_transposed, &chain->coordinates, MAP_QUADRATIC);
    return LYRIC_OK;
}
