/* The public gradient: a checked solve that keeps its tape, and the adjoint along that. */
#include "problems/homogeneous.h"
#include "solvers/gradient/adjoint.h"

/* The miss of the identity in pullback.h may be so many times below the error. */
#define CHANCE 3.0
/* A sensitivity counts as at least this share of the weighted results. */
#define LEAST_SENSITIVITY 1e-3

typedef struct {
    pool memory;
    monitor monitor;
    mat times;
    lyric_problem *period; /* of a steady state */
    restated *plant;       /* if the feedforward is weighed */
    solve *steady, *taped;
    adjoint adjoint;
    double error; /* the largest of the records */
} job;

static lyric_status check_weights(const lyric_weights *weighing, const equation_terms *parts,
                                  const lyric_problem *problem, int count, lyric_error *error) {
    const int n = parts->n, m = gain_width(parts);
    const struct {
        const char *name;
        bool exists;
        mat values;
    } all[] = {
        {"X", true, mat_view(weighing->x, n * n, count, n * n)},
        {"K", m > 0, mat_view(weighing->k, n * m, count, n * m)},
        {"feedforward", problem_tracks(problem), mat_view(weighing->feedforward, m, count, m)},
        {"log_likelihood", problem->data.v,
         mat_view(weighing->log_likelihood != 0 ? &weighing->log_likelihood : NULL, 1, 1, 1)}};
    for (int k = 0; k < LENGTH(all); k++) {
        if (all[k].values.v && !(all[k].exists && mat_is_finite(all[k].values))) {
            return BAD_INPUT(error,
                             all[k].exists ? "the weights of %s must be finite"
                                           : "this solution has no %s to weigh",
                             all[k].name);
        }
    }
    return LYRIC_OK;
}

static lyric_status check_times(const run_request *request, mat times, lyric_error *error) {
    if (request->options.method == LYRIC_STEADY) {
        return times.rows == 1 ? LYRIC_OK : BAD_INPUT(error, "the steady state has one record");
    }
    TRY(horizon_check(request->start, request->end, error));
    for (int k = 0; k < times.rows; k++) {
        TRY(time_check(times.v[k], request->start, request->end, error));
        TRY(sampled_output_check(request, times.v[k], error));
    }
    return sample_grid_check(&(sample_grid){LYRIC_HOLD, times.rows, times.v}, "the outputs", error);
}

static lyric_status check_problem(const lyric_gradients *found, const run_request *request,
                                  lyric_error *error) {
    const lyric_problem *problem = request->problem;
    const char *obstacle = problem->is_periodic ? "a period" : general_term(problem);
    for (int k = 0; k < LYRIC_MOST_MATRICES; k++) {
        if (found->of[k] &&
            (k >= MATRIX_COUNT || sensitivity_count(problem_matrix(problem, k)) == 0)) {
            return BAD_INPUT(error,
                             "%s has no gradient, which only a constant matrix or samples have",
                             k < MATRIX_COUNT ? lyric_matrix_name(k) : "a matrix of that number");
        }
    }
    return obstacle ? BAD_INPUT(error, "a gradient is not available with %s", obstacle) : LYRIC_OK;
}

/* Replaces the request by that of one period, after solving it. */
static lyric_status solve_steady(job *self, run_request *request, lyric_error *error) {
    const lyric_problem *user = request->problem;
    double t = 0;
    request->linear =
        problem_is_filter(user) && (user->traits->is_discrete || user->every > 0) ? GIVES_PRIOR : 0;
    TRY(solve_create(&self->steady, *request, NULL, error));
    TRY(self->steady->ops->move(self->steady, &t, GIVES_PLAIN + request->linear, error));
    self->error = self->steady->error;
    request->start = 0;
    request->options.method = LYRIC_AUTO;
    request->linear = GIVES_PHI;
    TRY(period_create(&self->period, &request->end, user, error));
    request->problem = self->period;
    return LYRIC_OK;
}

