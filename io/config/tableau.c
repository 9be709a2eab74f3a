/* A user's tableau: under `solver.method`, in a file of its own, or in a string. */
#include "io/config/values.h"

#include <string.h>

/* The value of a key that a mapping must have. */
static lyric_status require(const node **value, const config *c, const node *map, const char *key,
                            const char *owner) {
    *value = node_get(map, key);
    return *value ? LYRIC_OK : REFUSE(&c->doc, map, "%s needs the key %s", owner, key);
}

static lyric_status require_list(const config *c, const node *n, const char *name) {
    return n->kind == SEQUENCE ? LYRIC_OK : REFUSE(&c->doc, n, "%s must be a list", name);
}

static lyric_status read_term(config *c, const node *map, double at) {
    static const char *const keys[] = {"phi", "at", "weights"};
    const node *order = NULL, *list = NULL;
    int phi = 0;
    TRY(check_keys(c, map, "a term", keys, LENGTH(keys)));
    TRY(require(&order, c, map, "phi", "a term"));
    TRY(require(&list, c, map, "weights", "a term"));
    TRY(read_count(&phi, c, order, "phi", 0, 20));
    TRY(read_number(&at, c, node_get(map, "at"), "at"));
    const int count = list->kind == SEQUENCE ? list->count : 1;
    double *weights = POOL_NEW(&c->memory, double, count);
    TRY(pool_status(&c->memory, c->doc.error));
    for (int j = 0; j < count; j++) {
        TRY(read_number(&weights[j], c, list->kind == SEQUENCE ? list->items[j] : list,
                        "a weight"));
    }
    return located(&c->doc, map,
                   lyric_tableau_add_term(c->tableau, phi, at, count, weights, c->doc.error));
}

static lyric_status read_stage(config *c, const node *map) {
    static const char *const keys[] = {"c", "terms"};
    const node *share = NULL, *terms = node_get(map, "terms");
    double at = 0;
    TRY(check_keys(c, map, "a stage", keys, LENGTH(keys)));
    TRY(require(&share, c, map, "c", "a stage"));
    TRY(read_number(&at, c, share, "c"));
    TRY(located(&c->doc, share, lyric_tableau_add_stage(c->tableau, at, c->doc.error)));
    TRY(terms ? require_list(c, terms, "terms") : LYRIC_OK);
    for (int k = 0; terms && k < terms->count; k++) {
        TRY(read_term(c, terms->items[k], at));
    }
    return LYRIC_OK;
}

static lyric_status read_tableau(config *c, const node *map) {
    static const char *const keys[] = {"name", "family", "order", "stages"};
    static const char *const families[] = {"runge_kutta", "rosenbrock"};
    const node *name = node_get(map, "name"), *family = NULL, *order = NULL, *stages = NULL;
    int kind = 0, stated = 0;
    TRY(check_keys(c, map, "a tableau", keys, LENGTH(keys)));
    TRY(require(&family, c, map, "family", "a tableau"));
    TRY(require(&order, c, map, "order", "a tableau"));
    TRY(require(&stages, c, map, "stages", "a tableau"));
    TRY(read_word(&kind, c, family, "family", families, LENGTH(families)));
    TRY(read_count(&stated, c, order, "order", 1, 20));
    TRY(located(&c->doc, name,
                lyric_tableau_create(&c->tableau, name ? name->text : "tableau", kind, stated,
                                     c->doc.error)));
    TRY(require_list(c, stages, "stages"));
    for (int k = 0; k < stages->count; k++) {
        TRY(read_stage(c, stages->items[k]));
    }
    return located(&c->doc, stages->count > 0 ? stages->items[stages->count - 1] : stages,
                   lyric_tableau_finish(c->tableau, c->doc.error));
}

static lyric_status read_document(config *c, bytes content) {
    TRY(config_parse_tree(c, content));
    if (node_is_null(c->root)) {
        return REFUSE(&c->doc, NULL, "the tableau is empty");
    }
    const node *inner = c->root->count == 2 ? node_get(c->root, "method") : NULL;
    return read_tableau(c, inner ? inner : c->root);
}

/* Messages have no place if the path is empty. */
static lyric_status read_alone(lyric_tableau **result, const char *path, bytes content,
                               lyric_error *error) {
    config c;
    lyric_error why = {""};
    config_begin(&c, &(config_request){.path = path}, &why);
    const lyric_status status = read_document(&c, content);
    if (status == LYRIC_OK) {
        *result = c.tableau;
        c.tableau = NULL;
    } else {
        error_set(error, "%s", why.message);
    }
    config_free(&c);
    return status;
}

static lyric_status check_arguments(lyric_tableau **result, const char *source,
                                    lyric_error *error) {
    if (result) {
        *result = NULL;
    }
    return result && source
               ? LYRIC_OK
               : BAD_INPUT(error, "reading a tableau needs its source and a place for its result");
}

lyric_status lyric_tableau_read(lyric_tableau **result, const char *path, lyric_error *error) {
    bytes content;
    TRY(check_arguments(result, path, error));
    TRY(located(&(document){.path = path, .error = error}, NULL, map_file(&content, path, error)));
    const lyric_status status = read_alone(result, path, content, error);
    unmap_file(content);
    return status;
}

lyric_status lyric_tableau_parse(lyric_tableau **result, const char *text, lyric_error *error) {
    TRY(check_arguments(result, text, error));
    return read_alone(result, "", (bytes){(const unsigned char *)text, strlen(text)}, error);
}

lyric_status read_method(config *c, const node *n) {
    if (n->kind == SEQUENCE) {
        return REFUSE(&c->doc, n,
                      "solver.method must be a name, a tableau or its file, not a list");
    }
    if (n->kind == SCALAR && !looks_like_file_name(n->text)) {
        return located(&c->doc, n, choose_method(&c->options.method, n->text, c->doc.error));
    }
    if (n->kind == MAPPING) {
        TRY(read_tableau(c, n));
    } else {
        char *path = NULL;
        TRY(input_path(&path, &(const char *){""}, c, n));
        TRY(located(&c->doc, n, lyric_tableau_read(&c->tableau, path, c->doc.error)));
        TRY(note_input(c, path));
    }
    c->options.method = LYRIC_TABLEAU;
    c->options.tableau = c->tableau;
    return LYRIC_OK;
}
