/* The public setter of a filter's data. */
#include "problems/problem.h"

static lyric_status check_values(mat given, lyric_error *why) {
    if (given.rows < 1 || given.cols < 1 || given.ld < given.rows) {
        return BAD_INPUT(why,
                         "data is %dx%d with a leading dimension of %d, and so holds no readings",
                         given.rows, given.cols, given.ld);
    }
    for (int j = 0; j < given.cols; j++) {
        for (int i = 0; i < given.rows; i++) {
            if (isinf(AT(given, i, j))) {
                return BAD_INPUT(why,
                                 "data is infinite in row %d, column %d; a missing value is NaN",
                                 i + 1, j + 1);
            }
        }
    }
    return LYRIC_OK;
}

static lyric_status store_data(lyric_problem *problem, mat given, lyric_error *why) {
    if (!problem_is_filter(problem)) {
        return BAD_INPUT(why, "only the equations kalman and dkalman have data");
    }
    TRY(given.v ? check_values(given, why) : LYRIC_OK);
    problem->revision++;
    if (!given.v || given.rows != problem->data.cols || given.cols != problem->data.rows) {
        pool_free(&problem->data_memory);
        problem->layout += given.v || problem->data.v;
        problem->data = given.v ? mat_new(&problem->data_memory, given.cols, given.rows) : NO_MAT;
    }
    if (problem->data_memory.exhausted) {
        problem->data = NO_MAT;
        return NO_MEMORY(why);
    }
    if (given.v) {
        mat_transpose(problem->data, given);
    }
    return LYRIC_OK;
}

lyric_status lyric_problem_set_data(lyric_problem *problem, int rows, int cols,
                                    const double *values, int ld, lyric_error *error) {
    TRY(check_given(problem, error));
    setter_fault *fault = &problem->faults[FAULT_OF_DATA];
    return remember(
        fault, store_data(problem, (mat){(double *)values, rows, cols, ld}, &fault->why), error);
}
