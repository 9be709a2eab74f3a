/* The gradient of a steady state is that of any period of it, with the Λ that repeats. */
#include "solvers/gradient/adjoint.h"

#include "lib/dense/factor.h"

/* A continuous equation gets a period of so many of its closed loop's shortest time scales. Until
 * those are known, it has the horizon of a steady solve. */
#define TIME_SCALES 16.0
/* The closed loop has forgotten its start below this. */
#define FORGOTTEN 1e-30
enum { MOST_DOUBLINGS = 80 };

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

static lyric_status pass_from(driver *run, const lyric_problem *problem, mat steady, pool *scratch,
                              lyric_error *error) {
    const int n = run->form.n, first = form_first_state(&run->form);
    const mat x = mat_new(scratch, n, n), lu = mat_new(scratch, n, n);
    int *pivots = POOL_NEW(scratch, int, n);
    TRY(pool_status(scratch, error));
    mat_copy(mat_block(x, first, first, steady.rows, steady.cols), steady);
    form_state_from_user(&run->form, wide_of(x));
    if (!run->form.has_events && !run->tick) {
        const linop j = form_jacobian(&run->form, x);
        timeline *axis = &run->form.time;
        const double length = fmin(axis->horizon, TIME_SCALES / linop_norm_2(&j, run->norm_work));
        timeline_set_horizon(axis, problem, 0, length);
    }
    if (first > 0) {
        TRY(pass(run, x, error));
        settle_tracking(x, run, lu, pivots);
    }
    return pass(run, x, error);
}

lyric_status period_pass(const solve *taped, mat steady, lyric_error *error) {
    pool scratch = {0};
    const lyric_status status =
        pass_from(taped->run, taped->request.problem, steady, &scratch, error);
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
    for (int k = 0; k < MOST_DOUBLINGS &&
                    mat_max_abs(mat_block(turned, first, first, n - first, n - first)) > FORGOTTEN;
         k++) {
        mat_congruence(self->lambda, turned, self->lambda, 1, work);
        mat_mul(work, 1, turned, AS_IS, turned, AS_IS, 0);
        mat_swap(&turned, &work);
    }
    return adjoint_sweep(self, &(lyric_weights){0}, error);
}
