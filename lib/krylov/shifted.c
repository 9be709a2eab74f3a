#include "lib/krylov/shifted.h"

#include "lib/krylov/backend.h"
#include "lib/krylov/factors.h"
#include "lib/sparse/user_matrix.h"

#include <math.h>

/* Below this order no factors are large. */
enum { LEAST_PLANNED_ORDER = 5000 };
/* With so many flops for each entry of the matrix, multigrid is quicker than factoring. */
#define FLOPS_WORTH_ITERATING 1e4
#define TIGHTEST_ITERATION 1e-13
/* A random vector has far more than this share of any one mode. */
#define RESIDUAL_OF_A_PROOF 1e-10
/* Moves a pole at which the matrix is singular, too little to change what the pole is good for. */
#define PAST_AN_EIGENVALUE 1.0625

struct shifted {
    pool memory;
    sparse a, e;
    sparse_factors sum; /* on the union of their patterns */
    bool is_planned, refines;

    /* For the back end. */
    bool iterates, uses_backend, is_at_backend;
    int system;
    double rtol;
    factor_report backend_report;
};

static sparse pattern_union(pool *memory, sparse a, sparse e) {
    const sparse sum = sparse_new(memory, a.rows, a.cols, sparse_count(a) + sparse_count(e));
    int64_t count = 0;
    for (int j = 0; j < a.cols && !memory->exhausted; j++) {
        int64_t p = a.start[j], q = e.start[j];
        while (p < a.start[j + 1] || q < e.start[j + 1]) {
            const int64_t in_a = p < a.start[j + 1] ? a.row[p] : a.rows;
            const int64_t in_e = q < e.start[j + 1] ? e.row[q] : a.rows;
            sum.row[count++] = in_a < in_e ? in_a : in_e;
            p += in_a <= in_e;
            q += in_e <= in_a;
        }
        sum.start[j + 1] = count;
    }
    return sum;
}

shifted *shifted_new(sparse a, sparse e, bool symmetric) {
    pool memory = {0};
    shifted *self = POOL_NEW(&memory, shifted, 1);
    const sparse sum = pattern_union(&memory, a, e);
    double *imaginary = POOL_NEW(&memory, double, sparse_count(a) + sparse_count(e));
    double *zeros = POOL_NEW(&memory, double, a.rows);
    if (memory.exhausted) {
        pool_free(&memory);
        return NULL;
    }
    *self = (shifted){
        memory, a, e,
        .sum = {.matrix = sum, .imaginary = imaginary, .zeros = zeros, .symmetric = symmetric}};
    factors_start(&self->sum);
    return self;
}

void shifted_free(shifted *self) {
    if (self) {
        if (self->system) {
            linked_backend.release(self->system);
        }
        factors_finish(&self->sum);
        pool_free(&self->memory);
    }
}

static void assemble(shifted *self, double alpha, double complex sigma) {
    const sparse a = self->a, e = self->e, sum = self->sum.matrix;
    for (int j = 0; j < sum.cols; j++) {
        int64_t p = a.start[j], q = e.start[j];
        for (int64_t k = sum.start[j]; k < sum.start[j + 1]; k++) {
            const double in_a = p < a.start[j + 1] && a.row[p] == sum.row[k] ? a.value[p++] : 0;
            const double in_e = q < e.start[j + 1] && e.row[q] == sum.row[k] ? e.value[q++] : 0;
            sum.value[k] = alpha * in_a + creal(sigma) * in_e;
            self->sum.imaginary[k] = cimag(sigma) * in_e;
        }
    }
}

/* Predicts the fill, and from that who solves. */
static void plan(shifted *self) {
    const sparse m = self->sum.matrix;
    if (self->is_planned) {
        return;
    }
    self->is_planned = true;
    if (self->sum.symmetric || (m.rows >= LEAST_PLANNED_ORDER && has_symmetric_pattern(m))) {
        factors_order(&self->sum);
    }
    self->iterates = self->sum.fill.flops > FLOPS_WORTH_ITERATING * (double)sparse_count(m) &&
                     m.rows >= LEAST_PLANNED_ORDER;
    self->uses_backend = linked_backend.set && (self->iterates || linked_backend.takes_all());
    if (!self->uses_backend) {
        factors_improve_order(&self->sum);
    }
}

void shifted_set_tolerance(shifted *self, double rtol) {
    self->rtol = rtol;
}

static lyric_status check_room(const shifted *self, int triangles, lyric_error *error) {
    const double bytes = 10.0 * triangles * self->sum.fill.entries; /* with indices and fronts */
    if (bytes < 1e7 || bytes <= memory_limit()) {
        return LYRIC_OK;
    }
    return BAD_INPUT(
        error,
        "the sparse factors for n = %d need at least %.3g GB of memory, and there are %.3g GB%s",
        self->sum.matrix.rows, bytes / 1e9, memory_limit() / 1e9,
        linked_backend.set ? "" : "; the program from ./dev build petsc solves without factors");
}

