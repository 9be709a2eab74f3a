/* SUNDIALS CVODE as a stepper: variable-order BDF with its own step-size control. */
#include "integrators/cvode/cvode_system.h"
#include "integrators/cvode/nvector.h"
#include "integrators/stepper.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_spgmr.h>

/* CVODE controls the error of each step with no extrapolation, so the global error runs to many
 * times its tolerance. This share of rtol brings it in line with the other methods. */
#define TOLERANCE_SHARE 0.1
/* Below this CVODE reports that too much accuracy is asked for. */
#define TIGHTEST_TOLERANCE 2e-15
/* A step of this share of s is lost in its rounding. */
#define STALLED_STEP (16 * DBL_EPSILON)

typedef struct {
    stepper base;
    ode_system ode;
    SUNContext context;
    N_Vector y, between;
    SUNLinearSolver gmres;
    void *cvode;
    bool started;
    double s, h;   /* of its last step */
    long failures; /* of the error test, as last counted */
} cvode;

static lyric_status start(cvode *self, double s, mat x, lyric_error *error) {
    form *f = self->base.form;
    self->ode.floor = 0;
    if (mat_is_zero(x)) {
        TRY(form_size_near_zero(&self->ode.floor, f, s, f->inside.to, x, self->ode.y,
                                self->ode.norm_work, error));
    }
    pack(self->y, x);
    self->ode.factored = false;
    self->failures = 0;
    self->started = CVodeReInit(self->cvode, s, self->y) == CV_SUCCESS;
    return self->started ? LYRIC_OK : SOLVER_FAILED(error, "CVODE could not be started");
}

/* CVODE keeps its own time, and chooses how much of the step to take. */
static lyric_status attempt(stepper *base, step *request, lyric_error *error) {
    cvode *self = (cvode *)base;
    form *f = base->form;
    const double from = request->s, to = from + request->h;
    if (!self->started) {
        TRY(start(self, from, request->x, error));
    }
    self->ode.status = LYRIC_OK;
    /* CVodeSetMaxStep would bind only the step after this one. */
    CVodeSetStopTime(self->cvode, to < f->inside.to - f->time.resolution ? to : f->inside.to);
    double reached = from;
    const int flag = CVode(self->cvode, f->inside.to, self->y, &reached, CV_ONE_STEP);
    long failures = 0;
    CVodeGetNumErrTestFails(self->cvode, &failures);
    request->rejected = (int)(failures - self->failures);
    self->failures = failures;
    if (monitor_cancelled(f->monitor)) {
        return CANCELLED(error);
    }
    if (self->ode.status != LYRIC_OK) {
        error_set(error, "%s", self->ode.error.message);
        return self->ode.status;
    }
    if (flag != CV_TSTOP_RETURN && (flag < 0 || reached - from <= STALLED_STEP * from)) {
        const lyric_status status = fail_stalled(f, from, request->x, self->ode.y, error);
        error_append(error, " (CVODE's flag: %d)", flag);
        return status;
    }
    unpack(request->next, self->y);
    self->s = from;
    self->h = request->h = flag == CV_TSTOP_RETURN ? request->h : reached - from;
    return LYRIC_OK;
}

static double first_step(const stepper *base) {
    return base->form->time.horizon;
}

static lyric_status dense_output(stepper *base, wide y, double theta, lyric_error *error) {
    cvode *self = (cvode *)base;
    if (CVodeGetDky(self->cvode, self->s + theta * self->h, 0, self->between) != CV_SUCCESS) {
        return SOLVER_FAILED(error, "CVODE could not interpolate its last step");
    }
    unpack(y.high, self->between);
    return LYRIC_OK;
}

static void restart(stepper *base) {
    ((cvode *)base)->started = false;
}

static void destroy(stepper *base) {
    cvode *self = (cvode *)base;
    CVodeFree(&self->cvode);
    SUNLinSolFree(self->gmres);
    N_VDestroy(self->between);
    N_VDestroy(self->y);
    if (self->context) {
        SUNContext_Free(&self->context);
    }
}

/* The library never prints, so neither may SUNDIALS. */
static bool create_integrator(cvode *self) {
#if SUNDIALS_VERSION_MAJOR >= 7
    return SUNContext_Create(SUN_COMM_NULL, &self->context) == 0 &&
           SUNContext_ClearErrHandlers(self->context) == 0 &&
           (self->cvode = CVodeCreate(CV_BDF, self->context)) != NULL &&
           CVodeSetMaxHnilWarns(self->cvode, -1) == CV_SUCCESS;
#else
    return SUNContext_Create(NULL, &self->context) == 0 &&
           (self->cvode = CVodeCreate(CV_BDF, self->context)) != NULL &&
           CVodeSetErrFile(self->cvode, NULL) == CV_SUCCESS;
#endif
}

static bool configure(cvode *self) {
    const form *f = self->base.form;
    const size_t length = (size_t)f->n * ((size_t)f->n + 1) / 2;
    if (length > INT32_MAX || !create_integrator(self)) {
        return false;
    }
    self->y = N_VNew_Serial((sunindextype)length, self->context);
    if (!self->y) {
        return false;
    }
    vectorise_operations(self->y);
    N_VConst(0, self->y);
    self->between = N_VClone(self->y);
    self->gmres = SUNLinSol_SPGMR(self->y, SUN_PREC_RIGHT, KRYLOV_DIMENSION, self->context);
    void *memory = self->cvode;
    /* N(t, X) has no Jacobian, so its products are left to CVODE's difference quotients. */
    return self->between && self->gmres && CVodeInit(memory, ode_rhs, 0, self->y) == 0 &&
           CVodeSetUserData(memory, &self->ode) == 0 &&
           CVodeWFtolerances(memory, ode_weights) == 0 &&
           CVodeSetMaxErrTestFails(memory, 100) == 0 && CVodeSetMaxConvFails(memory, 100) == 0 &&
           CVodeSetStabLimDet(memory, SUNTRUE) == 0 &&
           CVodeSetLinearSolver(memory, self->gmres, NULL) == 0 &&
           CVodeSetPreconditioner(memory, ode_preconditioner_setup, ode_preconditioner_solve) ==
               0 &&
           (f->has_nonlinear ||
            CVodeSetJacTimes(memory, ode_jacobian_setup, ode_jacobian_times) == 0);
}

stepper *cvode_new(pool *memory, const stepper_request *request) {
    form *f = request->form;
    static const stepper_ops ops = {.attempt = attempt,
                                    .first_step = first_step,
                                    .dense_output = dense_output,
                                    .restart = restart,
                                    .destroy = destroy};
    cvode *self = POOL_NEW(memory, cvode, 1);
    if (!self) {
        return NULL;
    }
    self->base = (stepper){.ops = &ops, .form = f, .control = request->control};
    self->ode =
        (ode_system){.form = f,
                     .rtol = fmax(TOLERANCE_SHARE * request->options->rtol, TIGHTEST_TOLERANCE),
                     .atol = TOLERANCE_SHARE * request->options->atol,
                     .x = mat_new(memory, f->n, f->n),
                     .y = mat_new(memory, f->n, f->n),
                     .norm_work = POOL_NEW(memory, double, (size_t)f->n *NORM_WORK),
                     .schur = schur_new(memory, f->n, f->monitor)};
    if (memory->exhausted || !configure(self)) {
        destroy(&self->base);
        return NULL;
    }
    return &self->base;
}
