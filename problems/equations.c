/* The equations: which matrices each takes, their sizes, and the parts they play. */
#include "problems/problem.h"

#include <lyric/solver.h>

static const char *const names[MATRIX_COUNT] = {"A",
                                                "B",
                                                "C",
                                                "E",
                                                "G",
                                                "Q",
                                                "R",
                                                "S",
                                                "X0",
                                                "Qf",
                                                "D",
                                                "reference",
                                                "drift",
                                                "target",
                                                "multiplicative",
                                                "initial_state"};

/* What the two kinds of time have in common. The shapes are in the order of the names. */
#define LYAPUNOV_TRAITS(noise)                                                                     \
    .shapes = {"nn", "nm", NULL, "nn", NULL,                                                       \
               "nn", NULL, NULL, "nn", [LYRIC_MULTIPLICATIVE] = (noise)},                          \
    .forcing = {LYRIC_B, LYRIC_Q}, .initial = LYRIC_X0, .is_linear = true,                         \
    .unreached_mode = "is not stable", .unexcited_mode = ""
#define REGULATOR_TRAITS(noise)                                                                    \
    .shapes = {"nn", "nm", "pn", "nn", NULL, "pp", "mm",    "nm",                                  \
               NULL, "nn", "pm", "p1", "n1", "n1", (noise), "n1"},                                 \
    .forcing = {LYRIC_C, LYRIC_Q}, .quadratic = {LYRIC_B, LYRIC_R}, .initial = LYRIC_QF,           \
    .backward = true, .has_gain = true,                                                            \
    .unreached_mode = "is not stable, and the input B cannot move it",                             \
    .unexcited_mode = "is undamped, and the cost does not weigh it"
#define FILTER_TRAITS(noise)                                                                       \
    .shapes = {"nn", "nm",    "pn", "nn", NULL, "mm", "pp", "np", "nn", [LYRIC_DRIFT] = "n1",      \
               NULL, (noise), "n1"},                                                               \
    .forcing = {LYRIC_B, LYRIC_Q}, .quadratic = {LYRIC_C, LYRIC_R}, .initial = LYRIC_X0,           \
    .has_gain = true, .unreached_mode = "is not stable, and the sensor C does not see it",         \
    .unexcited_mode = "is undamped, and the noise does not excite it"

static const equation_traits equations[EQUATION_COUNT] = {
    [LYRIC_LYAPUNOV] = {.name = "lyapunov", LYAPUNOV_TRAITS("n*")},
    [LYRIC_RICCATI] = {.name = "riccati",
                       .shapes = {"nn", "nm", "np", "nn", "nn", "nn", NULL, NULL,
                                  "nn", [LYRIC_MULTIPLICATIVE] = "n*"},
                       .forcing = {LYRIC_C, LYRIC_Q},
                       .quadratic = {LYRIC_B, LYRIC_G},
                       .initial = LYRIC_X0,
                       .unreached_mode = "is not stable, and G does not act on it",
                       .unexcited_mode = "is undamped, and Q does not excite it"},
    [LYRIC_LQR] = {.name = "lqr", REGULATOR_TRAITS("n*"), .takes_hold = true},
    [LYRIC_KALMAN] = {.name = "kalman", FILTER_TRAITS("n*"), .takes_readings = true},
    [LYRIC_DLYAPUNOV] = {.name = "dlyapunov", LYAPUNOV_TRAITS(NULL), .is_discrete = true},
    [LYRIC_DLQR] = {.name = "dlqr", REGULATOR_TRAITS(NULL), .is_discrete = true},
    [LYRIC_DKALMAN] = {.name = "dkalman", FILTER_TRAITS(NULL), .is_discrete = true},
};

const equation_traits *traits_of(lyric_equation equation) {
    return (unsigned)equation < EQUATION_COUNT ? &equations[equation] : NULL;
}

const char *lyric_equation_name(lyric_equation equation) {
    return traits_of(equation) ? traits_of(equation)->name : NULL;
}

const char *lyric_matrix_name(lyric_matrix which) {
    return (unsigned)which < MATRIX_COUNT ? names[which] : NULL;
}

const char *lyric_matrix_shape(lyric_equation equation, lyric_matrix which) {
    return traits_of(equation) && lyric_matrix_name(which) ? traits_of(equation)->shapes[which]
                                                           : NULL;
}

int lyric_matrix_is_symmetric(lyric_matrix which) {
    return which >= LYRIC_G && which <= LYRIC_QF && which != LYRIC_S;
}

static lyric_status check_presence(const lyric_problem *problem, lyric_error *error) {
    const equation_traits *traits = problem->traits;
    for (lyric_matrix which = 0; which < (int)MATRIX_COUNT; which++) {
        const int other = matrix_alternative(traits, which);
        const bool other_given = other >= 0 && problem_matrix(problem, other);
        const bool needed =
            matrix_is_required(traits, which) || (which == LYRIC_G && other >= 0 && !other_given);
        if (problem->matrices[which].failure != LYRIC_OK) {
            error_set(error, "%s", problem->matrices[which].why.message);
            return problem->matrices[which].failure;
        }
        if (needed && !problem_matrix(problem, which)) {
            return BAD_INPUT(error, "equation %s needs the matrix %s%s", traits->name, names[which],
                             which == LYRIC_G ? ", or B for G = B B'" : "");
        }
        if (problem_matrix(problem, which) && other_given && other < (int)which) {
            return BAD_INPUT(error, "give %s or %s, not both: in equation %s, %s stands for %s %s'",
                             names[which], names[other], traits->name, names[which], names[other],
                             names[other]);
        }
    }
    return LYRIC_OK;
}

