/* What the files of `flow` share: a map, and the X that it acts on, in either precision. */
#ifndef INTEGRATORS_FLOW_FLOW_H
#define INTEGRATORS_FLOW_FLOW_H

#include "integrators/flow/tick.h"
#include "integrators/stepper.h"
#include "lib/map/map.h"

typedef struct flow {
    stepper base;
    solution_map map;
    tick *tick;        /* in discrete time; else NULL */
    map_series series; /* between readings, which may come at any times */
    double built_for;  /* the span that the map divides, or 0 if it is centred */
    int levels;        /* span = 2^levels steps of the map; in discrete time, up to twice that */
    bool centred;
    wide x, departure;                    /* X is x, plus `departure` if the map is centred */
    wide jacobian, forcing, inputs, work; /* of the centred equation */
    wide columns, carried; /* those of the step; and room for them and the forecast's */
    bool pending;          /* the last step has not been accepted */
    mat probes;            /* the forecast's, from before that step */

    /* rounding.c */
    double growth;         /* about ‖Φ‖₂ */
    double earlier_growth; /* before the last doubling */
    double peak;           /* the most that it has been, and at least 1 */
    double doublings;      /* the short steps in one of the map */
    double lasting;        /* the same, counting only those whose errors last */
    double gamma_norm, offset_norm;
} flow;

/* maps.c. Starts the map of X itself, or of its departure from the present x. Sets `levels`. */
lyric_status flow_start(flow *self, bool centred, double s, double span, lyric_error *error);
bool flow_double(flow *self);
bool flow_apply(flow *self);

/* rounding.c. Follows the map as it is started and doubled, and X as it is applied. */
void rounding_of_start(flow *self);
void rounding_of_doubling(flow *self);
/* Returns what rounding_after needs. */
double rounding_before(flow *self);
void rounding_after(flow *self, double size_before);

#endif
