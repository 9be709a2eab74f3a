/* The public face of lyric::io, which stands on the public face of lyric::core alone. */
#include "io/formats/read.h"
#include "io/result/result.h"

#include <lyric/lyric.h>

lyric_status problem_set_matrix(lyric_problem *problem, lyric_matrix which, const user_matrix *m,
                                lyric_error *error) {
    if (m->dense.v) {
        return lyric_problem_set_dense(problem, which, m->rows, m->cols, m->dense.v, m->dense.ld,
                                       error);
    }
    return lyric_problem_set_sparse(problem, which, m->rows, m->cols, m->sparse.start,
                                    m->sparse.row, m->sparse.value, error);
}

static lyric_status read_matrix(file_array *found, const char *path, const char *name, pool *memory,
                                lyric_error *error) {
    if (!path) {
        return BAD_INPUT(error, "the path is NULL");
    }
    TRY(read_array(found, path, &(read_request){.name = name, .memory = memory, .error = error}));
    return found->pages ? BAD_INPUT(error, "%s holds a 3-D array, not a matrix", path) : LYRIC_OK;
}

typedef struct {
    lyric_array shown;
    pool memory;
} owned_array;

lyric_status lyric_array_read(lyric_array **result, const char *path, const char *name,
                              lyric_error *error) {
    if (!result) {
        return BAD_INPUT(error, "the place for the result is NULL");
    }
    *result = NULL;
    pool memory = {0};
    file_array found = {0};
    owned_array *self = POOL_NEW(&memory, owned_array, 1);
    lyric_status status = pool_status(&memory, error);
    status = status == LYRIC_OK ? read_matrix(&found, path, name, &memory, error) : status;
    if (status != LYRIC_OK) {
        pool_free(&memory);
        return status;
    }
    const user_matrix *m = &found.matrix;
    self->shown = (lyric_array){.rows = m->rows,
                                .cols = m->cols,
                                .values = m->dense.v ? m->dense.v : m->sparse.value,
                                .column_start = m->sparse.start,
                                .row = m->sparse.row,
                                .is_vector = found.is_vector,
                                .warning = found.warning};
    self->memory = memory;
    *result = &self->shown;
    return LYRIC_OK;
}

void lyric_array_free(lyric_array *self) {
    if (self) {
        pool_free(&((owned_array *)self)->memory);
    }
}

lyric_status lyric_problem_read(lyric_problem *problem, lyric_matrix which, const char *path,
                                const char *name, lyric_error *error) {
    pool memory = {0};
    file_array found = {0};
    lyric_status status = read_matrix(&found, path, name, &memory, error);
    if (status == LYRIC_OK) {
        status = problem_set_matrix(problem, which, &found.matrix, error);
    } else {
        /* As with any setter, the problem must remember that this matrix is missing. */
        lyric_problem_set_dense(problem, which, 0, 0, NULL, 0, NULL);
    }
    pool_free(&memory);
    return status;
}

typedef struct {
    result_writer out;
    lyric_status status;
    lyric_error error;
} file_sink;

static lyric_status write_record(result_writer *out, const lyric_record *record, int index,
                                 lyric_error *error) {
    const checkpoint none = {0};
    if (!out->file.published) {
        TRY(result_create(out, record, none, error));
        TRY(staged_publish(&out->file, error));
    }
    return result_write(out, index, record, none, error);
}

static int sink(const lyric_record *record, int index, void *user) {
    file_sink *self = user;
    self->status = write_record(&self->out, record, index, &self->error);
    return self->status != LYRIC_OK;
}

static lyric_status solve_into(file_sink *self, lyric_solver *solver, const char *path, int replace,
                               const double *times, lyric_error *error) {
    TRY(staged_claim(&self->out.file, path, error));
    if (self->out.file.existing >= 0 && !replace) {
        return OUTPUT_FAILED(error, "%s exists already", path);
    }
    const lyric_status status =
        lyric_solve(solver, self->out.header.count, times, sink, self, error);
    if (self->status != LYRIC_OK) {
        error_set(error, "%s", self->error.message);
        return self->status;
    }
    TRY(status);
    TRY(result_write_total(&self->out, lyric_solver_statistics(solver), error));
    return staged_sync(&self->out.file, error);
}

lyric_status lyric_solve_file(lyric_solver *solver, const char *path, int replace, int count,
                              const double *times, lyric_error *error) {
    if (!solver || !path) {
        return BAD_INPUT(error, "lyric_solve_file needs a solver and a path");
    }
    const lyric_statistics *about = lyric_solver_statistics(solver);
    file_sink self = {.out.header = {.count = count,
                                     .has_x = true,
                                     .at_instants = acts_at_instants(about),
                                     .version = lyric_version(),
                                     .equation = lyric_equation_name(about->equation),
                                     .method = about->method_name,
                                     .tableau = lyric_tableau_text(about->tableau),
                                     .config = "",
                                     .inputs = ""}};
    const lyric_status status = solve_into(&self, solver, path, replace, times, error);
    staged_close(&self.out.file);
    return status;
}
