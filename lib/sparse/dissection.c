#include "lib/sparse/dissection.h"

enum { SMALLEST_PART = 200, MOST_ROUNDS = 40, UNSEEN = -1, CUT = -2 };

typedef struct {
    sparse graph;
    int *level, *queue;
} search;

/* Queues the part that holds `root`, by distance from it. Returns its size. */
static int visit(const search *s, int root) {
    int size = 1;
    s->queue[0] = root;
    s->level[root] = 0;
    for (int k = 0; k < size; k++) {
        const int v = s->queue[k];
        for (int64_t p = s->graph.start[v]; p < s->graph.start[v + 1]; p++) {
            const int w = (int)s->graph.row[p];
            if (s->level[w] == UNSEEN) {
                s->level[w] = s->level[v] + 1;
                s->queue[size++] = w;
            }
        }
    }
    return size;
}

static void visit_from_far_end(const search *s, int size) {
    for (int k = 0; k < size; k++) {
        s->level[s->queue[k]] = UNSEEN;
    }
    visit(s, s->queue[size - 1]);
}

/* The level that is narrowest beside the two sides that it leaves; 0 if none leaves two. */
static int best_level(const search *s, int size) {
    double least = INFINITY;
    int best = 0;
    for (int first = 0, end = 0; first < size; first = end) {
        const int level = s->level[s->queue[first]];
        while (end < size && s->level[s->queue[end]] == level) {
            end++;
        }
        const double sides = (double)first * (size - end);
        if (sides > 0 && (end - first) / sides < least) {
            least = (end - first) / sides;
            best = level;
        }
    }
    return best;
}

static bool leads_on(const search *s, int v) {
    for (int64_t p = s->graph.start[v]; p < s->graph.start[v + 1]; p++) {
        if (s->level[s->graph.row[p]] > s->level[v]) {
            return true;
        }
    }
    return false;
}

/* Cuts each large part once, and marks the cuts with `round`. False if there was none to cut. */
static bool cut_parts(const search *s, int64_t *stage, int round) {
    bool any = false;
    for (int v = 0; v < s->graph.cols; v++) {
        s->level[v] = stage[v] ? CUT : UNSEEN;
    }
    for (int root = 0; root < s->graph.cols; root++) {
        const int size = s->level[root] == UNSEEN ? visit(s, root) : 0;
        if (size <= SMALLEST_PART) {
            continue;
        }
        visit_from_far_end(s, size);
        visit_from_far_end(s, size);
        const int level = best_level(s, size);
        for (int k = 0; k < size && level > 0; k++) {
            const int v = s->queue[k];
            stage[v] = s->level[v] == level && leads_on(s, v) ? round : 0;
        }
        any = any || level > 0;
    }
    return any;
}

bool dissect(int64_t *stage, sparse graph) {
    pool memory = {0};
    const search s = {graph, POOL_NEW(&memory, int, graph.cols),
                      POOL_NEW(&memory, int, graph.cols)};
    const bool has_room = !memory.exhausted;
    for (int v = 0; v < graph.cols; v++) {
        stage[v] = 0;
    }
    int round = 1;
    while (has_room && round < MOST_ROUNDS && cut_parts(&s, stage, round)) {
        round++;
    }
    for (int v = 0; v < graph.cols; v++) {
        stage[v] = stage[v] ? round - stage[v] : 0;
    }
    pool_free(&memory);
    return has_room;
}
