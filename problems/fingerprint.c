/* One number for the values of a problem, by which a later change of a function or a file shows. */
#include "problems/problem.h"

/* So many times, an irrational share into their parts of the horizon, stand for all. */
enum { SAMPLES = 8 };

/* The direction and the logarithm of the size, so that no matrix drowns another. */
static double signature(mat values, uint64_t *seed) {
    const double norm = mat_norm(values) + TINY;
    double sum = log(norm) * random_uniform(seed);
    for (int j = 0; j < values.cols; j++) {
        for (int i = 0; i < values.rows; i++) {
            sum += random_uniform(seed) * AT(values, i, j) / norm;
        }
    }
    return sum;
}

static lyric_status add_coefficient(double *sum, const coefficient *c, double start, double end,
                                    bool is_discrete, pool *scratch, lyric_error *error) {
    const combination *terms = &c->combination;
    const bool is_opaque = c->kind == FUNCTION && terms->places == 0;
    const mat value = is_opaque ? mat_new(scratch, c->rows, c->cols) : NO_MAT;
    uint64_t seed = c->which;
    TRY(pool_status(scratch, error));
    for (int k = 0; k < (c->kind == FUNCTION ? terms->count : 1); k++) {
        *sum +=
            signature(user_matrix_values(c->kind == FUNCTION ? terms->terms[k] : &c->data), &seed);
    }
    for (int k = 0; k < SAMPLES && coefficient_varies(c); k++) {
        const double t = start + (end - start) * (k + GOLDEN_SHARE) / SAMPLES;
        const instant when = instant_of(is_discrete ? floor(t) : t);
        int index[MAX_PLACES];
        double weight[MAX_PLACES] = {0};
        if (is_opaque) {
            TRY(coefficient_at(wide_of(value), c, AS_IS, when, NULL, error));
        } else if (!coefficient_weights(index, weight, c, when)) {
            TRY(coefficient_scale(weight, c, when, error));
        }
        *sum += signature(is_opaque ? value : mat_view(weight, MAX_PLACES, 1, MAX_PLACES), &seed);
    }
    return LYRIC_OK;
}

lyric_status lyric_problem_fingerprint(const lyric_problem *problem, double *fingerprint,
                                       double start, double end, lyric_error *error) {
    if (!problem || !fingerprint) {
        return BAD_INPUT(error,
                         "lyric_problem_fingerprint needs a problem and a place for its result");
    }
    equation_terms parts;
    TRY(problem_terms(&parts, problem, error));
    *fingerprint =
        signature(problem->hold.v ? problem->hold : problem->measurements, &(uint64_t){0});
    uint64_t seed = 0;
    for (size_t k = 0; k < (size_t)problem->data.rows * (size_t)problem->data.cols; k++) {
        const double weight = random_uniform(&seed);
        *fingerprint += isnan(problem->data.v[k]) ? weight : 0; /* only the gaps decide X */
    }
    for (int k = 0; k < MATRIX_COUNT; k++) {
        pool scratch = {0};
        const coefficient *c = problem_matrix(problem, k);
        const lyric_status status =
            c ? add_coefficient(fingerprint, c, start, end, problem->traits->is_discrete, &scratch,
                                error)
              : LYRIC_OK;
        pool_free(&scratch);
        TRY(status);
    }
    return LYRIC_OK;
}
