/* The list of methods, and which problems each can solve. */
#include "integrators/exponential/tableau.h"

static const method methods[METHOD_COUNT] = {
    [LYRIC_AUTO] = {"auto", 0, STEPS_EXACT, NULL, NULL, 0},
    [LYRIC_FLOW] = {"flow", 0, STEPS_EXACT, flow_new, NULL, 12},
    [LYRIC_EXPEULER] = {"expeuler", 1, STEPS_DOUBLING, exprk_new, &expeuler_tableau, 20},
    [LYRIC_EXPRK2] = {"exprk2", 2, STEPS_EMBEDDED, exprk_new, &exprk2_tableau, 24},
    [LYRIC_EXPRK3] = {"exprk3", 3, STEPS_DOUBLING, exprk_new, &exprk3_tableau, 26},
    [LYRIC_EXPRK4] = {"exprk4", 4, STEPS_DOUBLING, exprk_new, &exprk4_tableau, 32},
    [LYRIC_EXPRB2] = {"exprb2", 2, STEPS_DOUBLING, exprb_new, &exprb2_tableau, 22},
    [LYRIC_EXPRB3] = {"exprb3", 3, STEPS_EMBEDDED, exprb_new, &exprb3_tableau, 26},
    [LYRIC_EXPRB4] = {"exprb4", 4, STEPS_EMBEDDED, exprb_new, &exprb4_tableau, 32},
    [LYRIC_BDF1] = {"bdf1", 1, STEPS_FIXED, bdf_new, NULL, 14},
    [LYRIC_BDF2] = {"bdf2", 2, STEPS_FIXED, bdf_new, NULL, 15},
    [LYRIC_BDF3] = {"bdf3", 3, STEPS_FIXED, bdf_new, NULL, 17},
    [LYRIC_BDF4] = {"bdf4", 4, STEPS_FIXED, bdf_new, NULL, 18},
    [LYRIC_CVODE] = {"cvode", 5, STEPS_OWN, cvode_new, NULL, 40},
    [LYRIC_DOP853] = {"dop853", 8, STEPS_CONTINUOUS, dop853_new, NULL, 30},
    [LYRIC_RADAU] = {"radau", 13, STEPS_CONTINUOUS, radau_new, NULL, 56},
    [LYRIC_HYBRID] = {"hybrid", 8, STEPS_CONTINUOUS, hybrid_new, NULL, 78},
    [LYRIC_STRANG] = {"strang", 2, STEPS_DOUBLING, strang_new, NULL, 22},
    [LYRIC_ROS2] = {"ros2", 2, STEPS_DOUBLING, ros2_new, NULL, 18},
    [LYRIC_STEADY] = {"steady", 0, STEPS_OWN, NULL, NULL, 44},
};

const method *method_of(lyric_method id) {
    return (unsigned)id < METHOD_COUNT ? &methods[id] : NULL;
}

const char *lyric_method_name(lyric_method id) {
    return method_of(id) ? method_of(id)->name : NULL;
}

const coefficient *first_varying(const lyric_problem *problem, int count) {
    for (int k = 0; k < count; k++) {
        const bool only_at_readings = problem->measurements.v && (k == LYRIC_C || k == LYRIC_R);
        if (coefficient_varies(&problem->matrices[k]) && !only_at_readings) {
            return &problem->matrices[k];
        }
    }
    return NULL;
}

static lyric_method automatic(const lyric_problem *problem, const lyric_options *options) {
    /* Only the exponential methods use the φ kernel, so asking for one rules out the others. */
    const bool wants_kernel = options->kernel != LYRIC_KERNEL_AUTO;
    if (!problem->nonlinear && !first_varying(problem, PLAIN_COUNT) && !wants_kernel) {
        return LYRIC_FLOW;
    }
    if (options->steps > 0 || wants_kernel) {
        return problem->nonlinear ? LYRIC_EXPRK4 : LYRIC_EXPRB4;
    }
    return LYRIC_HYBRID;
}

lyric_status method_choose(lyric_method *id, const lyric_problem *problem,
                           const lyric_options *options, lyric_error *error) {
    *id = options->method == LYRIC_AUTO ? automatic(problem, options) : options->method;
    const method *chosen = method_of(*id);
    if (*id == LYRIC_STEADY) {
        return BAD_INPUT(
            error,
            "steady is no method over time; use lyric steady, or lyric_solver_create_steady");
    }
    if (problem->nonlinear && (chosen->create == flow_new || chosen->create == exprb_new ||
                               chosen->create == strang_new)) {
        return BAD_INPUT(error,
                         "%s rests on the Riccati structure, which a general N(t, X) lacks; use "
                         "auto, or any method but flow, strang and exprb2 to exprb4",
                         chosen->name);
    }
    if (chosen->policy == STEPS_EXACT && first_varying(problem, PLAIN_COUNT)) {
        return BAD_INPUT(error,
                         "flow needs constant coefficients, but %s varies in time; use auto or "
                         "exprb4",
                         lyric_matrix_name(first_varying(problem, PLAIN_COUNT)->which));
    }
    if (chosen->policy == STEPS_FIXED && options->steps == 0) {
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
    return method_of(id) && !method_chooses_steps(method_of(id));
}

int lyric_method_takes_kernel(lyric_method id) {
    return id == LYRIC_AUTO || (method_of(id) && method_is_exponential(method_of(id)));
}
