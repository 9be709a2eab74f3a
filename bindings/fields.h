/* A record as a list of named arrays, for the bindings to Python and Octave. */
#ifndef BINDINGS_FIELDS_H
#define BINDINGS_FIELDS_H

#include <lyric/lyric.h>

#include <math.h>
#include <stdbool.h>
#include <string.h>

typedef struct record_field {
    const char *name;
    const double *values; /* NULL if there is none */
    int rows, cols;
    bool is_shared; /* by all records */
} record_field;

enum { RECORD_FIELDS = 12 };

static inline void list_fields(record_field *fields, const lyric_record *r) {
    const record_field all[RECORD_FIELDS] = {
        {"t", &r->t, 1, 1, false},
        {"trace", &r->trace, 1, 1, false},
        {"norm", &r->norm, 1, 1, false},
        {"error", isnan(r->error) ? NULL : &r->error, 1, 1, false},
        {"X", r->x, r->n, r->n, false},
        {"V", r->v, r->n, r->rank, true},
        {"Y", r->y, r->rank, r->rank, false},
        {"K", r->k, r->k_rows, r->k_cols, false},
        {"feedforward", r->feedforward, r->k_rows, 1, false},
        {"Phi", r->phi, r->n, r->n, false},
        {"L", r->l, r->n, r->n, false},
        {"X_prior", r->x_prior, r->n, r->n, false}};
    memcpy(fields, all, sizeof all);
}

static inline size_t field_length(const record_field *f) {
    return (size_t)f->rows * (size_t)f->cols;
}

/* V and Y stand for X, and the feedforward goes with K. */
static inline bool field_is_wanted(const record_field *f, bool save_x, bool save_k) {
    return strchr("XVY", *f->name) && !f->name[1] ? save_x : !strchr("Kf", *f->name) || save_k;
}

/* Copies each field that has storage to its place for the record `index`. */
static inline void store_fields(double *const *storage, const record_field *fields, int index,
                                bool is_first) {
    for (int k = 0; k < RECORD_FIELDS; k++) {
        const record_field *f = &fields[k];
        if (storage[k] && f->values && (is_first || !f->is_shared)) {
            memcpy(storage[k] + (f->is_shared ? 0 : (size_t)index * field_length(f)), f->values,
                   field_length(f) * sizeof(double));
        }
    }
}

#endif
