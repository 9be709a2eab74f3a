#include "integrators/driver/driver.h"

/* A tape may take this share of the memory. Below so many bytes, that is not worth finding out. */
#define SHARE_OF_MEMORY 0.25
#define SURELY_FITS 1e7

/* (1 − cos(k π / 7)) / 2 */
static const double curve_nodes[CURVE_NODES] = {0,
                                                0.049515566048790434,
                                                0.18825509907063323,
                                                0.38873953302184280,
                                                0.61126046697815720,
                                                0.81174490092936677,
                                                0.95048443395120957,
                                                1};

void leg_curve_at(mat y, const leg *curve, double theta) {
    const size_t size = (size_t)y.rows * (size_t)y.cols;
    const double *terms[CURVE_NODES];
    double weights[CURVE_NODES];
    for (int k = 0; k < CURVE_NODES; k++) {
        double above = 1, below = 1;
        for (int j = 0; j < CURVE_NODES; j++) {
            above *= j == k ? 1 : theta - curve_nodes[j];
            below *= j == k ? 1 : curve_nodes[k] - curve_nodes[j];
        }
        terms[k] = curve->x.v + (size_t)k * size;
        weights[k] = above / below;
    }
    vector_sum(y.v, NULL, CURVE_NODES, weights, terms, size);
}

void tape_rewind(tape *self) {
    if (self) {
        pool_free(&self->memory);
        *self = (tape){.outputs = self->outputs, .limit = SURELY_FITS};
    }
}

double tape_next_output(const driver *run) {
    tape *self = run->tape;
    const timeline *axis = &run->form.time;
    for (const mat times = *self->outputs; self->passed < times.rows; self->passed++) {
        const double s = timeline_locate(
            axis, times.v[axis->direction > 0 ? self->passed : times.rows - 1 - self->passed]);
        if (s - rounding_of(s) > run->at.s) {
            return run->tick ? run->at.s + 1 : s;
        }
    }
    return run->tick ? run->at.s + 1 : axis->horizon;
}

static void keep_state(mat y, const driver *run, const run_state *state) {
    const int n = run->form.n;
    mat_copy(mat_block(y, 0, 0, n, n), events_whole_x(run, state).high);
    if (state->w.high.v) {
        mat_copy(mat_block(y, 0, n, n, 1), state->w.high);
        mat_transpose(mat_block(y, n, 0, 1, n), state->w.high);
    }
}

static lyric_status add_leg(driver *run, enum leg_kind kind, lyric_error *error) {
    tape *self = run->tape;
    const int order = run->form.n + run->now.w.high.cols,
              nodes = kind == LEG_CURVE ? CURVE_NODES : 1;
    self->bytes += (double)sizeof(leg) + (double)sizeof(double) * order * order * nodes;
    self->limit = self->bytes > self->limit ? memory_limit() * SHARE_OF_MEMORY : self->limit;
    if (self->bytes > self->limit) {
        error_set(error,
                  "a gradient keeps X at every step, and the memory is full after %.0f steps",
                  run->at.steps);
        return LYRIC_NO_MEMORY;
    }
    leg *next = POOL_NEW(&self->memory, leg, 1);
    const mat values = mat_new(&self->memory, order, order * nodes);
    if (!next || !values.v) {
        return NO_MEMORY(error);
    }
    *next = (leg){kind,
                  run->at.s,
                  0,
                  run->form.inside,
                  (int)run->at.next_event,
                  mat_cols(values, 0, order),
                  self->last};
    self->last = next;
    return LYRIC_OK;
}

lyric_status tape_note(driver *run, enum leg_kind kind, lyric_error *error) {
    TRY(add_leg(run, kind, error));
    keep_state(run->tape->last->x, run, &run->now);
    return LYRIC_OK;
}

lyric_status tape_before_step(driver *run, lyric_error *error) {
    return run->stepper->ops->dense_output ? LYRIC_OK
                                           : tape_note(run, run->tick ? LEG_TICK : LEG_MAP, error);
}

/* Columns that the kept X depends on take steps of their own, and each of those is a leg. */
lyric_status tape_after_step(driver *run, lyric_error *error) {
    linear_position *last = &run->at.last;
    if (!run->stepper->ops->dense_output) {
        run->tape->last->h = run->at.s - run->tape->last->s;
        return LYRIC_OK;
    }
    double to = 0;
    while (to < 1) {
        const double from = to;
        to = 1;
        if (run->now.columns.high.cols > 0) {
            TRY(linear_advance(run->linear, run->now.columns, last, nextafter(from, 1), error));
            to = last->theta;
        }
        TRY(add_leg(run, LEG_CURVE, error));
        leg *curve = run->tape->last;
        curve->s = last->s + from * last->h;
        curve->h = (to - from) * last->h;
        for (int k = 0; k < CURVE_NODES; k++) {
            TRY(driver_interpolate(run, fmin(to, from + curve_nodes[k] * (to - from)), error));
            keep_state(mat_cols(curve->x, k * curve->x.rows, curve->x.rows), run, &run->between);
        }
    }
    return LYRIC_OK;
}
