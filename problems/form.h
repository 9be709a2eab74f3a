/* The one equation that integrators solve, forward in the elapsed time s:
 *
 *     X' = A X + X Aᵀ + Q − X G X + N(s, X),   X symmetric and n×n.
 *
 * Along its solution runs the closed loop Z' = (A − X G) Z, and for tracking, or as a filter's
 * estimate, the column w' = (A − X G) w + p + X d. Mass matrices, weights, cross terms, units and
 * the direction of time end here, and discrete time takes the same way: reduction.h has the chain
 * that removes them, which is closed to integrators. */
#ifndef PROBLEMS_FORM_H
#define PROBLEMS_FORM_H

#include "lib/operator/linop.h"
#include "problems/observation.h"
#include "problems/survey/survey.h"

/* Choices that the owner of a form makes each time that it loads it. */
typedef struct form_style {
    bool extended;       /* the whole chain works in double-double; X then has diagonal units too */
    bool diagonal_units; /* X here is the user's, but for a unit of each state */
    bool even_parts;     /* uncoupled parts of the plant are balanced against each other too */
    bool for_slopes;     /* G stays in its factors and Q is dense, as slope.h needs */
    /* If not 0, the seed for other units, and for other last bits of what is inverted. Every
     * rounding error then differs from that of an unperturbed form. */
    uint64_t perturbation;
    double tolerance; /* relative; the survey passes over what is far smaller */
} form_style;

typedef struct form_request {
    const lyric_problem *problem;
    double start, end;
    bool tracks;     /* the form has p, d and w, if the problem has a use for them */
    bool may_extend; /* it has room for double-double */
    monitor *monitor;
} form_request;

typedef struct form {
    int n, gain_width;
    bool may_extend, extended;
    linop a, g, q; /* at the time of the last form_at, like the next two */
    wide inputs;   /* [p d]; absent unless the form tracks */
    mat sensing; /* the V for which the gain changes by E_l X V; absent if there is no such gain */
    bool varies, a_varies, has_quadratic, has_nonlinear;
    bool has_events; /* a sensor or a control acts at instants: the readings, or each discrete step
                      */
    bool is_unsurveyed;      /* N has a function of the user's, whose course in time is not known */
    bool sensor_varies;      /* form_sensor may give other values at each time */
    bool sensing_is_rounded; /* it comes from a function, which has no digits beyond a double's */
    bool output_magnifies;   /* the user's X is not this one in other units, and may have larger
                                errors */
    /* +1 or −1 if G, Q and X(0) are all semidefinite with that sign. X then keeps it, and cannot
     * escape in finite time. Varying terms are judged at s = 0. */
    int definite;
    const double *units; /* about what each state is multiplied by on the way to the user */
    bool balanced;       /* those were chosen to even the states out */
    mass_structure structure;
    timeline time;
    survey survey;
    stretch inside;    /* coefficients are taken from within this stretch, also at its ends */
    double gave_up_at; /* the s at which a stepper could not go on; else NaN */
    /* If present, gathers the Γ of map.h along the closed loop Z: ∫ Zᵀ G Z, and the like for
     * events. */
    mat information;
    observation *observed; /* NULL unless a filter has data */
    monitor *monitor;
    struct reduction *chain;
} form;

/* form.c. Creating allocates; loading reads the problem's values, and gives X(0). */
lyric_status form_create(form *f, pool *memory, const form_request *request, lyric_error *error);
lyric_status form_load(form *f, wide x, form_style style, lyric_error *error);
lyric_status form_at(form *f, double s, lyric_error *error);

/* A, G and Q with all their digits, in a form that is extended and not for slopes. */
typedef struct dense_terms {
    wide a, g, q;
} dense_terms;

dense_terms form_dense(const form *f);
/* A matrix of at most n columns with the range of G, or none. In G itself, a cheap input may drown
 * a costly one. */
mat form_range_of_g(const form *f);

static inline bool form_is_linear(const form *f) {
    return !f->has_nonlinear && !(f->time.is_discrete && f->has_events) &&
           (!f->has_quadratic || (!f->varies && linop_is_zero(&f->g)));
}

/* The closed loop among columns that begin with w, if the form tracks. */
static inline mat form_closed_loop(const form *f, mat columns) {
    return mat_cols(columns, f->inputs.high.v != NULL, f->n);
}

