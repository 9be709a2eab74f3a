/* From libyaml's events to a tree. libyaml keeps duplicate keys, lets aliases form cycles or expand
 * without bound, and does not merge <<; all of that is settled here. */
#include "io/config/tree.h"

#include <string.h>
#include <yaml.h>

enum { MAX_ANCHORS = 1000, BYTES_PER_NODE = 32 };

typedef struct {
    yaml_parser_t yaml;
    yaml_event_t event;
    const document *doc;
    const node *stand_in;
    int anchor_count;
    struct {
        const char *name;
        node *target;
    } anchors[MAX_ANCHORS];
} builder;

static node here(const builder *b, yaml_mark_t mark) {
    return b->stand_in ? *b->stand_in : (node){.line = (int)mark.line + 1};
}

#define REFUSE_HERE(b, ...) REFUSE((b)->doc, (node[]){here(b, (b)->event.start_mark)}, __VA_ARGS__)

static lyric_status advance(builder *b) {
    yaml_event_delete(&b->event);
    if (yaml_parser_parse(&b->yaml, &b->event)) {
        return LYRIC_OK;
    }
    const node where = here(b, b->yaml.problem_mark);
    const char *at = (const char *)b->yaml.buffer.pointer;
    return REFUSE(b->doc, &where, "bad YAML: %s%s%s%s",
                  b->yaml.problem ? b->yaml.problem : "no memory", b->yaml.context ? ", " : "",
                  b->yaml.context ? b->yaml.context : "",
                  at && *at == '\t' ? "; indent with spaces, not tabs" : "");
}

static lyric_status remember(builder *b, const yaml_char_t *anchor, node *target) {
    if (anchor && b->anchor_count == MAX_ANCHORS) {
        return REFUSE_HERE(b, "there are too many anchors: the limit is %d", MAX_ANCHORS);
    }
    if (anchor) {
        const char *name = (const char *)anchor;
        b->anchors[b->anchor_count].name = pool_string(b->doc->memory, name, strlen(name));
        b->anchors[b->anchor_count++].target = target;
    }
    return pool_status(b->doc->memory, b->doc->error);
}

static lyric_status resolve_alias(node **result, builder *b) {
    const char *name = (const char *)b->event.data.alias.anchor;
    for (int k = b->anchor_count - 1; k >= 0; k--) {
        if (strcmp(b->anchors[k].name, name) == 0) {
            *result = b->anchors[k].target;
            return (*result)->size
                       ? LYRIC_OK
                       : REFUSE_HERE(b, "the alias *%s refers to itself (a cycle)", name);
        }
    }
    return REFUSE_HERE(b, "the alias *%s has no anchor above it", name);
}

static lyric_status check_key(const builder *b, const node *map, const node *key) {
    if (key->kind != SCALAR) {
        return REFUSE(b->doc, key, "a key must be a word");
    }
    const int earlier = node_find(map, key->text);
    /* Parameters may differ in their letter case alone. check_keys refuses that elsewhere. */
    if (earlier >= 0 && strcmp(map->items[earlier]->text, key->text) == 0) {
        return refuse_duplicate(b->doc, key, map->items[earlier]);
    }
    return map->count >= 2 * MAX_KEYS
               ? REFUSE(b->doc, key, "there are too many keys here: the limit is %d", MAX_KEYS)
               : LYRIC_OK;
}

/* The mapping's own keys win, and then the earlier of the merged mappings. */
static lyric_status merge(const builder *b, node *map) {
    const int at = node_find(map, "<<");
    if (at < 0) {
        return LYRIC_OK;
    }
    node *sources = map->items[at + 1];
    map->count -= 2;
    memmove(map->items + at, map->items + at + 2, (size_t)(map->count - at) * sizeof(node *));
    for (int s = 0; s < (sources->kind == SEQUENCE ? sources->count : 1); s++) {
        const node *source = sources->kind == SEQUENCE ? sources->items[s] : sources;
        if (source->kind != MAPPING) {
            return REFUSE(b->doc, source, "<< merges a mapping, or a list of them");
        }
        for (int k = 0; k < source->count; k += 2) {
            if (node_find(map, source->items[k]->text) < 0) {
                TRY(check_key(b, map, source->items[k]));
                node_append(b->doc->memory, map, source->items[k]);
                node_append(b->doc->memory, map, source->items[k + 1]);
            }
        }
    }
    return pool_status(b->doc->memory, b->doc->error);
}

