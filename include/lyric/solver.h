/* Solving a problem. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_SOLVER_H
#define LYRIC_SOLVER_H

#include <lyric/phi.h>
#include <lyric/problem.h>
#include <lyric/tableau.h>

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lyric_method {
    LYRIC_AUTO = 0,
    LYRIC_FLOW = 1,
    LYRIC_EXPEULER = 2,
    LYRIC_EXPRK2 = 3,
    LYRIC_EXPRK3 = 4,
    LYRIC_EXPRK4 = 5,
    LYRIC_EXPRB2 = 6,
    LYRIC_EXPRB3 = 7,
    LYRIC_EXPRB4 = 8,
    LYRIC_BDF1 = 9,
    LYRIC_BDF2 = 10,
    LYRIC_BDF3 = 11,
    LYRIC_BDF4 = 12,
    LYRIC_CVODE = 13,
    LYRIC_DOP853 = 14,
    LYRIC_RADAU = 15,
    LYRIC_HYBRID = 16,
    LYRIC_STRANG = 17,
    LYRIC_ROS2 = 18,
    LYRIC_STEADY = 19, /* what lyric_solver_create_steady runs */
    LYRIC_EXPRB5 = 20,
    LYRIC_TABLEAU = 100 /* the one in the options */
} lyric_method;

typedef enum lyric_storage {
    LYRIC_STORAGE_AUTO = 0,
    LYRIC_STORAGE_DENSE = 1,
    LYRIC_STORAGE_LOW_RANK = 2
} lyric_storage;

/* What a record can have on request. All need dense storage. */
typedef enum lyric_output {
    LYRIC_OUTPUT_PHI = 1,
    LYRIC_OUTPUT_L = 2,
    LYRIC_OUTPUT_PRIOR = 4,
    LYRIC_OUTPUT_SMOOTHED = 8
} lyric_output;

/* Called after each step with the share of the horizon that is done. A result other than 0 cancels.
 */
typedef int (*lyric_progress_function)(double fraction, void *user);

/* Start from LYRIC_OPTIONS_INIT. Later versions add fields at the end, and `size` tells them which
 * ones the caller knows. */
typedef struct lyric_options {
    size_t size;
    lyric_method method;
    lyric_storage storage;
    lyric_kernel kernel;
    int steps; /* so many equal steps; 0 for adaptive ones */
    /* LYRIC_AUTO and LYRIC_FLOW hold each record to 10 × rtol, plus atol. With another method, a
     * step passes if |error|_F <= atol + rtol |X|_F. */
    double rtol, atol;
    lyric_progress_function progress;
    void *progress_user;
    lyric_poll_function poll;
    void *poll_user;
    unsigned outputs; /* a sum of lyric_output */
    /* Read only if the method is LYRIC_TABLEAU. It must outlive the solver. */
    const lyric_tableau *tableau;
} lyric_options;

#define LYRIC_OPTIONS_INIT                                                                         \
    {                                                                                              \
        sizeof(lyric_options), LYRIC_AUTO, LYRIC_STORAGE_AUTO, LYRIC_KERNEL_AUTO, 0, 1e-8, 0.0,    \
            NULL, NULL, NULL, NULL, 0, NULL                                                        \
    }

/* The solution at one time. The record and its packed arrays belong to the solver, and last until
 * it moves on. */
typedef struct lyric_record {
    double t;
    int n;
    const double *x; /* n×n; NULL in low-rank storage */
    int rank;        /* in low-rank storage X = V Y Vᵀ, and V has orthonormal columns */
    const double *v; /* n×rank, the same in every record; NULL in dense storage */
    const double *y; /* rank×rank */
    int k_rows, k_cols;
    const double *k;    /* the gain; NULL where the equation has none */
    double trace, norm; /* of X; the norm is Frobenius's */
    /* The estimated relative error, the larger of X's and the gain's. Infinity means that no digit
     * can be trusted. NaN for a named method other than LYRIC_FLOW, which makes no estimate. */
    double error;
    const double *feedforward; /* k_rows numbers if the regulator is tracking; else NULL */
    /* Both n×n, or NULL. Phi is the transition matrix of the closed loop from `start` to t, or from
     * t to `end` for LYRIC_LQR. L is lower triangular, with X = L Lᵀ. */
    const double *phi, *l;
    const double *x_prior; /* X before the reading at t, if there is one; or NULL */
    /* The n estimated states of a filter with data. For a regulator with an initial state, the
     * optimal ones, and the k_rows controls. Else NULL. */
    const double *state, *control;
    /* With data, y − C x and C X Cᵀ + R before the reading at t, for the k_cols sensors. NaN marks
     * a missing value, and fills both if there is no reading. */
    const double *innovation, *innovation_covariance;
    const double *state_smoothed, *x_smoothed; /* given all the data; or NULL */
    /* The same in every record: the data as k_cols×data_count, the time of each column, and C if it
     * is constant. NULL without data. */
    int data_count;
    const double *data, *data_t, *data_c;
} lyric_record;

