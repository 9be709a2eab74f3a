/* lyric phi */
#include "bindings/threads.h"
#include "cli/cli.h"
#include "io/config/config.h"
#include "io/result/result.h"

#include <lyric/lyric.h>

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    pool memory;
    lyric_phi *kernel;
    lyric_factors *factors;
    staged file;
    int order;
    double time, seconds;
} job;

/* A matrix of the result. `values` holds it by rows, as HDF5 does. */
typedef struct {
    const char *name;
    int rows, cols;
    const double *values;
} dataset;

static lyric_status read_argument(user_matrix *m, job *j, const char *spec, lyric_error *error) {
    char *path = pool_string(&j->memory, spec, strlen(spec));
    TRY(pool_status(&j->memory, error));
    const read_request request = {
        .name = split_file_and_name(path), .memory = &j->memory, .error = error};
    file_array found;
    TRY(read_array(&found, path, &request));
    *m = found.matrix;
    if (found.is_vector) {
        *m = user_matrix_of_dense(mat_flattened(m->dense));
    }
    if (found.warning) {
        fprintf(stderr, "warning: %s: %s\n", spec, found.warning);
    }
    if (same_file(path, j->file.path)) {
        return BAD_INPUT(error, "the output %s is an input; choose another name", path);
    }
    return found.pages ? BAD_INPUT(error, "%s is a 3-D array, but must be a matrix", spec)
                       : LYRIC_OK;
}

static lyric_status check_shapes(const user_matrix *a, const user_matrix *q, const arguments *args,
                                 lyric_error *error) {
    if (a->rows != a->cols) {
        return BAD_INPUT(error, "%s: A is %dx%d, but must be square", args->files[0], a->rows,
                         a->cols);
    }
    if (q->rows != q->cols && !args->factor) {
        return BAD_INPUT(error,
                         "%s: Q is %dx%d, but must be square; for the L of Q = L L', add --factor",
                         args->files[1], q->rows, q->cols);
    }
    return q->rows == a->rows
               ? LYRIC_OK
               : BAD_INPUT(error, "%s: %s is %dx%d, but A is %dx%d", args->files[1],
                           args->factor ? "L" : "Q", q->rows, q->cols, a->rows, a->cols);
}

/* The work takes so many arrays of its size. */
static lyric_status as_dense(mat *y, job *j, const user_matrix *m, int arrays, lyric_error *error) {
    const double needed = 8.0 * m->rows * m->cols * arrays;
    if (needed > memory_limit()) {
        return BAD_INPUT(error,
                         "n = %d needs %.3g GB of memory; --factor takes a thin L with Q = L L'",
                         m->rows, needed / 1e9);
    }
    *y = m->dense.v ? m->dense : mat_new(&j->memory, m->rows, m->cols);
    TRY(pool_status(&j->memory, error));
    user_matrix_to_dense(*y, 1, m, AS_IS);
    return LYRIC_OK;
}

static bool holds_only_phi(const staged *file) {
    const hid_t old = h5_open(file->path);
    const bool ours = H5Aexists(old, "order") > 0 && (H5Lexists(old, "phi", H5P_DEFAULT) > 0 ||
                                                      H5Lexists(old, "Y", H5P_DEFAULT) > 0);
    h5_release(old);
    return ours || lseek(file->existing, 0, SEEK_END) == 0;
}

static lyric_status claim_output(job *j, const arguments *args, lyric_error *error) {
    on_interrupt(&j->file, NULL);
    TRY(staged_claim(&j->file, args->output, error));
    if (j->file.existing >= 0 && !args->force && !holds_only_phi(&j->file)) {
        return OUTPUT_FAILED(error, "%s exists, and is not from lyric phi; --force replaces it",
                             args->output);
    }
    return LYRIC_OK;
}

static size_t bytes_in(dataset set) {
    return (size_t)set.rows * (size_t)set.cols * sizeof(double);
}

/* The second may have no name. */
static lyric_status write_result(job *j, const dataset sets[2], lyric_error *error) {
    int64_t offsets[2] = {0};
    TRY(staged_reserve(&j->file, (int64_t)(bytes_in(sets[0]) + bytes_in(sets[1])), error));
    const hid_t file = h5_create(j->file.part);
    bool laid_out = h5_write_integer(file, "format_version", FORMAT_VERSION) &&
                    h5_write_text(file, "lyric_version", lyric_version()) &&
                    h5_write_integer(file, "order", j->order);
    for (int k = 0; k < 2 && sets[k].name && laid_out; k++) {
        const hsize_t shape[2] = {(hsize_t)sets[k].rows, (hsize_t)sets[k].cols};
        offsets[k] = h5_reserve(file, sets[k].name, 2, shape) ? h5_offset(file, sets[k].name) : -1;
        laid_out = offsets[k] >= 0;
    }
    if (H5Fclose(file) < 0 || !laid_out) {
        return staged_failure(&j->file, EIO, error);
    }
    for (int k = 0; k < 2 && sets[k].name; k++) {
        TRY(staged_write(&j->file, offsets[k], sets[k].values, bytes_in(sets[k]), error));
    }
    return staged_publish(&j->file, error);
}