static lyric_status build(node **result, builder *b, int depth);

static lyric_status build_children(node *parent, builder *b, int depth) {
    int size = 1;
    for (;;) {
        TRY(advance(b));
        if (b->event.type == YAML_SEQUENCE_END_EVENT || b->event.type == YAML_MAPPING_END_EVENT) {
            break;
        }
        node *child = NULL;
        TRY(build(&child, b, depth + 1));
        if (parent->kind == MAPPING && parent->count % 2 == 0) {
            TRY(check_key(b, parent, child));
        }
        node_append(b->doc->memory, parent, child);
        TRY(pool_status(b->doc->memory, b->doc->error));
        size += child->size;
        parent->height = max_int(parent->height, child->height + 1);
        if (size > MAX_NODES || parent->height > MAX_NESTING) {
            return REFUSE_HERE(
                b,
                "the config is too large with its aliases expanded: the limits are %d "
                "values and %d levels; put a large matrix in a file",
                MAX_NODES, MAX_NESTING);
        }
    }
    parent->size = size;
    return merge(b, parent);
}

/* The node that begins with the current event. */
static lyric_status build(node **result, builder *b, int depth) {
    const yaml_event_t *e = &b->event;
    if (depth > MAX_NESTING) {
        return REFUSE_HERE(b, "the config is nested too deeply: the limit is %d levels",
                           MAX_NESTING);
    }
    if (e->type == YAML_ALIAS_EVENT) {
        return resolve_alias(result, b);
    }
    const bool scalar = e->type == YAML_SCALAR_EVENT, map = e->type == YAML_MAPPING_START_EVENT;
    const node where = here(b, e->start_mark);
    const size_t length = scalar ? e->data.scalar.length : 0;
    node *n = *result =
        node_new(b->doc->memory,
                 scalar ? SCALAR
                 : map  ? MAPPING
                        : SEQUENCE,
                 where.line, scalar ? (const char *)e->data.scalar.value : "", length);
    if (!n) {
        return NO_MEMORY(b->doc->error);
    }
    n->overridden = where.overridden;
    TRY(remember(b,
                 scalar ? e->data.scalar.anchor
                 : map  ? e->data.mapping_start.anchor
                        : e->data.sequence_start.anchor,
                 n));
    if (!scalar) {
        return build_children(n, b, depth);
    }
    n->quoted = e->data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
    n->size = 1 + (int)(length / BYTES_PER_NODE);
    return strlen(n->text) == length ? LYRIC_OK
                                     : REFUSE(b->doc, n, "a value holds a NUL character");
}

static lyric_status build_document(node **root, builder *b) {
    for (;;) {
        TRY(advance(b));
        if (b->event.type == YAML_STREAM_END_EVENT) {
            return LYRIC_OK;
        }
        if (b->event.type == YAML_DOCUMENT_START_EVENT) {
            node *content = NULL;
            TRY(advance(b));
            TRY(build(&content, b, 0));
            if (!node_is_null(*root) && !node_is_null(content)) {
                return REFUSE(b->doc, content, "a config is one YAML document; remove the '---'");
            }
            *root = node_is_null(*root) ? content : *root;
        }
    }
}

lyric_status tree_parse(node **root, span text, const node *stand_in, const document *doc) {
    builder b = {.doc = doc, .stand_in = stand_in};
    *root = NULL;
    if (!yaml_parser_initialize(&b.yaml)) {
        return NO_MEMORY(doc->error);
    }
    yaml_parser_set_input_string(&b.yaml, (const unsigned char *)text.begin,
                                 (size_t)span_length(text));
    const lyric_status status = build_document(root, &b);
    yaml_event_delete(&b.event);
    yaml_parser_delete(&b.yaml);
    return status;
}
