/* Words, numbers, expressions and file names. */
#include "io/config/values.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* Each parser of muparser takes some 30 kB. */
enum { MAX_EXPRESSIONS = 20000 };

void config_warn(config *c, const node *where, const char *format, ...) {
    enum { MOST_WARNINGS = 50 };
    lyric_error text;
    va_list values;
    va_start(values, format);
    vsnprintf(text.message, sizeof text.message, format, values);
    va_end(values);
    const size_t size = strlen(c->warnings) + strlen(c->doc.path) + strlen(text.message) + 32;
    char *all = ++c->warning_count <= MOST_WARNINGS ? POOL_NEW(&c->memory, char, size) : NULL;
    if (all) {
        snprintf(all, size, "%s%s:%d: warning: %s\n", c->warnings, c->doc.path,
                 where ? where->line : 1, text.message);
        c->warnings = all;
    }
}

lyric_status check_keys(const config *c, const node *map, const char *name, const char *const *keys,
                        int count) {
    if (map && map->kind != MAPPING) {
        return REFUSE(&c->doc, map, "%s must be a mapping, such as {%s: ...}", name, keys[0]);
    }
    for (int k = 0; map && k < map->count; k += 2) {
        int index = 0;
        const node *key = map->items[k];
        for (int i = 0; i < k; i += 2) {
            if (strcasecmp(map->items[i]->text, key->text) == 0) {
                return refuse_duplicate(&c->doc, key, map->items[i]);
            }
        }
        const bool holds_anchors = map == c->root && span_starts(span_of(key->text), "x-");
        if (!holds_anchors &&
            choose_word(&index, key->text, "key", keys, count, c->doc.error) != LYRIC_OK) {
            lead_to_our_key(key->text, name, c->doc.error);
            error_prefix(c->doc.error, "in %s: ", name);
            return located(&c->doc, key, LYRIC_BAD_INPUT);
        }
    }
    return LYRIC_OK;
}

static lyric_status check_scalar(const config *c, const node *n, const char *name) {
    return n->kind == SCALAR
               ? LYRIC_OK
               : REFUSE(&c->doc, n, "%s must be a single value, not a list or a mapping", name);
}

lyric_status read_word(int *index, const config *c, const node *n, const char *name,
                       const char *const *choices, int count) {
    if (!n) {
        return LYRIC_OK;
    }
    TRY(check_scalar(c, n, name));
    return located(&c->doc, n, choose_word(index, n->text, name, choices, count, c->doc.error));
}

lyric_status read_flag(bool *value, const config *c, const node *n, const char *name) {
    static const char *const truths[] = {"false", "true", "no", "yes"};
    int truth = *value;
    TRY(read_word(&truth, c, n, name, truths, LENGTH(truths)));
    *value = truth % 2;
    return LYRIC_OK;
}

static lyric_status parse_expression(translation *parts, config *c, const node *n, const char *text,
                                     const char *variables, const char *name) {
    if (translate(parts, text, variables, c->parameters, &c->memory, c->doc.error) != LYRIC_OK) {
        error_prefix(c->doc.error, "%s: ", name);
        return located(&c->doc, n, LYRIC_BAD_INPUT);
    }
    if (++c->expression_count > MAX_EXPRESSIONS) {
        return REFUSE(&c->doc, n, "there are too many expressions: the limit is %d",
                      MAX_EXPRESSIONS);
    }
    if (parts->interval[0]) {
        config_warn(c, n,
                    "as in MATLAB, \"%.60s\" compares the 0 or 1 of its first comparison; for an "
                    "interval write \"%s\"",
                    text, parts->interval);
    }
    return LYRIC_OK;
}

static lyric_status evaluate_constant(double *value, const translation *parts, lyric_error *error) {
    pool scratch = {0};
    expression_list owner = {.memory = &scratch};
    expression *e = NULL;
    const lyric_status status = expression_compile(&e, &owner, parts->text, "", error);
    *value = status == LYRIC_OK ? expression_value(e, 0) : NAN;
    expression_list_free(&owner);
    pool_free(&scratch);
    return status;
}

