/* Gathering records in arrays whose last index is time. */
#include "octave/mex/native.h"

#include "bindings/fields.h"

typedef struct {
    const job *owner;
    mxArray *result;
    double *storage[RECORD_FIELDS];
    int count;
    mxLogical *reached;
    bool has_arrays;
} collector;

static void allocate(collector *self, const record_field *fields) {
    for (int k = 0; k < RECORD_FIELDS; k++) {
        const record_field *f = &fields[k];
        const mwSize shape[] = {f->rows, f->cols, f->kind == FIELD_SHARED ? 1 : self->count};
        if (f->values && field_is_wanted(f, self->owner->save_x, self->owner->save_k)) {
            mxArray *array = mxCreateNumericArray(3, shape, mxDOUBLE_CLASS, mxREAL);
            self->storage[k] = mxGetPr(array);
            set_field(self->result, f->name, array);
        }
    }
}

static int collect(const lyric_record *record, int index, void *user) {
    collector *self = user;
    record_field fields[RECORD_FIELDS];
    list_fields(fields, record);
    if (!self->has_arrays) {
        allocate(self, fields);
    }
    store_fields(self->storage, fields, index, !self->has_arrays);
    self->has_arrays = true;
    self->reached[index] = true;
    return 0;
}

mxArray *collect_records(lyric_status *status, job *self, int count, const double *times) {
    mxArray *reached = mxCreateLogicalMatrix(1, count);
    collector records = {.owner = self,
                         .result = mxCreateStructMatrix(1, 1, 0, NULL),
                         .count = count,
                         .reached = mxGetLogicals(reached)};
    *status = lyric_solve(self->solver, count, times, collect, &records, &self->error);
    const lyric_statistics *about = lyric_solver_statistics(self->solver);
    set_field(records.result, "equation", mxCreateString(lyric_equation_name(about->equation)));
    set_field(records.result, "method", mxCreateString(about->method_name));
    set_field(records.result, "steps", mxCreateDoubleScalar((double)about->steps));
    set_field(records.result, "products", mxCreateDoubleScalar(about->products));
    if (about->index > 0) {
        set_field(records.result, "index", mxCreateDoubleScalar(about->index));
        set_field(records.result, "finite_modes", mxCreateDoubleScalar(about->finite_modes));
    }
    if (mxGetField(records.result, 0, "state")) {
        const bool is_cost = !isnan(about->cost);
        set_field(records.result, is_cost ? "cost" : "log_likelihood",
                  mxCreateDoubleScalar(*status != LYRIC_OK ? NAN
                                       : is_cost           ? about->cost
                                                           : about->log_likelihood));
    }
    set_field(records.result, "warning", mxCreateString(about->warning ? about->warning : ""));
    set_field(records.result, "notes", mxCreateString(about->notes));
    set_field(records.result, "reached", reached);
    return records.result;
}
