/* How large X is, and how large an error is beside it.
 *
 * Both are lists of n + 2 sizes in the user's units: one for each state, the Frobenius norm, and
 * the norm of the gain. The size of state i is X_ii, and errors e_i stand for |δX_ij| ≤ √(e_i e_j).
 * The relative error is the largest quotient of two such lists, so it does not depend on units. */
#ifndef INTEGRATORS_ACCURACY_MEASURE_H
#define INTEGRATORS_ACCURACY_MEASURE_H

#include "problems/form.h"

/* Up to this order every entry of X counts, however small it is. */
enum { LARGEST_ENTRYWISE = 32 };
/* The columns of the forecast. With so many, one estimate in a thousand is ten times too low. */
enum { PROBES = 8 };

typedef struct error_measure {
    const form *form;
    int n;
    double tail;      /* no state counts as smaller than this share of X in balanced units */
    double gain_tail; /* the same, for the gain that a sensor in such states gives */
    double absolute;  /* atol / rtol, which is added to every size of X */
    double roundoff;  /* of the arithmetic that X is held in */
    double *work;
    mat gain_work;
    mat sensed; /* PROBES × m */
} error_measure;

#define NORM_SIZE(m) ((m)->n)
#define GAIN_SIZE(m) ((m)->n + 1)
#define SIZE_COUNT(m) ((m)->n + 2)

/* `by_norm` is for a problem whose single states mean nothing to the user. */
error_measure error_measure_new(pool *memory, const form *f, double rtol, double atol,
                                bool by_norm);
double tail_of_gain(double rtol); /* its `gain_tail`, where it has one */
double *sizes_new(pool *memory, const error_measure *m);

/* X is in the form's coordinates. Without the user's gain k, that of the present coefficients is
 * taken. */
void measure_solution(double *size, const error_measure *m, mat x, mat k);
/* `size` decides how an entry off the diagonal is shared between its two states. */
void measure_error(double *error, const error_measure *m, mat change, const double *size);
/* Both, but for the gain's error, of an X and a change of it in the user's coordinates. The change
 * is overwritten, and `work` is n×n. */
void measure_for_user(double *size, double *error, const error_measure *m, mat x, mat k, mat change,
                      mat work);
/* The sizes of any error between −z zᵀ and z zᵀ, where z has PROBES columns. */
void measure_factor(double *error, const error_measure *m, mat z);
void measure_factor_states(double *error, const error_measure *m, mat z); /* the first n alone */
/* What rounding an X of these sizes does. */
void measure_rounding(double *error, const error_measure *m, const double *size);

/* Whether a state's size is only the least that any size can be. */
static inline bool size_is_zero(const error_measure *m, const double *size, int i) {
    const double unit = m->form->units[i];
    return size[i] <= 2 * TINY * (1 + unit * unit);
}

/* The largest error[k] / size[k], or infinity if one is not a number. *where gets that k. */
double worst_quotient(const error_measure *m, const double *error, const double *size, int *where);

#endif
