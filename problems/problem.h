/* A problem as the user stated it, and the part that each of its matrices plays. */
#ifndef PROBLEMS_PROBLEM_H
#define PROBLEMS_PROBLEM_H

#include "lib/samples.h"
#include "lib/wide/wide.h"
#include "problems/combination.h"

#include <lyric/problem.h>

enum { MATRIX_COUNT = LYRIC_INITIAL_STATE + 1, EQUATION_COUNT = LYRIC_DKALMAN + 1 };

/* Sets of matrices: those that decide X and the gain, and those with the ones of tracking. */
typedef enum { PLAIN_MATRICES, ALL_MATRICES } matrix_set;

static inline bool matrix_is_in(matrix_set set, lyric_matrix which) {
    return set == ALL_MATRICES || which < LYRIC_REFERENCE || which > LYRIC_TARGET;
}

typedef struct coefficient {
    enum { ABSENT, CONSTANT, FACTOR, FUNCTION } kind;
    lyric_matrix which;
    int rows, cols;
    user_matrix data; /* the matrix if CONSTANT; L, where it is L Lᵀ, if FACTOR */
    lyric_matrix_function function;
    combination combination; /* what the function is, if that is known; else it has no places */
    sample_grid samples;     /* if the function interpolates; else it has no count */
    mat sample_values;       /* a column for each term */
    lyric_scale_function scale;
    void *function_user, *scale_user;
    lyric_status failure; /* of the last attempt to set it, with `why` */
    lyric_error why;
    pool memory;
} coefficient;

/* A row of the table of equations. A term is factor · weight · factorᵀ. */
typedef struct equation_traits {
    const char *name;
    const char *shapes[MATRIX_COUNT]; /* such as "nm"; NULL for a matrix that has no part */
    struct term_roles {
        lyric_matrix factor, weight;
    } forcing, quadratic;
    lyric_matrix initial;
    bool is_linear; /* it has no quadratic term */
    bool backward;  /* it runs from the end, with A and E transposed */
    /* It is that of a regulator or a filter. Each term then has both of its parts, by default the
     * identity. Otherwise one of the two is given, and N(t, X) may be added. */
    bool has_gain;
    bool takes_readings, takes_hold;
    bool is_discrete;
    /* What is wrong with a mode that the quadratic term, or the forcing, leaves out. */
    const char *unreached_mode, *unexcited_mode;
} equation_traits;

/* How the last call of a setter that concerns no matrix has ended. A bad call cannot be made good.
 */
enum {
    FAULT_OF_CALL,
    FAULT_OF_BREAKS,
    FAULT_OF_MEASUREMENTS,
    FAULT_OF_HOLD,
    FAULT_OF_EVERY,
    FAULT_OF_DATA,
    FAULT_COUNT
};
typedef struct setter_fault {
    lyric_status status;
    lyric_error why;
} setter_fault;

/* Remembers how a call ended, with the message in fault->why. */
static inline lyric_status remember(setter_fault *fault, lyric_status status, lyric_error *error) {
    fault->status = status;
    error_set(status == LYRIC_OK ? NULL : error, "%s", fault->why.message);
    return status;
}

static inline lyric_status check_given(const lyric_problem *problem, lyric_error *error) {
    return problem ? LYRIC_OK : BAD_INPUT(error, "the problem is NULL");
}

