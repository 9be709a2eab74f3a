/* MAT-files of versions 4, 5 and 7, through matio. */
#include "io/formats/formats.h"

#include <matio.h>
#include <stdio.h>
#include <string.h>

#if MATIO_MAJOR_VERSION * 10000 + MATIO_MINOR_VERSION * 100 + MATIO_RELEASE_LEVEL >= 10527
typedef const char *matio_message;
#else
typedef char *matio_message;
#endif

/* matio prints its complaints unless it is given somewhere else to put them. */
static void stay_silent(int level,
                        matio_message message) { // NOLINT(readability-non-const-parameter)
    (void)level, (void)message;
}

static double value_at(const void *data, enum matio_types type, size_t k) {
    switch (type) {
    case MAT_T_DOUBLE:
        return ((const double *)data)[k];
    case MAT_T_SINGLE:
        return ((const float *)data)[k];
    case MAT_T_INT8:
        return ((const int8_t *)data)[k];
    case MAT_T_UINT8:
        return ((const uint8_t *)data)[k];
    case MAT_T_INT16:
        return ((const int16_t *)data)[k];
    case MAT_T_UINT16:
        return ((const uint16_t *)data)[k];
    case MAT_T_INT32:
        return ((const int32_t *)data)[k];
    case MAT_T_UINT32:
        return ((const uint32_t *)data)[k];
    case MAT_T_INT64:
        return (double)((const int64_t *)data)[k];
    case MAT_T_UINT64:
        return (double)((const uint64_t *)data)[k];
    default:
        return NAN;
    }
}

static bool is_numeric(const matvar_t *v) {
    return v->class_type >= MAT_C_SPARSE && v->class_type <= MAT_C_UINT64 && v->rank >= 2;
}

static bool is_object(const matvar_t *v) {
    return v->class_type == MAT_C_OBJECT || v->class_type == MAT_C_OPAQUE;
}

static bool pattern_is_valid(const mat_sparse_t *s, size_t rows, size_t cols) {
    if (s->njc != cols + 1 || !s->jc || s->jc[0] != 0) {
        return false;
    }
    for (size_t j = 0; j < cols; j++) {
        if (s->jc[j + 1] < s->jc[j] || s->jc[j + 1] > s->nir || s->jc[j + 1] > s->ndata) {
            return false;
        }
    }
    for (size_t k = 0; k < s->jc[cols]; k++) {
        if (!s->ir || !s->data || s->ir[k] >= rows) {
            return false;
        }
    }
    return true;
}

static lyric_status copy_sparse(file_array *result, const matvar_t *v,
                                const read_request *request) {
    const mat_sparse_t *s = v->data;
    if (!pattern_is_valid(s, v->dims[0], v->dims[1])) {
        return BAD_INPUT(request->error, "the sparse matrix is damaged: an index is out of range");
    }
    triplets list = {.rows = (int)v->dims[0], .cols = (int)v->dims[1]};
    for (int j = 0; j < list.cols; j++) {
        for (size_t k = s->jc[j]; k < s->jc[j + 1]; k++) {
            triplets_add(&list, (int)s->ir[k], j,
                         v->isLogical ? 1 : value_at(s->data, v->data_type, k));
        }
    }
    result->matrix = user_matrix_of_sparse(triplets_compress(request->memory, &list));
    return pool_status(request->memory, request->error);
}