static lyric_status visit_outputs(job *self, lyric_error *error) {
    solve *taped = self->taped;
    const run_request *request = &taped->request;
    const int count = self->times.rows;
    for (int k = 0; k < count + (request->linear != 0); k++) {
        double t = k == count
                       ? request->end
                       : self->times.v[request->problem->traits->backward ? count - 1 - k : k];
        TRY(taped->ops->move(taped, &t, GIVES_PLAIN + request->linear, error));
        self->error = fmax(self->error, taped->error);
    }
    return LYRIC_OK;
}

static lyric_status record(job *self, run_request request, const lyric_weights *weighing,
                           lyric_error *error) {
    request.linear = weighing->log_likelihood != 0 ? GIVES_ESTIMATE : 0;
    TRY(request.options.method == LYRIC_STEADY ? solve_steady(self, &request, error) : LYRIC_OK);
    if (weighing->feedforward) {
        TRY(restated_create(&self->plant, request.problem, error));
        TRY(homogeneous_restate(self->plant, error));
        request.problem = self->plant->problem;
    }
    request.outputs = &self->times;
    request.keeps_tape = true;
    TRY(solve_create(&self->taped, request, NULL, error));
    if (self->taped->run->form.structure.index > 0) {
        return BAD_INPUT(error, "a gradient is not available with a singular E");
    }
    const form_output *steady = self->steady ? &self->steady->values : NULL;
    return steady ? period_pass(self->taped, steady->prior.v ? steady->prior : steady->x, error)
                  : visit_outputs(self, error);
}

static lyric_status differentiate(lyric_gradients *found, job *self, const run_request *request,
                                  const lyric_weights *weighing, lyric_error *error) {
    adjoint *back = &self->adjoint;
    const sensitivities sink = sensitivities_new(&self->memory, request->problem);
    TRY(pool_status(&self->memory, error));
    TRY(record(self, *request, weighing, error));
    TRY(adjoint_begin(back, self->taped->run, &sink, error));
    TRY((self->steady ? period_sweep : adjoint_sweep)(back, weighing, error));
    const leg *first = back->run->tape->last;
    while (first->earlier) {
        first = first->earlier;
    }
    TRY(self->steady ? LYRIC_OK : pullback_start(back->pull, back->lambda, first->x, error));
    TRY(pullback_finish(back->pull, error));
    double largest = LEAST_SENSITIVITY * pullback_weighted_size(back->pull) + TINY;
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const double own = sensitivity_hand_out(found->of[k], &sink, k);
        if (!isfinite(own)) {
            return SOLVER_FAILED(error, "the gradient for %s overflows, or does not fit in memory",
                                 lyric_matrix_name(k));
        }
        largest = fmax(largest, own);
    }
    found->error = self->error + CHANCE * pullback_miss(back->pull) / largest;
    return LYRIC_OK;
}

lyric_status lyric_gradient(lyric_gradients *found, const lyric_problem *problem, double start,
                            double end, int count, const double *times,
                            const lyric_weights *weighing, const lyric_options *options,
                            lyric_error *error) {
    static const double zero = 0;
    if (!found || !problem || !weighing || count < 1 || (!times && start != end)) {
        return BAD_INPUT(
            error, "lyric_gradient needs a problem, times, weights and a place for its result");
    }
    job self = {.times = mat_view(start == end ? &zero : times, count, 1, count)};
    run_request request = {problem, start, end, .checked = true, .monitor = &self.monitor};
    equation_terms parts;
    TRY(options_read(&request.options, options, error));
    options_keep_tolerances(&request.options, LYRIC_STORAGE_DENSE);
    request.options.method = start == end ? LYRIC_STEADY : LYRIC_AUTO;
    request.options.rtol = fmax(request.options.rtol, SMALLEST_RTOL);
    request.options.atol = 0;
    self.monitor.poll = request.options.poll;
    self.monitor.poll_user = request.options.poll_user;
    TRY(request_check(&parts, &request, error));
    TRY(check_times(&request, self.times, error));
    TRY(check_weights(weighing, &parts, problem, count, error));
    TRY(check_problem(found, &request, error));
    lyric_status status = differentiate(found, &self, &request, weighing, error);
    status = restated_blame(self.plant, status, error);
    adjoint_free(&self.adjoint);
    solve_free(&self.taped);
    solve_free(&self.steady);
    restated_free(self.plant);
    lyric_problem_free(self.period);
    pool_free(&self.memory);
    return status;
}
