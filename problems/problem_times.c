/* The public setters for the times of a problem: breaks, readings, holds and periods. */
#include "problems/problem.h"

static lyric_status store_times(lyric_problem *problem, mat *list, pool *memory, mat given,
                                const char *name, lyric_error *why) {
    if (given.rows < 0 || (given.rows > 0 && (!given.v || !mat_is_finite(given)))) {
        return BAD_INPUT(why, "%s must be an array of finite times", name);
    }
    problem->revision++;
    if (given.rows != list->rows || !list->v) {
        pool_free(memory);
        problem->layout += given.rows != list->rows;
        *list = mat_new(memory, given.rows, 1);
    }
    if (memory->exhausted) {
        *list = NO_MAT;
        return NO_MEMORY(why);
    }
    mat_copy(*list, given.rows > 0 ? given : *list);
    return LYRIC_OK;
}

lyric_status lyric_problem_set_breaks(lyric_problem *problem, int count, const double *times,
                                      lyric_error *error) {
    TRY(check_given(problem, error));
    setter_fault *fault = &problem->faults[FAULT_OF_BREAKS];
    return remember(fault,
                    store_times(problem, &problem->breaks, &problem->memory,
                                mat_view(times, count, 1, count), "the breaks", &fault->why),
                    error);
}

/* An absent list stands for something continuous. */
static lyric_status store_instants(lyric_problem *problem, mat *list, pool *memory, mat given,
                                   const char *name, lyric_error *why) {
    problem->layout += !given.v != !list->v;
    TRY(store_times(problem, list, memory, given, name, why));
    *list = given.v ? *list : NO_MAT;
    const bool may_repeat = list == &problem->measurements;
    problem->repeated_reading = 0;
    for (int k = 1; k < given.rows; k++) {
        if (given.v[k] < given.v[k - 1] || (given.v[k] == given.v[k - 1] && !may_repeat)) {
            return BAD_INPUT(why, "the times of %s must ascend, but %.12g follows %.12g", name,
                             given.v[k], given.v[k - 1]);
        }
        if (given.v[k] == given.v[k - 1] && problem->repeated_reading == 0) {
            problem->repeated_reading = k;
        }
    }
    return LYRIC_OK;
}

lyric_status lyric_problem_set_measurements(lyric_problem *problem, int count, const double *times,
                                            lyric_error *error) {
    TRY(check_given(problem, error));
    setter_fault *fault = &problem->faults[FAULT_OF_MEASUREMENTS];
    return remember(
        fault,
        problem->traits->takes_readings
            ? store_instants(problem, &problem->measurements, &problem->measurement_memory,
                             mat_view(times, count, 1, count), "the measurements", &fault->why)
            : BAD_INPUT(&fault->why, "only equation kalman has measurements"),
        error);
}

lyric_status lyric_problem_set_hold(lyric_problem *problem, int count, const double *times,
                                    lyric_error *error) {
    TRY(check_given(problem, error));
    setter_fault *fault = &problem->faults[FAULT_OF_HOLD];
    return remember(fault,
                    problem->traits->takes_hold
                        ? store_instants(problem, &problem->hold, &problem->hold_memory,
                                         mat_view(times, count, 1, count), "the hold", &fault->why)
                        : BAD_INPUT(&fault->why, "only equation lqr has a hold"),
                    error);
}

lyric_status lyric_problem_set_every(lyric_problem *problem, double h, lyric_error *error) {
    TRY(check_given(problem, error));
    setter_fault *fault = &problem->faults[FAULT_OF_EVERY];
    if (!(h >= 0 && h < INFINITY) ||
        (h > 0 && !problem->traits->takes_hold && !problem->traits->takes_readings)) {
        return remember(
            fault,
            BAD_INPUT(&fault->why, "every needs a positive time, and equation lqr or kalman"),
            error);
    }
    problem->layout += (h > 0) != (problem->every > 0);
    problem->revision++;
    problem->every = h;
    return remember(fault, LYRIC_OK, error);
}

lyric_status lyric_problem_set_periodic(lyric_problem *problem, int is_periodic,
                                        lyric_error *error) {
    TRY(check_given(problem, error));
    problem->layout += !is_periodic == problem->is_periodic;
    problem->revision++;
    problem->is_periodic = is_periodic;
    return LYRIC_OK;
}
