#include "io/config/tree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

void locate_error(const document *doc, const node *where) {
    if (*doc->path) {
        error_prefix(doc->error, "%s:%d: %s", doc->path, where ? where->line : 1,
                     where && where->overridden ? "(from --set) " : "");
    }
}

node *node_new(pool *memory, int kind, int line, const char *text, size_t length) {
    node *n = pool_alloc(memory, 1, sizeof(node) + length + 1);
    if (n) {
        memcpy(n + 1, text, length);
        *n = (node){.kind = kind, .line = line, .text = (const char *)(n + 1)};
    }
    return n;
}

void node_append(pool *memory, node *parent, node *child) {
    if (parent->count == parent->capacity) {
        node **items = POOL_NEW(memory, node *, 2 * parent->count + 4);
        if (!items) {
            return;
        }
        for (int k = 0; k < parent->count; k++) {
            items[k] = parent->items[k];
        }
        parent->items = items;
        parent->capacity = 2 * parent->count + 4;
    }
    parent->items[parent->count++] = child;
}

bool node_is_null(const node *n) {
    return !n || (n->kind == SCALAR && !n->quoted &&
                  (!*n->text || strcmp(n->text, "~") == 0 || strcasecmp(n->text, "null") == 0));
}

int node_find(const node *map, const char *key) {
    int found = -1;
    for (int k = 0; map && map->kind == MAPPING && k + 1 < map->count; k += 2) {
        if (found < 0 ? strcasecmp(map->items[k]->text, key) == 0
                      : strcmp(map->items[k]->text, key) == 0) {
            found = k;
        }
    }
    return found;
}

node *node_get(const node *map, const char *key) {
    const int k = node_find(map, key);
    return k < 0 || node_is_null(map->items[k + 1]) ? NULL : map->items[k + 1];
}

/* *place becomes a copy in which the key path leads to the value, or to nothing if that is null. */
static lyric_status assign(node **place, span path, const char *value, int line, int depth,
                           const document *doc) {
    const node *old = node_is_null(*place) ? NULL : *place;
    const node stand_in = {.line = old ? old->line : line, .overridden = true};
    if (path.begin > path.end) {
        return tree_parse(place, span_of(value), &stand_in, doc);
    }
    const char *dot = memchr(path.begin, '.', (size_t)span_length(path));
    const span name = span_trim((span){path.begin, dot ? dot : path.end});
    if ((old && old->kind != MAPPING) || span_length(name) == 0 || depth > MAX_NESTING) {
        return REFUSE(doc, &stand_in, "there is no place for the key '%.*s' here", SHOWN(name));
    }
    node *copy = node_new(doc->memory, MAPPING, stand_in.line, "", 0);
    node *key = node_new(doc->memory, SCALAR, stand_in.line, name.begin, (size_t)span_length(name));
    TRY(pool_status(doc->memory, doc->error));
    key->overridden = true;
    const int count = old ? old->count : 0, found = node_find(old, key->text);
    node *child = old && found >= 0 ? old->items[found + 1] : NULL;
    TRY(assign(&child, (span){(dot ? dot : path.end) + 1, path.end}, value, stand_in.line,
               depth + 1, doc));
    for (int k = 0; k < count; k += 2) {
        if (k != found || !node_is_null(child)) {
            node_append(doc->memory, copy, old->items[k]);
            node_append(doc->memory, copy, k == found ? child : old->items[k + 1]);
        }
    }
    /* A null stays where it removes nothing, so that a misspelt key is still refused. */
    if (found < 0 && child) {
        node_append(doc->memory, copy, key);
        node_append(doc->memory, copy, child);
    }
    *place = copy;
    return pool_status(doc->memory, doc->error);
}

lyric_status tree_override(node **root, const char *assignment, const document *doc) {
    const char *equals = strchr(assignment, '=');
    if (!equals || !equals[1]) {
        return BAD_INPUT(doc->error, "--set takes KEY=VALUE, such as solver.method=bdf2, not '%s'",
                         assignment);
    }
    return assign(root, (span){assignment, equals}, equals + 1, 1, 0, doc);
}

static bool emit(yaml_emitter_t *emitter, yaml_event_t *event, int initialised) {
    return initialised && yaml_emitter_emit(emitter, event);
}

static bool emit_node(yaml_emitter_t *emitter, const node *n, int depth) {
    yaml_event_t e;
    if (n->kind == SCALAR) {
        const char *text = node_is_null(n) ? "null" : n->text;
        return emit(emitter, &e,
                    yaml_scalar_event_initialize(
                        &e, NULL, NULL, (const yaml_char_t *)text, -1, 1, 1,
                        n->quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_ANY_SCALAR_STYLE));
    }
    const bool map = n->kind == MAPPING;
    bool done = emit(
        emitter, &e,
        map ? yaml_mapping_start_event_initialize(
                  &e, NULL, NULL, 1, depth < 2 ? YAML_BLOCK_MAPPING_STYLE : YAML_FLOW_MAPPING_STYLE)
            : yaml_sequence_start_event_initialize(&e, NULL, NULL, 1, YAML_FLOW_SEQUENCE_STYLE));
    for (int k = 0; k < n->count && done; k++) {
        done = emit_node(emitter, n->items[k], depth + 1);
    }
    return done && emit(emitter, &e,
                        map ? yaml_mapping_end_event_initialize(&e)
                            : yaml_sequence_end_event_initialize(&e));
}

lyric_status tree_print(const char **text, const node *root, const document *doc) {
    char *buffer = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&buffer, &size);
    yaml_emitter_t emitter;
    yaml_event_t e;
    bool done = stream && yaml_emitter_initialize(&emitter);
    if (done) {
        yaml_emitter_set_output_file(&emitter, stream);
        yaml_emitter_set_unicode(&emitter, 1);
        yaml_emitter_set_width(&emitter, -1);
        done = emit(&emitter, &e, yaml_stream_start_event_initialize(&e, YAML_UTF8_ENCODING)) &&
               emit(&emitter, &e, yaml_document_start_event_initialize(&e, NULL, NULL, NULL, 1)) &&
               emit_node(&emitter, root, 0) &&
               emit(&emitter, &e, yaml_document_end_event_initialize(&e, 1)) &&
               emit(&emitter, &e, yaml_stream_end_event_initialize(&e));
        yaml_emitter_delete(&emitter);
    }
    done = stream && fclose(stream) == 0 && done;
    *text = done ? pool_string(doc->memory, buffer, size) : NULL;
    free(buffer);
    return *text ? LYRIC_OK : REFUSE(doc, root, "the config cannot be written as UTF-8 text");
}
