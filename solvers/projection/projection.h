/* Low-rank storage: X = V Y Vᵀ, where V spans a rational Krylov space and Y solves the Galerkin
 * projection of the equation. That is a small problem of the same kind, which any method can solve.
 */
#ifndef SOLVERS_PROJECTION_PROJECTION_H
#define SOLVERS_PROJECTION_PROJECTION_H

#include "lib/krylov/space.h"
#include "problems/weights.h"
#include "solvers/solve.h"

/* Beyond this the projected equation is itself a large dense one. */
enum { MAX_BASIS = 3000 };
enum { EVEN_TIMES = 8, EVEN_TIMES_IF_VARYING = 32, MAX_TIMES = EVEN_TIMES_IF_VARYING + 56 };
enum { MAX_POLES = 16, SKETCH_COLUMNS = 24 };

/* The times at which the projection is judged, and its relative error at each. */
typedef struct schedule {
    int count, first_judged; /* earlier times only guide the growth */
    double elapsed[MAX_TIMES], error[MAX_TIMES];
} schedule;

/* Y and the projected gain, with as many rows as Y, at the times that they reached. */
typedef struct {
    pool memory;
    bool ran;
    int reached, dimension;
    mat y[MAX_TIMES], k[MAX_TIMES];
    double k_share[MAX_TIMES]; /* the gain over what it counts as: less than 1 in a far tail */
} trial_result;

/* The terms of an A that varies, in the balanced units. */
typedef struct system_sum {
    const coefficient *a;
    int count; /* 0 unless A is a sum */
    sparse *terms;
    pool memory; /* of the projected terms */
    mat *projected;
    int dimension; /* of those */
    timeline time;
    mat path; /* elapsed times, and beside each how far time and the weights have moved by then */
} system_sum;

typedef struct weighing {
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
} weighing;

typedef struct greedy_state {
    int count, factored; /* of the poles; and the one that the solver holds, or −1 */
    double error[MAX_POLES];
    int idle; /* tries in a row that have added nothing */
    bool is_exhausted;
    uint64_t seed;
} greedy_state;

/* The space is built in balanced units: X = D X̃ D, and the equation is multiplied by L from the
 * left and by Lᵀ from the right. Its basis Ṽ gives the user's V through D Ṽ = V R. */
typedef struct balancing {
    bool applies;        /* or else all of these are identities */
    double *left, *unit; /* the diagonals of L and D */
    pool memory;         /* of the next two, for the space as it was last measured */
    mat basis, triangle; /* V, and R with its columns in the order of Ṽ */
} balancing;

typedef struct projection {
    pool memory;
    const lyric_problem *problem;
    equation_terms parts;
    double start, end;
    lyric_method method;     /* that gives the records */
    lyric_problem *restated; /* NULL unless `problem` is this one, and not the user's */
    bool is_dissipative;     /* in the user's units; for the steady state only, like the next two */
    bool has_all_modes;      /* the space begins with every unstable mode of the plant */
    bool stability_is_open;  /* the gain is not known to stabilise */
    monitor *monitor;
    balancing units;
    constraint *constraint; /* NULL unless E is singular */
    mass_structure structure;
    krylov_space space;
    system_sum system;
    greedy_state greedy;
    pool small_memory;
    lyric_problem *small;
    schedule times;
    trial_result trials[2];
    int last_trial, trial_count; /* which of those; and how many there were on this schedule */
    double estimate, limit;      /* the worst error, and the most that is promised */
    const char *obstacle;        /* why the space stopped growing short of the tolerance */
    bool checks_trials;          /* their own errors have stood in the way */
    double roughness; /* the tolerance that will do for an adaptive trial; it only falls */
    double allowance; /* the products that a trial may take */
    double spent;     /* by all trials, in multiplications */
    mat work[2];      /* capacity × the wider of a panel and the gain */
    pool present_memory;
    mat mass_factor, y, y_work, gain, gain_work[2]; /* for records */
} projection;

