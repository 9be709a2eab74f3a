/* For J = E⁻¹ (A − U Vᵀ) and any σ with a positive real part, the Cayley transform
 * (σ − J)⁻¹ (σ̄ + J) shrinks the stable modes, and no others. So if a product of such transforms
 * takes a random vector to almost nothing, then either J is stable or the vector had almost nothing
 * of an unstable mode, which is unlikely. That holds however far J is from normal.
 *
 * Each σ mirrors the Ritz value that has most of the last iterate. If that is unstable, the
 * iteration becomes Rayleigh's, and converges to its mode. That is locked, and a new vector starts
 * on what is left of J. */
#include "lib/dense/eigen.h"
#include "lib/krylov/space.h"
#include "lib/stability/stability.h"

#include <lapacke.h>

/* What is left of a vector with entries up to 1. It is about the chance of a false proof. */
#define NOTHING_LEFT 1e-8
/* Each shift costs a factorisation, and serves so many steps, whose iterates give the next. */
enum { MOST_SHIFTS = 40, STEPS_OF_A_SHIFT = 10 };
/* A Ritz pair is a mode when its residual is this share of its value, or is rounding. */
#define CONVERGED 1e-11
/* A shift stays this share away from its eigenvalue, and the second from one that is locked. */
#define NEAR_MISS 1e-2
#define AFTER_A_MODE 0.1

typedef struct {
    const closed_loop *loop;
    shifted *solver;
    double complex sigma;
    mat locked, overlap; /* an orthonormal basis of the modes that were found; workspace */
    uint64_t seed;
    mat z; /* of unit length, and standing for one of the length e^log_length */
    double log_length, rounding;
    mat iterates;      /* the latest first */
    mat image, right;  /* workspace of that shape */
    mat pair, product; /* real and imaginary parts of a vector, and of Vᵀ times it */
    mat solved_u;      /* the same, of (σE − A)⁻¹ U */
    double complex *capacitance, *column; /* the LU factors of I + Vᵀ times that; workspace */
    int *pivots;
    mat values, vectors; /* of the Ritz problem */
} iteration;

static iteration iteration_new(pool *memory, const closed_loop *loop, mat room) {
    enum { WIDTH = STEPS_OF_A_SHIFT };
    const int n = loop->a.rows, m = loop->u.cols;
    return (iteration){.loop = loop,
                       .locked = mat_cols(room, 0, 0),
                       .overlap = mat_new(memory, max_int(room.cols, WIDTH), WIDTH),
                       .seed = 1,
                       .z = mat_new(memory, n, 1),
                       .iterates = mat_new(memory, n, WIDTH),
                       .image = mat_new(memory, n, WIDTH),
                       .right = mat_new(memory, n, WIDTH),
                       .pair = mat_new(memory, n, 2),
                       .product = mat_new(memory, m, max_int(2 * m, WIDTH)),
                       .solved_u = mat_new(memory, n, 2 * m),
                       .capacitance = POOL_NEW(memory, double complex, (size_t)m *(size_t)m),
                       .column = POOL_NEW(memory, double complex, m),
                       .pivots = POOL_NEW(memory, int, m),
                       .values = mat_new(memory, WIDTH, 2),
                       .vectors = mat_new(memory, WIDTH, WIDTH)};
}

/* y = (σE − A)⁻¹ b, with the imaginary parts after the real ones; and `product` = Vᵀ y. */
static lyric_status solve_plant(mat y, const iteration *it, mat b, lyric_error *error) {
    mat_zero(y);
    TRY(shifted_solve(it->solver, mat_cols(y, 0, b.cols), mat_cols(y, b.cols, b.cols), b, AS_IS,
                      error));
    if (it->loop->v.cols > 0) {
        mat_mul(mat_cols(it->product, 0, y.cols), 1, it->loop->v, TRANSPOSED, y, AS_IS, 0);
    }
    return LYRIC_OK;
}

static lyric_status factor(iteration *it, lyric_error *error) {
    const int m = it->loop->u.cols;
    TRY(shifted_factor_pole(it->solver, &it->sigma, error));
    if (m == 0) {
        return LYRIC_OK;
    }
    TRY(solve_plant(it->solved_u, it, it->loop->u, error));
    for (int j = 0; j < m; j++) {
        for (int i = 0; i < m; i++) {
            it->capacitance[(size_t)j * m + i] =
                (i == j) + AT(it->product, i, j) + I * AT(it->product, i, m + j);
        }
    }
    return LAPACKE_zgetrf(LAPACK_COL_MAJOR, m, m, it->capacitance, m, it->pivots) == 0
               ? LYRIC_OK
               : SOLVER_FAILED(error, "a shifted closed loop is singular");
}

