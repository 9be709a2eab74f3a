/* Where the sections of a trajectory lie, and the lists of their pieces. */
#include "solvers/trajectory/trajectory.h"

#include <stdlib.h>
#include <string.h>

/* How far a smooth section keeps from a time, so that no node is rounded across a jump there, or
 * onto an event. */
static double gap_at(const timeline *axis, double t, bool is_end, bool has_event) {
    const double from_jump = is_end && !has_event
                                 ? 2 * DBL_EPSILON * fabs(t) + TINY
                                 : axis->margin / 2 + 2 * SAME_BREAK * axis->resolution;
    return from_jump + (has_event ? 2 * axis->margin : 0);
}

lyric_status sections_create(lyric_trajectory *self, curve *c, lyric_error *error) {
    const timeline *axis = &c->solve->run->form.time;
    const int last = axis->break_count + 1;
    section *list = POOL_NEW(&self->memory, section, last + 2 + (size_t)axis->events.rows);
    c->points = POOL_NEW(&self->memory, double, POINTS *value_size(c));
    c->work = mat_new(&self->memory, c->work.rows, c->work.cols);
    TRY(pool_status(&self->memory, error));
    double from = INFINITY;
    for (int k = 0, event = 0; k <= last; k++) {
        const int index = axis->direction > 0 ? k : last - k, first_event = event;
        const double s = index == 0 ? 0 : index == last ? axis->horizon : axis->breaks[index - 1];
        while (event < axis->events.rows && timeline_is_due(axis, event, s)) {
            event++;
        }
        const bool is_end = k == 0 || k == last, has_event = event > first_event;
        const double t = has_event && !is_end ? axis->events.v[event - 1] : timeline_user(axis, s);
        const double gap = gap_at(axis, t, is_end, has_event);
        if (from < t - gap) {
            list[c->count++] = (section){.from = from, .to = t - gap};
        }
        if (is_end || has_event) {
            list[c->count++] = (section){.from = t, .to = t};
        }
        from = t + gap;
    }
    c->sections = list;
    return LYRIC_OK;
}

section *section_at(const curve *c, double t) {
    int low = 0;
    for (int high = c->count - 1; low < high;) {
        const int middle = (low + high) / 2;
        if (belongs_to_later(t, c->sections[middle].to, c->sections[middle + 1].from)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return &c->sections[low];
}

piece *piece_at(const lyric_trajectory *self, const section *part, double t) {
    int low = 0;
    for (int high = part->count - 1; low < high;) {
        const int middle = (low + high) / 2;
        if (self->axis.direction > 0 ? t > part->pieces[middle].to
                                     : t < part->pieces[middle].from) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return part->count > 0 ? &part->pieces[low] : NULL;
}

lyric_status section_cut(const lyric_trajectory *self, section *part, piece *p, double t,
                         lyric_error *error) {
    const size_t index = p ? (size_t)(p - part->pieces) : 0;
    if (part->count == part->capacity) {
        piece *more = part->count < INT32_MAX / 2
                          ? realloc(part->pieces, (2 * (size_t)part->count + 1) * sizeof *more)
                          : NULL;
        if (!more) {
            return NO_MEMORY(error);
        }
        part->pieces = more;
        part->capacity = 2 * part->count + 1;
    }
    piece *pair = part->pieces + index;
    if (part->count == 0) {
        *pair = (piece){.from = part->from, .to = part->to, .error = INFINITY};
    } else {
        const int earlier = self->axis.direction < 0;
        memmove(pair + 1, pair, ((size_t)part->count - index) * sizeof *pair);
        pair[earlier].to = pair[1 - earlier].from = t;
    }
    part->count++;
    return LYRIC_OK;
}
