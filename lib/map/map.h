/* What a Riccati equation does to X over a span of time, and to columns that follow its closed
 * loop:
 *
 *     X ↦ H + Φ (I + X Γ)⁻¹ X Φᵀ,    z ↦ Φ (I + X Γ)⁻¹ z,    H and Γ symmetric.
 *
 * With the inputs p and d, the first column obeys w' = (A − X G) w + p + X d instead, and
 * w ↦ b + Φ (I + X Γ)⁻¹ (w + X η). Two maps compose to one. That of constant coefficients is built
 * for a short span from the exponential of the Hamiltonian matrix, and then composed with itself.
 */
#ifndef LIB_MAP_MAP_H
#define LIB_MAP_MAP_H

#include "lib/dense/expm.h"
#include "lib/wide/wide.h"

/* X' = A X + X Aᵀ + Q − X G X */
typedef struct map_equation {
    const linop *a, *g, *q;
    wide wide_a, wide_g, wide_q; /* the same, for a map in double-double; else absent */
    wide inputs;                 /* [p d], or absent */
} map_equation;

typedef struct solution_map {
    int n;
    double h;
    double most_growth; /* a bound on ‖Φ‖₂ that costs nothing; infinite if there is none */
    bool linear;        /* G = 0, so Γ = 0 */
    bool thin;          /* H and Γ are semidefinite, and their rank has been low so far */
    bool extended, has_inputs;
    propagator phi, spare;
    mat gamma, offset; /* Γ and H */
    wide shifts;       /* [b η] */
    struct {
        mat phi, gamma, offset;
    } low; /* what double-double adds to those */
    mat work[2], panels, thin_work[4], small[3];
    wide columns, rows, large_work[3];
    double *vectors;
    int *pivots;
    monitor *monitor;
} solution_map;

/* For a z of up to so many columns. */
solution_map map_new(pool *memory, int n, int columns, bool may_extend, monitor *run_monitor);

/* How finely a map is started. The diagonal of a Φ near I rounds alike in any units, so two maps in
 * double-double that check each other must differ in `extra` levels. */
typedef struct map_levels {
    int least, extra;
} map_levels;

/* start.c. Makes the map for span / 2^levels, and returns `levels`; or -1 if the coefficients are
 * too large for double precision. */
int map_start(solution_map *map, const map_equation *equation, double span, map_levels wanted);

/* cayley.c. For a G that may be absent. False if the shift is an eigenvalue. */
bool map_start_cayley(solution_map *map, mat a, mat g, mat q, double shift);

/* given.c. Sets the map to one of these parts, in the precision of `phi`. Γ, H and the shifts [b η]
 * may be absent. It counts as a span of 1. */
void map_set(solution_map *map, wide phi, wide gamma, wide offset, wide shifts);

/* series.c. The Taylor coefficients of the map of one linear equation, for one that is started for
 * many spans. */
enum { SERIES_DEGREE = 21 };
typedef struct map_series {
    mat phi[SERIES_DEGREE], offset[SERIES_DEGREE]; /* absent if the order is too large */
    mat shift[SERIES_DEGREE];                      /* rows */
    double rate;                                   /* the norm of A, by which they are scaled */
    int count; /* of those that are known; 0 for a new equation */
} map_series;

map_series map_series_new(pool *memory, int n);
/* As map_start, for an equation in double with neither G nor d. */
int map_start_by_series(solution_map *map, map_series *series, const map_equation *equation,
                        double span, map_levels wanted);

/* map.c. These return false if the matrix that they invert is singular. Makes the map that of
 * itself followed by `next`, which has the same precision and inputs, and may be the map itself. */
bool map_compose(solution_map *map, const solution_map *next);
bool map_apply(solution_map *map, wide x, wide z);

/* Adds zᵀ Γ (I + x Γ)⁻¹ z, which is what applying the map adds to the Γ of a longer one. */
void map_gather(solution_map *map, mat information, mat x, mat z);

double map_growth(const solution_map *map);    /* about ‖Φ‖₂ */
double map_curvature(const solution_map *map); /* ‖H Γ‖: at 1, doubling could meet a pole */

#endif
