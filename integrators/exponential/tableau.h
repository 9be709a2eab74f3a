/* Exponential one-step methods as tables, and the engine that runs them.
 *
 * A family splits the right-hand side into a Lyapunov operator L and a remainder, which at the
 * start of the step has the value N and the slope V (or none). With
 *
 *     b(c) = exp(chL)[X] + ch φ_1(chL)[N] + (ch)² φ_2(chL)[V],
 *
 * and D_j the amount by which the remainder at stage j departs from N + c_j h V, each stage is
 * b(c), or an earlier stage, plus terms h φ_k(c' h L)[Σ_j a_j D_j]. The last stage is the result.
 * Unlike X + ch φ_1[F], this b(c) does not cancel when X decays by many orders in a step. */
#ifndef INTEGRATORS_EXPONENTIAL_TABLEAU_H
#define INTEGRATORS_EXPONENTIAL_TABLEAU_H

#include "integrators/stepper.h"
#include "lib/phi/kernel.h"

enum { MAX_STAGES = 16 };

/* Stages are numbered from 2, as in the literature: U1 is X itself. */
typedef enum { FROM_B = 0, FROM_U2 = 2, FROM_U3 = 3 } stage_origin;

typedef struct stage_term {
    int k;
    double c;
    double a[MAX_STAGES - 1]; /* of D2, D3, ... */
} stage_term;

typedef struct stage {
    double c;
    stage_origin origin;
    const stage_term *terms; /* those with the same c stand together */
    int count;
} stage;

#define NO_TERMS NULL, 0
#define TERMS(...) (const stage_term[]){__VA_ARGS__}, LENGTH(((const stage_term[]){__VA_ARGS__}))

/* Where a method has an embedded estimate, it is the last term of the last stage. */
typedef struct tableau {
    int count;
    stage stages[MAX_STAGES];
} tableau;

extern const tableau expeuler_tableau, exprk2_tableau, exprk3_tableau, exprk4_tableau;
extern const tableau exprb2_tableau, exprb3_tableau, exprb4_tableau, exprb5_tableau;

/* user_tableau.c. NULL unless it is finished. */
const method *tableau_method(const lyric_tableau *self);

typedef struct engine engine;

/* Sets the kernel's operator, `value` and `slope` for a step. */
typedef lyric_status split_function(engine *self, const step *request, lyric_error *error);
/* d = D for the stage u at the share c of the step. */
typedef lyric_status defect_function(engine *self, mat d, const step *request, double c, mat u,
                                     lyric_error *error);

struct engine {
    stepper base;
    const tableau *table;
    split_function *split;
    defect_function *defect;
    phi_kernel *kernel;
    linop frozen;      /* the matrix of L */
    bool operator_set; /* since the last restart */
    mat value, slope;  /* N and V; the family allocates V if it has one */
    int order;
    mat u[MAX_STAGES - 1], d[MAX_STAGES - 1];
    mat combined[PHI_MAX_ORDER + 1]; /* for each φ that the table has */
    mat work;
};

engine *engine_new(pool *memory, const stepper_request *request);
void engine_freeze(engine *self, linop a);
/* d = F(s + ch, u) − L[u] − N − chV, which is D by its definition. */
defect_function engine_defect;

#endif
