/* A steady gain must also stabilise the modes that the forcing leaves out, which no Krylov space of
 * the forcing holds. The projected closed loop is stable, so the whole one is if the space begins
 * with every unstable mode of the plant. A cross term brings modes of its own, the plant's zeros.
 * So with one, the closed loop is tested too, and what is unstable in it joins the next space. */
#include "lib/stability/stability.h"
#include "solvers/projection/projection.h"

enum { MOST_SPACES = 4 };

typedef struct {
    pool memory;
    unstable_modes plant, loop;
    mat probes; /* columns from which the space grows, beside the forcing */
    uint64_t seed;
} search;

static closed_loop plant_of(const krylov_space *space) {
    return (closed_loop){.a = space->a,
                         .e = space->e,
                         .mass_solver = space->mass_solver,
                         .constraint = space->constraint};
}

static lyric_status test_plant(search *s, const projection *self, lyric_error *error) {
    const int n = self->parts.n, capacity = self->space.capacity;
    const int room = self->is_dissipative ? 0 : capacity < n ? capacity / 2 : n;
    const closed_loop plant = plant_of(&self->space);
    s->probes = mat_cols(mat_new(&s->memory, n, MOST_SPACES), 0, 0);
    s->plant = (unstable_modes){true, mat_new(&s->memory, n, room)};
    s->loop.vectors = mat_new(&s->memory, n, has_cross_term(&self->parts) ? capacity : 0);
    TRY(pool_status(&s->memory, error));
    TRY(self->is_dissipative ? LYRIC_OK
                             : find_unstable_modes(&s->plant, &plant, self->monitor, error));
    return s->plant.is_complete || s->plant.vectors.cols + 1 < room
               ? LYRIC_OK
               : SOLVER_FAILED(error,
                               "the plant has more than %d modes that are not stable, too many for "
                               "a steady state of low rank",
                               s->plant.vectors.cols);
}

/* The feedback of the last trial is Ẽ Ṽ y Fᵀ, where y is its gain in the basis. */
static lyric_status test_loop(search *s, const projection *self, pool *scratch,
                              lyric_error *error) {
    const int n = self->parts.n, m = gain_width(&self->parts);
    const mat gain = mat_new(scratch, n, m);
    closed_loop loop = plant_of(&self->space);
    loop.u = mat_new(scratch, n, m);
    loop.v = mat_new(scratch, n, m);
    TRY(pool_status(scratch, error));
    projection_columns(loop.v, self, self->parts.quadratic.factor);
    mat_mul(gain, 1, self->space.basis, AS_IS, self->trials[self->last_trial].k[0], AS_IS, 0);
    sparse_mul(loop.u, self->space.e, AS_IS, gain);
    s->loop.vectors.cols = self->space.capacity;
    return find_unstable_modes(&s->loop, &loop, self->monitor, error);
}

/* The space finds all the modes in one random mixture of them, unless eigenvalues are equal. */
static void add_probe(search *s) {
    const mat probe = mat_cols(s->probes, s->probes.cols++, 1);
    for (int j = 0; j < s->loop.vectors.cols; j++) {
        mat_add(probe, random_uniform(&s->seed), mat_cols(s->loop.vectors, j, 1));
    }
}

static lyric_status stabilise(search *s, projection *self, const convergence_request *request,
                              lyric_error *error) {
    TRY(test_plant(s, self, error));
    self->has_all_modes = s->plant.is_complete;
    self->stability_is_open = !s->plant.is_complete && self->parts.quadratic.present;
    while (s->probes.cols < MOST_SPACES) {
        if (s->plant.vectors.cols + s->probes.cols > 0) {
            TRY(projection_restart(self, s->plant.vectors, s->probes, error));
        }
        TRY(projection_converge(self, request, error));
        if (!has_cross_term(&self->parts) || self->trials[self->last_trial].reached == 0) {
            return LYRIC_OK;
        }
        pool scratch = {0};
        const lyric_status status = test_loop(s, self, &scratch, error);
        pool_free(&scratch);
        if (status != LYRIC_OK || s->loop.vectors.cols == 0) {
            self->stability_is_open = !s->loop.is_complete;
            return status;
        }
        add_probe(s);
    }
    return SOLVER_FAILED(error, "no gain of low rank was found that stabilises every mode; use "
                                "storage: dense if it fits");
}

lyric_status projection_stabilise(projection *self, const convergence_request *request,
                                  lyric_error *error) {
    search s = {.seed = 1};
    const lyric_status status = stabilise(&s, self, request, error);
    pool_free(&s.memory);
    return status;
}
