/* Discretising a plant. The regulator of problems/held.h, from no final cost, has the cost of an
 * interval as its X and [A B; 0 I] as its Phi. Its maps are doubled and never inverted, so a stiff
 * plant does no harm. */
#include "problems/held.h"
#include "solvers/solve.h"

#include <lyric/discretize.h>

/* Spans that differ by less than this share of rtol count as equal. */
#define SAME_SPAN 1e-3
/* A tolerance that double-double meets at a moderate cost. */
#define TIGHTEST 1e-14

typedef struct {
    pool memory;
    const lyric_problem *user, *solved;
    restated *plant;       /* for a regulator */
    lyric_problem *forced; /* or the Lyapunov equation from zero */
    lyric_solver *solver;
    int n, m;
    mat phi, x, mass, work;
    double *reading;
} job;

static lyric_status restate(job *j, lyric_error *error) {
    if (j->user->equation == LYRIC_LQR) {
        j->m = j->user->matrices[LYRIC_B].cols;
        TRY(restated_create(&j->plant, j->user, error));
        j->solved = j->plant->problem;
        return held_restate(j->plant, NO_MAT, error);
    }
    TRY(lyric_problem_create(&j->forced, LYRIC_LYAPUNOV, error));
    problem_borrow_coefficients(j->forced, j->user);
    j->solved = j->forced;
    return LYRIC_OK;
}

/* The cost is Eᵀ X E. *magnification is that of the errors, with |δX_ij| ≤ e √(X_ii X_jj). */
static lyric_status add_mass(double *magnification, const job *j, double t, lyric_error *error) {
    const coefficient *e = problem_matrix(j->solved, LYRIC_E);
    const mat x = j->x;
    TRY(coefficient_at(wide_of(j->mass), e, TRANSPOSED, instant_of(t), j->reading, error));
    double *reach = j->reading;
    for (int i = 0; i < x.rows; i++) {
        reach[i] = 0;
        for (int k = 0; k < x.rows; k++) {
            reach[i] += fabs(AT(j->mass, i, k)) * sqrt(fabs(AT(x, k, k)));
        }
    }
    mat_congruence(x, j->mass, x, 0, j->work);
    for (int i = 0; i < x.rows; i++) {
        *magnification = fmax(*magnification, reach[i] * reach[i] / (fabs(AT(x, i, i)) + TINY));
    }
    return LYRIC_OK;
}

static lyric_status solve_once(double *estimate, job *j, double start, double end,
                               const lyric_options *options, lyric_error *error) {
    const lyric_record *r = NULL;
    const int order = j->x.rows;
    double magnification = 1;
    TRY(j->solver ? lyric_solver_reset_horizon(j->solver, start, end, error)
                  : lyric_solver_create(&j->solver, j->solved, start, end, options, error));
    TRY(lyric_solver_advance(j->solver, &r, j->plant ? start : end, error));
    mat_copy(j->x, mat_view(r->x, order, order, order));
    mat_copy(j->phi, mat_view(r->phi, r->phi ? order : 0, r->phi ? order : 0, order));
    TRY(j->plant && problem_matrix(j->solved, LYRIC_E) ? add_mass(&magnification, j, start, error)
                                                       : LYRIC_OK);
    *estimate = magnification * r->error;
    return LYRIC_OK;
}

/* If E has magnified the error too much, this and all later intervals get a tighter tolerance. */
static lyric_status solve_interval(double *worst, job *j, double start, double end,
                                   const lyric_options *options, lyric_error *error) {
    double estimate = 0;
    TRY(solve_once(&estimate, j, start, end, options, error));
    if (estimate > PROMISED_RTOLS * options->rtol && problem_matrix(j->solved, LYRIC_E)) {
        lyric_options tighter = *options;
        tighter.rtol =
            fmin(options->rtol, fmax(options->rtol * options->rtol / estimate, TIGHTEST));
        lyric_solver_free(j->solver);
        j->solver = NULL;
        TRY(solve_once(&estimate, j, start, end, &tighter, error));
    }
    *worst = fmax(*worst, estimate);
    return LYRIC_OK;
}

static void store(double *all, int index, mat value) {
    if (all) {
        mat_copy(mat_view(all + (size_t)index * (size_t)value.rows * (size_t)value.cols, value.rows,
                          value.cols, value.rows),
                 value);
    }
}

static lyric_status run(lyric_intervals *found, job *j, mat times, lyric_options options,
                        lyric_error *error) {
    TRY(restate(j, error));
    const int n = j->n, m = j->m, order = n + m, transition = found->a || found->b ? order : 0;
    j->phi = mat_new(&j->memory, transition, transition);
    j->x = mat_new(&j->memory, order, order);
    j->mass = mat_new(&j->memory, order, order);
    j->work = mat_new(&j->memory, order, order);
    j->reading = POOL_NEW(&j->memory, double, 2 * (size_t)order * (size_t)order);
    TRY(pool_status(&j->memory, error));
    options.outputs = transition ? LYRIC_OUTPUT_PHI : 0;
    const bool varies = first_varying(j->solved, PLAIN_MATRICES);
    double solved_span = NAN;
    for (int k = 0; k + 1 < times.rows; k++) {
        const double start = times.v[k], end = times.v[k + 1];
        TRY(horizon_check(start, end, error));
        /* Equally spaced times differ in their last bits, and share a result. */
        if (varies ||
            !(fabs(end - start - solved_span) <= SAME_SPAN * options.rtol * solved_span)) {
            TRY(solve_interval(&found->error, j, start, end, &options, error));
            solved_span = end - start;
        }
        store(found->a, k, mat_block(j->phi, 0, 0, n, n));
        store(found->q, k, mat_block(j->x, 0, 0, n, n));
        if (m > 0) {
            store(found->b, k, mat_block(j->phi, 0, transition ? n : 0, n, m));
            store(found->s, k, mat_block(j->x, 0, n, n, m));
            store(found->r, k, mat_block(j->x, n, n, m, m));
        }
    }
    return LYRIC_OK;
}

lyric_status lyric_discretize(lyric_intervals *found, const lyric_problem *problem, int count,
                              const double *times, const lyric_options *options,
                              lyric_error *error) {
    if (!found || !problem || count < 2 || !times) {
        return BAD_INPUT(
            error,
            "lyric_discretize needs a problem, two times or more, and a place for its result");
    }
    if ((problem->equation != LYRIC_LQR && problem->equation != LYRIC_LYAPUNOV) ||
        general_term(problem)) {
        return BAD_INPUT(error, "only a plain lqr or lyapunov problem can be discretised");
    }
    lyric_options given;
    equation_terms parts;
    TRY(options_read(&given, options, error));
    TRY(problem_terms(&parts, problem, error));
    TRY(problem_covers(problem, times[0], times[count - 1], error));
    options_keep_tolerances(&given, LYRIC_STORAGE_DENSE);
    job j = {.user = problem, .n = parts.n};
    found->error = 0;
    lyric_status status = run(found, &j, mat_view(times, count, 1, count), given, error);
    status = restated_blame(j.plant, status, error);
    lyric_solver_free(j.solver);
    restated_free(j.plant);
    lyric_problem_free(j.forced);
    pool_free(&j.memory);
    return status;
}
