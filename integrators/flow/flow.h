/* What the files of `flow` share: a map, and the X that it acts on, in either precision. */
#ifndef INTEGRATORS_FLOW_FLOW_H
#define INTEGRATORS_FLOW_FLOW_H

#include "integrators/stepper.h"
#include "lib/map/extended.h"
#include "problems/wide_form.h"

typedef struct flow {
    stepper base;
    flow_map map;
    double built_for; /* the span that the map divides, or 0 if it is centred */
    int levels;       /* span = 2^levels steps of the map */
    bool centred;
    /* X is x, plus `departure` if the map is centred. Only double-double has the low parts. */
    wide x, departure, forcing;
    bool pending; /* the last step has not been kept */
    mat probes;   /* the forecast's, from before that step */

    /* rounding.c */
    double growth;         /* about ‖Φ‖₂ */
    double earlier_growth; /* before the last doubling */
    double peak;           /* the most that it has been, and at least 1 */
    double doublings;      /* the short steps in one of the map */
    double piling;         /* the same, counting only those whose errors last */
    double gamma_norm, offset_norm;

    struct flow_extended {
        wide_form form;
        extended_map map;
        wide kept, jacobian; /* X after the last kept step, and A − X G */
    } * extended;            /* NULL until it is needed */
} flow;

static inline bool flow_is_extended(const flow *self) {
    return self->base.control->effort.extended;
}

/* arithmetic.c. Each does in the run's precision what its namesake in map.h does. */
/* Starts the map of X itself, or of its departure from the present x. Sets `levels`. */
lyric_status flow_start(flow *self, bool centred, double s, double span, lyric_error *error);
bool flow_double(flow *self);
bool flow_apply(flow *self);
/* Adds the departure to x. */
void flow_settle(flow *self);
/* Makes request->next the x of this step. */
void flow_begin(flow *self, const step *request);
void flow_keep(stepper *base, double s, mat x);
lyric_status flow_prepare(stepper *base, mat x, lyric_error *error);
void flow_reserve_extended(stepper *base, pool *memory);
lyric_status flow_user_output(stepper *base, mat x, gain *g, double t, lyric_error *error);

/* rounding.c. Follows the map as it is started and doubled, and X as it is applied. */
void rounding_of_start(flow *self);
void rounding_of_doubling(flow *self);
/* Returns what rounding_after needs. */
double rounding_before(flow *self);
void rounding_after(flow *self, double size_before);

#endif
