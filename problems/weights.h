/* The link of the chain that turns weights, D and S into the factors of G and Q.
 *
 * With the forcing F Q Fᵀ and the quadratic term U R⁻¹ Uᵀ, a feedthrough makes the weight R̃ = R +
 * Dᵀ Q D. The gain at X = 0 is K₀ = (S + F Q D) R̃⁻¹. Completing the square takes K₀ Uᵀ from A, and
 * leaves
 *
 *     (F − K₀ Dᵀ) Q (F − K₀ Dᵀ)ᵀ + (K₀ R − S) K₀ᵀ − K₀ Sᵀ
 *
 * as the forcing. That is the cost of the gain K₀, so an error of K₀ changes it only in the second
 * order. Nothing here forms an n×n array unless a term has no factor. */
#ifndef PROBLEMS_WEIGHTS_H
#define PROBLEMS_WEIGHTS_H

#include "problems/passage.h"

/* The values of a weighted term, in the user's coordinates. */
typedef struct term {
    weighted spec;
    wide f; /* n × width; absent if the weight is the whole term */
    wide w; /* absent if it is `multiple` times the identity, or `f` is absent */
    double multiple;
    bool has_f, has_w; /* what is constant is read only once */
} term;

typedef struct weights {
    const equation_terms *parts;
    const coordinates *coordinates; /* NULL for the user's own */
    double *reading;                /* the workspace of coefficient_at */
    bool extended;
    uint64_t perturbation; /* if not 0, the seed for other roundings of the inverse */
    term forcing, quadratic;
    wide d, qd, r;        /* D, Q D and R̃ */
    wide_inverse inverse; /* of R̃, if the quadratic term has it inverted */
    wide cross_gain;      /* K₀, in the coordinates */
    wide work;
    passage *passage; /* NULL unless E is singular */
    wide passed;      /* what that adds to R */
} weights;

/* The columns of the factor of a term, or 0 if its weight is the whole term. */
int term_width(const weighted *spec);
/* Those of the forcing, with what D and S add. */
int forcing_width(const equation_terms *parts);

weights weights_new(pool *memory, const equation_terms *parts, const coordinates *c,
                    double *reading, bool extended);
/* The problem may have new values. */
void weights_reset(weights *self, bool extended, uint64_t perturbation);
/* Factors R̃, and refuses one that is singular. */
lyric_status weights_invert(weights *self, instant when, lyric_error *error);
/* Each sets [U V], where the term is U Vᵀ plus any weight without a factor. The forcing needs the
 * quadratic term of the same time. */
lyric_status weights_quadratic(wide factors, weights *self, instant when, lyric_error *error);
lyric_status weights_forcing(wide factors, weights *self, instant when, lyric_error *error);
/* y = b R̃⁻¹, for a b of at most n rows. */
void weights_divide(wide y, const weights *self, wide b);

/* Whether the control can cancel the whole output at no cost, so that the forcing is exactly zero.
 */
bool weights_cancel(const weights *self);
static inline double weights_condition(const weights *self) {
    return self->r.high.v ? self->inverse.rounded.condition : 1;
}

#endif
