/* The exact solution map of X' = A X + X Aᵀ + Q − X G X with constant coefficients:
 *
 *     X(s + h) = H + Φ (I + X Γ)⁻¹ X Φᵀ,   H and Γ symmetric.
 *
 * It is built for a short h from the exponential of the Hamiltonian matrix, and then doubled. */
#ifndef LIB_MAP_MAP_H
#define LIB_MAP_MAP_H

#include "lib/dense/expm.h"

enum { MAP_PROBES = 8 };

typedef struct flow_map {
    int n;
    double h;
    bool linear; /* G = 0, so Γ = 0 */
    bool thin;   /* H and Γ are semidefinite, and their rank has been low so far */
    propagator phi, spare;
    mat gamma, offset; /* Γ and H */
    mat work[2], panels, thin_work[4], small[3];
    double *vectors;
    int *pivots;
    monitor *monitor;
} flow_map;

flow_map flow_map_new(pool *memory, int n, monitor *run_monitor);

/* start.c. Makes the map for span / 2^levels, and returns `levels`; or -1 if the coefficients are
 * too large for double precision. */
int flow_map_start(flow_map *map, const linop *a, const linop *g, const linop *q, double span,
                   int least_levels);
/* `work` holds NORM_WORK · n numbers. */
double hamiltonian_norm(const linop *a, const linop *g, const linop *q, double *work);

/* map.c. These return false if the matrix that they invert is singular. */
bool flow_map_double(flow_map *map);
/* Moves x on by one step, and the columns of z as the closed loop does: z = Φ (I + x Γ)⁻¹ z. */
bool flow_map_apply(flow_map *map, mat x, mat z);

double flow_map_growth(const flow_map *map);    /* about ‖Φ‖₂ */
double flow_map_curvature(const flow_map *map); /* ‖H Γ‖: at 1, doubling could meet a pole */

/* thin.c. The same for H and Γ of low rank, at a fraction of the cost. False, with nothing changed,
 * if they do not qualify. */
bool thin_double(flow_map *map);
bool thin_reduce(flow_map *map, mat x, mat z); /* multiplies both by (I + x Γ)⁻¹ */

#endif
