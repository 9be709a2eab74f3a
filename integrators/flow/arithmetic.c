/* The one place where `flow` chooses between double and double-double. */
#include "integrators/flow/flow.h"

enum { SMALLEST_THIN = 64 };

/* An entry that starts at a high power of h, as at the end of a chain of integrators, is cut off by
 * the Taylor polynomial and built up by the doublings. After these it has all its digits. */
static int least_levels(const flow *self) {
    const int level = self->base.control->effort.level;
    return level == 0 ? 0 : min_int(8, 3 + ilogb(self->map.n)) + level % 2;
}

static lyric_status start_in_double(flow *self, double s, double span, lyric_error *error) {
    form *f = self->base.form;
    linop a = f->a, q = f->q;
    if (self->centred) {
        TRY(form_rhs(f, self->forcing.high, s, self->x.high, error));
        a = form_jacobian(f, self->x.high);
        q = linop_of_dense(self->forcing.high);
    }
    /* Thin factors drop what is small, so a run that checks another does without them. */
    self->map.thin = !self->centred && self->base.control->effort.level == 0 && f->definite > 0 &&
                     f->n >= SMALLEST_THIN && !linop_is_zero(&f->g);
    self->levels = flow_map_start(&self->map, &a, &f->g, &q, span, least_levels(self));
    return LYRIC_OK;
}

lyric_status flow_start(flow *self, bool centred, double s, double span, lyric_error *error) {
    self->centred = centred;
    self->built_for = 0;
    if (flow_is_extended(self)) {
        struct flow_extended *e = self->extended;
        if (centred) {
            wide_form_centre(&e->form, e->jacobian, self->forcing, self->x);
            wide_zero(self->departure);
        }
        self->levels = extended_start(&e->map, centred ? e->jacobian : e->form.a, e->form.g,
                                      centred ? self->forcing : e->form.q, span, least_levels(self),
                                      self->base.control->effort.level % 2 ? 0 : 2);
    } else {
        TRY(start_in_double(self, s, span, error));
        if (centred) {
            mat_zero(self->departure.high);
        }
    }
    if (self->levels < 0) {
        return fail_overflow(self->base.form, s, s + span, error);
    }
    rounding_of_start(self);
    return LYRIC_OK;
}

/* Once Φ has vanished, the map is the same for every longer step. */
bool flow_double(flow *self) {
    if (self->growth == 0) {
        self->map.h *= 2;
    } else if (flow_is_extended(self) ? extended_double(&self->extended->map)
                                      : flow_map_double(&self->map)) {
        rounding_of_doubling(self);
    } else {
        return false;
    }
    self->levels--;
    return true;
}

bool flow_apply(flow *self) {
    const wide y = self->centred ? self->departure : self->x;
    const mat z = self->base.control->forecast.z;
    const bool checked = self->base.control->effort.checked;
    const double before = checked ? rounding_before(self) : 0;
    if (!(flow_is_extended(self) ? extended_apply(&self->extended->map, y, z)
                                 : flow_map_apply(&self->map, y.high, z))) {
        return false;
    }
    if (checked) {
        rounding_after(self, before);
    }
    return true;
}

void flow_settle(flow *self) {
    if (flow_is_extended(self)) {
        wide_add(self->x, 1, self->departure);
    } else {
        mat_add(self->x.high, 1, self->departure.high);
        mat_mirror(self->x.high);
    }
}

/* A step that was not kept must leave no trace in the forecast. */
void flow_begin(flow *self, const step *request) {
    const mat z = self->base.control->forecast.z;
    mat_copy(self->pending ? z : self->probes, self->pending ? self->probes : z);
    self->pending = true;
    self->x.high = request->next;
    if (flow_is_extended(self)) {
        wide_copy(self->x, self->extended->kept);
    } else {
        mat_copy(self->x.high, request->x);
    }
}

void flow_keep(stepper *base, double s, mat x) {
    flow *self = (flow *)base;
    (void)s, (void)x;
    self->pending = false;
    if (flow_is_extended(self)) {
        wide_copy(self->extended->kept, self->x);
    }
}

lyric_status flow_prepare(stepper *base, mat x, lyric_error *error) {
    flow *self = (flow *)base;
    (void)x;
    self->built_for = 0;
    self->pending = false;
    return flow_is_extended(self)
               ? wide_form_load(&self->extended->form, self->extended->kept, error)
               : LYRIC_OK;
}

void flow_reserve_extended(stepper *base, pool *memory) {
    flow *self = (flow *)base;
    const int n = self->map.n;
    if (self->extended || !(self->extended = POOL_NEW(memory, struct flow_extended, 1))) {
        return;
    }
    *self->extended = (struct flow_extended){wide_form_new(memory, base->form),
                                             extended_map_new(memory, &self->map),
                                             wide_new(memory, n, n), wide_new(memory, n, n)};
    self->x.low = mat_new(memory, n, n);
    self->departure.low = mat_new(memory, n, n);
    self->forcing.low = mat_new(memory, n, n);
}

lyric_status flow_user_output(stepper *base, mat x, gain *g, double t, lyric_error *error) {
    const flow *self = (flow *)base;
    (void)t, (void)error;
    wide_form_to_user(&self->extended->form, x, g->k,
                      self->pending ? self->x : self->extended->kept);
    return LYRIC_OK;
}
