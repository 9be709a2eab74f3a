/* The sections of a config other than its matrices, parameters and time. */
#include "io/config/values.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

static lyric_status read_equation(config *c) {
    const char *names[EQUATION_COUNT];
    for (int k = 0; k < EQUATION_COUNT; k++) {
        names[k] = lyric_equation_name(k);
    }
    int equation = -1;
    TRY(read_word(&equation, c, node_get(c->root, "equation"), "equation", names, EQUATION_COUNT));
    if (equation < 0) {
        return REFUSE(&c->doc, c->root,
                      "the config needs an equation: lyapunov, riccati, lqr or kalman, or "
                      "dlyapunov, dlqr or dkalman in discrete time");
    }
    return lyric_problem_create(&c->problem, equation, c->doc.error);
}

/* Options that the method has no use for are dropped aloud, so that --set solver.method works. */
static void drop_unused_options(config *c, const node *map) {
    lyric_options *options = &c->options;
    const char *name = lyric_method_name(options->method);
    if (!lyric_method_takes_steps(options->method) && options->steps > 0) {
        config_warn(c, node_get(map, "steps"),
                    "%s chooses its own steps, so solver.steps has no effect", name);
        options->steps = 0;
    }
    if (options->kernel != LYRIC_KERNEL_AUTO && !lyric_method_takes_kernel(options->method)) {
        config_warn(c, node_get(map, "kernel"),
                    "%s does not use the phi kernel, so solver.kernel has no effect", name);
    }
}

static lyric_status read_solver(config *c) {
    static const char *const keys[] = {"method", "steps", "rtol", "atol", "storage", "kernel"};
    static const char *const storages[] = {"auto", "dense", "low_rank"}, *const kernels[] = {
                                                                             "auto", "taylor"};
    const node *map = node_get(c->root, "solver"), *name = node_get(map, "method");
    lyric_options *options = &c->options;
    int storage = 0, kernel = 0;
    TRY(check_keys(c, map, "solver", keys, LENGTH(keys)));
    TRY(name ? read_method(c, name) : LYRIC_OK);
    TRY(read_count(&options->steps, c, node_get(map, "steps"), "solver.steps", 1, INT_MAX));
    TRY(read_number(&options->rtol, c, node_get(map, "rtol"), "solver.rtol"));
    TRY(read_number(&options->atol, c, node_get(map, "atol"), "solver.atol"));
    TRY(read_word(&storage, c, node_get(map, "storage"), "storage", storages, LENGTH(storages)));
    TRY(read_word(&kernel, c, node_get(map, "kernel"), "kernel", kernels, LENGTH(kernels)));
    options->storage = storage;
    options->kernel = kernel;
    drop_unused_options(c, map);
    return LYRIC_OK;
}

static lyric_status read_saved(config *c, const node *list) {
    static const char *const names[] = {"X",     "K",        "feedforward", "Phi",  "L",
                                        "prior", "smoothed", "trace",       "norm", "t"};
    const bool has_gain = c->problem->traits->has_gain;
    c->save_x = !list;
    c->save_k = !list && has_gain;
    for (int k = 0; list && k < (list->kind == SEQUENCE ? list->count : 1); k++) {
        int index = 0;
        TRY(read_word(&index, c, list->kind == SEQUENCE ? list->items[k] : list, "quantity to save",
                      names, LENGTH(names)));
        c->save_x = c->save_x || index == 0;
        c->save_k = c->save_k || index == 1 || index == 2;
        c->options.outputs |= index >= 3 && index <= 6 ? LYRIC_OUTPUT_PHI << (index - 3) : 0;
    }
    return c->save_k && !has_gain
               ? REFUSE(&c->doc, list, "only a regulator and a filter have a gain K to save")
               : LYRIC_OK;
}

static lyric_status read_output(config *c) {
    static const char *const keys[] = {"file", "save"};
    const node *map = node_get(c->root, "output"), *file = node_get(map, "file");
    TRY(check_keys(c, map, "output", keys, LENGTH(keys)));
    TRY(read_saved(c, node_get(map, "save")));
    if (file) {
        c->output = file->text;
        return *file->text ? LYRIC_OK : REFUSE(&c->doc, file, "output.file must be a file name");
    }
    const char *slash = strrchr(c->doc.path, '/'), *name = slash ? slash + 1 : c->doc.path;
    const char *dot = strrchr(name, '.');
    const size_t stem = dot && dot > name ? (size_t)(dot - name) : strlen(name);
    char *output = POOL_NEW(&c->memory, char, stem + 4);
    TRY(pool_status(&c->memory, c->doc.error));
    snprintf(output, stem + 4, "%.*s.h5", (int)stem, name);
    c->output = output;
    return LYRIC_OK;
}

/* Pasted text is not quite YAML: MATLAB ends a matrix with "];", and web pages have no-break
 * spaces. */
