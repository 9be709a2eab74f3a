#include "problems/survey/signature.h"

#include <string.h>

/* The first sizes of the entries are from so many times. The signature is taken again if a weight
 * proves to be off by more than the factor. */
enum { FIRST_SAMPLES = 3 };
#define WRONG_WEIGHT 1e3
/* A feature counts from this share of the tolerance. */
#define SHARE_OF_TOLERANCE 1e-3
/* An entry counts as at least so many times its noise, which then cannot drown the others. One that
 * is less than the second multiple is nothing but noise. */
#define LEAST_SIZE_OVER_NOISE 1e5
#define ONLY_NOISE 100.0

/* A function has its own entries, and a sum the weights of its terms. Else there is one. */
static int entry_count(const coefficient *c) {
    const combination *sum = &c->combination;
    if (c->kind != FUNCTION || c->combination.is_sampled) {
        return 1;
    }
    return sum->places == 0 ? c->rows * c->cols : sum->places == sum->count ? sum->count : 1;
}

signer signer_new(pool *memory, const lyric_problem *problem, matrix_set surveyed) {
    int count = 0;
    for (int k = 0; k < MATRIX_COUNT; k++) {
        const coefficient *c = &problem->matrices[k];
        count = needs_signature(c, surveyed) ? max_int(count, entry_count(c)) : count;
    }
    return (signer){.entries = mat_new(memory, count, 1),
                    .weights = mat_new(memory, count, 1),
                    .sizes = mat_new(memory, count, 1),
                    .noise = mat_new(memory, count, 1),
                    .probes = mat_new(memory, count, 4)};
}

static lyric_status read_combination(signer *self, instant when, lyric_error *error) {
    const combination *sum = &self->c->combination;
    int index[MAX_PLACES];
    double weight[MAX_PLACES];
    if (!coefficient_weights(index, weight, self->c, when)) {
        return coefficient_refuse(self->c, when, error);
    }
    mat_zero(self->entries);
    for (int p = 0; p < sum->places; p++) {
        if (self->term[p] != index[p] + 1) {
            self->term[p] = index[p] + 1;
            self->term_norm[p] = mat_norm(user_matrix_values(sum->terms[index[p]]));
        }
        self->entries.v[self->entries.rows > 1 ? index[p] : 0] += weight[p] * self->term_norm[p];
    }
    return LYRIC_OK;
}

lyric_status signer_read(signer *self, instant when, lyric_error *error) {
    const coefficient *c = self->c;
    if (c->kind != FUNCTION || c->combination.is_sampled) {
        return coefficient_scale(self->entries.v, c, when, error);
    }
    return c->combination.places > 0
               ? read_combination(self, when, error)
               : coefficient_at(wide_of(mat_reshape(self->entries, c->rows, c->cols)), c, AS_IS,
                                when, self->axis->work, error);
}

VECTORISED static double weigh_entries(const signer *self) {
    const double *entry = self->entries.v, *weight = self->weights.v;
    double *size = self->sizes.v, sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < self->entries.rows; k++) {
        size[k] = larger(size[k], fabs(entry[k]));
        sum += weight[k] * entry[k];
    }
    return sum;
}

lyric_status signature_at(double *value, signer *self, instant when, lyric_error *error) {
    TRY(signer_read(self, when, error));
    *value = weigh_entries(self);
    return LYRIC_OK;
}

static double weight_of(const signer *self, int entry) {
    const double size = self->sizes.v[entry], noise = self->noise.v[entry];
    return size > ONLY_NOISE * noise + TINY ? 1 / (size + LEAST_SIZE_OVER_NOISE * noise) : 0;
}

/* False if the weights are near enough to what the sizes and the noise ask for. A random factor
 * keeps equal entries from cancelling. */
static bool renew_weights(const signer *self) {
    bool are_wrong = false;
    for (int k = 0; k < self->entries.rows; k++) {
        const double weight = weight_of(self, k), old = self->weights.v[k];
        are_wrong = are_wrong || weight > WRONG_WEIGHT * old || old > WRONG_WEIGHT * weight;
    }
    uint64_t seed = 1;
    for (int k = 0; k < self->entries.rows && are_wrong; k++) {
        self->weights.v[k] = (1 + random_uniform(&seed) / 2) * weight_of(self, k);
    }
    return are_wrong;
}

static lyric_status take_grid(signature *made, signer *self, lyric_error *error) {
    for (int i = 0; i <= CELLS; i++) {
        TRY(signature_at(&made->values.v[i], self, instant_on_grid(self->axis, i), error));
    }
    return LYRIC_OK;
}

static void set_least(signature *made, const signer *self, double tolerance) {
    const double rounding = DBL_EPSILON * (self->entries.rows + mat_max_abs(made->values));
    made->least = SHARE_OF_TOLERANCE * tolerance + ABOVE_THE_NOISE * (made->noise + rounding);
}

lyric_status signature_take(signature *made, signer *self, const timeline *axis,
                            const coefficient *c, double tolerance, lyric_error *error) {
    mat *const columns[] = {&self->entries, &self->weights, &self->sizes, &self->noise,
                            &self->probes};
    for (int k = 0; k < LENGTH(columns); k++) {
        *columns[k] = mat_reshape(*columns[k], entry_count(c), columns[k]->cols);
        mat_zero(*columns[k]);
    }
    self->axis = axis;
    self->c = c;
    memset(self->term, 0, sizeof self->term);
    for (int k = 0; k < FIRST_SAMPLES; k++) {
        const int place = (int)(CELLS * (k + GOLDEN_SHARE) / FIRST_SAMPLES);
        const lyric_status status =
            signature_at(made->values.v, self, instant_on_grid(axis, place), error);
        TRY(status == LYRIC_BAD_INPUT ? LYRIC_OK : status); /* the grid finds the first bad value */
    }
    renew_weights(self);
    TRY(take_grid(made, self, error));
    TRY(renew_weights(self) ? take_grid(made, self, error) : LYRIC_OK);
    bool is_faint = false;
    made->noise = 0;
    set_least(made, self, tolerance);
    TRY(find_noise(&is_faint, self, made, error));
    TRY(renew_weights(self) ? take_grid(made, self, error) : LYRIC_OK);
    made->noise = noise_level(self, made, is_faint);
    set_least(made, self, tolerance);
    return LYRIC_OK;
}
