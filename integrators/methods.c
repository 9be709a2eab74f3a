/* The list of methods, and which problems each can solve. */
#include "integrators/exponential/tableau.h"

#if LYRIC_HAS_CVODE
#define CVODE_NEW cvode_new
#else
#define CVODE_NEW NULL
#endif

static const method methods[METHOD_COUNT] = {
    [LYRIC_AUTO] = {"auto", 0, ERROR_NONE, NULL, NULL, 0, false},
    [LYRIC_FLOW] = {"flow", 0, ERROR_NONE, flow_new, NULL, 12, true},
    [LYRIC_EXPEULER] = {"expeuler", 1, ERROR_DOUBLING, exprk_new, &expeuler_tableau, 20, false},
    [LYRIC_EXPRK2] = {"exprk2", 2, ERROR_EMBEDDED, exprk_new, &exprk2_tableau, 24, false},
    [LYRIC_EXPRK3] = {"exprk3", 3, ERROR_DOUBLING, exprk_new, &exprk3_tableau, 26, false},
    [LYRIC_EXPRK4] = {"exprk4", 4, ERROR_DOUBLING, exprk_new, &exprk4_tableau, 32, false},
    [LYRIC_EXPRB2] = {"exprb2", 2, ERROR_DOUBLING, exprb_new, &exprb2_tableau, 22, false},
    [LYRIC_EXPRB3] = {"exprb3", 3, ERROR_EMBEDDED, exprb_new, &exprb3_tableau, 26, false},
    [LYRIC_EXPRB4] = {"exprb4", 4, ERROR_EMBEDDED, exprb_new, &exprb4_tableau, 32, false},
    [LYRIC_BDF1] = {"bdf1", 1, ERROR_UNKNOWN, bdf_new, NULL, 14, false},
    [LYRIC_BDF2] = {"bdf2", 2, ERROR_UNKNOWN, bdf_new, NULL, 15, false},
    [LYRIC_BDF3] = {"bdf3", 3, ERROR_UNKNOWN, bdf_new, NULL, 17, false},
    [LYRIC_BDF4] = {"bdf4", 4, ERROR_UNKNOWN, bdf_new, NULL, 18, false},
    [LYRIC_CVODE] = {"cvode", 5, ERROR_OWN, CVODE_NEW, NULL, 40, false},
    [LYRIC_DOP853] = {"dop853", 8, ERROR_OWN, dop853_new, NULL, 30, false},
    [LYRIC_RADAU] = {"radau", 13, ERROR_OWN, radau_new, NULL, 56, true},
    [LYRIC_HYBRID] = {"hybrid", 8, ERROR_OWN, hybrid_new, NULL, 78, true},
    [LYRIC_STRANG] = {"strang", 2, ERROR_DOUBLING, strang_new, NULL, 22, false},
    [LYRIC_ROS2] = {"ros2", 2, ERROR_DOUBLING, ros2_new, NULL, 18, false},
    [LYRIC_STEADY] = {"steady", 0, ERROR_OWN, NULL, NULL, 44, false},
    [LYRIC_EXPRB5] = {"exprb5", 5, ERROR_DOUBLING, exprb_new, &exprb5_tableau, 32, false},
};

const method *method_of(lyric_method id) {
    return (unsigned)id < METHOD_COUNT ? &methods[id] : NULL;
}

const method *method_in(const lyric_options *options) {
    return options->method == LYRIC_TABLEAU ? tableau_method(options->tableau)
                                            : method_of(options->method);
}

const char *lyric_method_name(lyric_method id) {
    return method_of(id) ? method_of(id)->name : id == LYRIC_TABLEAU ? "tableau" : NULL;
}

static lyric_method automatic(const lyric_problem *problem, matrix_set set,
                              const lyric_options *options) {
    /* Only the exponential methods use the φ kernel, so asking for one rules out the others. */
    const bool wants_kernel = options->kernel != LYRIC_KERNEL_AUTO;
    if (problem->traits->is_discrete) {
        return LYRIC_FLOW;
    }
    if (!general_term(problem) && !first_varying(problem, set) && !wants_kernel) {
        return LYRIC_FLOW;
    }
    if (options->steps > 0 || wants_kernel) {
        return general_term(problem) ? LYRIC_EXPRK4 : LYRIC_EXPRB4;
    }
    return LYRIC_HYBRID;
}

lyric_status method_choose(lyric_method *id, const lyric_problem *problem, matrix_set set,
                           const lyric_options *options, lyric_error *error) {
    *id = options->method == LYRIC_AUTO ? automatic(problem, set, options) : options->method;
    const method *chosen = *id == options->method ? method_in(options) : method_of(*id);
    if (*id == LYRIC_CVODE && !LYRIC_HAS_CVODE) {
        return BAD_INPUT(error, "cvode needs SUNDIALS, which this build of lyric leaves out "
                                "(LYRIC_SUNDIALS=OFF); use auto");
    }
    if (general_term(problem) && (chosen->create == flow_new || chosen->create == exprb_new ||
                                  chosen->create == strang_new)) {
        return BAD_INPUT(error,
                         "%s rests on the Riccati structure, which %s breaks; use "
                         "auto, or any method but flow, strang and the exponential Rosenbrock ones",
                         chosen->name, general_term(problem));
    }
    if (chosen->error == ERROR_NONE && !problem->traits->is_discrete &&
        first_varying(problem, set)) {
        return BAD_INPUT(error,
                         "flow needs constant coefficients, but %s varies in time; use auto or "
                         "exprb4",
                         lyric_matrix_name(first_varying(problem, set)->which));
    }
    if (chosen->error == ERROR_UNKNOWN && options->steps == 0) {
        return BAD_INPUT(error,
                         "%s takes fixed steps: set solver.steps, or use cvode for an adaptive BDF "
                         "method",
                         chosen->name);
    }
    if (method_chooses_steps(chosen) && options->steps > 0) {
        return BAD_INPUT(error, "%s chooses its own steps: remove solver.steps", chosen->name);
    }
    return LYRIC_OK;
}

int lyric_method_takes_steps(lyric_method id) {
    return id == LYRIC_TABLEAU || (method_of(id) && !method_chooses_steps(method_of(id)));
}

int lyric_method_takes_kernel(lyric_method id) {
    return id == LYRIC_AUTO || id == LYRIC_TABLEAU ||
           (method_of(id) && method_is_exponential(method_of(id)));
}
