/* Growing the space for an A whose terms vary apart, so that no one Krylov space holds X.
 *
 * An implicit step of length 1/σ takes a column y of X(t) to σ (σE − A(t))⁻¹ E y. The space should
 * hold that for every t and σ. For one σ, we take the Galerkin residuals of that step at many
 * times, with y from the last trial. One factorisation, at the time of the largest, turns them into
 * errors, and their leading singular vectors join the space. The next σ is the one whose errors
 * were largest when it was last tried. */
#include "solvers/projection/projection.h"

#include "lib/dense/factor.h"

#include <lapacke.h>

/* Neighbouring poles are this far apart, and each serves the time scales between. */
#define POLE_RATIO 10.0
/* A factorisation serves on until another pole promises this much more. */
#define WORTH_A_FACTORISATION 8.0
/* A direction must have this share of the largest error that is expected anywhere. */
#define WORTH_A_COLUMN 0.03
/* A smaller error is rounding, and a step that grows more than the second has met an eigenvalue. */
#define ROUNDING 1e-15
#define LARGEST_STEP 1e12
/* With the next Krylov vector still to come, a direction is seldom the last of its pole: this share
 * of its error is taken to be left. A new round takes each pole to have that share of the largest.
 */
#define SHARE_LEFT 0.1
#define SHARE_IN_NEW_ROUND (1.0 / 30)

typedef struct {
    projection *self;
    const trial_result *path;
    double sigma;
    mat y, z, h; /* the columns of X and their steps, in the basis; and σE − A(t) there */
    int *pivots;
    weighing *weights; /* of A, for each column */
    mat residual, image, product;
} probe;

static double pole_at(const projection *self, int k) {
    return pow(POLE_RATIO, k) / (self->end - self->start);
}

void greedy_start(projection *self) {
    greedy_state *g = &self->greedy;
    const double span = space_fastest_rate(&self->space) * (self->end - self->start);
    *g = (greedy_state){.factored = -1, .seed = 1};
    g->count = (int)fmax(1, fmin(MAX_POLES, 1 + ceil(log(span) / log(POLE_RATIO))));
    for (int k = 0; k < g->count; k++) {
        g->error[k] = INFINITY;
    }
}

/* y += weight a ω / |a| for a random ω. */
static void add_random_column(mat y, double weight, mat a, uint64_t *seed) {
    const double norm = mat_norm(a);
    for (int j = 0; j < a.cols && norm > 0; j++) {
        mat_add(mat_block(y, 0, 0, a.rows, 1), weight * random_uniform(seed) / norm,
                mat_cols(a, j, 1));
    }
}

/* A column of X and of the gain at the i-th time. An early time counts by the share that it has of
 * the first one that is judged. Where the trial has none, the columns that began the space serve.
 */
static void draw_target(mat y, const probe *p, int i) {
    projection *self = p->self;
    uint64_t *seed = &self->greedy.seed;
    const schedule *times = &self->times;
    if (i >= p->path->reached) {
        for (int k = 0; k < min_int(y.rows, self->space.width); k++) {
            y.v[k] = random_uniform(seed);
        }
        return;
    }
    const double weight = fmin(1, times->elapsed[i] / times->elapsed[times->first_judged]);
    add_random_column(y, weight, p->path->y[i], seed);
    add_random_column(y, weight * p->path->k_share[i], p->path->k[i], seed);
}

/* z = σ (σE − A(t))⁻¹ E y in the space. */
static void step_in_space(probe *p, int j) {
    const projection *self = p->self;
    const int r = p->h.rows;
    const mat y = mat_cols(p->y, j, 1), z = mat_cols(p->z, j, 1);
    if (self->space.mass == E_DEFINITE) {
        mat_scale(p->h, p->sigma, mat_block(self->space.e_projected, 0, 0, r, r));
    } else {
        mat_identity(p->h, p->sigma);
    }
    mat_mul(z, 1, p->h, AS_IS, y, AS_IS, 0);
    for (int k = 0; k < self->parts.a->combination.places; k++) {
        mat_add(p->h, -p->weights[j].weight[k], self->system.projected[p->weights[j].index[k]]);
    }
    if (lu_factor(p->h, p->pivots)) {
        lu_solve(z, p->h, p->pivots);
    }
    /* Near an eigenvalue of the projection, a step would outweigh all the others. */
    const double growth = mat_norm(z) / (mat_norm(y) + TINY);
    if (!(growth < LARGEST_STEP)) {
        mat_zero(z);
    } else if (growth > 1) {
        mat_scale(z, 1 / growth, z);
        mat_scale(y, 1 / growth, y);
    }
}

/* σE V (y − z) + A(t) V z for each column. Returns the column where that is largest. */
static int form_residuals(probe *p) {
    const projection *self = p->self;
    const mat v = self->space.basis;
    mat_add(p->y, -1, p->z);
    mat_mul(p->image, p->sigma, v, AS_IS, p->y, AS_IS, 0);
    sparse_mul(p->residual, self->space.e, AS_IS, p->image);
    mat_mul(p->image, 1, v, AS_IS, p->z, AS_IS, 0);
    int worst = 0;
    double largest = 0;
    for (int j = 0; j < p->y.cols; j++) {
        const mat column = mat_cols(p->residual, j, 1);
        for (int k = 0; k < self->parts.a->combination.places; k++) {
            sparse_mul(p->product, self->system.terms[p->weights[j].index[k]], AS_IS,
                       mat_cols(p->image, j, 1));
            mat_add(column, p->weights[j].weight[k], p->product);
        }
        const double norm = mat_norm(column);
        worst = norm > largest ? j : worst;
        largest = fmax(largest, norm);
    }
    return worst;
}

