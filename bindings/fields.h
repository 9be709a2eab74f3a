/* A record as a list of named arrays, for the bindings to Python and Octave. */
#ifndef BINDINGS_FIELDS_H
#define BINDINGS_FIELDS_H

#include <lyric/lyric.h>

#include <math.h>
#include <stdbool.h>
#include <string.h>

/* A record has a number, a vector or a matrix; or it shares a matrix with all the others. */
typedef enum { FIELD_NUMBER, FIELD_VECTOR, FIELD_MATRIX, FIELD_SHARED } field_kind;

typedef struct record_field {
    const char *name;
    const double *values; /* NULL if there is none */
    int rows, cols;
    field_kind kind;
    enum { ALWAYS, WITH_X, WITH_K } saved;
} record_field;

enum { RECORD_FIELDS = 21 };

static inline void list_fields(record_field *fields, const lyric_record *r) {
    const int n = r->n, p = r->k_cols;
    const record_field all[RECORD_FIELDS] = {
        {"t", &r->t, 1, 1, FIELD_NUMBER, ALWAYS},
        {"trace", &r->trace, 1, 1, FIELD_NUMBER, ALWAYS},
        {"norm", &r->norm, 1, 1, FIELD_NUMBER, ALWAYS},
        {"error", isnan(r->error) ? NULL : &r->error, 1, 1, FIELD_NUMBER, ALWAYS},
        {"X", r->x, n, n, FIELD_MATRIX, WITH_X},
        {"V", r->v, n, r->rank, FIELD_SHARED, WITH_X},
        {"Y", r->y, r->rank, r->rank, FIELD_MATRIX, WITH_X},
        {"K", r->k, r->k_rows, r->k_cols, FIELD_MATRIX, WITH_K},
        {"feedforward", r->feedforward, r->k_rows, 1, FIELD_VECTOR, WITH_K},
        {"Phi", r->phi, n, n, FIELD_MATRIX, ALWAYS},
        {"L", r->l, n, n, FIELD_MATRIX, ALWAYS},
        {"X_prior", r->x_prior, n, n, FIELD_MATRIX, ALWAYS},
        {"state", r->state, n, 1, FIELD_VECTOR, ALWAYS},
        {"control", r->control, r->k_rows, 1, FIELD_VECTOR, ALWAYS},
        {"innovation", r->innovation, p, 1, FIELD_VECTOR, ALWAYS},
        {"innovation_covariance", r->innovation_covariance, p, p, FIELD_MATRIX, ALWAYS},
        {"state_smoothed", r->state_smoothed, n, 1, FIELD_VECTOR, ALWAYS},
        {"X_smoothed", r->x_smoothed, n, n, FIELD_MATRIX, ALWAYS},
        {"data", r->data, p, r->data_count, FIELD_SHARED, ALWAYS},
        {"data_t", r->data_t, r->data_count, 1, FIELD_SHARED, ALWAYS},
        {"data_C", r->data_c, p, n, FIELD_SHARED, ALWAYS}};
    memcpy(fields, all, sizeof all);
}

static inline size_t field_length(const record_field *f) {
    return (size_t)f->rows * (size_t)f->cols;
}

static inline bool field_is_wanted(const record_field *f, bool save_x, bool save_k) {
    return f->saved == ALWAYS || (f->saved == WITH_X ? save_x : save_k);
}

/* Copies each field that has storage to its place for the record `index`. */
static inline void store_fields(double *const *storage, const record_field *fields, int index,
                                bool is_first) {
    for (int k = 0; k < RECORD_FIELDS; k++) {
        const record_field *f = &fields[k];
        if (storage[k] && f->values && (is_first || f->kind != FIELD_SHARED)) {
            memcpy(storage[k] + (f->kind == FIELD_SHARED ? 0 : (size_t)index * field_length(f)),
                   f->values, field_length(f) * sizeof(double));
        }
    }
}

#endif