static span mend_pasted(char *text) {
    char *to = text;
    for (const char *from = text; *from; from++, to++) {
        const bool no_break = strncmp(from, "\xC2\xA0", 2) == 0;
        const bool closing = *from == ';' && to > text && to[-1] == ']' &&
                             strchr("\n#", from[1 + strspn(from + 1, " \t")]);
        *to = *from;
        if (no_break || closing) {
            *to = ' ';
            from += no_break;
        }
    }
    *to = '\0';
    return (span){text, to};
}

void config_begin(config *c, const config_request *request, lyric_error *error) {
    *c = (config){.doc = {request->path, &c->memory, error},
                  .is_steady = request->is_steady,
                  .options = LYRIC_OPTIONS_INIT,
                  .warnings = "",
                  .expressions = {.memory = &c->memory}};
}

lyric_status config_parse_tree(config *c, bytes content) {
    if (content.size > MAX_CONFIG_BYTES) {
        return REFUSE(&c->doc, NULL,
                      "the config is too large: the limit is %d MB; put a large matrix in a file",
                      MAX_CONFIG_BYTES >> 20);
    }
    span text;
    TRY(located(&c->doc, NULL, decode_text(&text, content, &c->memory, c->doc.error)));
    return tree_parse(&c->root, mend_pasted((char *)text.begin), NULL, &c->doc);
}

lyric_status config_parse(config *c, const config_request *request, bytes content,
                          lyric_error *error) {
    static const char *const keys[] = {"equation", "model",  "parameters", "matrices", "time",
                                       "solver",   "output", "data",       "states"};
    config_begin(c, request, error);
    TRY(config_parse_tree(c, content));
    for (int k = 0; k < request->override_count; k++) {
        TRY(tree_override(&c->root, request->overrides[k], &c->doc));
    }
    if (node_is_null(c->root)) {
        return REFUSE(&c->doc, NULL, "the config is empty");
    }
    TRY(check_keys(c, c->root, "the config", keys, LENGTH(keys)));
    TRY(read_equation(c));
    TRY(read_parameters(c));
    TRY(read_time(c));
    TRY(read_solver(c));
    TRY(read_output(c));
    TRY(read_matrices(c));
    TRY(read_data(c));
    TRY(read_state_names(c));
    warn_of_unused_parameters(c);
    time_list_tidy(&c->breaks);
    return lyric_problem_set_breaks(c->problem, c->breaks.count, c->breaks.times, error);
}

lyric_status config_load(config *c, const config_request *request, lyric_error *error) {
    bytes content;
    config_begin(c, request, error);
    TRY(located(&c->doc, NULL, map_file(&content, request->path, error)));
    const lyric_status status = config_parse(c, request, content, error);
    unmap_file(content);
    return status;
}

void config_free(config *c) {
    lyric_problem_free(c->problem);
    lyric_tableau_free(c->tableau);
    expression_list_free(&c->expressions);
    for (int k = 0; k < MATRIX_COUNT; k++) {
        pool_free(&c->matrix_memory[k]);
    }
    pool_free(&c->memory);
}

/* The library's refusals name the matrix or the option at fault before any other. */
static const node *culprit(const config *c, const char *message) {
    static const struct {
        const char *word, *section, *key;
    } keys[] = {{"rtol", "solver", "rtol"},  {"outputs", "time", "outputs"},
                {"hold", "time", "hold"},    {"whole", "time", "end"},
                {"prior", "output", "save"}, {"smoothed", "output", "save"},
                {"data", "data", NULL},      {"measurements", "time", "measurements"}};
    const node *solver = node_get(c->root, "solver");
    for (span word = {message, message}; *word.end; word.begin = word.end += *word.end != '\0') {
        while (isalnum((unsigned char)*word.end) || *word.end == '_') {
            word.end++;
        }
        for (int k = 0; k < MATRIX_COUNT; k++) {
            if (*word.begin == *lyric_matrix_name(k) && span_is(word, lyric_matrix_name(k))) {
                return c->matrix_node[k] ? c->matrix_node[k] : node_get(c->root, "matrices");
            }
        }
        for (int k = 0; k < LENGTH(keys); k++) {
            const node *section = node_get(c->root, keys[k].section),
                       *n = keys[k].key ? node_get(section, keys[k].key) : section;
            if (n && span_is(word, keys[k].word)) {
                return n;
            }
        }
    }
    return node_get(solver, "method") ? node_get(solver, "method") : solver;
}

lyric_status config_blame(const config *c, lyric_status status, lyric_error *error) {
    const document doc = {.path = c->doc.path, .error = error};
    return status == LYRIC_BAD_INPUT && error ? located(&doc, culprit(c, error->message), status)
                                              : status;
}

lyric_status config_solver(lyric_solver **solver, const config *c, const lyric_options *options,
                           lyric_error *error) {
    const lyric_status status =
        c->is_steady ? lyric_solver_create_steady(solver, c->problem, options, error)
                     : lyric_solver_create(solver, c->problem, c->start, c->end, options, error);
    return config_blame(c, status, error);
}
