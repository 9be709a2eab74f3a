/* Making the maps of `flow` from the form, and taking a run through them. */
#include "integrators/flow/flow.h"
#include "problems/slope.h"

/* From this order on, factors of H and Γ are worth looking for. */
enum { SMALLEST_THIN = 64 };
/* An entry that starts at a high power of h, as at the end of a chain of integrators, is cut off by
 * the Taylor polynomial and built up by the doublings. After so many more than log₂ n it has all
 * its digits. */
enum { LEVELS_BEYOND_THE_ORDER = 3, MOST_LEAST_LEVELS = 8 };

static map_levels levels_of(const flow *self) {
    const int level = self->base.control->settings.level;
    const int least = min_int(MOST_LEAST_LEVELS, LEVELS_BEYOND_THE_ORDER + ilogb(self->map.n));
    return (map_levels){level == 0 ? 0 : least + level % 2, level % 2 ? 0 : 2};
}

/* The departure from x has A − x G, G and F(x) as its coefficients, and the inputs p + x d and d.
 */
static lyric_status centre(map_equation *equation, linop *a, linop *q, flow *self, double s,
                           lyric_error *error) {
    form *f = self->base.form;
    if (f->extended) {
        snapshot c;
        TRY(snapshot_take(&c, f, s, NULL, error));
        wide_zero(self->forcing);
        slope_add_extended(self->forcing, self->jacobian, f, &c, self->x, self->work);
        *a = linop_of_dense(self->jacobian.high);
        equation->wide_a = self->jacobian;
        equation->wide_q = self->forcing;
    } else {
        TRY(form_rhs(f, self->forcing.high, s, self->x.high, error));
        *a = form_jacobian(f, self->x.high);
    }
    *q = linop_of_dense(self->forcing.high);
    if (f->inputs.high.v) {
        equation->inputs = wide_in(self->inputs, f->extended);
        wide_copy(equation->inputs, f->inputs);
        wide_mul(wide_cols(equation->inputs, 0, 1), 1, self->x, wide_cols(f->inputs, 1, 1), AS_IS,
                 1);
    }
    wide_zero(wide_in(self->departure, f->extended));
    return LYRIC_OK;
}

static lyric_status start_from_tick(flow *self, double s, double span, lyric_error *error) {
    TRY(tick_map(&self->map, self->tick, self->centred ? self->x : NO_WIDE, s, error));
    wide_zero(self->centred ? wide_in(self->departure, self->base.form->extended) : NO_WIDE);
    self->levels = ilogb(span);
    return LYRIC_OK;
}

static lyric_status start_from_series(flow *self, double s, double span, lyric_error *error) {
    form *f = self->base.form;
    const bool centred = self->centred;
    const dense_terms all_digits = f->extended ? form_dense(f) : (dense_terms){0};
    linop a = f->a, q = f->q;
    map_equation equation = {&a, &f->g, &q, all_digits.a, all_digits.g, all_digits.q, f->inputs};
    TRY(centred ? centre(&equation, &a, &q, self, s, error) : LYRIC_OK);
    /* Thin factors drop what is small, so a run that checks another does without them. */
    self->map.thin = !centred && self->base.control->settings.level == 0 && f->definite > 0 &&
                     f->n >= SMALLEST_THIN;
    self->levels =
        self->series.phi[0].v && !f->extended && !(f->inputs.high.v && f->time.direction < 0)
            ? map_start_by_series(&self->map, &self->series, &equation, span, levels_of(self))
            : map_start(&self->map, &equation, span, levels_of(self));
    return self->levels < 0 ? fail_overflow(f, s, s + span, error) : LYRIC_OK;
}

lyric_status flow_start(flow *self, bool centred, double s, double span, lyric_error *error) {
    self->centred = centred;
    self->built_for = 0;
    TRY((self->tick ? start_from_tick : start_from_series)(self, s, span, error));
    rounding_of_start(self);
    return LYRIC_OK;
}

/* Once Φ has vanished, the map is the same for every longer step. */
bool flow_double(flow *self) {
    if (self->growth == 0) {
        self->map.h *= 2;
    } else if (map_compose(&self->map, &self->map)) {
        rounding_of_doubling(self);
    } else {
        return false;
    }
    self->levels--;
    return true;
}

bool flow_apply(flow *self) {
    const error_control *control = self->base.control;
    const form *f = self->base.form;
    const bool extended = f->extended;
    const int count = self->columns.high.cols;
    const wide y = self->centred ? wide_in(self->departure, extended) : self->x;
    const int probe_count = control->settings.checked ? PROBES : 0;
    const wide carried = wide_cols(wide_in(self->carried, extended), 0, count + probe_count),
               probes = wide_cols(carried, count, probe_count);
    const double before = control->settings.checked ? rounding_before(self) : 0;
    wide_copy(wide_cols(carried, 0, count), self->columns);
    if (f->information.v) {
        map_gather(&self->map, f->information, y.high, form_closed_loop(f, self->columns.high));
    }
    wide_set(probes, control->forecast.z);
    if (!map_apply(&self->map, y, carried)) {
        return false;
    }
    wide_copy(self->columns, wide_cols(carried, 0, count));
    if (control->settings.checked) {
        mat_copy(control->forecast.z, probes.high);
        rounding_after(self, before);
    }
    return true;
}
