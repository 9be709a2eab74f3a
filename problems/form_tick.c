/* The link of the chain for the sensor, or the control, of a discrete step. Unlike weights.h it
 * inverts nothing, so R may be singular. A feedthrough adds DᵀQD to R, CᵀQD to S, and makes
 * ρ = −DᵀQ reference. */
#include "problems/reduction.h"

void tick_allocate(reduction *r, pool *memory, bool tracks, bool extended) {
    const equation_terms *parts = &r->parts;
    const int n = parts->n, m = gain_width(parts), p = parts->forcing.width;
    r->tick = (tick_terms){wide_new_in(memory, n, m, extended), wide_new_in(memory, m, n, extended),
                           wide_new_in(memory, m, m, extended), NO_WIDE, NO_WIDE};
    if (parts->sensor_cross || parts->sensor_feedthrough) {
        r->tick.s = wide_new_in(memory, n, m, extended);
    }
    if (parts->sensor_feedthrough) {
        r->feedthrough = wide_new_in(memory, m, p, extended);
        r->weighed_feedthrough = wide_new_in(memory, m, p, extended);
    }
    if (parts->sensor_feedthrough && tracks && problem_matrix(r->problem, LYRIC_REFERENCE)) {
        r->tick.rho = wide_new_in(memory, m, 1, extended);
    }
}

/* The forcing and the reference have been evaluated. */
static lyric_status add_feedthrough(form *f, instant when, lyric_error *error) {
    const reduction *r = f->chain;
    const tick_terms *tick = &r->tick;
    const wide turned = wide_in(r->feedthrough, f->extended), weight = r->weights.forcing.w,
               weighed = wide_in(r->weighed_feedthrough, f->extended);
    const int p = turned.high.cols;
    TRY(coefficient_at(turned, r->parts.sensor_feedthrough, TRANSPOSED, when, r->reading, error));
    wide_copy(weighed, turned);
    if (weight.high.v) {
        wide_mul(weighed, 1, turned, weight, AS_IS, 0);
    }
    wide_mul_symmetric(wide_in(tick->r, f->extended), 1, weighed, turned, TRANSPOSED, 1);
    wide_mul(wide_in(tick->s, f->extended), 1, wide_cols(r->q.factors, 0, p), weighed, TRANSPOSED,
             1);
    if (tick->rho.high.v) {
        wide_mul(wide_in(tick->rho, f->extended), -1, weighed, r->reference, AS_IS, 0);
    }
    return LYRIC_OK;
}

lyric_status tick_evaluate(form *f, instant when, lyric_error *error) {
    const reduction *r = f->chain;
    const wide u = wide_in(r->tick.u, f->extended), s = wide_in(r->tick.s, f->extended);
    TRY(form_sensor(f, u, wide_in(r->tick.r, f->extended), when.t, error));
    wide_transpose(wide_in(r->tick.u_transposed, f->extended), u);
    wide_zero(s);
    if (r->parts.sensor_cross) {
        TRY(coefficient_at(s, r->parts.sensor_cross, AS_IS, when, r->reading, error));
        coordinates_apply(s, &r->coordinates, MAP_FORCING);
    }
    return r->parts.sensor_feedthrough ? add_feedthrough(f, when, error) : LYRIC_OK;
}

const tick_terms *form_tick(const form *f) {
    return &f->chain->tick;
}
