/* Events: the times at which X jumps. They are the readings of a filter.
 *
 * After a precise reading of a diffuse prior, X has directions far below the truncation error of
 * any step. So a run in double-double keeps X = H + Z X₀ Zᵀ, the map since the last event applied
 * to X there. The stepper then advances only H, from zero, and errors of H and Z are but small
 * changes of the plant. */
#include "integrators/driver/driver.h"

void events_begin_map(driver *self) {
    if (self->at_event.high.v) {
        wide_copy(self->at_event, self->now.x);
        wide_zero(self->now.x);
        wide_identity(self->now.since_event, 1);
        forecast_reset(&self->control.forecast);
        self->at.floor = 0;
    }
}

wide events_whole_x(const driver *self, const run_state *state) {
    if (!self->at_event.high.v) {
        return state->x;
    }
    wide_copy(self->between.x, state->x);
    wide_mul(self->work, 1, state->since_event, self->at_event, AS_IS, 0);
    wide_mul_symmetric(self->between.x, 1, self->work, state->since_event, TRANSPOSED, 1);
    self->form.monitor->products += WIDE_PRODUCT_WORTH * CONGRUENCE_PRODUCTS;
    return self->between.x;
}

void events_after_jump(driver *self) {
    self->at.last.h = 0;
    if (driver_has_budget(self)) {
        budget_after_jump(self);
    }
}

/* Those that a reading updates. */
static wide own_columns(const run_state *state) {
    return wide_cols(state->columns, 0, state->w.high.cols + state->phi.high.cols);
}

lyric_status events_apply(driver *self, lyric_error *error) {
    const timeline *axis = &self->form.time;
    position *at = &self->at;
    while (at->next_event < axis->events.rows &&
           timeline_is_due(axis, (int)at->next_event, at->s)) {
        TRY(self->tape ? tape_note(self, LEG_EVENT, error) : LYRIC_OK);
        const int event = (int)at->next_event++;
        wide_copy(self->now.x, events_whole_x(self, &self->now));
        wide_copy(wide_in(self->prior, self->form.extended), self->now.x);
        TRY(readings_update(&self->readings, self->now.x, own_columns(&self->now),
                            timeline_event(axis, event), axis->earlier_events + event, error));
        events_begin_map(self);
        at->at_event = true;
        events_after_jump(self);
    }
    return LYRIC_OK;
}

lyric_status events_read_aside(driver *self, bool with_phi, double t, lyric_error *error) {
    wide_copy(wide_in(self->prior, self->form.extended), self->now.x);
    wide_copy(self->between.x, self->now.x);
    const wide columns = with_phi ? self->between.columns : self->between.w;
    wide_copy(columns, with_phi ? self->now.columns : self->now.w);
    return readings_update(&self->readings, self->between.x, columns, t, (int64_t)self->at.s,
                           error);
}