static int choose_pole_by_error(const greedy_state *g) {
    int best = 0;
    for (int k = 1; k < g->count; k++) {
        best = g->error[k] > g->error[best] ? k : best;
    }
    return g->factored >= 0 && WORTH_A_FACTORISATION * g->error[g->factored] > g->error[best]
               ? g->factored
               : best;
}

static double largest_known_error(const greedy_state *g) {
    double largest = 0;
    for (int k = 0; k < g->count; k++) {
        largest = isfinite(g->error[k]) ? fmax(largest, g->error[k]) : largest;
    }
    return largest;
}

/* Appends the leading singular vectors of the errors in `image`, and notes what is left. */
static lyric_status take_directions(probe *p, int pole_index, int most, pool *scratch,
                                    lyric_error *error) {
    greedy_state *g = &p->self->greedy;
    krylov_space *space = &p->self->space;
    const int count = p->image.cols;
    const mat gram = mat_new(scratch, count, count), values = mat_new(scratch, count, 1);
    TRY(pool_status(scratch, error));
    mat_mul(p->z, 1, space->basis, TRANSPOSED, p->image, AS_IS, 0);
    mat_mul(p->image, -1, space->basis, AS_IS, p->z, AS_IS, 1);
    mat_mul_symmetric(gram, -1, p->image, TRANSPOSED, p->image, AS_IS, 0);
    if (!mat_is_finite(gram) ||
        LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'L', count, gram.v, gram.ld, values.v) != 0) {
        return SOLVER_FAILED(error, "a shifted solve with A − σE overflowed");
    }
    g->error[pole_index] = sqrt(fabs(values.v[0]));
    const double least = fmax(ROUNDING, WORTH_A_COLUMN * largest_known_error(g));
    int taken = 0;
    while (taken < min_int(most, count - 1) && sqrt(fabs(values.v[taken])) > least) {
        taken++;
    }
    if (taken == 0) {
        return LYRIC_OK;
    }
    g->error[pole_index] = fmax(sqrt(fabs(values.v[taken])), SHARE_LEFT * g->error[pole_index]);
    const mat directions = mat_cols(p->residual, 0, taken);
    mat_mul(directions, 1, p->image, AS_IS, mat_cols(gram, 0, taken), AS_IS, 0);
    return space_add(space, directions, error);
}

static lyric_status try_pole(probe *p, int pole_index, int most, pool *scratch,
                             lyric_error *error) {
    projection *self = p->self;
    greedy_state *g = &self->greedy;
    const int n = self->parts.n, r = self->space.basis.cols;
    /* A wide forcing has more directions to find than there are times. */
    const int count = max_int(SKETCH_COLUMNS, min_int(2 * self->space.width, 4 * SKETCH_COLUMNS));
    p->y = mat_new(scratch, r, count);
    p->z = mat_new(scratch, r, count);
    p->h = mat_new(scratch, r, r);
    p->pivots = POOL_NEW(scratch, int, r);
    p->weights = POOL_NEW(scratch, weighing, count);
    p->residual = mat_new(scratch, n, count);
    p->image = mat_new(scratch, n, count);
    p->product = mat_new(scratch, n, 1);
    TRY(pool_status(scratch, error));
    TRY(terms_project(self, error));
    for (int j = 0; j < count; j++) {
        const double *elapsed = self->times.elapsed;
        const double share = (j + (1 + random_uniform(&g->seed)) / 2) / count;
        const int i = min_int((int)(share * self->times.count), self->times.count - 1);
        const double s =
            terms_draw_time(&self->system, i > 0 ? elapsed[i - 1] : 0, elapsed[i], &g->seed);
        TRY(terms_weigh(&p->weights[j], self, s, error));
        draw_target(mat_cols(p->y, j, 1), p, i);
        step_in_space(p, j);
    }
    const int worst = form_residuals(p);
    if (g->factored != pole_index) {
        terms_freeze(self, &p->weights[worst]);
        TRY(shifted_factor_pole(self->space.pencil_solver, &(double complex){p->sigma}, error));
        g->factored = pole_index;
    }
    TRY(shifted_solve(self->space.pencil_solver, p->image, NO_MAT, p->residual, AS_IS, error));
    return take_directions(p, pole_index, most, scratch, error);
}

void greedy_begin_round(greedy_state *g) {
    const double least = SHARE_IN_NEW_ROUND * largest_known_error(g);
    g->idle = 0;
    g->is_exhausted = false;
    for (int k = 0; k < g->count; k++) {
        g->error[k] = fmax(g->error[k], least);
    }
}

lyric_status greedy_extend(projection *self, const trial_result *path, int wanted,
                           lyric_error *error) {
    enum { IDLE_SWEEPS = 3 };
    greedy_state *g = &self->greedy;
    const int before = self->space.basis.cols;
    /* When the errors seem to be rounding, every pole is asked in turn whether they are. */
    const int pole_index = g->idle > g->count ? g->idle % g->count : choose_pole_by_error(g);
    probe p = {self, path, .sigma = pole_at(self, pole_index)};
    pool scratch = {0};
    const int most = min_int(max_int(wanted - before, 4), self->space.capacity - before);
    const lyric_status status = try_pole(&p, pole_index, most, &scratch, error);
    pool_free(&scratch);
    g->idle = self->space.basis.cols > before ? 0 : g->idle + 1;
    g->is_exhausted = g->idle > (IDLE_SWEEPS + 1) * g->count;
    return status;
}
