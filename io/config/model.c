/* `model`: a file, struct or group that supplies the matrices of the plant. */
#include "io/config/values.h"

#include <stdio.h>
#include <string.h>

/* First those that are taken, in the order of lyric_matrix; then the same in lower case. */
static const char *const names[MODEL_NAMES] = {"A", "B", "C", "E", "a", "b",  "c",
                                               "e", "Q", "R", "D", "M", "Ts", "dt"};
enum { LOWER_CASE = 4, FIRST_UNUSED = 8, FIRST_HARMLESS_IF_ZERO = 10, FIRST_SAMPLING_TIME = 12 };

static const char *joined(config *c, const char *first, const char *second) {
    const size_t size = strlen(first) + strlen(second) + 1;
    char *text = POOL_NEW(&c->memory, char, size);
    if (text) {
        snprintf(text, size, "%s%s", first, second);
    }
    return text ? text : "";
}

lyric_status model_open(plant_model *m, config *c) {
    *m = (plant_model){.node = node_get(c->root, "model")};
    if (!m->node) {
        return LYRIC_OK;
    }
    const char *holder = NULL;
    TRY(input_path(&m->path, &holder, c, m->node));
    m->prefix = !holder || !*holder                 ? ""
                : holder[strlen(holder) - 1] == '/' ? holder
                                                    : joined(c, holder, "/");
    name_survey survey = {m->prefix, names, m->has, MODEL_NAMES};
    return read_input_at(&(file_array){0}, c, m->node, m->path,
                         (read_request){.survey = &survey, .memory = &c->memory});
}

static lyric_status read_member(file_array *found, config *c, const plant_model *m, int k,
                                pool *memory) {
    const char *name = joined(c, m->prefix, names[k]);
    return read_input_at(found, c, m->node, m->path,
                         (read_request){.name = name, .memory = memory});
}

static bool is_open_to_model(const config *c, lyric_matrix which) {
    const int other = matrix_alternative(c->problem->traits, which);
    return which <= LYRIC_E && (other < 0 || !c->matrix_node[other]);
}

/* Beside an A, an e or a c may well be something else, so it is taken only for want of another. */
static bool takes_lower_case(const config *c, const plant_model *m, lyric_matrix which) {
    return !m->has[which] && m->has[LOWER_CASE + which] &&
           (matrix_is_required(c->problem->traits, which) ||
            (!m->has[LYRIC_A] && m->has[LOWER_CASE + LYRIC_A]));
}

lyric_status model_read(file_array *found, config *c, plant_model *m, lyric_matrix which,
                        pool *memory) {
    *found = (file_array){0};
    if (!m->node || !is_open_to_model(c, which)) {
        return LYRIC_OK;
    }
    const int k = (int)which + (takes_lower_case(c, m, which) ? LOWER_CASE : 0);
    if (!m->has[k] && which != LYRIC_A) {
        return LYRIC_OK;
    }
    const lyric_status status = read_member(found, c, m, k, memory);
    m->is_read[k] = true;
    if (which == LYRIC_E && found->is_empty) { /* MATLAB's way to say that E = I */
        return LYRIC_OK;
    }
    TRY(status);
    return found->pages ? REFUSE(&c->doc, m->node, "%s in the model is a 3-D array", names[k])
                        : LYRIC_OK;
}

static bool is_zero(config *c, const plant_model *m, int k) {
    pool memory = {0};
    file_array found = {0};
    const bool zero = read_member(&found, c, m, k, &memory) == LYRIC_OK
                          ? mat_is_zero(user_matrix_values(&found.matrix))
                          : found.is_empty;
    pool_free(&memory);
    return zero;
}

static bool stays_unused(config *c, const plant_model *m, int k) {
    if (!m->has[k] || m->is_read[k] || node_get(node_get(c->root, "matrices"), names[k])) {
        return false;
    }
    if (k < FIRST_UNUSED) {
        const lyric_matrix which = k - LOWER_CASE;
        return lyric_matrix_shape(c->problem->equation, which) && is_open_to_model(c, which) &&
               !c->matrix_node[which];
    }
    if (strcmp(names[k], "M") == 0 && c->matrix_node[LYRIC_E]) {
        return false;
    }
    if (k >= FIRST_SAMPLING_TIME && c->problem->traits->is_discrete) {
        return false;
    }
    return k < FIRST_HARMLESS_IF_ZERO || !is_zero(c, m, k);
}

static void warn_of_unused(config *c, const plant_model *m) {
    const char *list = "", *notes = "";
    for (int k = LOWER_CASE; k < MODEL_NAMES; k++) {
        if (stays_unused(c, m, k)) {
            list = joined(c, list, joined(c, *list ? ", " : "", names[k]));
            notes = joined(c, notes,
                           *names[k] == 'M' ? "; a mass matrix goes in as E"
                           : k >= FIRST_SAMPLING_TIME
                               ? "; the plant is taken to be in continuous time, as it is not in "
                                 "dlqr, dkalman and dlyapunov"
                               : "");
        }
    }
    if (*list) {
        config_warn(c, m->node,
                    "the model also holds %s, which lyric does not use; whatever belongs to the "
                    "problem can be named under matrices, as FILE:NAME%s",
                    list, notes);
    }
}

/* What an absent matrix stands for, or NULL if that is not worth a word. */
static const char *default_of(const config *c, lyric_matrix which) {
    const lyric_equation equation = c->problem->equation;
    const int other = matrix_alternative(c->problem->traits, which);
    if (!lyric_matrix_shape(equation, which) || problem_matrix(c->problem, which) ||
        which == LYRIC_S || which > LYRIC_QF) {
        return NULL;
    }
    if (other >= 0) {
        return which > LYRIC_E && !problem_matrix(c->problem, other) ? " = 0" : NULL;
    }
    return which >= LYRIC_X0 ? " = 0" : " = I";
}

void model_report(config *c, const plant_model *m) {
    if (!m->node) {
        return;
    }
    const char *given = "", *defaults = "";
    for (int k = 0; k < MATRIX_COUNT; k++) {
        if (c->matrix_node[k] == m->node) {
            given = joined(c, given, joined(c, *given ? ", " : "", lyric_matrix_name(k)));
        } else if (default_of(c, k)) {
            defaults = joined(c, defaults, *defaults ? ", " : "; by default ");
            defaults = joined(c, defaults, joined(c, lyric_matrix_name(k), default_of(c, k)));
        }
    }
    c->model_summary = joined(c, joined(c, m->node->text, " gave "),
                              joined(c, *given ? given : "nothing", defaults));
    warn_of_unused(c, m);
    if (c->problem->traits->backward && c->matrix_node[LYRIC_C] == m->node &&
        c->matrix_node[LYRIC_Q]) {
        config_warn(c, c->matrix_node[LYRIC_Q],
                    "the model has a C, so Q weighs the output y = C x; write C: identity to weigh "
                    "the states, or name that C under matrices to confirm it");
    }
}
