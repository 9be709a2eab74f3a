/* A YAML document as a tree, with aliases and merge keys resolved. */
#ifndef IO_CONFIG_TREE_H
#define IO_CONFIG_TREE_H

#include "io/formats/text.h"

enum { MAX_CONFIG_BYTES = 8 << 20, MAX_NESTING = 32, MAX_NODES = 1000000, MAX_KEYS = 256 };

typedef struct node {
    enum { SCALAR, SEQUENCE, MAPPING } kind;
    int line;
    bool overridden; /* it comes from --set */
    bool quoted;
    const char *text;
    int count, capacity;
    struct node **items; /* of a mapping: key, value, key, value, ... */
    int size, height;    /* with every alias expanded; a size of 0 marks a node still being read */
} node;

/* Where messages about a tree go, and the name that they start with. */
typedef struct document {
    const char *path;
    pool *memory;
    lyric_error *error;
} document;

/* Puts "FILE:LINE: " before the message, unless the path is empty. */
void locate_error(const document *doc, const node *where);
#define REFUSE(doc, where, ...)                                                                    \
    (error_set((doc)->error, __VA_ARGS__), locate_error(doc, where), LYRIC_BAD_INPUT)

static inline lyric_status located(const document *doc, const node *where, lyric_status status) {
    if (status != LYRIC_OK) {
        locate_error(doc, where);
    }
    return status;
}

static inline lyric_status refuse_duplicate(const document *doc, const node *key,
                                            const node *first) {
    return REFUSE(doc, key, "%.60s is given twice (a duplicate key; the first is on line %d)",
                  key->text, first->line);
}

/* tree.c. Keys match in any letter case, but an exact match wins. A key whose value is null counts
 * as absent. */
node *node_new(pool *memory, int kind, int line, const char *text, size_t length);
void node_append(pool *memory, node *parent, node *child);
bool node_is_null(const node *n);
int node_find(const node *map, const char *key); /* the index of the key in `items`, or -1 */
node *node_get(const node *map, const char *key);
/* Applies "a.b.c=VALUE". Nodes that aliases share are copied, not changed. */
lyric_status tree_override(node **root, const char *assignment, const document *doc);
/* The tree as YAML again. */
lyric_status tree_print(const char **text, const node *root, const document *doc);

/* parse.c. *root is NULL for an empty document. With a `stand_in`, every node takes its line. */
lyric_status tree_parse(node **root, span text, const node *stand_in, const document *doc);

#endif
