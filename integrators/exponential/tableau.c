#include "integrators/exponential/tableau.h"

/* Σ_j a_j D_j as a term of a φ-sum, which takes a workspace unless a single D_j will do. */
static void add_term(engine *self, phi_terms *sum, const stage_term *entry, double h) {
    const mat workspace = self->combined[entry->k];
    int used = 0, last = 0;
    for (int j = 0; j < MAX_STAGES - 1; j++) {
        used += entry->a[j] != 0;
        last = entry->a[j] != 0 ? j : last;
    }
    const mat present = sum->q[entry->k];
    if (used == 1 && !present.v) {
        phi_term(sum, entry->k, h * entry->a[last], self->d[last]);
        return;
    }
    if (present.v) {
        mat_scale(workspace, sum->weight[entry->k] / h, present);
    } else {
        mat_zero(workspace);
    }
    for (int j = 0; j <= last; j++) {
        if (entry->a[j] != 0) {
            mat_add(workspace, entry->a[j], self->d[j]);
        }
    }
    phi_term(sum, entry->k, h, workspace);
}

/* Adds the terms from `first` that share the node c, and returns the first one that is left. */
static int gather(engine *self, phi_terms *sum, const stage *row, int first, int count, double c,
                  double h) {
    for (; first < count && row->terms[first].c == c; first++) {
        add_term(self, sum, &row->terms[first], h);
    }
    return first;
}

/* y = the stage with its first `count` terms. All terms at one node take one call of the kernel. */
static void evaluate_stage(engine *self, mat y, const stage *row, int count, const step *request) {
    const double h = request->h, ch = row->c * h;
    int done = 0;
    if (row->origin == FROM_B) {
        phi_terms sum = {0};
        phi_term(&sum, 0, 1, request->x);
        phi_term(&sum, 1, ch, self->value);
        phi_term(&sum, 2, ch * ch, self->slope);
        done = gather(self, &sum, row, 0, count, row->c, h);
        phi_sum(self->kernel, y, ch, &sum);
    } else {
        mat_copy(y, self->u[row->origin - 2]);
    }
    while (done < count) {
        const double c = row->terms[done].c;
        phi_terms sum = {.beside = mat_max_abs(y)};
        done = gather(self, &sum, row, done, count, c, h);
        phi_sum(self->kernel, self->work, c * h, &sum);
        mat_add(y, 1, self->work);
    }
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    engine *self = (engine *)base;
    TRY(self->split(self, request, error));
    const stage *row = self->table->stages;
    for (int j = 0; j + 1 < self->table->count; j++, row++) {
        evaluate_stage(self, self->u[j], row, row->count, request);
        if (!mat_is_finite(self->u[j])) {
            mat_copy(request->next, self->u[j]);
            return LYRIC_OK;
        }
        TRY(self->defect(self, self->d[j], request, row->c, self->u[j], error));
    }
    const int count = row->count - (request->estimate.v ? 1 : 0);
    evaluate_stage(self, request->next, row, count, request);
    if (request->estimate.v) {
        phi_terms sum = {.beside = mat_max_abs(request->next)};
        gather(self, &sum, row, count, count + 1, 1, request->h);
        phi_sum(self->kernel, request->estimate, request->h, &sum);
        mat_add(request->next, 1, request->estimate);
    }
    return LYRIC_OK;
}

static void restart(stepper *base) {
    ((engine *)base)->operator_set = false;
}

void engine_freeze(engine *self, linop a) {
    self->frozen = a;
    self->operator_set = true;
    phi_set_operator(self->kernel, &a);
}

lyric_status engine_defect(engine *self, mat d, const step *request, double c, mat u,
                           lyric_error *error) {
    form *f = self->base.form;
    TRY(form_rhs(f, d, request->s + c * request->h, u, error));
    lyapunov_apply(self->work, 1, &self->frozen, u);
    f->monitor->products += linop_products(&self->frozen);
    mat_add(d, -1, self->work);
    mat_add(d, -1, self->value);
    if (self->slope.v) {
        mat_add(d, -c * request->h, self->slope);
    }
    return LYRIC_OK;
}

engine *engine_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.attempt = attempt, .restart = restart};
    engine *self = POOL_NEW(memory, engine, 1);
    if (!self) {
        return NULL;
    }
    const int n = f->n;
    int max_order = 2;
    self->base = (stepper){.ops = &ops, .form = f, .control = request->control};
    self->table = request->scheme->tableau;
    self->order = request->scheme->order;
    for (int j = 0; j < self->table->count; j++) {
        if (j + 1 < self->table->count) {
            self->u[j] = mat_new(memory, n, n);
            self->d[j] = mat_new(memory, n, n);
        }
        const stage *row = &self->table->stages[j];
        for (int i = 0; i < row->count; i++) {
            const int k = row->terms[i].k;
            max_order = max_int(max_order, k);
            self->combined[k] = self->combined[k].v ? self->combined[k] : mat_new(memory, n, n);
        }
    }
    self->value = mat_new(memory, n, n);
    self->work = mat_new(memory, n, n);
    self->kernel =
        phi_kernel_new(memory, n, max_order, phi_path_of(request->options->kernel), f->monitor);
    return memory->exhausted ? NULL : self;
}