typedef struct lyric_statistics {
    lyric_equation equation;
    lyric_method method;   /* the one that runs; never LYRIC_AUTO */
    lyric_storage storage; /* likewise; settled once the first record is out */
    int64_t steps, rejected;
    double products;          /* dense n×n products, or their worth in flops */
    int dimension;            /* of the projection, in low-rank storage */
    double error_estimate;    /* relative, of the projection */
    double rounding_estimate; /* `worst_error`, if `flow` has had to check its rounding; else 0 */
    double worst_error;       /* the largest `error` of the records so far */
    /* NULL while every record is within 10 × rtol (plus atol). Otherwise it gives the worst
     * estimate and its cause, or says that a steady gain is not known to stabilise. It lasts until
     * the solver moves on. */
    const char *warning;
    /* A line for each likely slip in the input, such as a negative variance; empty if there is
     * none. Those about output times appear once lyric_solve has been given them. */
    const char *notes;
    int readings;                 /* the measurements that lie on the horizon */
    const char *method_name;      /* that of `method`, or of the tableau */
    const lyric_tableau *tableau; /* NULL unless one runs */
    int is_sampled; /* the solution exists only at instants: in discrete time, or with a hold */
    /* Both 0 unless E is singular: the index of sE − A, and how many finite modes it has. A steady
     * solver may know them only once its record is out. */
    int index, finite_modes;
    int start_is_projected; /* X0 does not meet the algebraic equations; `notes` says so too */
    int state_is_projected; /* likewise for the initial state */
    /* Of a filter's data up to the last record, or up to `end` after lyric_solve; and of the
     * optimal path from the initial state. NaN where there is none. */
    double log_likelihood, cost;
} lyric_statistics;

/* Gets the record of times[index]. A result other than 0 cancels. */
typedef int (*lyric_record_function)(const lyric_record *record, int index, void *user);

typedef struct lyric_solver lyric_solver;

/* A solver on [start, end], where start < end. It stands at `start`, or at `end` for LYRIC_LQR. The
 * problem must outlive it. NULL options are the defaults. */
LYRIC_API lyric_status lyric_solver_create(lyric_solver **solver, const lyric_problem *problem,
                                           double start, double end, const lyric_options *options,
                                           lyric_error *error);

/* A solver for the stabilising solution of the algebraic equation, which it gives as its one
 * record, at t = 0. The coefficients must be constant. It has no use for X0, Qf, `method`, `steps`
 * or `kernel`. */
LYRIC_API lyric_status lyric_solver_create_steady(lyric_solver **solver,
                                                  const lyric_problem *problem,
                                                  const lyric_options *options, lyric_error *error);

/* Visits the ascending `times` in the equation's direction: the last one first for LYRIC_LQR. */
LYRIC_API lyric_status lyric_solve(lyric_solver *solver, int count, const double *times,
                                   lyric_record_function sink, void *user, lyric_error *error);

/* The same into packed arrays: x + i n² and k + i k_rows k_cols get X and K at times[i]. Either may
 * be NULL. */
LYRIC_API lyric_status lyric_solve_arrays(lyric_solver *solver, double *x, double *k, int count,
                                          const double *times, lyric_error *error);

/* By hand: on to the time t, or by one step of the method's own choosing. The smoother and the
 * optimal path need all times in advance, and so one of the calls above. */
LYRIC_API lyric_status lyric_solver_advance(lyric_solver *solver, const lyric_record **record,
                                            double t, lyric_error *error);
LYRIC_API lyric_status lyric_solver_step(lyric_solver *solver, const lyric_record **record,
                                         lyric_error *error);

/* Goes back to the beginning and reads the problem's values anew; their sizes and forms must be as
 * they were. lyric allocates nothing, unless a projection has to be rebuilt for new values, or
 * the steady state is asked for. Above 64 states, the first solve that needs a second run to
 * measure its error allocates that run. OpenBLAS and CVODE may call malloc themselves. */
LYRIC_API lyric_status lyric_solver_reset(lyric_solver *solver, lyric_error *error);

/* The same, on [start, end] from now on, as a controller with a receding horizon needs. A
 * projection is rebuilt. */
LYRIC_API lyric_status lyric_solver_reset_horizon(lyric_solver *solver, double start, double end,
                                                  lyric_error *error);

/* Makes the running call, and later ones until a reset, return LYRIC_CANCELLED. Safe from another
 * thread and from a signal handler. */
LYRIC_API void lyric_solver_cancel(lyric_solver *solver);

LYRIC_API const lyric_statistics *lyric_solver_statistics(const lyric_solver *solver);

LYRIC_API void lyric_solver_free(lyric_solver *solver);

/* The names that a config file uses; NULL for a value that has none. */
LYRIC_API const char *lyric_equation_name(lyric_equation equation);
LYRIC_API const char *lyric_method_name(lyric_method method);
/* Whether a method has a use for the option `steps`, and for `kernel`. */
LYRIC_API int lyric_method_takes_steps(lyric_method id);
LYRIC_API int lyric_method_takes_kernel(lyric_method id);

#ifdef __cplusplus
}
#endif

#endif
