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
    staged file;
    int order;
    double time;
} job;

static lyric_status read_square(mat *a, job *j, const char *spec, const char *name,
                                lyric_error *error) {
    char *path = pool_string(&j->memory, spec, strlen(spec));
    TRY(pool_status(&j->memory, error));
    const read_request request = {
        .name = split_file_and_name(path), .memory = &j->memory, .error = error};
    file_array found;
    TRY(read_array(&found, path, &request));
    const user_matrix *m = &found.matrix;
    if (found.doubt) {
        fprintf(stderr, "warning: %s: %s\n", spec, found.doubt);
    }
    if (same_file(path, j->file.path)) {
        return BAD_INPUT(error, "the output %s is an input; choose another name", path);
    }
    if (m->rows != m->cols || found.pages) {
        return BAD_INPUT(error, "%s: %s is %dx%d, but must be square", spec, name, m->rows,
                         m->cols);
    }
    const double needed = 8.0 * m->rows * m->rows * (12 + j->order);
    if (needed > memory_limit()) {
        return BAD_INPUT(error, "%s: n = %d needs %.3g GB of memory", spec, m->rows, needed / 1e9);
    }
    *a = m->dense.v ? m->dense : mat_new(&j->memory, m->rows, m->cols);
    TRY(pool_status(&j->memory, error));
    user_matrix_to_dense(*a, 1, m, AS_IS);
    return LYRIC_OK;
}

static bool holds_only_phi(const staged *file) {
    const hid_t old = h5_open(file->path);
    const bool ours = H5Aexists(old, "order") > 0 && H5Lexists(old, "phi", H5P_DEFAULT) > 0;
    h5_release(old);
    return ours || lseek(file->existing, 0, SEEK_END) == 0;
}

static lyric_status write_result(job *j, mat y, lyric_error *error) {
    const size_t size = (size_t)y.rows * (size_t)y.cols * sizeof(double);
    const hsize_t shape[2] = {(hsize_t)y.rows, (hsize_t)y.cols};
    TRY(staged_reserve(&j->file, (int64_t)size, error));
    const hid_t file = h5_create(j->file.part);
    const bool laid_out = h5_write_integer(file, "format_version", FORMAT_VERSION) &&
                          h5_write_text(file, "lyric_version", lyric_version()) &&
                          h5_write_integer(file, "order", j->order) &&
                          h5_reserve(file, "phi", 2, shape);
    const int64_t offset = h5_offset(file, "phi");
    if (H5Fclose(file) < 0 || !laid_out || offset < 0) {
        return staged_failure(&j->file, EIO, error);
    }
    TRY(staged_write(&j->file, offset, y.v, size, error));
    return staged_publish(&j->file, error);
}

static void report(const job *j, const arguments *args, mat y, double seconds) {
    const double products = round(lyric_phi_products(j->kernel));
    if (args->json) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_number(&out, "n", y.rows);
        json_number(&out, "order", j->order);
        json_number(&out, "seconds", seconds);
        json_number(&out, "products", products);
        json_number(&out, "threads", thread_count());
        json_text(&out, "output", j->file.path);
        json_close(&out, '}');
    } else if (!args->quiet) {
        printf("phi_%d for n = %d: norm %.12g, %.0f products, %.3g s; wrote %s\n", j->order, y.rows,
               mat_norm(y), products, seconds, j->file.path);
    }
}

static lyric_status execute(job *j, const arguments *args, lyric_error *error) {
    static const char *const kernels[] = {"auto", "taylor"};
    int kernel = 0;
    if (!args->order || !args->output) {
        return BAD_INPUT(error, "lyric phi needs --order L and -o FILE");
    }
    TRY(option_count(&j->order, args->order, "order", 0, 20, error));
    TRY(option_number(&j->time, args->time, "time", error));
    TRY(choose_word(&kernel, args->kernel ? args->kernel : "auto", "kernel", kernels,
                    LENGTH(kernels), error));
    snprintf(j->file.path, sizeof j->file.path, "%s", args->output);
    mat a = NO_MAT, q = NO_MAT;
    TRY(read_square(&a, j, args->files[0], "A", error));
    TRY(read_square(&q, j, args->files[1], "Q", error));
    if (q.rows != a.rows) {
        return BAD_INPUT(error, "%s: Q is %dx%d, but A is %dx%d", args->files[1], q.rows, q.cols,
                         a.rows, a.cols);
    }
    const user_matrix given = user_matrix_of_dense(q);
    TRY(user_matrix_check_symmetric(&given, "Q", error));
    on_interrupt(&j->file, NULL);
    threads_hold(&(thread_hold){0}, a.rows);
    TRY(staged_claim(&j->file, args->output, error));
    if (j->file.existing >= 0 && !args->force && !holds_only_phi(&j->file)) {
        return OUTPUT_FAILED(error, "%s exists, and is not from lyric phi; --force replaces it",
                             args->output);
    }
    const double began = wall_seconds();
    TRY(lyric_phi_create(&j->kernel, a.rows, a.v, a.ld, j->order, kernel, error));
    TRY(lyric_phi_apply(j->kernel, q.v, q.ld, j->time, j->order, q.v, q.ld, error));
    const double seconds = wall_seconds() - began;
    TRY(write_result(j, q, error));
    report(j, args, q, seconds);
    return LYRIC_OK;
}

lyric_status phi_command(const arguments *args, lyric_error *error) {
    job j = {.file = UNCLAIMED, .time = 1};
    const lyric_status status = execute(&j, args, error);
    on_interrupt(NULL, NULL);
    staged_close(&j.file);
    lyric_phi_free(j.kernel);
    pool_free(&j.memory);
    return status;
}