/* reduce.c */
/* D needs a factor for the forcing. So without C, Q = L Lᵀ becomes C = Lᵀ, and D becomes Lᵀ D. */
lyric_status projection_restate(projection *self, lyric_error *error);
/* Makes `problem` a copy whose matrices can be replaced. */
lyric_status projection_begin_restating(projection *self, lyric_error *error);
/* How a coefficient, or its factor, is turned to have n rows; and how many columns it then has. */
orientation upright(const lyric_problem *problem, const coefficient *c);
int projection_count(const projection *self, const coefficient *c);
/* Those whose columns start the space, each of which may be NULL. */
enum { SEED_COUNT = 3 };
void projection_seeds(const coefficient **seeds, const equation_terms *parts);
/* Writes the columns of c into the front of `workspace`, in the balanced units, and returns them.
 */
mat projection_columns(mat workspace, const projection *self, const coefficient *c);
lyric_status projection_seed(projection *self, mat probes, lyric_error *error);
/* Makes `small` the problem on the space as it stands. A `perturbation` other than 0 is the seed
 * for errors as large as those that rounding has put into it. */
lyric_status projection_reduce(projection *self, uint64_t perturbation, lyric_error *error);

/* constrain.c. Finds the constraint of the pencil in the user's units, and restates the problem. */
lyric_status projection_constrain(projection *self, sparse a, sparse e, lyric_error *error);
/* Turns a failure to factor E, or the constraint, into its message. */
lyric_status refuse_structure(lyric_status status, lyric_error *error);

/* projection.c */
lyric_status projection_create(projection **self, const run_request *request, lyric_error *error);
void projection_free(projection *self);
/* Begins a new space. It holds the invariant `modes`, and grows from the forcing and the `probes`.
 */
lyric_status projection_restart(projection *self, mat modes, mat probes, lyric_error *error);
/* Creates the solve that gives the records, on the space as it stands. */
lyric_status projection_solve(solve **inner, projection *self, const run_request *request,
                              lyric_error *error);
/* Turns the values of that solve into Y and the gain of the whole problem. */
void projection_user_output(projection *self, form_output *found);
void projection_expand(mat x, const projection *self, mat y); /* x = V y Vᵀ */
/* A solve of `small` as it stands. */
lyric_status solve_small(solve **inner, projection *self, run_request request, lyric_error *error);
/* From the gain k of such a run, the y with K = Ẽ Ṽ y in the balanced units. */
void gain_in_basis(mat y, const projection *self, mat k);

/* converge.c */
typedef struct convergence_request {
    const lyric_options *options;
    double earliest;   /* the elapsed time from which the tolerance must be met */
    bool may_warn;     /* a space that stops short of it will do, if its error is known */
    bool has_fallback; /* fail as soon as dense storage would be the better choice */
} convergence_request;

/* Grows the space until the estimated error meets the tolerance. */
lyric_status projection_converge(projection *self, const convergence_request *request,
                                 lyric_error *error);
/* The estimated relative error at the elapsed time s, and whether it is what is promised. */
double projection_error(bool *within_tolerance, const projection *self, double s);
void projection_explain(const projection *self, lyric_error *text);

/* stabilise.c. As projection_converge, for the steady state. */
lyric_status projection_stabilise(projection *self, const convergence_request *request,
                                  lyric_error *error);

/* terms.c. The envelope has the pattern of all terms, and about the largest size of each entry. */
lyric_status terms_create(sparse *envelope, projection *self, lyric_error *error);
lyric_status terms_weigh(weighing *w, const projection *self, double s, lyric_error *error);
/* A random elapsed time, which is likelier where the weights move fast, so that no pulse is missed.
 */
double terms_draw_time(const system_sum *sum, double from, double to, uint64_t *seed);
/* Makes this sum the A of the space. */
void terms_freeze(projection *self, const weighing *w);
/* Brings the projected terms up to the space as it stands. */
lyric_status terms_project(projection *self, lyric_error *error);

/* greedy.c */
void greedy_start(projection *self);
void greedy_begin_round(greedy_state *g);
/* Tries one pole, to bring the dimension nearer to `wanted`. */
lyric_status greedy_extend(projection *self, const trial_result *path, int wanted,
                           lyric_error *error);

/* units.c */
/* Chooses the units, and puts the pencil into them. */
lyric_status units_choose(projection *self, sparse a, sparse e, lyric_error *error);
/* Puts the columns that stand for c into the balanced units. */
void units_apply(const projection *self, mat columns, const coefficient *c);
/* Sets R for the space as it stands, and V too if `with_basis`. */
lyric_status units_factor(projection *self, bool with_basis, lyric_error *error);

#endif
