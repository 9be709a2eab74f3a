/* What is solved. Include <lyric/lyric.h> instead of this file. */
#ifndef LYRIC_PROBLEM_H
#define LYRIC_PROBLEM_H

#include <lyric/status.h>

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* E is optional. If it varies, the problem is that of the plant divided by it, and if it is
 * singular, that of the finite modes of sE − A. Defaults are in brackets. */
typedef enum lyric_equation {
    /* E X' Eᵀ = A X Eᵀ + E X Aᵀ + Q, forward from X0 [0]. Give Q [0], or B (n×m) for Q = B Bᵀ. */
    LYRIC_LYAPUNOV = 0,
    /* E X' Eᵀ = A X Eᵀ + E X Aᵀ + Q − E X G X Eᵀ, forward from X0 [0]. Give G, or B (n×m) for
     * G = B Bᵀ; and Q [0], or C (n×p) for Q = C Cᵀ. */
    LYRIC_RICCATI = 1,
    /* −Eᵀ X' E = Aᵀ X E + Eᵀ X A + Cᵀ Q C − Kᵀ R K, backward from Eᵀ X(end) E = Qf [0]. The gain
     * K = R⁻¹ (Bᵀ X E + Sᵀ) is m×n, and u = −K x. B is n×m, C p×n [I], Q [I], R [I], S n×m [0].
     * With D, p×m, the output is y = C x + D u. For tracking, the plant is E x' = A x + B u +
     * drift, Q weighs y − reference, and Qf weighs x − target; then u = −K x + feedforward. */
    LYRIC_LQR = 2,
    /* E X' Eᵀ = A X Eᵀ + E X Aᵀ + B Q Bᵀ − K R Kᵀ, forward from X0 [0]. The gain K = (E X Cᵀ + S)
     * R⁻¹ is n×p. B is n×m [I], C p×n, Q [I], R [I], S n×p [0]. */
    LYRIC_KALMAN = 3,
    /* In the next three, t counts steps, and the step from t to t + 1 takes the matrices at t. X₊
     * is X at t + 1, and E is constant. Shapes and defaults are as above. E X₊ Eᵀ = A X Aᵀ + Q. */
    LYRIC_DLYAPUNOV = 4,
    /* The regulator of E x₊ = A x + B u, with K = (R + Bᵀ X₊ B)⁻¹ (Bᵀ X₊ A + Sᵀ), and K = 0 at the
     * end. R may be singular. */
    LYRIC_DLQR = 5,
    /* The filter of E x₊ = A x + B w, with a reading at every step. X0 is the covariance before the
     * first, a record has X after its own, and K = E X⁻ Cᵀ (C X⁻ Cᵀ + R)⁻¹. */
    LYRIC_DKALMAN = 6
} lyric_equation;

typedef enum lyric_matrix {
    LYRIC_A = 0,
    LYRIC_B = 1,
    LYRIC_C = 2,
    LYRIC_E = 3,
    LYRIC_G = 4,
    LYRIC_Q = 5,
    LYRIC_R = 6,
    LYRIC_S = 7,
    LYRIC_X0 = 8,
    LYRIC_QF = 9,
    LYRIC_D = 10,
    LYRIC_REFERENCE = 11, /* p×1 */
    LYRIC_DRIFT = 12,     /* n×1 */
    LYRIC_TARGET = 13,    /* n×1 */
    /* [N₁ N₂ ..], any number of n×n matrices side by side: noise that multiplies the state. It adds
     * Σ Nᵢ X Nᵢᵀ to the right-hand side, or Σ Nᵢᵀ X Nᵢ in LYRIC_LQR. */
    LYRIC_MULTIPLICATIVE = 14,
    /* n×1. From there, a regulator's records get the optimal state and control. In a filter with
     * data it is the mean at `start` [0], and LYRIC_DRIFT is a known input [0]. */
    LYRIC_INITIAL_STATE = 15
} lyric_matrix;

/* The name in a config file; NULL for a value that has none. */
LYRIC_API const char *lyric_matrix_name(lyric_matrix which);
/* Its rows and columns in an equation, such as "nm" or "p1", with "*" for a multiple of n; NULL if
 * it has no part there. */
LYRIC_API const char *lyric_matrix_shape(lyric_equation equation, lyric_matrix which);
LYRIC_API int lyric_matrix_is_symmetric(lyric_matrix which);

typedef enum lyric_interpolation {
    LYRIC_LINEAR = 0,
    LYRIC_HOLD = 1, /* each sample lasts until the next, and the last one for good */
    LYRIC_CUBIC = 2 /* a not-a-knot spline */
} lyric_interpolation;

/* Callbacks get the user's own t, also when the equation runs backward. Their output array is
 * zeroed and packed (its leading dimension is its number of rows). A result other than 0 stops the
 * solver. */
typedef int (*lyric_matrix_function)(double *values, double t, void *user);
typedef int (*lyric_nonlinear_function)(double *values, double t, const double *x, void *user);
typedef double (*lyric_scale_function)(double t, void *user);

typedef struct lyric_problem lyric_problem;

LYRIC_API lyric_status lyric_problem_create(lyric_problem **problem, lyric_equation equation,
                                            lyric_error *error);

/* The setters copy their arrays. Setting a matrix again in the same form and size allocates
 * nothing. The problem remembers a setter's failure until that matrix or list is set anew, so it is
 * enough to check the status of lyric_solver_create. */