struct lyric_problem {
    lyric_equation equation;
    const equation_traits *traits;
    coefficient matrices[MATRIX_COUNT];
    lyric_nonlinear_function nonlinear;
    void *nonlinear_user;
    mat breaks; /* a column */
    setter_fault faults[FAULT_COUNT];
    unsigned layout, revision; /* count changes to sizes and forms, and to anything at all */
    mat measurements;          /* a column of times; absent if the sensor is continuous */
    mat hold;                  /* likewise; absent if the control is continuous */
    double every;              /* the spacing of either in the steady state, or 0 */
    mat data;                  /* a column for each reading; absent if there are none */
    int repeated_reading;      /* the first that has the time of the one before it, or 0 */
    bool is_periodic;
    bool is_surveyed; /* its breaks are known to be all that a step must stop for */
    bool is_held;     /* it is that of held.h */
    /* It is that of homogeneous.h, and Qf weighs x − centre if that is not NULL. */
    bool is_homogeneous;
    const coefficient *centre;
    pool memory, measurement_memory, hold_memory, data_memory;
    const struct restated *restatement; /* that it is the problem of, or NULL */
    const lyric_problem *parent; /* of a restated problem; its breaks and sample times count too */
};

/* NULL if it is absent. */
static inline const coefficient *problem_matrix(const lyric_problem *problem, lyric_matrix which) {
    return problem->matrices[which].kind == ABSENT ? NULL : &problem->matrices[which];
}

/* These three are inline because lyric::io uses them, and sees no private symbol of lyric::core.
 * After lyric_problem_set_function, this says what that function is. */
static inline void problem_set_combination(lyric_problem *problem, lyric_matrix which,
                                           combination sum) {
    problem->matrices[which].combination = sum;
    problem->layout++;
}

/* Whether the equation needs this very matrix, with no other to stand for it. */
static inline bool matrix_is_required(const equation_traits *traits, lyric_matrix which) {
    return which == LYRIC_A || (traits->has_gain && which == traits->quadratic.factor);
}

/* The matrix that states the same term in another way, such as B for G; or -1. */
static inline int matrix_alternative(const equation_traits *traits, lyric_matrix which) {
    const struct term_roles terms[] = {traits->forcing, traits->quadratic};
    for (int k = 0; k < (traits->is_linear ? 1 : LENGTH(terms)) && !traits->has_gain; k++) {
        if (which == terms[k].factor || which == terms[k].weight) {
            return (int)(which == terms[k].factor ? terms[k].weight : terms[k].factor);
        }
    }
    return -1;
}

static inline bool problem_is_filter(const lyric_problem *problem) {
    return problem->traits->has_gain && !problem->traits->backward;
}

static inline bool problem_tracks(const lyric_problem *problem) {
    return problem->traits->backward &&
           (problem_matrix(problem, LYRIC_REFERENCE) || problem_matrix(problem, LYRIC_DRIFT) ||
            problem_matrix(problem, LYRIC_TARGET));
}

/* What makes the equation more than a Riccati equation, for messages; NULL if nothing does. */
static inline const char *general_term(const lyric_problem *problem) {
    return problem->nonlinear                              ? "a general N(t, X)"
           : problem_matrix(problem, LYRIC_MULTIPLICATIVE) ? "multiplicative noise"
                                                           : NULL;
}

/* problem.c. Lets a problem use a matrix that belongs to another. */
void problem_borrow(lyric_problem *problem, const coefficient *c);
/* All those of its new parent, but for the initial values. */
void problem_borrow_coefficients(lyric_problem *problem, const lyric_problem *parent);

/* sampled.c. Copies samples of the size that c has, and reports a failure in c->why. */
lyric_status coefficient_store_samples(coefficient *c, sample_grid grid, const double *values);

/* combination.c. Likewise for the terms of a sum. */
lyric_status coefficient_store_sum(coefficient *c, sparse side_by_side,
                                   lyric_matrix_function weights, void *user);

/* The combination must outlive its use. */
void coefficient_set_combination(coefficient *c, combination *sum);

/* op(factor) weight op(factor)ᵀ. An absent factor or weight is the identity. */
typedef struct weighted {
    bool present; /* or else the term is zero */
    const coefficient *factor, *weight;
    orientation how;
    bool inverted;     /* the inverse of the weight is meant */
    bool needs_factor; /* also where that is the identity */
    int width;         /* the order of the weight */
} weighted;