/* form_tick.c. In discrete time, a step takes X to
 *
 *     A X Aᵀ + Q − N T⁻¹ Nᵀ,   with N = A X U + S and T = R + Uᵀ X U,
 *
 * and w to A v + p − N T⁻¹ (Uᵀ v + ρ), with v = w + X d. These last until the next form_at. */
typedef struct tick_terms {
    wide u, u_transposed, r; /* absent in a Lyapunov equation */
    wide s, rho;             /* absent if they are zero */
} tick_terms;

const tick_terms *form_tick(const form *f);

/* form_traits.c. Whether the data are semidefinite with one sign all the way to s, as far as
 * samples tell. */
bool form_stays_definite(form *f, double s);
/* By how much the chain magnifies rounding errors: in the gain at X = 0, and in the coefficients.
 */
double form_gain_conditioning(const form *f);
double form_conditioning(const form *f);

/* form_general.c. y += N(s, x) */
lyric_status form_add_nonlinear(form *f, mat y, double s, mat x, lyric_error *error);

/* form_rhs.c. These three evaluate the coefficients at s. */
lyric_status form_rhs(form *f, mat y, double s, mat x, lyric_error *error);
/* The right-hand side without A X + X Aᵀ. */
lyric_status form_remainder(form *f, mat y, double s, mat x, lyric_error *error);
/* A relative tolerance says nothing about X = 0. This size stands in for |X| as X leaves the zero
 * x at s, with the forcing up to `until`. `work` is n×n, and `norm_work` holds NORM_WORK · n
 * numbers. */
lyric_status form_size_near_zero(double *size, form *f, double s, double until, mat x, mat work,
                                 double *norm_work, lyric_error *error);

/* These use the coefficients as they stand. y += Q + alpha x G x. */
void form_add_forcing(form *f, mat y, double alpha, mat x);
/* y += alpha x G x */
void form_add_quadratic(form *f, mat y, double alpha, mat x);
/* information += weight zᵀ G z */
void form_gather(form *f, double weight, mat z);
/* A − x G, or A if x is absent. It outlasts form_at, until the next call. */
linop form_jacobian(form *f, mat x);

/* form_output.c: back up the chain. What the user gets is absent where there is none, and lasts
 * until the next call. */
typedef struct form_output {
    mat x, k, feedforward, phi, prior;
    mat state, control;                                     /* estimated, or optimal */
    mat innovation, covariance, smoothed_state, smoothed_x; /* of a filter with data */
    double total;         /* its log-likelihood so far, or a regulator's cost */
    wide full_gain;       /* n×m in every equation, and with all its digits */
    double magnification; /* of the relative errors of X, on the way */
} form_output;

/* x = `initial_state` as it was given, or zero. */
lyric_status form_initial_state(const form *f, wide x, lyric_error *error);
/* Where the user's own states begin, and how many they are, if the problem has been restated. */
int form_first_state(const form *f);
int form_users_states(const form *f);
/* w(0), and the Z(0) that gives Phi. Either may be absent. */
lyric_status form_initial_columns(form *f, wide w, wide z, lyric_error *error);
/* At the user's time t. With events, the gain and the feedforward are zero. */
lyric_status form_to_user(form_output *out, form *f, wide x, wide w, wide z, double t,
                          lyric_error *error);
/* x = the same in the user's coordinates, for a filter. */
void form_state_to_user(const form *f, wide x);
void form_state_from_user(const form *f,
                          wide x); /* the reverse, in any equation with a constant E */
void form_mean_to_user(const form *f, wide w);
/* The norm of the feedforward for another w, at the time of the last output. */
double form_feedforward_norm(const form *f, wide w);
/* X in the user's units; `spare` holds it if it is not x itself. */
mat form_in_users_units(const form *f, mat x, mat spare);
/* y = E_l b, which is what a gain becomes for the user. b is overwritten. */
void form_restore_mass(const form *f, wide y, wide b);
/* The norm of that. `work` has room for two such matrices. */
double form_norm_with_mass(const form *f, mat b, mat work);
/* The norm of the user's gain at x, or of its change for the change x. `work` is n×2m. */
double form_gain_norm(const form *f, mat x, bool is_change, mat work);
/* Cᵀ and R of the reading at the user's time t. */
lyric_status form_sensor(form *f, wide c_transposed, wide r, double t, lyric_error *error);

#endif
