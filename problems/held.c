#include "problems/held.h"

enum { MOST_BLOCKS = 4 };

/* op(c) at (i, j), or the identity of that order if c is NULL. */
typedef struct {
    const coefficient *c;
    int i, j, order;
    orientation how;
} block;

typedef struct {
    held_plant *owner;
    int rows, cols;
    block blocks[MOST_BLOCKS];
} composite;

struct held_plant {
    pool memory;
    const lyric_problem *user;
    lyric_problem *problem;
    composite matrices[MATRIX_COUNT];
    coefficient root; /* L, where Q = L Lᵀ */
    double *value, *part, *reading;
    setter_fault fault;
};

static int evaluate(double *values, double t, void *context) {
    const composite *m = context;
    held_plant *self = m->owner;
    const mat y = mat_view(values, m->rows, m->cols, m->rows);
    for (const block *b = m->blocks; b < m->blocks + MOST_BLOCKS; b++) {
        const int rows = !b->c ? b->order : b->how == AS_IS ? b->c->rows : b->c->cols;
        const int cols = !b->c ? b->order : b->how == AS_IS ? b->c->cols : b->c->rows;
        const mat part = mat_view(self->part, rows, cols, rows);
        self->fault.status = coefficient_at(wide_of(part), b->c, b->how, instant_of(t),
                                            self->reading, &self->fault.why);
        if (self->fault.status != LYRIC_OK) {
            return 1;
        }
        mat_copy(mat_block(y, b->i, b->j, rows, cols), part);
    }
    return 0;
}

static lyric_status set_composite(held_plant *self, lyric_matrix which, composite m,
                                  lyric_error *error) {
    composite *kept = &self->matrices[which];
    bool varies = false;
    *kept = m;
    kept->owner = self;
    for (int k = 0; k < MOST_BLOCKS; k++) {
        varies = varies || coefficient_varies(m.blocks[k].c);
    }
    if (varies) {
        return lyric_problem_set_function(self->problem, which, m.rows, m.cols, evaluate, kept,
                                          error);
    }
    mat_zero(mat_view(self->value, m.rows, m.cols, m.rows));
    evaluate(self->value, 0, kept);
    return (m.rows != m.cols && lyric_matrix_is_symmetric(which) ? lyric_problem_set_factor
                                                                 : lyric_problem_set_dense)(
        self->problem, which, m.rows, m.cols, self->value, m.rows, error);
}

/* The user's matrix, or by default the identity of that order, or nothing if that is 0. */
static block given(const held_plant *self, lyric_matrix which, int i, int j, int order) {
    return (block){problem_matrix(self->user, which), i, j, order, AS_IS};
}

/* The output is (y, u), and (y, u, x) if there is a cross term. A constant Q = L Lᵀ of the states
 * gives y = Lᵀ x instead, so that rounding its product weighs no mode that L leaves out. */
static lyric_status set_cost(int *outputs, held_plant *self, int n, int m, lyric_error *error) {
    const coefficient *c = problem_matrix(self->user, LYRIC_C),
                      *q = problem_matrix(self->user, LYRIC_Q),
                      *s = problem_matrix(self->user, LYRIC_S);
    int p = c ? c->rows : n;
    block seen = given(self, LYRIC_C, 0, 0, n), weight = given(self, LYRIC_Q, 0, 0, p);
    if (q && q->kind == FACTOR && !q->scale && !c && q->data.cols <= n &&
        !problem_matrix(self->user, LYRIC_D) && !problem_matrix(self->user, LYRIC_REFERENCE)) {
        p = q->data.cols;
        self->root = (coefficient){CONSTANT, LYRIC_C, n, p, .data = q->data};
        seen = (block){&self->root, .how = TRANSPOSED};
        weight = (block){.order = p};
    }
    const int all = *outputs = p + m + (s ? n : 0);
    TRY(set_composite(self, LYRIC_C,
                      (composite){NULL,
                                  all,
                                  n + m,
                                  {seen,
                                   given(self, LYRIC_D, 0, n, 0),
                                   {NULL, p, n, m, AS_IS},
                                   {NULL, p + m, 0, s ? n : 0, AS_IS}}},
                      error));
    return set_composite(self, LYRIC_Q,
                         (composite){NULL,
                                     all,
                                     all,
                                     {weight,
                                      given(self, LYRIC_R, p, p, m),
                                      {s, p + m, p, 0, AS_IS},
                                      {s, p, p + m, 0, TRANSPOSED}}},
                         error);
}

