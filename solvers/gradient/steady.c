/* The gradient of a steady state is that of any period of it, with the Λ that repeats. */
#include "solvers/gradient/adjoint.h"

#include "lib/dense/factor.h"

/* A continuous equation gets a period of this share of its closed loop's shortest time scale. Until
 * that is known, it has the horizon of a steady solve. */
#define SHARE_OF_TIME_SCALE 0.25
/* The closed loop has forgotten its start below this. */
#define FORGOTTEN 1e-20
enum { MOST_DOUBLINGS = 80, HARMLESS_DOUBLINGS = 24 };

lyric_status period_create(lyric_problem **period, double *length, const lyric_problem *user,
                           lyric_error *error) {
    static const double start = 0;
    equation_terms parts;
    pool scratch = {0};
    TRY(problem_terms(&parts, user, error));
    TRY(lyric_problem_create(period, user->equation, error));
    const mat work = mat_new(&scratch, parts.n, 2);
    *length = user->every > 0                        ? user->every
              : user->traits->is_discrete || !work.v ? 1
                                                     : steady_horizon(&parts, work);
    pool_free(&scratch);
    problem_borrow_coefficients(*period, user);
    if (user->every > 0) {
        *(user->traits->takes_hold ? &(*period)->hold : &(*period)->measurements) =
            mat_view(&start, 1, 1, 1);
    }
    return LYRIC_OK;
}

/* Leaves the closed loop of the period in the run's `phi`. */
static lyric_status pass(driver *run, mat x, lyric_error *error) {
    TRY(driver_begin(run, GIVES_PHI, wide_of(x), NO_WIDE, error));
    wide_identity(run->now.phi, 1);
    return driver_finish(run, error);
}

/* The first column of the X of (1, x) becomes w ← Z w + b in a period, and has been b. */
static void settle_tracking(mat x, const driver *run, mat lu, int *pivots) {
    const int n = x.rows - 1;
    const mat w = mat_block(x, 1, 0, n, 1);
    lu = mat_reshape(lu, n, n);
    mat_scale(lu, -1, mat_block(run->now.phi.high, 1, 1, n, n));
    mat_add_diagonal(lu, 1);
    mat_copy(w, mat_block(run->now.x.high, 1, 0, n, 1));
    lu_factor(lu, pivots);
    lu_solve(w, lu, pivots);
    mat_mirror(x);
}

/* Whether a power of the closed loop, or of its transpose, has forgotten its start. The constant
 * state of (1, x) never does. */
static bool has_forgotten(const driver *run, mat power) {
    const int first = form_first_state(&run->form), n = power.rows - first;
    return !(mat_max_abs(mat_block(power, first, first, n, n)) > FORGOTTEN);
}

/* A short period costs least, but a slow mode must decay in it by far more than rounding. */
static lyric_status choose_period(const solve *taped, mat x, mat power, mat work,
                                  lyric_error *error) {
    driver *run = taped->run;
    timeline *axis = &run->form.time;
    const linop j = form_jacobian(&run->form, x);
    const double length =
        fmin(axis->horizon, SHARE_OF_TIME_SCALE / linop_norm_2(&j, run->norm_work));
    timeline_set_horizon(axis, taped->request.problem, 0, length);
    TRY(pass(run, x, error));
    mat_copy(power, run->now.phi.high);
    int doublings = 0;
    for (; doublings < MOST_DOUBLINGS && !has_forgotten(run, power); doublings++) {
        mat_mul(work, 1, power, AS_IS, power, AS_IS, 0);
        mat_swap(&power, &work);
    }
    if (doublings <= HARMLESS_DOUBLINGS) {
        return LYRIC_OK;
    }
    timeline_set_horizon(axis, taped->request.problem, 0,
                         ldexp(length, doublings - HARMLESS_DOUBLINGS));
    return pass(run, x, error);
}

static lyric_status pass_from(const solve *taped, mat steady, pool *scratch, lyric_error *error) {
    driver *run = taped->run;
    const int n = run->form.n, first = form_first_state(&run->form);
    const mat x = mat_new(scratch, n, n), lu = mat_new(scratch, n, n),
              work = mat_new(scratch, n, n);
    int *pivots = POOL_NEW(scratch, int, n);
    TRY(pool_status(scratch, error));
    mat_copy(mat_block(x, first, first, steady.rows, steady.cols), steady);
    form_state_from_user(&run->form, wide_of(x));
    TRY(run->form.has_events || run->tick ? pass(run, x, error)
                                          : choose_period(taped, x, lu, work, error));
    if (first == 0) {
        return LYRIC_OK;
    }
    settle_tracking(x, run, lu, pivots);
    return pass(run, x, error);
}

lyric_status period_pass(const solve *taped, mat steady, lyric_error *error) {
    pool scratch = {0};
    const lyric_status status = pass_from(taped, steady, &scratch, error);
    pool_free(&scratch);
    return status;
}

/* After one sweep Λ has what the weights give. All earlier periods add Σ Zᵀᵏ Λ Zᵏ at its end. The
 * constant state of (1, x) never forgets, so no rounding may be left in its part. */
lyric_status period_sweep(adjoint *self, const lyric_weights *weighing, lyric_error *error) {
    const int n = self->lambda.rows, first = form_first_state(&self->run->form);
    mat turned = mat_new(&self->memory, n, n), work = mat_new(&self->memory, n, n);
    TRY(pool_status(&self->memory, error));
    TRY(adjoint_sweep(self, weighing, error));
    mat_transpose(turned, self->run->now.phi.high);
    if (first > 0) {
        mat_identity(mat_block(turned, 0, 0, 1, n), 1);
        *self->lambda.v = 0;
    }
    for (int k = 0; k < MOST_DOUBLINGS && !has_forgotten(self->run, turned); k++) {
        mat_congruence(self->lambda, turned, self->lambda, 1, work);
        mat_mul(work, 1, turned, AS_IS, turned, AS_IS, 0);
        mat_swap(&turned, &work);
    }
    return adjoint_sweep(self, &(lyric_weights){0}, error);
}
