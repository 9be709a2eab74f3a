/* [result, report] = lyric.internal.native(command, ...) */
#include "octave/mex/native.h"

#include "bindings/threads.h"
#include "platform/platform.h"

#include <string.h>
#include <time.h>

#define SECONDS_BETWEEN_POLLS 0.1

static thread_hold hold;
/* Octave raises this at Ctrl-C. Another host lacks it. */
OPTIONAL_VARIABLE(volatile int, interrupts, octave_interrupt_state);

static void release(job *self) {
    lyric_solver_free(self->solver);
    lyric_trajectory_free(self->trajectory);
    lyric_problem_free(self->problem);
    lyric_config_free(self->config);
    lyric_phi_free(self->phi);
    lyric_tableau_free(self->tableau);
    threads_give_back(&hold, self->holds_threads);
}

/* The interpreter acts on Ctrl-C when it runs a statement, by an exception that would pass the
 * library's clean-up by. So where it can, this cancels, and leaves that to the next statement. */
static int poll_interpreter(void *user) {
    job *self = user;
    if (interrupts) {
        return *interrupts > 0;
    }
    const double now = quick_seconds();
    if (now - self->last_poll >= SECONDS_BETWEEN_POLLS) {
        self->last_poll = now;
        mexCallMATLAB(0, NULL, 0, NULL, "lyric.internal.idle");
    }
    return 0;
}

static void watch(lyric_options *options, job *self) {
    options->poll = poll_interpreter;
    options->poll_user = self;
}

/* A row for each matrix of the equation: its name, its number and its shape. */
static lyric_status shapes(mxArray **result, job *self, const mxArray **in) {
    (void)self;
    *result = mxCreateCellMatrix(MOST_MATRICES, 3);
    for (int k = 0; lyric_matrix_name(k); k++) {
        const char *shape = lyric_matrix_shape((lyric_equation)mxGetScalar(in[0]), k);
        if (shape) {
            mxSetCell(*result, k, mxCreateString(lyric_matrix_name(k)));
            mxSetCell(*result, k + MOST_MATRICES, mxCreateDoubleScalar(k));
            mxSetCell(*result, k + 2 * MOST_MATRICES, mxCreateString(shape));
        }
    }
    return LYRIC_OK;
}

static lyric_status methods(mxArray **result, job *self, const mxArray **in) {
    (void)self, (void)in;
    int count = 0;
    while (lyric_method_name(count)) {
        count++;
    }
    *result = mxCreateCellMatrix(1, count);
    for (int k = 0; k < count; k++) {
        mxSetCell(*result, k, mxCreateString(lyric_method_name(k)));
    }
    return LYRIC_OK;
}

static int length(const mxArray *array) {
    return (int)mxGetNumberOfElements(array);
}

/* The method is a number, or else a tableau: the text of one, or the name of its file. */
static lyric_status set_method(lyric_options *options, job *self, const mxArray *method) {
    if (!mxIsChar(method)) {
        options->method = (lyric_method)mxGetScalar(method);
        return LYRIC_OK;
    }
    const char *text = mxArrayToString(method);
    const lyric_status status = (*text == '{' ? lyric_tableau_parse : lyric_tableau_read)(
        &self->tableau, text, &self->error);
    options->method = LYRIC_TABLEAU;
    options->tableau = self->tableau;
    return status;
}

/* equation, matrices, options */
static lyric_status state_problem(job *self, const mxArray **in) {
    const mxArray *breaks = mxGetField(in[2], 0, "breaks");
    lyric_status status =
        lyric_problem_create(&self->problem, (lyric_equation)mxGetScalar(in[0]), &self->error);
    status = status == LYRIC_OK ? set_matrices(self, in[1]) : status;
    self->holds_threads = threads_hold(&hold, lyric_problem_order(self->problem));
    return status == LYRIC_OK ? lyric_problem_set_breaks(self->problem, length(breaks),
                                                         mxGetPr(breaks), &self->error)
                              : status;
}

