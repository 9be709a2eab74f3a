/* Input that is valid, and yet most likely a slip. It keeps its meaning, and gets a note. */
#include "solvers/solver.h"

#include <string.h>

/* An output is meant to be at a reading if it misses it by less than this share of the time between
 * readings, and by no more than adding those up could. In coarse time, chance does that to fewer
 * than the second share of the outputs. */
#define NEAR_A_READING 1e-3
#define MORE_THAN_CHANCE 0.05

/* The first entry of the diagonal that is negative at the start, or −1. */
static lyric_status find_negative(int *place, const coefficient *c, double start, pool *scratch,
                                  lyric_error *error) {
    user_matrix value = c->data;
    double scale = 1;
    if (c->kind == FUNCTION) {
        value = user_matrix_of_dense(mat_new(scratch, c->rows, c->cols));
        TRY(pool_status(scratch, error));
        TRY(coefficient_at(wide_of(value.dense), c, AS_IS, instant_of(start), NULL, error));
    } else {
        TRY(coefficient_scale(&scale, c, instant_of(start), error));
    }
    const double rounding = c->rows * DBL_EPSILON * mat_max_abs(user_matrix_values(&value));
    *place = -1;
    for (int i = c->rows - 1; i >= 0; i--) {
        const double entry = c->kind == FACTOR ? rounding : user_matrix_entry(&value, i, i);
        *place = scale * entry < 0 && fabs(entry) >= rounding ? i : *place;
    }
    return LYRIC_OK;
}

static lyric_status note_variances(lyric_error *notes, const run_request *request,
                                   lyric_error *error) {
    const equation_traits *traits = request->problem->traits;
    const lyric_matrix variances[] = {traits->forcing.weight, traits->quadratic.weight,
                                      traits->initial};
    for (int k = 0; k < LENGTH(variances) && traits->has_gain && !traits->backward; k++) {
        const coefficient *c = problem_matrix(request->problem, variances[k]);
        pool scratch = {0};
        int place = -1;
        const lyric_status status =
            c ? find_negative(&place, c, request->start, &scratch, error) : LYRIC_OK;
        pool_free(&scratch);
        TRY(status);
        if (place >= 0) {
            error_append(notes, "%s(%d,%d) is negative, though it is a variance\n",
                         lyric_matrix_name(variances[k]), place + 1, place + 1);
        }
    }
    return LYRIC_OK;
}

static void note_unused(lyric_error *notes, const lyric_solver *solver) {
    const coefficient *initial = solver->parts.initial;
    const char *const unused[] = {
        coefficient_is_zero(initial) ? NULL : lyric_matrix_name(initial->which),
        problem_matrix(solver->main->request.problem, LYRIC_INITIAL_STATE) ? "initial_state" : NULL,
        solver->method_is_unused ? "method" : NULL,
        solver->main->request.options.steps > 0 ? "steps" : NULL};
    for (int k = 0; k < LENGTH(unused); k++) {
        if (unused[k]) {
            error_append(
                notes, "%s has no effect on the steady state; give times to solve over a horizon\n",
                unused[k]);
        }
    }
}

/* The solve of the optimal path knows what a drift does to the constraints. */
static void note_projected(lyric_error *notes, const lyric_solver *solver) {
    const solve *source = solver->swept ? solver->swept : solver->main;
    lyric_statistics own = {0};
    source->ops->report(source, &own);
    const char *const names[] = {own.start_is_projected ? "X0" : NULL,
                                 own.state_is_projected ? "initial_state" : NULL};
    for (int k = 0; k < LENGTH(names); k++) {
        if (names[k]) {
            error_append(notes,
                         "%s does not meet the algebraic equations of the singular E, and was "
                         "projected onto them\n",
                         names[k]);
        }
    }
}

static timeline with_readings(const run_request *request) {
    timeline axis = timeline_bare(request->problem, request->start, request->end);
    timeline_list_events(&axis, request->problem->measurements);
    return axis;
}

lyric_status note_problem(lyric_solver *solver, lyric_error *error) {
    const run_request *request = &solver->main->request;
    lyric_error *notes = &solver->notes;
    *notes->message = '\0';
    solver->statistics.notes = notes->message;
    solver->statistics.readings = with_readings(request).events.rows;
    if (request->problem->measurements.v && solver->statistics.readings == 0) {
        error_append(notes, "no measurement lies in [%.12g, %.12g], so the sensor is never read\n",
                     request->start, request->end);
    }
    solver->main->ops->report(solver->main, &solver->statistics);
    (request->options.method == LYRIC_STEADY ? note_unused : note_projected)(notes, solver);
    TRY(note_variances(notes, request, error));
    solver->notes_of_problem = strlen(notes->message);
    return LYRIC_OK;
}

void note_outputs(lyric_solver *solver, int count, const double *times) {
    const timeline axis = with_readings(&solver->main->request);
    const mat events = axis.events;
    const double spacing = axis.spacing > 0 ? axis.spacing : axis.horizon;
    int missed = 0, example = 0;
    double by = 0;
    for (int k = 0, i = 0; k < events.rows; k++) {
        while (i + 1 < count && fabs(times[i + 1] - events.v[k]) <= fabs(times[i] - events.v[k])) {
            i++;
        }
        const double miss = fabs(times[i] - events.v[k]);
        if (miss > axis.margin && miss <= fmin((k + 2) * axis.margin, NEAR_A_READING * spacing) &&
            missed++ == 0) {
            example = i;
            by = miss;
        }
    }
    solver->notes.message[solver->notes_of_problem] = '\0';
    if (missed > 0 &&
        (!axis.is_coarse || missed > MORE_THAN_CHANCE * min_int(count, events.rows))) {
        error_append(&solver->notes,
                     "%d output%s miss%s a measurement only by rounding, the first at t = %.12g by "
                     "%.1e, and so K = 0 there; use the same times for both\n",
                     missed, missed > 1 ? "s" : "", missed > 1 ? "" : "es", times[example], by);
    }
}