static lyric_status read_either(scalar *value, config *c, const node *n, const char *text,
                                const char *variables, const char *name) {
    *value = (scalar){0};
    TRY(check_scalar(c, n, name));
    if (!parse_number(&value->number, span_trim(span_of(text)), '.')) {
        translation parts;
        lyric_error *error = c->doc.error;
        TRY(parse_expression(&parts, c, n, text, variables, name));
        if (parts.uses_variable) {
            value->number = 0;
            TRY(located(
                &c->doc, n,
                find_switch_times(&c->breaks, &parts, c->start, c->end, &c->memory, error)));
            return located(
                &c->doc, n,
                expression_compile(&value->varying, &c->expressions, parts.text, "t", error));
        }
        TRY(located(&c->doc, n, evaluate_constant(&value->number, &parts, error)));
    }
    if (!isfinite(value->number)) {
        return REFUSE(&c->doc, n, "%s must be finite, but '%.60s' is %s", name, text,
                      isnan(value->number) ? "NaN" : "Inf");
    }
    return LYRIC_OK;
}

lyric_status read_scalar(scalar *value, config *c, const node *n, const char *text,
                         const char *name) {
    return read_either(value, c, n, text, "t", name);
}

lyric_status read_number(double *value, config *c, const node *n, const char *name) {
    if (n) {
        scalar found;
        TRY(read_either(&found, c, n, n->text, "", name));
        *value = found.number;
    }
    return LYRIC_OK;
}

lyric_status read_count(int *value, config *c, const node *n, const char *name, int least,
                        int most) {
    double number = *value;
    TRY(read_number(&number, c, n, name));
    if (n && (number != floor(number) || number < least || number > most)) {
        return REFUSE(&c->doc, n, "%s must be a whole number from %d to the limit of %d, not %.60s",
                      name, least, most, n->text);
    }
    *value = (int)number;
    return LYRIC_OK;
}

lyric_status read_field(expression **field, config *c, const node *n, int dimensions,
                        const char *name) {
    const char *variables = dimensions == 3 ? "xyz" : "xy";
    translation parts;
    if (n) {
        TRY(check_scalar(c, n, name));
    }
    TRY(parse_expression(&parts, c, n ? n : c->root, n ? n->text : "0", variables, name));
    return located(&c->doc, n,
                   expression_compile(field, &c->expressions, parts.text, variables, c->doc.error));
}

lyric_status note_input(config *c, const char *path) {
    input_file **last = &c->inputs;
    while (*last && strcmp((*last)->path, path) != 0) {
        last = &(*last)->next;
    }
    if (!*last && (*last = POOL_NEW(&c->memory, input_file, 1)) != NULL) {
        (*last)->path = path;
    }
    return pool_status(&c->memory, c->doc.error);
}

lyric_status input_path(char **path, const char **name, config *c, const node *n) {
    TRY(check_scalar(c, n, "a file name"));
    const char *slash = strrchr(c->doc.path, '/');
    const int folder = slash && n->text[0] != '/' ? (int)(slash + 1 - c->doc.path) : 0;
    const size_t size = (size_t)folder + strlen(n->text) + 1;
    *path = POOL_NEW(&c->memory, char, size);
    TRY(pool_status(&c->memory, c->doc.error));
    snprintf(*path, size, "%.*s%s", folder, c->doc.path, n->text);
    if (!*name && strchr(n->text, ':')) {
        *name = split_file_and_name(*path);
    }
    return LYRIC_OK;
}

lyric_status read_input_at(file_array *result, config *c, const node *n, const char *path,
                           read_request request) {
    request.error = c->doc.error;
    TRY(located(&c->doc, n, read_array(result, path, &request)));
    if (result->warning) {
        config_warn(c, n, "%s: %s", n->text, result->warning);
    }
    return note_input(c, path);
}

lyric_status read_input(file_array *result, config *c, const node *n, read_request request) {
    char *path = NULL;
    TRY(input_path(&path, &request.name, c, n));
    return read_input_at(result, c, n, path, request);
}