/* The problem remembers a failure. */
static void set_instants(lyric_problem *problem, const mxArray *options) {
    const mxArray *readings = mxGetField(options, 0, "measurements"),
                  *held = mxGetField(options, 0, "hold");
    if (field_number(options, 0, "has_readings") != 0) {
        lyric_problem_set_measurements(problem, length(readings),
                                       length(readings) > 0 ? mxGetPr(readings) : &(double){0},
                                       NULL);
    }
    if (length(held) > 0) {
        lyric_problem_set_hold(problem, length(held), mxGetPr(held), NULL);
    }
    const mxArray *data = mxGetField(options, 0, "data");
    if (length(data) > 0) {
        const int rows = (int)mxGetM(data);
        lyric_problem_set_data(problem, rows, (int)mxGetN(data), mxGetPr(data), rows, NULL);
    }
    lyric_problem_set_every(problem, field_number(options, 0, "every"), NULL);
    lyric_problem_set_periodic(problem, field_number(options, 0, "periodic") != 0, NULL);
}

static double *add_array(mxArray *structure, const char *name, int rows, int cols, int pages) {
    mxArray *array = mxCreateNumericArray(3, (mwSize[]){rows, cols, pages}, mxDOUBLE_CLASS, mxREAL);
    set_field(structure, name, array);
    return mxGetPr(array);
}

/* Of a steady regulator in dense storage, as two columns. */
static void add_poles(mxArray *result, const job *self) {
    const lyric_statistics *about = lyric_solver_statistics(self->solver);
    const mxArray *k = mxGetField(result, 0, "K");
    if ((about->equation != LYRIC_LQR && about->equation != LYRIC_DLQR) || about->index > 0 || !k ||
        mxGetField(result, 0, "V")) {
        return;
    }
    const int n = lyric_problem_order(self->problem);
    double *real = add_array(result, "poles", n, 2, 1);
    if (lyric_regulator_poles(real, real + n, self->problem, mxGetPr(k), NULL) != LYRIC_OK) {
        mxRemoveField(result,
                      mxGetFieldNumber(result, "poles")); /* the gain is good without them */
    }
}

/* As state_problem. Of a Lyapunov equation, only Q is wanted. */
static lyric_status discretize(mxArray **result, job *self, const mxArray **in) {
    const lyric_status stated = state_problem(self, in);
    if (stated != LYRIC_OK) {
        return stated;
    }
    const mxArray *t = mxGetField(in[2], 0, "t");
    const int n = lyric_problem_order(self->problem), count = length(t) - 1;
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.rtol = field_number(in[2], 0, "rtol");
    watch(&options, self);
    *result = mxCreateStructMatrix(1, 1, 0, NULL);
    lyric_intervals found = {.q = add_array(*result, "Q", n, n, count)};
    if (mxGetScalar(in[0]) == LYRIC_LQR && length(in[1]) > 1) {
        const int m = (int)field_number(in[1], 1, "cols");
        found.a = add_array(*result, "A", n, n, count);
        found.b = add_array(*result, "B", n, m, count);
        found.s = add_array(*result, "S", n, m, count);
        found.r = add_array(*result, "R", m, m, count);
    }
    const lyric_status status =
        lyric_discretize(&found, self->problem, length(t), mxGetPr(t), &options, &self->error);
    *add_array(*result, "error", 1, 1, 1) = found.error;
    return status;
}

/* As state_problem. A single time stands for the steady state. */
static lyric_status solve(mxArray **result, job *self, const mxArray **in) {
    const mxArray *t = mxGetField(in[2], 0, "t");
    self->save_x = field_number(in[2], 0, "save_x") != 0;
    self->save_k = field_number(in[2], 0, "save_k") != 0;
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.storage = (lyric_storage)field_number(in[2], 0, "storage");
    options.kernel = (lyric_kernel)field_number(in[2], 0, "kernel");
    options.steps = (int)field_number(in[2], 0, "steps");
    options.rtol = field_number(in[2], 0, "rtol");
    options.atol = field_number(in[2], 0, "atol");
    options.outputs = (unsigned)field_number(in[2], 0, "outputs");
    watch(&options, self);
    lyric_status status = state_problem(self, in);
    status =
        status == LYRIC_OK ? set_method(&options, self, mxGetField(in[2], 0, "method")) : status;
    status = status == LYRIC_OK ? set_nonlinear(self, mxGetField(in[2], 0, "nonlinear")) : status;
    if (status == LYRIC_OK) {
        set_instants(self->problem, in[2]);
        status =
            length(t) == 1
                ? lyric_solver_create_steady(&self->solver, self->problem, &options, &self->error)
                : lyric_solver_create(&self->solver, self->problem, mxGetPr(t)[0],
                                      mxGetPr(t)[length(t) - 1], &options, &self->error);
    }
    if (status == LYRIC_OK) {
        *result = collect_records(&status, self, length(t), mxGetPr(t));
    }
    if (status == LYRIC_OK && length(t) == 1) {
        add_poles(*result, self);
        return status;
    }
    return status == LYRIC_OK && field_number(in[2], 0, "between") != 0
               ? add_tables(*result, self, mxGetPr(t)[0], mxGetPr(t)[length(t) - 1], &options)
               : status;
}

