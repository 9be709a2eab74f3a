/* A whole run, kept so that an adjoint can go back along it.
 *
 * X is in the form's coordinates, and rounded to double. A filter's estimate w makes it the matrix
 * [X w; wᵀ 0], which obeys an equation of the same kind. No leg passes an output. */
#ifndef INTEGRATORS_DRIVER_TAPE_H
#define INTEGRATORS_DRIVER_TAPE_H

#include "problems/form.h"

/* So many Chebyshev points hold the dense output of any stepper. */
enum { CURVE_NODES = 8 };

typedef struct leg {
    enum leg_kind { LEG_MAP, LEG_CURVE, LEG_TICK, LEG_EVENT, LEG_END } kind;
    double s, h;
    stretch inside;
    int event;
    mat x; /* at its start; the other nodes of a curve follow */
    const struct leg *earlier;
} leg;

typedef struct tape {
    const mat *outputs; /* as in the request of the run */
    int passed;         /* so many of those */
    pool memory;
    double bytes, limit;
    leg *last;
} tape;

/* y = X at the share theta of a curve. */
void leg_curve_at(mat y, const leg *curve, double theta);

#endif