/* pair = (σ − J)⁻¹ z, by Woodbury's formula. */
static lyric_status solve_loop(const iteration *it, lyric_error *error) {
    const int m = it->loop->u.cols;
    const mat right = mat_cols(it->right, 0, 1), weights = mat_reshape(it->product, 2 * m, 2);
    sparse_mul(right, it->loop->e, AS_IS, it->z);
    TRY(solve_plant(it->pair, it, right, error));
    if (m == 0) {
        return LYRIC_OK;
    }
    for (int i = 0; i < m; i++) {
        it->column[i] = AT(it->product, i, 0) + I * AT(it->product, i, 1);
    }
    LAPACKE_zgetrs(LAPACK_COL_MAJOR, 'N', m, 1, it->capacitance, m, it->pivots, it->column, m);
    for (int i = 0; i < m; i++) {
        AT(weights, i, 0) = AT(weights, m + i, 1) = creal(it->column[i]);
        AT(weights, i, 1) = cimag(it->column[i]);
        AT(weights, m + i, 0) = -cimag(it->column[i]);
    }
    mat_mul(it->pair, -1, it->solved_u, AS_IS, weights, AS_IS, 1);
    return LYRIC_OK;
}

static void normalise(iteration *it) {
    project_out(it->z, it->locked, it->overlap);
    const double length = mat_norm(it->z) + TINY;
    mat_scale(it->z, 1 / length, it->z);
    it->log_length += log(length);
}

/* A complex σ takes its conjugate along, which keeps z real. */
static lyric_status transform(iteration *it, lyric_error *error) {
    const double real = creal(it->sigma), imaginary = cimag(it->sigma);
    TRY(solve_loop(it, error));
    mat_add(it->z, (imaginary != 0 ? -4 : -2) * real, mat_cols(it->pair, 0, 1));
    mat_add(it->z, imaginary != 0 ? -4 * real * (real / imaginary) : 0, mat_cols(it->pair, 1, 1));
    TRY(constraint_restore(it->loop->constraint, it->z, error));
    normalise(it);
    return LYRIC_OK;
}

/* image = J w, less its part in the locked modes. */
static lyric_status apply_loop(const iteration *it, mat w, lyric_error *error) {
    const mat image = mat_cols(it->image, 0, w.cols), right = mat_cols(it->right, 0, w.cols);
    const mat sensed = mat_cols(it->product, 0, w.cols);
    TRY(constraint_lift(it->loop->constraint, image, w, error));
    sparse_mul(right, it->loop->a, AS_IS, image);
    if (it->loop->u.cols > 0) {
        mat_mul(sensed, 1, it->loop->v, TRANSPOSED, image, AS_IS, 0);
        mat_mul(right, -1, it->loop->u, AS_IS, sensed, AS_IS, 1);
    }
    mat_copy(image, right);
    TRY(it->loop->mass_solver
            ? shifted_solve(it->loop->mass_solver, image, NO_MAT, right, AS_IS, error)
            : LYRIC_OK);
    project_out(image, it->locked, it->overlap);
    return LYRIC_OK;
}

/* The Ritz pair on the iterates that has most of the latest. Its vector goes to `pair`. */
static lyric_status dominant_pair(double complex *lambda, const iteration *it, lyric_error *error) {
    mat w = it->iterates;
    TRY(orthogonalise_on(&w, it->locked, it->overlap, it->loop->constraint, error));
    const int r = w.cols;
    const mat h = mat_reshape(it->overlap, r, r);
    double *real = it->values.v, *imaginary = &AT(it->values, 0, 1), largest = 0;
    TRY(apply_loop(it, w, error));
    mat_mul(h, 1, w, TRANSPOSED, mat_cols(it->image, 0, r), AS_IS, 0);
    if (r == 0 || !eigen_decompose(it->values, NO_MAT, it->vectors, h)) {
        return SOLVER_FAILED(error, "the projected eigenproblem failed");
    }
    int best = 0;
    for (int k = 0; k < r; k += 1 + (imaginary[k] != 0)) {
        const double share =
            hypot(AT(it->vectors, 0, k), imaginary[k] != 0 ? AT(it->vectors, 0, k + 1) : 0);
        best = share > largest ? k : best;
        largest = fmax(largest, share);
    }
    const int parts = 1 + (imaginary[best] != 0);
    *lambda = real[best] + I * imaginary[best];
    mat_zero(it->pair);
    mat_mul(mat_cols(it->pair, 0, parts), 1, w, AS_IS, mat_block(it->vectors, 0, best, r, parts),
            AS_IS, 0);
    return LYRIC_OK;
}

