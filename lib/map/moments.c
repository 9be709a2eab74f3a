#include "lib/map/moments.h"

#include "lib/dense/factor.h"

/* Rounding errors grow with ‖Φ‖². Beyond this the map is repeated instead of doubled, though for
 * no more than so many levels. */
#define LARGEST_GROWTH 100.0
enum { MOST_REPEATED_LEVELS = 10 };
/* Spans that differ by less than this share have one map. */
#define SAME_SPAN 1e-11
/* The series ends at a term of this share in each entry. Those of slow modes dwarf the others. */
#define LAST_TERM 1e-10
enum { MOST_TERMS = 30 };

typedef struct level {
    mat phi, gamma, offset;
    struct level *shorter, *longer;
} level;

struct reversal {
    pool *memory;
    int n;
    linop a, g, q;
    solution_map map;
    level shortest, *longest;
    double span, step;                          /* the first is 0 while there is no map */
    int repeats;                                /* of the longest map in a span */
    mat inputs, integral, hamiltonian, work[2]; /* 2n×2n */
    mat lu, turned;
    int *pivots;
};

static mat quarter(mat m, int i, int j) {
    const int n = m.rows / 2;
    return mat_block(m, i * n, j * n, n, n);
}

static level level_new(pool *memory, int n, level *shorter) {
    return (level){mat_new(memory, n, n), mat_new(memory, n, n), mat_new(memory, n, n), shorter,
                   NULL};
}

reversal *reversal_new(pool *memory, mat a, mat g, mat q, monitor *run_monitor) {
    const int n = a.rows;
    reversal *self = POOL_NEW(memory, reversal, 1);
    if (!self) {
        return NULL;
    }
    *self = (reversal){memory,
                       n,
                       linop_of_dense(a),
                       mat_is_zero(g) ? (linop){.n = n} : linop_of_dense(g),
                       linop_of_dense(q),
                       map_new(memory, n, 0, false, run_monitor),
                       level_new(memory, n, NULL),
                       .lu = mat_new(memory, n, n),
                       .turned = mat_new(memory, n, n),
                       .pivots = POOL_NEW(memory, int, n)};
    mat *const large[] = {&self->inputs, &self->integral, &self->hamiltonian, &self->work[0],
                          &self->work[1]};
    for (int k = 0; k < LENGTH(large); k++) {
        *large[k] = mat_new(memory, 2 * n, 2 * n);
    }
    if (memory->exhausted) {
        return NULL;
    }
    mat_transpose(self->turned, a);
    mat_scale(quarter(self->hamiltonian, 0, 0), -1, self->turned);
    mat_copy(quarter(self->hamiltonian, 0, 1), g);
    mat_copy(quarter(self->hamiltonian, 1, 0), q);
    mat_copy(quarter(self->hamiltonian, 1, 1), a);
    return self;
}

/* b = (I + left · right)⁻¹ b */
static void divide(const reversal *self, mat b, mat left, mat right) {
    if (!self->map.linear) {
        mat_identity(self->lu, 1);
        mat_mul(self->lu, 1, left, AS_IS, right, AS_IS, 1);
        lu_factor(self->lu, self->pivots);
        lu_solve(b, self->lu, self->pivots);
    }
}

/* At the middle, λ = (I + H Γ)⁻¹ (H Φᵀ y_end + Φ λ_start) and y = Φᵀ y_end − Γ λ. */
static void halve(const reversal *self, const level *half) {
    const int n = self->n;
    const mat middle = self->work[0], moved = self->work[1], in = self->inputs;
    const mat y = mat_block(middle, 0, 0, n, 2 * n), lambda = mat_block(middle, n, 0, n, 2 * n);
    mat_transpose(quarter(middle, 0, 0), half->phi);
    mat_zero(quarter(middle, 0, 1));
    mat_mul(quarter(middle, 1, 0), 1, half->offset, AS_IS, half->phi, TRANSPOSED, 0);
    mat_copy(quarter(middle, 1, 1), half->phi);
    divide(self, lambda, half->offset, half->gamma);
    if (!self->map.linear) {
        mat_mul(y, -1, half->gamma, AS_IS, lambda, AS_IS, 1);
    }
    mat_mul(moved, 1, middle, AS_IS, in, AS_IS, 0);
    mat_mul_symmetric(quarter(in, 0, 0), 1, mat_block(moved, 0, 0, n, 2 * n), AS_IS, y, TRANSPOSED,
                      1);
    mat_mul_symmetric(quarter(in, 1, 1), 1, mat_block(moved, n, 0, n, 2 * n), AS_IS, lambda,
                      TRANSPOSED, 1);
    mat_transpose(quarter(in, 0, 1), quarter(moved, 1, 0));
    mat_add(quarter(in, 0, 1), 1, quarter(moved, 0, 1));
    mat_transpose(quarter(in, 1, 0), quarter(in, 0, 1));
}

