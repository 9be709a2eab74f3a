/* Telling the problem that a recipe is a combination of constant matrices. */
#include "io/config/recipes/recipe.h"

/* Where a walk through a recipe has got to. Its arrays may be NULL. */
typedef struct {
    int places, count;
    const user_matrix **terms;
    bool fits, has_scale;
} term_walk;

static void add_term(term_walk *found, const recipe *r, const recipe *whole) {
    found->fits = found->fits && r && r->kind == RECIPE_CONSTANT && r->rows == whole->rows &&
                  r->cols == whole->cols && mat_is_finite(user_matrix_values(&r->value));
    if (found->fits && found->terms) {
        found->terms[found->count] = &r->value;
    }
    found->count++;
}

static void collect_terms(term_walk *found, const recipe *r, const recipe *whole) {
    if (r && r->kind == RECIPE_SAMPLES) {
        found->places += sample_places(&r->grid);
        for (int k = 0; k < r->count; k++) {
            add_term(found, r->parts[k].recipe, whole);
        }
    } else if (r && (r->kind == RECIPE_SUM || (r->kind == RECIPE_MODIFIED && r->how == AS_IS))) {
        found->has_scale = found->has_scale || (r->kind == RECIPE_MODIFIED && r->scale);
        for (int k = 0; k < r->count; k++) {
            collect_terms(found, r->parts[k].recipe, whole);
        }
    } else {
        found->places++;
        add_term(found, r, whole);
    }
}

typedef struct {
    int *index;
    double *weight;
    int place, term;
} weighing;

static void weigh_part(weighing *w, const recipe *r, double alpha, double t) {
    if (r->kind == RECIPE_SAMPLES) {
        sample_weights(w->index + w->place, w->weight + w->place, &r->grid, t);
        for (int k = 0; k < sample_places(&r->grid); k++) {
            w->index[w->place] += w->term;
            w->weight[w->place++] *= alpha;
        }
        w->term += r->count;
    } else if (r->kind == RECIPE_CONSTANT) {
        w->index[w->place] = w->term++;
        w->weight[w->place++] = alpha;
    } else {
        const double own = r->kind == RECIPE_MODIFIED ? recipe_scale_at(r, t) : 1;
        for (int k = 0; k < r->count; k++) {
            weigh_part(w, r->parts[k].recipe, alpha * own, t);
        }
    }
}

static void weigh(int *index, double *weight, double t, const void *context) {
    weighing w = {0};
    w.index = index;
    w.weight = weight;
    weigh_part(&w, context, 1, t);
}

combination recipe_combination(pool *memory, const recipe *r) {
    term_walk found = {.fits = true};
    collect_terms(&found, r, r);
    if (!found.fits || found.places > MAX_PLACES) {
        return (combination){0};
    }
    found = (term_walk){.fits = true, .terms = POOL_NEW(memory, const user_matrix *, found.count)};
    collect_terms(&found, r, r);
    return found.terms
               ? (combination){found.places, found.count, found.terms, weigh, r, !found.has_scale}
               : (combination){0};
}
