#include "integrators/driver/journal.h"

enum { KEPT_VALUES = 9 };

static mat *kept_value(form_output *values, int k) {
    mat *const all[KEPT_VALUES] = {
        &values->x,          &values->k,     &values->prior,   &values->innovation,
        &values->covariance, &values->state, &values->control, &values->smoothed_state,
        &values->smoothed_x};
    return all[k];
}

journal *journal_new(pool *memory, const mat *outputs) {
    journal *self = POOL_NEW(memory, journal, 1);
    if (self) {
        self->outputs = outputs;
    }
    return self;
}

void journal_forget(journal *self) {
    if (self) {
        pool_free(&self->memory);
        *self = (journal){.outputs = self->outputs};
    }
}

static double time_of(const driver *run, int k) {
    const mat times = *run->journal->outputs;
    return times.v[run->form.time.direction > 0 ? k : times.rows - 1 - k];
}

/* Counts the numbers of an entry, and with `room` gives each part its place there. */
typedef struct {
    double *room;
    size_t used;
    bool extended;
} layout;

static mat place(layout *in, int rows, int cols) {
    const mat part = mat_view(in->room && rows > 0 ? in->room + in->used : NULL, rows, cols, rows);
    in->used += (size_t)rows * (size_t)cols;
    return part;
}

static wide place_wide(layout *in, int rows, int cols) {
    const mat high = place(in, rows, cols);
    return (wide){high, in->extended ? place(in, rows, cols) : NO_MAT};
}

/* The smoothed values take the place of the filter's x and w. */
static entry lay_out(layout *in, driver *run) {
    const form *f = &run->form;
    const int n = f->n;
    entry e = {.numbers =
                   (struct entry_numbers *)place(in, sizeof *e.numbers / sizeof(double), 1).v};
    if (f->observed) {
        for (int k = 0; k < KEPT_VALUES; k++) {
            const mat model = *kept_value(&run->result.values, k);
            *kept_value(&e.values, k) = model.v ? place(in, model.rows, model.cols) : NO_MAT;
        }
        e.x = place_wide(in, n, n);
        e.w = place_wide(in, n, 1);
        e.values.smoothed_state = e.w.high;
        e.values.smoothed_x = e.x.high;
    } else {
        e.values.state = place(in, form_users_states(f), 1);
        e.values.control = place(in, f->gain_width, 1);
        e.gain = place_wide(in, n, f->gain_width);
    }
    e.z = place_wide(in, n, n);
    e.evidence = f->observed ? place_wide(in, n, 1 + n) : NO_WIDE;
    return e;
}

static lyric_status allocate(driver *run, lyric_error *error) {
    journal *self = run->journal;
    layout in = {.extended = run->form.extended};
    lay_out(&in, run);
    self->stride = in.used;
    const double bytes = (double)self->count * (double)self->stride * sizeof(double);
    if (2 * bytes > memory_limit()) {
        error_set(error, "the sweep back needs %.3g GB for %d outputs; ask for fewer", 2e-9 * bytes,
                  self->count);
        return LYRIC_NO_MEMORY;
    }
    in = (layout){pool_alloc(&self->memory, self->count, self->stride * sizeof(double)), 0,
                  in.extended};
    TRY(pool_status(&self->memory, error));
    self->first = lay_out(&in, run);
    return LYRIC_OK;
}

/* A discrete filter's run has X before the reading, which belongs to the next link. */
static void note(driver *run, int k) {
    journal *self = run->journal;
    const entry *first = &self->first;
    const result *r = &run->result;
    observation *seen = run->form.observed;
    *entry_numbers(self, k) =
        (struct entry_numbers){r->values.total, r->total_size, .rounding = r->rounding};
    wide_copy(entry_wide(self, first->z, k), run->now.phi);
    wide_identity(run->now.phi, 1);
    if (!seen) {
        if (r->values.full_gain.high.v) {
            wide_copy(entry_wide(self, first->gain, k), r->values.full_gain);
        }
        return;
    }
    for (int i = 0; i < KEPT_VALUES; i++) {
        const mat value = *kept_value(&run->result.values, i);
        if (value.v) {
            mat_copy(entry_part(self, *kept_value(&self->first.values, i), k), value);
        }
    }
    wide_copy(entry_wide(self, first->x, k), events_whole_x(run, &run->now));
    wide_copy(entry_wide(self, first->w, k), run->now.w);
    /* No sweep goes beyond the first entry, so its evidence can be that after the last. */
    seen->evidence = entry_wide(self, first->evidence, (k + 1) % self->count);
}

static lyric_status write_all(driver *run, lyric_error *error) {
    journal *self = run->journal;
    observation *seen = run->form.observed;
    self->count = self->outputs->rows;
    if (seen) {
        seen->evidence = NO_WIDE;
    }
    for (int k = 0; k < self->count; k++) {
        TRY(driver_reach(run, time_of(run, k), run->linear_outputs | (seen ? GIVES_PLAIN : 0),
                         error));
        TRY(k == 0 ? allocate(run, error) : LYRIC_OK);
        note(run, k);
    }
    if (seen && run->tick) {
        TRY(events_read_aside(run, true, time_of(run, self->count - 1), error));
    }
    TRY((seen ? sweep_smoother : sweep_simulation)(run, error));
    self->is_written = true;
    return LYRIC_OK;
}

lyric_status journal_advance(driver *run, double t, lyric_error *error) {
    journal *self = run->journal;
    TRY(self->is_written ? LYRIC_OK : write_all(run, error));
    while (self->last + 1 < self->count && time_of(run, self->last) != t) {
        self->last++;
    }
    result *r = &run->result;
    for (int k = 0; k < KEPT_VALUES; k++) {
        const mat value = *kept_value(&self->first.values, k);
        if (value.v) {
            *kept_value(&r->values, k) = entry_part(self, value, self->last);
        }
    }
    const struct entry_numbers *found = entry_numbers(self, self->last);
    r->values.total = found->total;
    r->total_size = found->total_size;
    r->state_size = found->state_size;
    r->control_size = found->control_size;
    r->rounding = found->rounding;
    r->forecast = INFINITY;
    r->worst = run->form.observed ? WORST_IS_SMOOTHED : WORST_IS_STATE;
    run->at.output_time = timeline_elapsed(&run->form.time, t);
    return LYRIC_OK;
}
