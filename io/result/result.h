/* The result file, format version 1.
 *
 * HDF5 lays out every dataset before the first record, and the metadata never change again. Records
 * then go straight to their bytes, each with its entry of /t last. So the file is valid at every
 * instant, to a reader during the run and after a kill alike. A power cut may leave the writes on
 * the disk in any order, so each record has a checksum, by which a resumed run finds the whole
 * ones. */
#ifndef IO_RESULT_RESULT_H
#define IO_RESULT_RESULT_H

#include "io/h5.h"
#include "io/staged.h"
#include "lib/dense/mat.h"

#include <lyric/solver.h>

enum { FORMAT_VERSION = 1 };
/* Raise this when the numbers of a solver's state change their meaning. */
enum { CHECKPOINT_LAYOUT = 1 };

/* The matrices and the vectors of a record beside X. */
typedef enum {
    SERIES_K,
    SERIES_FEEDFORWARD,
    SERIES_PHI,
    SERIES_L,
    SERIES_PRIOR,
    SERIES_X_SMOOTHED,
    SERIES_INNOVATION_COVARIANCE,
    SERIES_STATE,
    SERIES_CONTROL,
    SERIES_INNOVATION,
    SERIES_STATE_SMOOTHED,
    SERIES_COUNT
} series;
extern const char *const series_names[SERIES_COUNT];

static inline bool series_is_vector(series which) {
    return which == SERIES_FEEDFORWARD || which >= SERIES_STATE;
}

typedef struct series_shape {
    int rows, cols; /* no rows if the file lacks it */
} series_shape;

typedef struct result_header {
    int count;   /* of records */
    int n, rank; /* the rank is 0 in dense storage */
    series_shape series[SERIES_COUNT];
    bool has_x;      /* /X, or /V and /Y */
    bool omits_gain; /* for a new file: K and the feedforward are not to be saved */
    bool has_error;
    int data_count; /* for a new file: the rows of /data */
    bool has_data_c;
    bool at_instants;  /* for a new file: the gain acts only at readings, steps or ticks */
    size_t state_size; /* numbers in a checkpoint */
    const char *version, *equation, *method, *config;
    const char *states;  /* their names between commas; may be NULL or empty */
    const char *tableau; /* for a new file: the text of the one that runs, or NULL */
    const char *inputs;  /* the checksums of the files that the config names */
} result_header;

static inline bool acts_at_instants(const lyric_statistics *about) {
    return about->is_sampled || about->readings > 0;
}

/* The one number that belongs to the whole run; NULL if it has none. */
static inline const char *total_name(const result_header *h) {
    return h->series[SERIES_CONTROL].rows > 0      ? "cost"
           : h->series[SERIES_INNOVATION].rows > 0 ? "log_likelihood"
                                                   : NULL;
}

/* The arrays that let a solver go on from a record. */
typedef struct checkpoint {
    int count;
    mat *parts;
} checkpoint;

/* write.c */
typedef enum {
    SET_T,
    SET_TRACE,
    SET_NORM,
    SET_ERROR,
    SET_X,
    SET_V,
    SET_STATE,
    SET_CHECKSUM,
    SET_TOTAL,
    SET_DATA,
    SET_DATA_T,
    SET_DATA_C,
    SET_SERIES,
    SET_COUNT = SET_SERIES + SERIES_COUNT
} result_set;

typedef struct result_writer {
    staged file;
    result_header header;
    int64_t offset[SET_COUNT];
} result_writer;

size_t checkpoint_size(checkpoint state);
/* Lays out the claimed, unpublished file. The sizes in the header are taken from the first record.
 */
lyric_status result_create(result_writer *out, const lyric_record *first, checkpoint state,
                           lyric_error *error);
/* Finds the datasets of the old file, whose header this is. *has_checksums is false for a file of
 * release 1.0.0. */
lyric_status result_locate(result_writer *out, bool *has_checksums, lyric_error *error);
/* Whether that record of the old file has its checksum; or with `state`, the checkpoint of it. */
bool result_is_whole(const result_writer *out, int index, bool state);
/* Marks a record as not reached. */
lyric_status result_forget(const result_writer *out, int index, lyric_error *error);
lyric_status result_write(const result_writer *out, int index, const lyric_record *record,
                          checkpoint state, lyric_error *error);
/* After the last record: the cost or the log-likelihood, which is NaN until then. */
lyric_status result_write_total(const result_writer *out, const lyric_statistics *found,
                                lyric_error *error);

/* read.c */
typedef struct result_reader {
    pool memory;
    const char *path;
    hid_t file;
    result_header header;
    double *t, *trace, *norm; /* t is NaN where a record was not reached */
    double *error;            /* NULL if the file has no estimates */
    int reached;
    const char *total_name; /* NULL if there is no total */
    double total;
    mat x, v, series[SERIES_COUNT]; /* what result_load and result_load_basis have read; x is Y
                                       beside v */
} result_reader;

/* Close it whether or not this succeeds. */
lyric_status result_open(result_reader *in, const char *path, lyric_error *error);
lyric_status result_load_x(result_reader *in, int index, lyric_error *error);
lyric_status result_load_series(result_reader *in, series which, int index, lyric_error *error);
/* All that the header lists. */
lyric_status result_load(result_reader *in, int index, lyric_error *error);
lyric_status result_load_basis(result_reader *in, lyric_error *error);
/* The checkpoint that was written with that record, which must be the last one reached. */
lyric_status result_load_state(result_reader *in, checkpoint state, int index, lyric_error *error);
void result_close(result_reader *in);

#endif
