#include "problems/weights.h"

int term_width(const weighted *spec) {
    if (spec->factor || spec->needs_factor) {
        return spec->width;
    }
    return spec->weight && spec->weight->kind == FACTOR ? spec->weight->data.cols : 0;
}

int forcing_width(const equation_terms *parts) {
    return term_width(&parts->forcing) +
           (!!parts->feedthrough + !!parts->cross) * gain_width(parts);
}

static term term_new(pool *memory, const weighted *spec, int n, bool extended) {
    const int width = term_width(spec);
    const bool has_weight = (spec->factor || spec->needs_factor) && spec->weight;
    return (term){.spec = *spec,
                  .f = width > 0 ? wide_new_in(memory, n, width, extended) : NO_WIDE,
                  .w = has_weight ? wide_new_in(memory, width, width, extended) : NO_WIDE,
                  .multiple = 1};
}

weights weights_new(pool *memory, const equation_terms *parts, const coordinates *c,
                    double *reading, bool extended) {
    const int n = parts->n, m = parts->has_gain ? gain_width(parts) : 0;
    const int p = parts->feedthrough ? parts->forcing.width : 0;
    passage *through = c ? passage_new(memory, parts, c) : NULL;
    const bool inverts = parts->has_gain && (parts->quadratic.weight || parts->feedthrough);
    return (weights){.parts = parts,
                     .coordinates = c,
                     .reading = reading,
                     .forcing = term_new(memory, &parts->forcing, n, extended),
                     .quadratic = term_new(memory, &parts->quadratic, n, extended),
                     .d = wide_new_in(memory, p, m, extended),
                     .qd = wide_new_in(memory, p, m, extended),
                     .r = inverts ? wide_new_in(memory, m, m, extended) : NO_WIDE,
                     .inverse = wide_inverse_new(memory, inverts ? m : 0, extended),
                     .cross_gain =
                         has_cross_term(parts) ? wide_new_in(memory, n, m, extended) : NO_WIDE,
                     .work = wide_new_in(memory, m, max_int(n, p), extended),
                     .passage = through,
                     .passed = through ? wide_new(memory, m, m) : NO_WIDE};
}

void weights_reset(weights *self, bool extended, uint64_t perturbation) {
    self->extended = extended;
    self->perturbation = perturbation;
    self->forcing.has_f = self->forcing.has_w = self->quadratic.has_f = self->quadratic.has_w =
        false;
}

static lyric_status read_weight(const weights *self, term *value, instant when,
                                lyric_error *error) {
    if (value->w.high.v && (!value->has_w || coefficient_varies(value->spec.weight))) {
        TRY(coefficient_at(wide_in(value->w, self->extended), value->spec.weight, AS_IS, when,
                           self->reading, error));
    }
    value->has_w = true;
    return LYRIC_OK;
}

/* Sets u to the factor, in the coordinates. */
static lyric_status read_factor(wide u, const weights *self, term *value, coordinate_map map,
                                instant when, lyric_error *error) {
    const weighted *spec = &value->spec;
    if (!spec->factor && !spec->needs_factor) {
        wide_set(u, spec->weight->data.dense);
        TRY(coefficient_scale(&value->multiple, spec->weight, when, error));
    } else {
        if (!value->has_f || coefficient_varies(spec->factor)) {
            TRY(coefficient_at(wide_in(value->f, self->extended), spec->factor, spec->how, when,
                               self->reading, error));
        }
        value->has_f = true;
        wide_copy(u, value->f);
    }
    if (self->coordinates) {
        coordinates_apply(u, self->coordinates, map);
    }
    return LYRIC_OK;
}

/* y = b W */
static void weigh(wide y, const term *value, wide b) {
    if (value->w.high.v) {
        wide_mul(y, 1, b, value->w, AS_IS, 0);
        return;
    }
    wide_copy(y, b);
    if (value->multiple != 1) {
        wide_scale(y, value->multiple);
    }
}

void weights_divide(wide y, const weights *self, wide b) {
    if (!self->r.high.v) {
        wide_copy(y, b);
        return;
    }
    const wide turned = wide_like(self->work, y, TRANSPOSED);
    wide_transpose(turned, b);
    wide_inverse_apply(turned, &self->inverse);
    wide_transpose(y, turned);
}

static lyric_status add_passage(wide r, wide d, weights *self, instant when, lyric_error *error) {
    const int m = r.high.rows;
    TRY(passage_at(self->passage, THROUGH_INPUT, when, error));
    wide_add(d, 1, passed_to_output(self->passage, m));
    wide_transpose(self->passed, passed_to_cross(self->passage, m));
    wide_add(self->passed, 1, passed_to_cross(self->passage, m));
    wide_add(r, 1, self->passed);
    return LYRIC_OK;
}