static lyric_status read_variable(file_array *result, mat_t *file, matvar_t *v, size_t file_size,
                                  const read_request *request) {
    if (is_object(v)) {
        return BAD_INPUT(request->error, OBJECT_ADVICE);
    }
    if (v->class_type == MAT_C_EMPTY) {
        return file_array_new(result, 0, 0, 1, 0, request);
    }
    if (!is_numeric(v) || v->rank > 3) {
        return BAD_INPUT(request->error, "%s is not a numeric array of two or three dimensions%s",
                         v->name,
                         v->class_type == MAT_C_STRUCT ? "; name a field as STRUCT.FIELD" : "");
    }
    if (v->isComplex) {
        return REFUSE_COMPLEX(request->error);
    }
    const double rows = (double)v->dims[0], cols = (double)v->dims[1];
    const double capacity = 1100.0 * (double)file_size; /* zlib's best ratio, a byte an entry */
    if (v->class_type == MAT_C_SPARSE && rows > 0) {
        TRY(check_sparse_claim(rows, cols, fmin(capacity, cols), capacity, request->error));
    } else {
        TRY(file_array_new(result, rows, cols, v->rank == 3 ? (double)v->dims[2] : 1, capacity,
                           request));
    }
    if (Mat_VarReadDataAll(file, v) != 0 || !v->data) {
        return REFUSE_DAMAGED_MAT(request->error);
    }
    if (v->isComplex) { /* of a sparse matrix in version 4, this shows only now */
        return REFUSE_COMPLEX(request->error);
    }
    if (v->class_type == MAT_C_SPARSE) {
        return copy_sparse(result, v, request);
    }
    const mat a = result->matrix.dense;
    for (size_t k = 0; k < (size_t)a.rows * (size_t)a.cols; k++) {
        a.v[k] = value_at(v->data, v->data_type, k);
    }
    return LYRIC_OK;
}

/* Notes a variable, and the fields of a struct. Returns the one of them to read, if any. */
static matvar_t *note(catalogue *seen, matvar_t *v, const char *name, const read_request *request) {
    matvar_t *chosen =
        catalogue_note(seen, name, is_numeric(v) && !strchr(name, '.'), request) ? v : NULL;
    const bool is_struct =
        v->class_type == MAT_C_STRUCT && v->rank == 2 && v->dims[0] == 1 && v->dims[1] == 1;
    for (unsigned k = 0; is_struct && v->data && k < Mat_VarGetNumberOfFields(v); k++) {
        char path[256];
        matvar_t *field = Mat_VarGetStructFieldByIndex(v, k, 0);
        if (field && field->name &&
            snprintf(path, sizeof path, "%s.%s", name, field->name) < (int)sizeof path) {
            seen->has_object = seen->has_object || is_object(field);
            matvar_t *inner = note(seen, field, path, request);
            chosen = chosen ? chosen : inner;
        }
    }
    return chosen;
}

lyric_status read_matlab(file_array *result, const char *path, bytes content,
                         const read_request *request) {
    int unlisted = 0;
    TRY(looks_like_matlab_4(content)
            ? check_matlab_4(content, request->error)
            : check_matlab_5(&unlisted, content, request->survey ? "" : request->name,
                             request->error));
    Mat_LogInitFunc("lyric", stay_silent);
    mat_t *file = Mat_Open(path, MAT_ACC_RDONLY);
    if (!file) {
        return REFUSE_DAMAGED_MAT(request->error);
    }
    catalogue seen = {0};
    matvar_t *chosen = NULL, *holder = NULL;
    for (matvar_t *v = Mat_VarReadNextInfo(file); v; v = Mat_VarReadNextInfo(file), unlisted--) {
        matvar_t *found = v->name && v->name[0] ? note(&seen, v, v->name, request) : NULL;
        seen.has_object = seen.has_object || is_object(v);
        if (found && !chosen) {
            chosen = found;
            holder = v;
        } else {
            Mat_VarFree(v);
        }
    }
    /* matio stops at a variable that it cannot make out, and the rest would seem absent. */
    lyric_status status = unlisted > 0 && !chosen ? REFUSE_DAMAGED_MAT(request->error)
                                                  : catalogue_verdict(&seen, request);
    if (status == LYRIC_OK && chosen) {
        status = read_variable(result, file, chosen, content.size, request);
    }
    Mat_VarFree(holder);
    Mat_Close(file);
    return status;
}