/* Where each of n, m and p comes from. An absent B or C is the identity. */
static const coefficient *source_of(const lyric_problem *problem, char dimension) {
    const coefficient *source = dimension == 'm'   ? problem_matrix(problem, LYRIC_B)
                                : dimension == 'p' ? problem_matrix(problem, LYRIC_C)
                                                   : NULL;
    return source ? source : &problem->matrices[LYRIC_A];
}

static int size_of(const lyric_problem *problem, char dimension) {
    const coefficient *source = source_of(problem, dimension);
    if (dimension == '1') {
        return 1;
    }
    return problem->traits->shapes[source->which][0] == 'n' && source->which != LYRIC_A
               ? source->cols
               : source->rows;
}

static lyric_status check_side_by_side(const coefficient *c, int n, lyric_error *error) {
    return c->rows == n && c->cols % n == 0
               ? LYRIC_OK
               : BAD_INPUT(error,
                           "%s is %dx%d, but must be matrices side by side that are %dx%d like A",
                           names[c->which], c->rows, c->cols, n, n);
}

static lyric_status check_shape(const lyric_problem *problem, const coefficient *c,
                                lyric_error *error) {
    const char *shape = problem->traits->shapes[c->which];
    if (shape[1] == '*') {
        return check_side_by_side(c, size_of(problem, 'n'), error);
    }
    int rows = size_of(problem, shape[0]), cols = size_of(problem, shape[1]);
    if (c->rows == rows && c->cols == cols) {
        return LYRIC_OK;
    }
    if (c->which == LYRIC_A) {
        return BAD_INPUT(error, "A is %dx%d, but must be square", c->rows, c->cols);
    }
    const coefficient *source = source_of(problem, shape[c->rows == rows && shape[1] != '1']);
    /* B and C choose m and p themselves, and would choose others if they were turned. */
    const int turned_rows = source_of(problem, shape[0]) == c ? c->cols : rows;
    const int turned_cols = source_of(problem, shape[1]) == c ? c->rows : cols;
    const bool fits_turned = c->cols == turned_rows && c->rows == turned_cols;
    rows = fits_turned ? turned_rows : rows;
    cols = fits_turned ? turned_cols : cols;
    error_set(error, "%s is %dx%d, but must be %cx%c = %dx%d because %s is %dx%d%s",
              names[c->which], c->rows, c->cols, shape[0], shape[1], rows, cols,
              names[source->which], source->rows, source->cols,
              fits_turned ? "; its transpose would fit" : "");
    return LYRIC_BAD_INPUT;
}

lyric_status problem_covers(const lyric_problem *problem, double start, double end,
                            lyric_error *error) {
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const sample_grid *grid = &problem->matrices[k].samples;
        TRY(grid->count > 0 ? sample_grid_covers(grid, start, last_use(problem->traits, k, end),
                                                 names[k], error)
                            : LYRIC_OK);
    }
    return LYRIC_OK;
}

static weighted weighted_of(const lyric_problem *problem, struct term_roles roles) {
    const lyric_matrix factor = roles.factor, weight = roles.weight;
    const coefficient *f = problem_matrix(problem, factor), *w = problem_matrix(problem, weight);
    return (weighted){.present = f || w || problem->traits->has_gain,
                      .factor = f,
                      .weight = w,
                      .how = problem->traits->shapes[factor][0] == 'n' ? AS_IS : TRANSPOSED,
                      .inverted = weight == LYRIC_R,
                      .width = size_of(problem, factor == LYRIC_B ? 'm' : 'p')};
}

/* R is then not inverted by itself, so no square is completed either. */
static void act_at_instants(equation_terms *parts) {
    parts->sensor = parts->quadratic;
    parts->sensor_cross = parts->cross;
    parts->sensor_feedthrough = parts->feedthrough;
    parts->quadratic = (weighted){0};
    parts->cross = parts->feedthrough = NULL;
    parts->has_gain = false;
}

lyric_status problem_terms(equation_terms *parts, const lyric_problem *problem,
                           lyric_error *error) {
    for (const setter_fault *f = problem->faults; f < problem->faults + FAULT_COUNT; f++) {
        if (f->status != LYRIC_OK) {
            error_set(error, "%s", f->why.message);
            return f->status;
        }
    }
    TRY(check_presence(problem, error));
    for (lyric_matrix which = 0; which < (int)MATRIX_COUNT; which++) {
        if (problem_matrix(problem, which) && problem->traits->shapes[which]) {
            TRY(check_shape(problem, &problem->matrices[which], error));
        }
    }
    const equation_traits *traits = problem->traits;
    *parts = (equation_terms){.n = size_of(problem, 'n'),
                              .backward = traits->backward,
                              .how = traits->backward ? TRANSPOSED : AS_IS,
                              .has_gain = traits->has_gain,
                              .a = &problem->matrices[LYRIC_A],
                              .e = problem_matrix(problem, LYRIC_E),
                              .cross = problem_matrix(problem, LYRIC_S),
                              .feedthrough = problem_matrix(problem, LYRIC_D),
                              .initial = problem_matrix(problem, traits->initial),
                              .noise = problem_matrix(problem, LYRIC_MULTIPLICATIVE),
                              .drift = problem_matrix(problem, LYRIC_DRIFT)};
    parts->forcing = weighted_of(problem, traits->forcing);
    if (!traits->is_linear) {
        parts->quadratic = weighted_of(problem, traits->quadratic);
    }
    if (problem->measurements.v && parts->cross) {
        return BAD_INPUT(error, "S is a density between two continuous noises, so it cannot stand "
                                "beside measurements at instants");
    }
    if (traits->is_discrete && coefficient_varies(parts->e)) {
        return BAD_INPUT(error, "E must be constant in discrete time");
    }
    if (problem->measurements.v || traits->is_discrete) {
        act_at_instants(parts);
    }
    return LYRIC_OK;
}