/* The final cost, and the vectors of tracking, with zeros for u. */
static lyric_status set_ends(held_plant *self, int order, int outputs, lyric_error *error) {
    static const lyric_matrix padded[] = {LYRIC_QF, LYRIC_REFERENCE, LYRIC_DRIFT, LYRIC_TARGET};
    for (int k = 0; k < LENGTH(padded); k++) {
        const coefficient *c = problem_matrix(self->user, padded[k]);
        composite m = {
            NULL, padded[k] == LYRIC_REFERENCE ? outputs : order, k == 0 ? order : 1, {{.c = c}}};
        coefficient root;
        if (c && c->kind == FACTOR && c->data.cols < order) {
            root =
                (coefficient){CONSTANT, LYRIC_C, c->rows, m.cols = c->data.cols, .data = c->data};
            m.blocks[0].c = &root;
        }
        TRY(c ? set_composite(self, padded[k], m, error) : LYRIC_OK);
    }
    return LYRIC_OK;
}

lyric_status held_restate(held_plant *self, mat instants, lyric_error *error) {
    const int n = lyric_problem_order(self->user), m = self->user->matrices[LYRIC_B].cols,
              order = n + m;
    int outputs = 0;
    self->problem->measurements = instants;
    TRY(set_composite(
        self, LYRIC_A,
        (composite){
            NULL, order, order, {given(self, LYRIC_A, 0, 0, 0), given(self, LYRIC_B, 0, n, 0)}},
        error));
    if (problem_matrix(self->user, LYRIC_E)) {
        TRY(set_composite(
            self, LYRIC_E,
            (composite){
                NULL, order, order, {given(self, LYRIC_E, 0, 0, 0), {NULL, n, n, m, AS_IS}}},
            error));
    }
    TRY(set_cost(&outputs, self, n, m, error));
    if (!instants.v) {
        return set_composite(self, LYRIC_B, (composite){.rows = order, .cols = 1}, error);
    }
    TRY(set_composite(self, LYRIC_B, (composite){NULL, order, m, {{NULL, n, 0, m, AS_IS}}}, error));
    TRY(set_composite(self, LYRIC_R, (composite){.rows = m, .cols = m}, error));
    return set_ends(self, order, outputs, error);
}

lyric_status held_create(held_plant **made, const lyric_problem *user, lyric_error *error) {
    const coefficient *c = problem_matrix(user, LYRIC_C);
    const size_t n = (size_t)lyric_problem_order(user),
                 widest = (size_t)max_int(c ? c->rows : 0, (int)n) +
                          (size_t)user->matrices[LYRIC_B].cols + n;
    pool memory = {0};
    held_plant *self = *made = POOL_NEW(&memory, held_plant, 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    self->user = user;
    self->value = POOL_NEW(&memory, double, widest *widest);
    self->part = POOL_NEW(&memory, double, widest *widest);
    self->reading = coefficient_work_new(&memory, user);
    self->memory = memory;
    TRY(pool_status(&memory, error));
    TRY(lyric_problem_create(&self->problem, LYRIC_LQR, error));
    self->problem->parent = user;
    self->problem->is_held = true;
    return LYRIC_OK;
}

const lyric_problem *held_problem(const held_plant *self) {
    return self->problem;
}

lyric_status held_blame(held_plant *self, lyric_status status, lyric_error *error) {
    const lyric_status cause = self->fault.status;
    self->fault.status = LYRIC_OK;
    if (status == LYRIC_OK || cause == LYRIC_OK) {
        return status;
    }
    error_set(error, "%s", self->fault.why.message);
    return cause;
}

void held_free(held_plant *self) {
    if (self) {
        lyric_problem_free(self->problem);
        pool_free(&self->memory);
    }
}
