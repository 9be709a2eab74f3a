/* What a record may have beside X and K. */
#include "lib/dense/semidefinite.h"
#include "solvers/extras/companion.h"

/* A negative part of this size is no error of the method, unless the data rule it out. */
#define CLEARLY_INDEFINITE 1e-6

struct extras {
    tracking *tracking;
    transition *transition;
    mat l, work, feedforward;
};

lyric_options companion_options(lyric_solver *owner) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.storage = LYRIC_STORAGE_DENSE;
    options.rtol = fmax(owner->options.rtol, SMALLEST_RTOL);
    options.poll = monitor_poll;
    options.poll_user = &owner->monitor;
    return options;
}

static bool is_tracking(const lyric_problem *problem) {
    return problem_matrix(problem, LYRIC_REFERENCE) || problem_matrix(problem, LYRIC_DRIFT) ||
           problem_matrix(problem, LYRIC_TARGET);
}

const char *extras_need_dense(const lyric_problem *problem, const lyric_options *options) {
    return is_tracking(problem) ? "a regulator without a reference, a drift or a target"
           : options->outputs & LYRIC_OUTPUT_PHI ? "outputs without Phi, which has full rank"
           : options->outputs & LYRIC_OUTPUT_L   ? "outputs without L, which is n by n"
                                                 : NULL;
}

lyric_status extras_create(lyric_solver *solver, lyric_error *error) {
    const int n = solver->parts.n;
    if (!extras_need_dense(solver->given, &solver->options)) {
        return LYRIC_OK;
    }
    if (solver->is_steady && solver->options.outputs & LYRIC_OUTPUT_PHI) {
        return BAD_INPUT(error, "Phi needs a horizon, which the steady state does not have");
    }
    extras *self = solver->extras = POOL_NEW(&solver->memory, extras, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    if (solver->options.outputs & LYRIC_OUTPUT_L) {
        self->l = mat_new(&solver->memory, n, n);
        self->work = semidefinite_work_new(&solver->memory, n);
    }
    if (is_tracking(solver->given) && solver->is_steady) {
        self->feedforward = mat_new(&solver->memory, gain_width(&solver->parts), 1);
    } else if (is_tracking(solver->given)) {
        TRY(tracking_create(&self->tracking, solver, error));
    }
    return pool_status(&solver->memory, error);
}

lyric_status extras_reset(extras *self, lyric_error *error) {
    if (!self) {
        return LYRIC_OK;
    }
    transition_free(self->transition);
    self->transition = NULL;
    return self->tracking ? tracking_reset(self->tracking, error) : LYRIC_OK;
}

void extras_free(extras *self) {
    if (self) {
        tracking_free(self->tracking);
        transition_free(self->transition);
    }
}

static lyric_status add_factor(lyric_solver *solver, lyric_error *error) {
    const extras *self = solver->extras;
    lyric_record *record = &solver->record;
    const mat x = mat_view(record->x, record->n, record->n, record->n);
    const double dropped = semidefinite_factor(self->l, x, self->work);
    driver *run = solver->runs.best;
    const bool ruled_out = run && run->form.definite > 0 && isfinite(dropped);
    if (dropped > CLEARLY_INDEFINITE &&
        !(ruled_out && form_stays_definite(&run->form, run->at.output_time))) {
        return SOLVER_FAILED(
            error, "X is indefinite at t = %.8g, so it has no factor L; save X instead", record->t);
    }
    record->l = self->l.v;
    return LYRIC_OK;
}

lyric_status extras_output(lyric_solver *solver, doubt *worst, lyric_error *error) {
    extras *self = solver->extras;
    double estimate = 0;
    TRY(self->l.v ? add_factor(solver, error) : LYRIC_OK);
    if (self->feedforward.v) {
        TRY(steady_feedforward(self->feedforward, &solver->record, solver, error));
        solver->record.feedforward = self->feedforward.v;
    } else if (self->tracking) {
        TRY(tracking_output(&solver->record, &estimate, self->tracking, error));
        doubt_raise(worst, estimate, "the equation of the feedforward magnifies rounding errors");
    }
    if (solver->options.outputs & LYRIC_OUTPUT_PHI) {
        TRY(self->transition ? LYRIC_OK : transition_create(&self->transition, solver, error));
        TRY(transition_output(&solver->record, &estimate, self->transition, error));
        doubt_raise(worst, estimate, "the closed loop magnifies the errors of Phi");
    }
    return LYRIC_OK;
}