/* r += Dᵀ Q D */
static lyric_status add_feedthrough(wide r, weights *self, instant when, lyric_error *error) {
    const wide d = wide_in(self->d, self->extended), qd = wide_in(self->qd, self->extended);
    const wide turned = wide_like(self->work, d, TRANSPOSED);
    TRY(coefficient_at(d, self->parts->feedthrough, AS_IS, when, self->reading, error));
    TRY(self->passage ? add_passage(r, d, self, when, error) : LYRIC_OK);
    TRY(read_weight(self, &self->forcing, when, error));
    wide_copy(qd, d);
    if (self->forcing.w.high.v) {
        wide_mul(qd, 1, self->forcing.w, d, AS_IS, 0);
    }
    wide_transpose(turned, d);
    wide_mul(r, 1, turned, qd, AS_IS, 1);
    wide_symmetrize(r);
    return LYRIC_OK;
}

lyric_status weights_invert(weights *self, instant when, lyric_error *error) {
    const equation_terms *parts = self->parts;
    const wide r = wide_in(self->r, self->extended);
    const bool varies =
        coefficient_varies(parts->quadratic.weight) || coefficient_varies(parts->feedthrough) ||
        (parts->feedthrough && coefficient_varies(parts->forcing.weight)) ||
        (self->passage && (weighted_varies(&parts->forcing) || weighted_varies(&parts->quadratic) ||
                           coefficient_varies(parts->cross)));
    if (!r.high.v || (self->quadratic.has_w && !varies)) {
        return LYRIC_OK;
    }
    TRY(read_weight(self, &self->quadratic, when, error));
    if (parts->quadratic.weight) {
        wide_copy(r, self->quadratic.w);
    } else {
        wide_identity(r, 1);
    }
    TRY(parts->feedthrough ? add_feedthrough(r, self, when, error) : LYRIC_OK);
    if (wide_inverse_factor(&self->inverse, r, self->perturbation)) {
        return LYRIC_OK;
    }
    error_set(error, "R is singular%s", parts->feedthrough ? ", even with D'QD added" : "");
    if (varies) {
        error_append(error, " at t = %.10g", when.t);
    }
    error_append(error, "; it is inverted, so make it positive definite");
    return LYRIC_BAD_INPUT;
}

lyric_status weights_quadratic(wide factors, weights *self, instant when, lyric_error *error) {
    const int m = factors.high.cols / 2;
    const wide u = wide_cols(factors, 0, m), v = wide_cols(factors, m, m);
    if (m == 0) {
        return LYRIC_OK;
    }
    TRY(read_factor(u, self, &self->quadratic, MAP_QUADRATIC, when, error));
    TRY(weights_invert(self, when, error));
    if (self->r.high.v) {
        weights_divide(v, self, u);
    } else {
        weigh(v, &self->quadratic, u);
    }
    return LYRIC_OK;
}

bool weights_cancel(const weights *self) {
    const mat d = self->d.high, r = self->quadratic.w.high;
    return self->parts->feedthrough && d.rows == d.cols && r.v && mat_is_zero(r) &&
           coefficient_is_zero(self->parts->cross);
}

/* The first k columns of u and v have the plain forcing. */
static lyric_status complete_square(wide u, wide v, int k, weights *self, instant when,
                                    lyric_error *error) {
    const equation_terms *parts = self->parts;
    const int m = gain_width(parts), last = u.high.cols - m;
    const wide gain = wide_in(self->cross_gain, self->extended), s = wide_cols(u, last, m);
    const wide f = wide_cols(u, 0, k), weighed = wide_cols(v, 0, k);
    wide_zero(gain);
    if (parts->cross) {
        TRY(coefficient_at(s, parts->cross, AS_IS, when, self->reading, error));
        if (self->coordinates) {
            coordinates_apply(s, self->coordinates, MAP_FORCING);
        }
        wide_copy(gain, s);
    }
    if (parts->feedthrough) {
        wide_mul(gain, 1, f, self->qd, AS_IS, 1);
    }
    weights_divide(gain, self, gain);
    if (parts->feedthrough) {
        wide_mul(f, -1, gain, self->d, TRANSPOSED, 1);
        if (weights_cancel(self)) {
            wide_zero(f);
        }
        weigh(weighed, &self->forcing, f);
        wide_copy(wide_cols(u, k, m), gain);
        weigh(wide_cols(v, k, m), &self->quadratic, gain);
    }
    if (parts->feedthrough && parts->cross) {
        wide_add(wide_cols(v, k, m), -1, s);
    }
    if (self->passage && parts->cross) {
        wide_mul(wide_cols(v, k, m), 1, gain, self->passed, AS_IS, 1);
    }
    if (parts->cross) {
        wide_copy(wide_cols(v, last, m), gain);
        wide_scale(wide_cols(v, last, m), -1);
    }
    return LYRIC_OK;
}

lyric_status weights_forcing(wide factors, weights *self, instant when, lyric_error *error) {
    const int width = factors.high.cols / 2, k = self->forcing.f.high.cols;
    const wide u = wide_cols(factors, 0, width), v = wide_cols(factors, width, width);
    if (k > 0) {
        TRY(read_factor(wide_cols(u, 0, k), self, &self->forcing, MAP_FORCING, when, error));
        TRY(read_weight(self, &self->forcing, when, error));
        weigh(wide_cols(v, 0, k), &self->forcing, wide_cols(u, 0, k));
    }
    return width > k ? complete_square(u, v, k, self, when, error) : LYRIC_OK;
}