/* Every equation is Ê X' Êᵀ = Â X Êᵀ + Ê X Âᵀ + forcing − (Ê X F + S) W (Ê X F + S)ᵀ, where
 * F W Fᵀ is the quadratic term, Â = op(A) and Ê = op(E). Each Nᵢ of the noise adds op(Nᵢ) X
 * op(Nᵢ)ᵀ. */
typedef struct equation_terms {
    int n;
    bool backward; /* also: op transposes, and `initial` is Ê X Êᵀ instead of X */
    orientation how;
    bool has_gain;
    const coefficient *a, *e, *cross, *feedthrough, *initial, *noise,
        *drift; /* NULL where absent */
    weighted forcing, quadratic;
    /* In place of the quadratic term and its gain, with measurements and in discrete time. The
     * other two then stand for `cross` and `feedthrough`. */
    weighted sensor;
    const coefficient *sensor_cross, *sensor_feedthrough;
} equation_terms;

/* What a singular E has turned out to be. Any other has the index 0. */
typedef struct mass_structure {
    int index, finite_modes;
    /* X0, or initial_state, misses the constraints by more than this share: */
    bool start_is_projected, state_is_projected;
} mass_structure;
#define INCONSISTENT 1e-8

/* Whether the gain has a part that does not come from X. */
static inline bool has_cross_term(const equation_terms *parts) {
    return parts->cross || parts->feedthrough;
}

/* The inputs of a regulator, or the sensors of a filter; else 0. */
static inline int gain_width(const equation_terms *parts) {
    return parts->has_gain ? parts->quadratic.width : parts->sensor.width;
}

/* The last time at which a step takes that matrix. */
static inline double last_use(const equation_traits *traits, lyric_matrix which, double end) {
    const bool is_read_at_end =
        !traits->backward && traits->has_gain && (which == LYRIC_C || which == LYRIC_R);
    return traits->is_discrete && !is_read_at_end ? end - 1 : end;
}

/* equations.c. NULL for a value that names no equation. */
const equation_traits *traits_of(lyric_equation equation);
/* Checks that samples cover the horizon. */
lyric_status problem_covers(const lyric_problem *problem, double start, double end,
                            lyric_error *error);
/* Checks that the matrices fit each other. */
lyric_status problem_terms(equation_terms *parts, const lyric_problem *problem, lyric_error *error);

/* coefficient.c */
static inline bool coefficient_varies(const coefficient *c) {
    return c && (c->kind == FUNCTION || c->scale);
}

static inline bool weighted_varies(const weighted *term) {
    return coefficient_varies(term->factor) || coefficient_varies(term->weight);
}

/* A time that may lie between two doubles: t + share · (beside − t). A coefficient is then taken at
 * both, so that it is smooth even where t is as coarse as Unix time. */
typedef struct instant {
    double t, beside, share;
} instant;

static inline instant instant_of(double t) {
    return (instant){t, t, 0};
}

bool coefficient_is_zero(const coefficient *c); /* at all times; true for NULL */
lyric_status coefficient_scale(double *scale, const coefficient *c, instant when,
                               lyric_error *error);
/* The terms of its combination, and their weights with the scale. False if it has none, or if
 * a weight is not finite: coefficient_refuse then says what is wrong. */
bool coefficient_weights(int *index, double *weight, const coefficient *c, instant when);
lyric_status coefficient_refuse(const coefficient *c, instant when, lyric_error *error);
/* y = op(c), checked; the identity if c is NULL. y is packed. `work` is needed to transpose a
 * function, between two doubles, and in double-double. */
lyric_status coefficient_at(wide y, const coefficient *c, orientation how, instant when,
                            double *work, lyric_error *error);
double *coefficient_work_new(pool *memory, const lyric_problem *problem);
/* The first of those matrices that varies between readings; NULL if none does. */
const coefficient *first_varying(const lyric_problem *problem, matrix_set set);

#endif