LYRIC_API lyric_status lyric_problem_set_dense(lyric_problem *problem, lyric_matrix which, int rows,
                                               int cols, const double *values, int ld,
                                               lyric_error *error);

/* Compressed sparse columns, counted from 0. Rows may come in any order; repeated entries add up.
 */
LYRIC_API lyric_status lyric_problem_set_sparse(lyric_problem *problem, lyric_matrix which,
                                                int rows, int cols, const int64_t *column_start,
                                                const int64_t *row, const double *values,
                                                lyric_error *error);

/* The symmetric matrix L Lᵀ, where L is rows×cols. */
LYRIC_API lyric_status lyric_problem_set_factor(lyric_problem *problem, lyric_matrix which,
                                                int rows, int cols, const double *l, int ld,
                                                lyric_error *error);

/* A matrix that varies in time. */
LYRIC_API lyric_status lyric_problem_set_function(lyric_problem *problem, lyric_matrix which,
                                                  int rows, int cols,
                                                  lyric_matrix_function function, void *user,
                                                  lyric_error *error);

/* A matrix that is known at ascending times, which must cover the horizon. `values` holds `count`
 * packed matrices, one after another. Steps stop at those times. */
LYRIC_API lyric_status lyric_problem_set_samples(lyric_problem *problem, lyric_matrix which,
                                                 int rows, int cols, int count, const double *times,
                                                 const double *values,
                                                 lyric_interpolation interpolation,
                                                 lyric_error *error);

/* w₁(t) M₁ + … + w_count(t) M_count, with at most 16 terms of rows×cols. They stand side by side in
 * one sparse matrix of count·cols columns, and `weights` writes the `count` numbers. Such an A can
 * be solved in low-rank storage. Setting a sum anew needs a new solver. */
LYRIC_API lyric_status lyric_problem_set_sum(lyric_problem *problem, lyric_matrix which, int rows,
                                             int cols, int count, const int64_t *column_start,
                                             const int64_t *row, const double *values,
                                             lyric_matrix_function weights, void *user,
                                             lyric_error *error);

/* Multiplies a matrix that has been set by scale(t); NULL removes the scale. */
LYRIC_API lyric_status lyric_problem_set_scale(lyric_problem *problem, lyric_matrix which,
                                               lyric_scale_function scale, void *user,
                                               lyric_error *error);

/* Adds a symmetric N(t, X) to the right-hand side of a Lyapunov or Riccati equation. */
LYRIC_API lyric_status lyric_problem_set_nonlinear(lyric_problem *problem,
                                                   lyric_nonlinear_function function, void *user,
                                                   lyric_error *error);

/* Times at which a coefficient jumps or bends, in any order. Steps stop there. */
LYRIC_API lyric_status lyric_problem_set_breaks(lyric_problem *problem, int count,
                                                const double *times, lyric_error *error);

/* Makes a filter read its sensor only at these ascending times, with R as the covariance of one
 * reading. A record at such a time has X after the update, and K = E X⁻ Cᵀ (C X⁻ Cᵀ + R)⁻¹; any
 * other has K = 0. NULL times make the sensor continuous again. With data, times may repeat: the
 * updates then follow each other, and a record has the last. */
LYRIC_API lyric_status lyric_problem_set_measurements(lyric_problem *problem, int count,
                                                      const double *times, lyric_error *error);

/* What the sensors have read, so that the filter estimates the state. There is a column for each
 * sensor, and a row for each of the measurements or, in discrete time, for each t from `start` to
 * `end`. NaN is a missing value. NULL values remove the data. */
LYRIC_API lyric_status lyric_problem_set_data(lyric_problem *problem, int rows, int cols,
                                              const double *values, int ld, lyric_error *error);

/* Makes LYRIC_LQR change its control only at these ascending times, among which is `start`. The
 * cost stays the integral. Outputs must be among them, or be `end`, where K = 0. NULL times make
 * the control continuous again. */
LYRIC_API lyric_status lyric_problem_set_hold(lyric_problem *problem, int count,
                                              const double *times, lyric_error *error);

/* For the steady state only: the control of LYRIC_LQR is held, or the sensor of LYRIC_KALMAN is
 * read, every h. 0 makes it continuous again. */
LYRIC_API lyric_status lyric_problem_set_every(lyric_problem *problem, double h,
                                               lyric_error *error);

/* If not 0, the horizon is one period of the coefficients, and the result is the stabilising
 * periodic solution. There is no X0 or Qf then. `end` is `start` again: a reading there counts
 * once, and its record repeats that of `start`, except for Phi. */
LYRIC_API lyric_status lyric_problem_set_periodic(lyric_problem *problem, int is_periodic,
                                                  lyric_error *error);

/* The number of states, or 0 while A is not set. */
LYRIC_API int lyric_problem_order(const lyric_problem *problem);

/* A number that stands for the values of all matrices, with those that vary taken at a few times
 * between `start` and `end`. If it moves by more than 1e-9, a function or an array has changed
 * beyond rounding. */
LYRIC_API lyric_status lyric_problem_fingerprint(const lyric_problem *problem, double *fingerprint,
                                                 double start, double end, lyric_error *error);

LYRIC_API void lyric_problem_free(lyric_problem *problem);

#ifdef __cplusplus
}
#endif

#endif