static lyric_status test_pair(bool *is_unstable_mode, const iteration *it, double complex lambda,
                              lyric_error *error) {
    const double block[] = {creal(lambda), -cimag(lambda), cimag(lambda), creal(lambda)};
    const mat residual = mat_cols(it->image, 0, 2);
    TRY(apply_loop(it, it->pair, error));
    mat_mul(residual, -1, it->pair, AS_IS, mat_view(block, 2, 2, 2), AS_IS, 1);
    *is_unstable_mode =
        creal(lambda) >= -it->rounding &&
        mat_norm(residual) <= (CONVERGED * cabs(lambda) + it->rounding) * mat_norm(it->pair);
    return LYRIC_OK;
}

static lyric_status draw_vector(iteration *it, lyric_error *error) {
    for (int i = 0; i < it->z.rows; i++) {
        it->z.v[i] = random_uniform(&it->seed);
    }
    it->log_length = 0;
    TRY(constraint_restore(it->loop->constraint, it->z, error));
    normalise(it);
    return LYRIC_OK;
}

static double complex shift_for(const iteration *it, double complex lambda) {
    const double real = (1 + NEAR_MISS) * fabs(creal(lambda)) + it->rounding / NEAR_MISS;
    return cimag(lambda) > SMALLEST_SLOPE * real ? real + I * cimag(lambda)
                                                 : hypot(real, cimag(lambda));
}

static bool has_vanished(const iteration *it) {
    return it->log_length < log(NOTHING_LEFT);
}

/* Goes on until z has vanished, or `pair` is an unstable mode. A residual that is rounding beside
 * the fastest rate may still hide an error in the slow modes, so it must pass twice. */
static lyric_status follow_vector(bool *has_mode, iteration *it, monitor *watch,
                                  lyric_error *error) {
    bool passed = false;
    *has_mode = false;
    for (int shift = 0; shift < MOST_SHIFTS && !*has_mode; shift++) {
        TRY(factor(it, error));
        for (int k = STEPS_OF_A_SHIFT - 1; k >= 0; k--) {
            TRY(monitor_cancelled(watch) ? CANCELLED(error) : transform(it, error));
            if (has_vanished(it)) {
                return LYRIC_OK;
            }
            mat_copy(mat_cols(it->iterates, k, 1), it->z);
        }
        double complex lambda = 0;
        const bool passed_before = passed;
        TRY(dominant_pair(&lambda, it, error));
        TRY(test_pair(&passed, it, lambda, error));
        *has_mode = passed && passed_before;
        it->sigma = shift_for(it, lambda);
    }
    return LYRIC_OK;
}

static lyric_status iterate(iteration *it, int room, monitor *watch, lyric_error *error) {
    TRY(draw_vector(it, error));
    TRY(apply_loop(it, it->z, error));
    it->sigma = mat_norm(mat_cols(it->image, 0, 1));
    it->rounding = ROUNDINGS_OF_A_RATE * DBL_EPSILON * creal(it->sigma);
    for (bool has_mode = true; has_mode && it->locked.cols + 2 <= room;) {
        TRY(follow_vector(&has_mode, it, watch, error));
        if (has_mode) {
            const int count = orthogonalise(it->pair, it->locked, it->overlap);
            mat_copy(mat_cols(it->locked, it->locked.cols, count), it->pair);
            it->locked.cols += count;
            it->sigma += AFTER_A_MODE * creal(it->sigma);
            TRY(draw_vector(it, error));
        }
    }
    return LYRIC_OK;
}

/* A shifted solve that fails leaves the question open. */
lyric_status modes_by_cayley(unstable_modes *found, const closed_loop *loop, monitor *watch,
                             lyric_error *error) {
    pool memory = {0};
    iteration it = iteration_new(&memory, loop, found->vectors);
    it.solver = shifted_new(loop->a, loop->e,
                            !loop->constraint && sparse_is_symmetric(loop->a) &&
                                sparse_is_symmetric(loop->e));
    const lyric_status status = it.solver && !memory.exhausted
                                    ? iterate(&it, found->vectors.cols, watch, error)
                                    : NO_MEMORY(error);
    *found = (unstable_modes){has_vanished(&it), it.locked};
    shifted_free(it.solver);
    pool_free(&memory);
    return status == LYRIC_SOLVER_FAILED ? LYRIC_OK : status;
}