static lyric_status factor_here(shifted *self, bool is_complex, lyric_error *error) {
    self->is_at_backend = false;
    TRY(check_room(self, is_complex ? 4 : self->sum.symmetric ? 1 : 2, error));
    return factors_compute(&self->sum, is_complex, self->refines, error);
}

static lyric_status hand_to_backend(shifted *self, backend_way way, lyric_error *error) {
    pool scratch = {0};
    const user_matrix columns = user_matrix_of_sparse(self->sum.matrix);
    const sparse rows = user_matrix_to_sparse(&scratch, &columns, TRANSPOSED);
    self->is_at_backend = true;
    self->backend_report = (factor_report){way == BY_CONJUGATE_GRADIENTS, .pivot_ratio = 1,
                                           .solves_worth = 30}; /* three blocks are quickest */
    const lyric_status status =
        scratch.exhausted ? NO_MEMORY(error) : linked_backend.set(&self->system, rows, way, error);
    pool_free(&scratch);
    return status;
}

/* From a random vector, conjugate gradients with a definite preconditioner converge only on a
 * definite matrix. */
static bool backend_finds_definite(shifted *self) {
    pool scratch = {0};
    const mat probe = mat_new(&scratch, self->a.rows, 2);
    bool definite = !scratch.exhausted;
    uint64_t seed = 1;
    for (int i = 0; i < probe.rows && definite; i++) {
        probe.v[i] = random_uniform(&seed);
        definite = sparse_entry(self->sum.matrix, i, i) > 0;
    }
    definite = definite && hand_to_backend(self, BY_CONJUGATE_GRADIENTS, NULL) == LYRIC_OK &&
               linked_backend.solve(self->system, &AT(probe, 0, 1), probe.v, AS_IS,
                                    RESIDUAL_OF_A_PROOF, NULL) == LYRIC_OK;
    pool_free(&scratch);
    return definite;
}

static void load(shifted *self, double alpha, double complex sigma) {
    factors_drop(&self->sum);
    assemble(self, alpha, sigma);
    plan(self);
}

bool shifted_is_definite(shifted *self, double alpha, double sigma) {
    load(self, alpha, sigma);
    return self->uses_backend && self->iterates
               ? backend_finds_definite(self)
               : check_room(self, 1, NULL) == LYRIC_OK && factors_try_cholesky(&self->sum);
}

lyric_status shifted_factor(shifted *self, double alpha, double complex sigma, lyric_error *error) {
    load(self, alpha, sigma);
    /* A shifted solve only proposes a direction for a Krylov space: refining it buys nothing. */
    self->refines = alpha == 0;
    if (!self->uses_backend || (alpha == 0 && !self->iterates)) {
        return factor_here(self, cimag(sigma) != 0, error);
    }
    return alpha == 0 && self->sum.symmetric && backend_finds_definite(self)
               ? LYRIC_OK
               : hand_to_backend(self, self->iterates ? BY_ITERATION : BY_FACTORS, error);
}

lyric_status shifted_factor_pole(shifted *self, double complex *sigma, lyric_error *error) {
    plan(self);
    *sigma = self->uses_backend ? cabs(*sigma) : *sigma;
    const lyric_status status = shifted_factor(self, -1, *sigma, error);
    if (status != LYRIC_SOLVER_FAILED) {
        return status;
    }
    *sigma *= PAST_AN_EIGENVALUE;
    return shifted_factor(self, -1, *sigma, error);
}

factor_report shifted_report(const shifted *self) {
    return self->is_at_backend ? self->backend_report : self->sum.report;
}

/* After a solve that does not converge, this and all later ones use factors, if those fit. */
static lyric_status solve_by_backend(shifted *self, mat x, mat b, orientation how,
                                     lyric_error *error) {
    lyric_error why = {""};
    lyric_status status = LYRIC_OK;
    for (int j = 0; j < b.cols && status == LYRIC_OK; j++) {
        status = linked_backend.solve(self->system, &AT(x, 0, j), &AT(b, 0, j), how,
                                      fmax(self->rtol, TIGHTEST_ITERATION), &why);
    }
    if (status != LYRIC_SOLVER_FAILED) {
        error_set(status == LYRIC_OK ? NULL : error, "%s", why.message);
        return status;
    }
    linked_backend.release(self->system);
    self->system = 0;
    self->uses_backend = false;
    factors_improve_order(&self->sum);
    if (factor_here(self, false, error) != LYRIC_OK) {
        error_prefix(error, "%s, and ", why.message);
        return LYRIC_SOLVER_FAILED;
    }
    return shifted_solve(self, x, NO_MAT, b, how, error);
}

lyric_status shifted_solve(shifted *self, mat real, mat imaginary, mat b, orientation how,
                           lyric_error *error) {
    return self->is_at_backend ? solve_by_backend(self, real, b, how, error)
                               : factors_solve(&self->sum, real, imaginary, b, how, error);
}
