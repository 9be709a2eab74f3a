/* Saving the state of a run: to a file, so that it can be resumed, and in memory, so that it can go
 * back. */
#include "integrators/driver/driver.h"

#include <stdlib.h>
#include <string.h>

/* Beyond these bytes every other checkpoint is dropped, though never below so many. */
#define MOST_BYTES 64e6
enum { FEWEST_CHECKPOINTS = 16 };
/* Dense output is still good this share of a step before its start. */
#define EXTRAPOLATION 1e-3

static int list_common(driver *self, mat *parts) {
    const int length = sizeof self->at / sizeof(double);
    parts[0] = mat_view((double *)&self->at, length, 1, length);
    parts[1] = self->now.x.high;
    parts[2] = self->control.forecast.saved;
    parts[3] = self->now.columns.high;
    return 3 + (self->now.columns.high.cols > 0);
}

int driver_state(driver *self, mat *parts) {
    const stepper_ops *ops = self->stepper->ops;
    if (ops->dense_output || self->form.observed) {
        return 0;
    }
    const int count = list_common(self, parts);
    return count + (ops->history ? ops->history(self->stepper, parts + count) : 0);
}

typedef enum { MEASURE, SAVE, RESTORE } transfer;

/* Returns the length of a checkpoint, which starts with its s. */
static size_t copy_state(driver *self, double *values, transfer direction) {
    mat parts[MAX_STATE_PARTS] = {self->now.x.low, self->now.columns.low, self->at_event.high,
                                  self->at_event.low, self->earlier_w.high};
    const int own = 5, count = own + list_common(self, parts + own);
    size_t length = 0;
    for (int k = 0; k < count; k++) {
        const mat part = parts[(k + own) % count];
        if (direction != MEASURE) {
            const mat kept = mat_view(values + length, part.rows, part.cols, part.rows);
            mat_copy(direction == SAVE ? kept : part, direction == SAVE ? part : kept);
        }
        length += (size_t)part.rows * (size_t)part.cols;
    }
    return length;
}

static void thin_out(checkpoints *saved, size_t length) {
    saved->count = (saved->count + 1) / 2;
    saved->stride *= 2;
    for (size_t k = 1; k < saved->count; k++) {
        memcpy(saved->values + k * length, saved->values + 2 * k * length, length * sizeof(double));
    }
}

lyric_status checkpoint_save(driver *self, lyric_error *error) {
    checkpoints *saved = &self->saved;
    if (!self->revisits) {
        return LYRIC_OK;
    }
    const size_t length = copy_state(self, NULL, MEASURE);
    saved->stride = saved->count == 0 ? 1 : saved->stride;
    if (saved->count > 0 && (self->at.s <= saved->values[(saved->count - 1) * length] ||
                             ++saved->skipped < saved->stride)) {
        return LYRIC_OK;
    }
    if (saved->count >= FEWEST_CHECKPOINTS &&
        (double)(saved->count * length * sizeof(double)) > MOST_BYTES) {
        thin_out(saved, length);
    }
    if ((saved->count + 1) * length > saved->capacity) {
        const size_t capacity = (2 * saved->count + 1) * length;
        double *more = realloc(saved->values, capacity * sizeof(double));
        if (!more) {
            return NO_MEMORY(error);
        }
        saved->values = more;
        saved->capacity = capacity;
    }
    saved->skipped = 0;
    copy_state(self, saved->values + saved->count++ * length, SAVE);
    return LYRIC_OK;
}

/* A time that the user's t has rounded may lie just before the last step, of X or of the columns.
 */
static bool has_passed(const driver *self, double s) {
    const linear_position *last = &self->at.last;
    if (self->at.s <= s + rounding_of(s) || last->h == 0) {
        return self->at.s > s + rounding_of(s);
    }
    const double slack =
        fmin(self->form.time.margin / last->h, EXTRAPOLATION * (last->share > 0 ? last->share : 1));
    return s <= self->form.inside.from ||
           share_of_step(self, s) + slack < last->theta - last->share;
}

lyric_status checkpoint_seek(driver *self, double s, lyric_error *error) {
    if (!self->revisits) {
        return LYRIC_OK;
    }
    const size_t length = copy_state(self, NULL, MEASURE);
    size_t low = 0;
    for (size_t high = self->saved.count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(self->saved.values[middle * length] < s - rounding_of(s) ? &low : &high) = middle;
    }
    double *found = self->saved.values + low * length;
    if (!has_passed(self, s) && *found <= self->at.s) {
        return LYRIC_OK;
    }
    form *f = &self->form;
    copy_state(self, found, RESTORE);
    self->at.last.h = 0;
    f->inside = timeline_stretch(&f->time, self->at.s);
    controller_restart(self);
    if (driver_has_budget(self)) {
        TRY(form_at(f, self->at.s, error));
        self->control.noisy = false;
        budget_after_jump(self);
    }
    return LYRIC_OK;
}
