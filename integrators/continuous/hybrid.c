/* `hybrid`: `dop853` while that is cheaper, and `radau` while that is.
 *
 * What implicit steps would cost is known only by trying. They get a trial when the explicit ones
 * have spent as much as a trial takes, if those are near their limit of stability, and otherwise
 * when they have spent far more. Each failed trial makes the next wait longer, so trials take a
 * small share of any run. Costs are counted, not timed, so a run can be repeated exactly. */
#include "integrators/continuous/continuous.h"
#include "lib/schemes/dop853.h"

/* In h times the largest eigenvalue. The pair is stable up to 6, and in a stiff problem its
 * accuracy stops it earlier. */
#define NEAR_THE_LIMIT 1.5
/* The wait for a trial, in the cost of implicit steps, and how it grows. */
#define FIRST_WAIT 0.5
#define WAIT_IF_NOT_STIFF 16.0
#define LONGER_WAIT 3.0
/* Implicit steps that are so many times cheaper, or dearer, are clearly so. */
#define CLEARLY 4.0
/* Steps that grow by the first factor have not found their length, and by the second are still
 * finding it. */
#define FAST_GROWTH 1.5
#define SOME_GROWTH 1.1
/* A trial needs room for so many steps that break even, in the horizon and between two breaks. It
 * starts with steps this much longer than the explicit ones, and is judged every so many steps. */
#define ROOM_IN_HORIZON 12.0
#define ROOM_IN_STRETCH 1.5
#define TRIAL_GROWTH 3.0
enum { STEPS_BETWEEN_CHOICES = 4 };

typedef struct {
    stepper base;
    continuous *explicit_pair, *collocation;
    continuous *active, *last; /* for the next step, and for the one that was kept */
    double since;              /* the work of the active one when it took over */
    double checked;            /* and when the choice was last considered */
    double wait;
    double trial_s, explicit_h, explicit_stiffness; /* at the last switch */
    int steps;                                      /* since the choice was last considered */
} hybrid;

static void activate(hybrid *self, continuous *chosen) {
    chosen->base.ops->restart(&chosen->base);
    self->active = chosen;
    self->base.inner = &chosen->base;
    self->since = self->checked = chosen->work;
    self->steps = 0;
}

static double explicit_step_cost(const form *f) {
    return (DOP853_STAGES + 1) * slope_cost(f);
}

static void consider_implicit(hybrid *self, step *request) {
    const form *f = self->base.form;
    const double trial = radau_step_cost(f), work = self->active->work;
    if (work - self->checked < self->wait * trial || request->factor > FAST_GROWTH) {
        return;
    }
    self->checked = work;
    const double break_even = request->h * trial / explicit_step_cost(f);
    if (f->time.horizon - request->s > ROOM_IN_HORIZON * break_even &&
        f->inside.to - f->inside.from > ROOM_IN_STRETCH * break_even &&
        (work - self->since > WAIT_IF_NOT_STIFF * fmax(1, self->wait / LONGER_WAIT) * trial ||
         request->h * self->active->rate > NEAR_THE_LIMIT)) {
        self->trial_s = request->s;
        self->explicit_h = request->h;
        self->explicit_stiffness = 0;
        request->factor = TRIAL_GROWTH;
        activate(self, self->collocation);
    }
}

/* The explicit step is taken to have changed with the stiffness since the switch. */
static void consider_explicit(hybrid *self, step *request) {
    const form *f = self->base.form;
    const double now = self->active->rate;
    self->explicit_stiffness = self->explicit_stiffness > 0 ? self->explicit_stiffness : now;
    const double h = fmin(self->explicit_h * self->explicit_stiffness / now, request->h / 2);
    const double cost = (self->active->work - self->checked) / self->steps;
    const double worth = explicit_step_cost(f) * request->h / h;
    if (self->steps < STEPS_BETWEEN_CHOICES &&
        (request->factor >= SOME_GROWTH || cost < CLEARLY * worth)) {
        return;
    }
    self->checked = self->active->work;
    self->steps = 0;
    if (cost > worth && request->factor < FAST_GROWTH) {
        request->factor = h / request->h;
        const double saved =
            explicit_step_cost(f) * (request->s - self->trial_s) / self->explicit_h;
        const bool has_paid = CLEARLY * (self->active->work - self->since) < saved;
        self->wait = has_paid ? FIRST_WAIT : LONGER_WAIT * self->wait;
        self->explicit_pair->rate = now;
        activate(self, self->explicit_pair);
    }
}

static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    return base->inner->ops->attempt(base->inner, request, error);
}

static lyric_status accept(stepper *base, step *request, lyric_error *error) {
    hybrid *self = (hybrid *)base;
    self->last = self->active;
    TRY(base->inner->ops->accept(base->inner, request, error));
    self->steps++;
    if (!base->form->extended) {
        (self->active == self->collocation ? consider_explicit : consider_implicit)(self, request);
    }
    return LYRIC_OK;
}

static lyric_status dense_output(stepper *base, wide y, double theta, lyric_error *error) {
    stepper *last = &((hybrid *)base)->last->base;
    return last->ops->dense_output(last, y, theta, error);
}

static lyric_status noise(stepper *base, mat y, const step *request, lyric_error *error) {
    return base->inner->ops->noise(base->inner, y, request, error);
}

/* Only the collocation can work in double-double. */
static void prepare(stepper *base) {
    hybrid *self = (hybrid *)base;
    self->explicit_pair->base.ops->prepare(&self->explicit_pair->base);
    self->collocation->base.ops->prepare(&self->collocation->base);
    self->wait = FIRST_WAIT;
    activate(self, base->form->extended ? self->collocation : self->explicit_pair);
}

stepper *hybrid_new(pool *memory, const stepper_request *request) {
    static const stepper_ops ops = {.prepare = prepare,
                                    .attempt = attempt,
                                    .accept = accept,
                                    .dense_output = dense_output,
                                    .noise = noise};
    hybrid *self = POOL_NEW(memory, hybrid, 1);
    if (!self) {
        return NULL;
    }
    *self = (hybrid){.base = {.ops = &ops, .form = request->form, .control = request->control},
                     .explicit_pair = (continuous *)dop853_new(memory, request),
                     .collocation = (continuous *)radau_new(memory, request)};
    return memory->exhausted ? NULL : &self->base;
}