static bool is_negligible(mat term, mat sum) {
    for (size_t k = 0; k < (size_t)sum.rows * (size_t)sum.cols; k++) {
        if (fabs(term.v[k]) > LAST_TERM * fabs(sum.v[k])) {
            return false;
        }
    }
    return true;
}

/* Adds h φ₁(h L)[M] for the M at the starts of the shortest steps, where y = Φᵀ y_end − Γ λ. */
static void settle(reversal *self) {
    if (self->span == 0) {
        return;
    }
    for (const level *half = self->longest->shorter; half; half = half->shorter) {
        halve(self, half);
    }
    mat term = self->work[0], next = self->work[1];
    const mat sum = self->inputs;
    mat_identity(term, 1);
    mat_transpose(quarter(term, 0, 0), self->shortest.phi);
    mat_scale(quarter(term, 0, 1), -1, self->shortest.gamma);
    mat_congruence(sum, term, sum, 0, next);
    mat_copy(term, sum);
    for (int k = 2; k < MOST_TERMS && !is_negligible(term, sum); k++) {
        mat_mul(next, 1, self->hamiltonian, AS_IS, term, AS_IS, 0);
        mat_add_transpose(next, self->step / k, NO_MAT);
        mat_add(sum, 1, next);
        mat_swap(&term, &next);
    }
    mat_add(self->integral, self->step, sum);
    mat_zero(self->inputs);
    self->span = 0;
}

static void keep_map(const reversal *self, const level *room) {
    mat_copy(room->phi, self->map.phi.matrix);
    mat_copy(room->offset, self->map.offset);
    if (!self->map.linear) {
        mat_copy(room->gamma, self->map.gamma);
    }
}

static bool build(reversal *self, double span) {
    solution_map *map = &self->map;
    int levels = map_start(map, &(map_equation){&self->a, &self->g, &self->q, .inputs = NO_WIDE},
                           span, (map_levels){0});
    self->step = map->h;
    level *last = &self->shortest;
    keep_map(self, last);
    for (; levels > 0 &&
           (map->linear || levels > MOST_REPEATED_LEVELS || map_growth(map) <= LARGEST_GROWTH);
         levels--) {
        if (!last->longer && (last->longer = POOL_NEW(self->memory, level, 1)) != NULL) {
            *last->longer = level_new(self->memory, self->n, last);
        }
        if (!last->longer || self->memory->exhausted || !map_compose(map, map)) {
            return false;
        }
        keep_map(self, last = last->longer);
    }
    self->longest = last;
    self->repeats = 1 << max_int(levels, 0);
    self->span = levels < 0 ? 0 : span;
    return levels >= 0;
}

/* turned = Zᵀ = (I + Γ X)⁻¹ Φᵀ */
static void close_loop(const reversal *self, mat x) {
    mat_transpose(self->turned, self->longest->phi);
    divide(self, self->turned, self->longest->gamma, x);
}

static void step_back(const reversal *self, mat lambda, mat x) {
    const mat in = self->inputs, work = mat_reshape(self->work[0], self->n, self->n);
    close_loop(self, x);
    mat_add(quarter(in, 0, 0), 1, lambda);
    mat_mul(work, 1, lambda, AS_IS, self->turned, TRANSPOSED, 0);
    mat_mul(quarter(in, 0, 1), 1, work, AS_IS, x, AS_IS, 1);
    mat_transpose(quarter(in, 1, 0), quarter(in, 0, 1));
    mat_mul_symmetric(lambda, 1, self->turned, AS_IS, work, AS_IS, 0);
    mat_congruence(quarter(in, 1, 1), x, lambda, 1, work);
}

bool reversal_through(reversal *self, mat lambda, mat x, double span) {
    if (!(fabs(span - self->span) <= SAME_SPAN * span)) {
        settle(self);
        if (!build(self, span)) {
            return false;
        }
    }
    const int n = self->n;
    pool scratch = {0};
    const mat later = self->repeats > 1 ? mat_new(&scratch, n, n * (self->repeats - 1)) : NO_MAT;
    bool exists = !scratch.exhausted;
    for (int k = 1; k < self->repeats && exists; k++) {
        const mat next = mat_cols(later, (k - 1) * n, n);
        mat_copy(next, k > 1 ? mat_cols(later, (k - 2) * n, n) : x);
        exists = map_apply(&self->map, wide_of(next), wide_of(mat_cols(next, 0, 0)));
    }
    for (int k = self->repeats - 1; k >= 0 && exists; k--) {
        step_back(self, lambda, k > 0 ? mat_cols(later, (k - 1) * n, n) : x);
    }
    pool_free(&scratch);
    return exists;
}

mat reversal_integral(reversal *self) {
    settle(self);
    mat_copy(self->work[0], self->integral);
    mat_zero(self->integral);
    return self->work[0];
}
