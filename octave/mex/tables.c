/* The gain and the feedforward between the outputs, as plain arrays that can be saved. */
#include "octave/mex/native.h"

#include <stdio.h>
#include <string.h>

static mxArray *pages_of(const double *values, int rows, int cols, int pages) {
    mxArray *array = mxCreateNumericArray(3, (mwSize[]){rows, cols, pages}, mxDOUBLE_CLASS, mxREAL);
    memcpy(mxGetPr(array), values, sizeof(double) * rows * cols * pages);
    return array;
}

lyric_status add_tables(mxArray *result, job *self, double start, double end,
                        const lyric_options *options) {
    const int count = mxGetField(result, 0, "feedforward") ? 2 : 1;
    mxArray *tables = mxCreateStructMatrix(1, count, 2, (const char *[]){"times", "values"});
    set_field(result, "tables", tables);
    lyric_status status = lyric_trajectory_create(&self->trajectory, self->problem, start, end,
                                                  options, &self->error);
    for (int k = 0; k < count && status == LYRIC_OK; k++) {
        lyric_table *table = NULL;
        status =
            lyric_trajectory_tabulate(self->trajectory, &table, LYRIC_QUANTITY_K + k, &self->error);
        if (status != LYRIC_OK) {
            break;
        }
        const int nodes = table->pieces * LYRIC_TABLE_NODES;
        mxSetField(tables, k, "times", pages_of(table->times, nodes, 1, 1));
        mxSetField(tables, k, "values", pages_of(table->values, table->rows, table->cols, nodes));
        if (options->atol == 0 && table->error > 10 * options->rtol &&
            mxIsEmpty(mxGetField(result, 0, "warning"))) {
            char text[80];
            snprintf(text, sizeof text, "the estimated relative error between the outputs is %.1e",
                     table->error);
            mxSetField(result, 0, "warning", mxCreateString(text));
        }
        lyric_table_free(table);
    }
    return status;
}

lyric_status table_at(mxArray **result, job *self, const mxArray **in) {
    const size_t nodes = mxGetNumberOfElements(in[0]), count = mxGetNumberOfElements(in[2]);
    const mwSize *shape = mxGetDimensions(in[1]);
    if (!mxIsDouble(in[0]) || !mxIsDouble(in[1]) || nodes == 0 || nodes % LYRIC_TABLE_NODES != 0 ||
        mxGetNumberOfDimensions(in[1]) != 3 || (size_t)shape[2] != nodes) {
        snprintf(self->error.message, sizeof self->error.message, "the tables are damaged");
        return LYRIC_BAD_INPUT;
    }
    const lyric_table table = {.rows = (int)shape[0],
                               .cols = (int)shape[1],
                               .pieces = (int)(nodes / LYRIC_TABLE_NODES),
                               .times = mxGetPr(in[0]),
                               .values = mxGetPr(in[1])};
    *result = mxCreateNumericArray(3, (mwSize[]){shape[0], shape[1], (mwSize)count}, mxDOUBLE_CLASS,
                                   mxREAL);
    for (size_t k = 0; k < count; k++) {
        lyric_table_at(&table, mxGetPr(*result) + k * shape[0] * shape[1], mxGetPr(in[2])[k]);
    }
    return LYRIC_OK;
}
