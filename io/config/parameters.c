/* Names for numbers, which every expression may use. */
#include "io/config/values.h"

#include <ctype.h>
#include <string.h>

static bool is_taken(const char *name) {
    static const char *const words[] = {"t",     "x",        "y",   "pi",   "true",
                                        "false", "identity", "eye", "zero", "zeros"};
    bool taken = false;
    for (int k = 0; k < LENGTH(words); k++) {
        /* A word of more than one letter stands for a matrix in any letter case. */
        taken = taken || (name[1] ? span_is(span_of(name), words[k]) : strcmp(name, words[k]) == 0);
    }
    for (const function_entry *function = expression_functions; function->name; function++) {
        taken = taken || strcmp(name, function->name) == 0;
    }
    return taken;
}

static bool is_name(const char *text) {
    bool fits = isalpha((unsigned char)*text);
    for (; *text; text++) {
        fits = fits && (isalnum((unsigned char)*text) || *text == '_');
    }
    return fits;
}

lyric_status read_parameters(config *c) {
    const node *map = node_get(c->root, "parameters");
    if (map && map->kind != MAPPING) {
        return REFUSE(&c->doc, map, "parameters must be a mapping, such as {mass: 2}");
    }
    for (int k = 0; map && k < map->count; k += 2) {
        const node *key = map->items[k];
        if (!is_name(key->text) || is_taken(key->text)) {
            return REFUSE(&c->doc, key, "a parameter cannot be called '%.60s': %s", key->text,
                          is_name(key->text) ? "that word has a meaning already"
                                             : "a name is a letter, and then letters, digits or _");
        }
        if (node_is_null(map->items[k + 1])) {
            return REFUSE(&c->doc, key, "the parameter %.60s has no value", key->text);
        }
        parameter *p = POOL_NEW(&c->memory, parameter, 1);
        TRY(pool_status(&c->memory, c->doc.error));
        *p = (parameter){.name = key->text, .earlier = c->parameters};
        TRY(read_number(&p->value, c, map->items[k + 1], key->text));
        c->parameters = p;
    }
    return LYRIC_OK;
}

void warn_of_unused_parameters(config *c) {
    const node *map = node_get(c->root, "parameters");
    for (const parameter *p = c->parameters; p; p = p->earlier) {
        const node *value = node_get(map, p->name);
        if (!p->is_used && value->overridden) {
            config_warn(c, value,
                        "no expression uses the parameter %.60s, so setting it has no effect",
                        p->name);
        }
    }
}