/* y is the result, or the Y of its factors. */
static void report(const job *j, const arguments *args, mat y) {
    const lyric_factors *thin = j->factors;
    const double products = round(thin ? thin->products : lyric_phi_products(j->kernel));
    const int n = thin ? thin->n : y.rows;
    if (thin && thin->warning) {
        fprintf(stderr, "warning: %s\n", thin->warning);
    }
    if (args->json) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_number(&out, "n", n);
        json_number(&out, "order", j->order);
        json_number(&out, "seconds", j->seconds);
        json_number(&out, "products", products);
        json_number(&out, "dimension", thin ? (double)thin->rank : NAN);
        json_number(&out, "error_estimate", thin ? thin->error : NAN);
        json_number(&out, "threads", thread_count());
        json_text(&out, "output", j->file.path);
        json_close(&out, '}');
    } else if (!args->quiet) {
        printf("phi_%d for n = %d: norm %.12g, ", j->order, n, mat_norm(y));
        if (thin) {
            printf("dimension %d, estimated error %.1e", thin->rank, thin->error);
        } else {
            printf("%.0f products", products);
        }
        printf(", %.3g s; wrote %s\n", j->seconds, j->file.path);
    }
}

static lyric_status in_full(mat *y, job *j, const user_matrix *given, const arguments *args,
                            lyric_error *error) {
    static const char *const kernels[] = {"auto", "taylor"};
    enum { OTHER_ARRAYS = 12 };
    int kernel = 0;
    mat a = NO_MAT;
    TRY(choose_word(&kernel, args->kernel ? args->kernel : "auto", "kernel", kernels,
                    LENGTH(kernels), error));
    TRY(as_dense(&a, j, &given[0], OTHER_ARRAYS + j->order, error));
    TRY(as_dense(y, j, &given[1], 1, error));
    const user_matrix q = user_matrix_of_dense(*y);
    TRY(user_matrix_check_symmetric(&q, "Q", error));
    TRY(claim_output(j, args, error));
    const double began = wall_seconds();
    TRY(lyric_phi_create(&j->kernel, a.rows, a.v, a.ld, j->order, kernel, error));
    TRY(lyric_phi_apply(j->kernel, y->v, y->ld, j->time, j->order, y->v, y->ld, error));
    j->seconds = wall_seconds() - began;
    return write_result(j, (dataset[2]){{"phi", y->rows, y->cols, y->v}}, error);
}

static lyric_status in_factors(mat *y, job *j, const user_matrix *given, const arguments *args,
                               lyric_error *error) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    mat l = NO_MAT;
    TRY(option_number(&options.rtol, args->rtol, "rtol", error));
    const sparse a = user_matrix_to_sparse(&j->memory, &given[0], AS_IS);
    TRY(as_dense(&l, j, &given[1], 1, error));
    TRY(claim_output(j, args, error));
    const double began = wall_seconds();
    TRY(lyric_phi_factors(&j->factors, a.rows, a.start, a.row, a.value, l.cols, l.v, l.ld, j->time,
                          j->order, &options, error));
    j->seconds = wall_seconds() - began;
    const int n = a.rows, r = j->factors->rank;
    const mat by_rows = mat_new(&j->memory, r, n);
    TRY(pool_status(&j->memory, error));
    mat_transpose(by_rows, mat_view(j->factors->v, n, r, n));
    *y = mat_view(j->factors->y, r, r, r);
    return write_result(j, (dataset[2]){{"V", n, r, by_rows.v}, {"Y", r, r, y->v}}, error);
}

static lyric_status execute(job *j, const arguments *args, lyric_error *error) {
    if (!args->order || !args->output) {
        return BAD_INPUT(error, "lyric phi needs --order L and -o FILE");
    }
    if (args->factor ? args->kernel : args->rtol) {
        return BAD_INPUT(error, "--rtol goes with --factor, and --kernel does not");
    }
    TRY(option_count(&j->order, args->order, "order", 0, 20, error));
    TRY(option_number(&j->time, args->time, "time", error));
    snprintf(j->file.path, sizeof j->file.path, "%s", args->output);
    user_matrix given[2];
    TRY(read_argument(&given[0], j, args->files[0], error));
    TRY(read_argument(&given[1], j, args->files[1], error));
    TRY(check_shapes(&given[0], &given[1], args, error));
    threads_hold(&(thread_hold){0}, given[0].rows);
    mat y = NO_MAT;
    TRY((args->factor ? in_factors : in_full)(&y, j, given, args, error));
    report(j, args, y);
    return LYRIC_OK;
}

lyric_status phi_command(const arguments *args, lyric_error *error) {
    job j = {.file = UNCLAIMED, .time = 1};
    const lyric_status status = execute(&j, args, error);
    on_interrupt(NULL, NULL);
    staged_close(&j.file);
    lyric_phi_free(j.kernel);
    lyric_factors_free(j.factors);
    pool_free(&j.memory);
    return status;
}