/* path, overrides */
static lyric_status run(mxArray **result, job *self, const mxArray **in) {
    const char **overrides = mxCalloc((size_t)length(in[1]) + 1, sizeof *overrides);
    for (int k = 0; k < length(in[1]); k++) {
        overrides[k] = mxArrayToString(mxGetCell(in[1], k));
    }
    lyric_status status = lyric_config_read(&self->config, mxArrayToString(in[0]), length(in[1]),
                                            overrides, &self->error);
    if (status == LYRIC_OK) {
        lyric_options options = *self->config->options;
        self->save_x = self->config->save_x;
        self->save_k = self->config->save_k;
        watch(&options, self);
        self->holds_threads = threads_hold(&hold, lyric_problem_order(self->config->problem));
        status = lyric_config_create_solver(&self->solver, self->config, &options, &self->error);
    }
    if (status == LYRIC_OK) {
        *result = collect_records(&status, self, self->config->count, self->config->times);
    }
    return status;
}

/* A, Q, order, t */
static lyric_status phi(mxArray **result, job *self, const mxArray **in) {
    const int n = (int)mxGetM(in[0]), order = (int)mxGetScalar(in[2]);
    *result = mxCreateDoubleMatrix(n, n, mxREAL);
    self->holds_threads = threads_hold(&hold, n);
    const lyric_status status =
        lyric_phi_create(&self->phi, n, mxGetPr(in[0]), n, order, LYRIC_KERNEL_AUTO, &self->error);
    lyric_phi_set_poll(self->phi, poll_interpreter, self);
    return status == LYRIC_OK ? lyric_phi_apply(self->phi, mxGetPr(*result), n, mxGetScalar(in[3]),
                                                order, mxGetPr(in[1]), n, &self->error)
                              : status;
}

static mxArray *report(const job *self, lyric_status status) {
    const char *names[] = {"status", "message", "notes", "exception"};
    mxArray *result = mxCreateStructMatrix(1, 1, 4, names);
    mxSetField(result, 0, "status", mxCreateDoubleScalar(status));
    mxSetField(result, 0, "message", mxCreateString(self->error.message));
    mxSetField(result, 0, "notes", mxCreateString(self->config ? self->config->warnings : ""));
    mxSetField(result, 0, "exception",
               self->exception ? mxDuplicateArray(self->exception)
                               : mxCreateDoubleMatrix(0, 0, mxREAL));
    return result;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): each host has its own names
__attribute__((visibility("default"))) void mexFunction(int outputs, mxArray *out[], int inputs,
                                                        const mxArray *in[]) {
    static const struct {
        const char *name;
        int inputs;
        lyric_status (*run)(mxArray **result, job *self, const mxArray **in);
    } commands[] = {{"shapes", 1, shapes},    {"methods", 0, methods},       {"solve", 3, solve},
                    {"run", 2, run},          {"discretize", 3, discretize}, {"phi", 4, phi},
                    {"table_at", 3, table_at}};
    const char *name = inputs > 0 && mxIsChar(in[0]) ? mxArrayToString(in[0]) : "";
    for (size_t k = 0; k < sizeof commands / sizeof commands[0]; k++) {
        if (strcmp(name, commands[k].name) == 0 && inputs == commands[k].inputs + 1) {
            __attribute__((cleanup(release))) job self = {0};
            mxArray *result = NULL;
            const lyric_status status = commands[k].run(&result, &self, in + 1);
            out[0] = result ? result : mxCreateStructMatrix(1, 1, 0, NULL);
            if (outputs > 1) {
                out[1] = report(&self, status);
            }
            return;
        }
    }
    mexErrMsgIdAndTxt("lyric:input", "this function is for the package alone; see help lyric.lqr");
}
