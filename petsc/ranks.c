/* Starting and ending the ranks, and passing the library's requests to all of them. */
#include "cli/cli.h"
#include "petsc/systems.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static int rank_count = 1;
static bool is_taken[MOST_SYSTEMS];
static char complaint[400];

static PetscErrorCode note_error(MPI_Comm ranks, int line, const char *function, const char *file,
                                 PetscErrorCode code, PetscErrorType kind, const char *text,
                                 void *user) {
    (void)ranks, (void)line, (void)file, (void)user;
    if (kind == PETSC_ERROR_INITIAL) {
        snprintf(complaint, sizeof complaint, "PETSc failed in %s: %s", function, text ? text : "");
    }
    return code;
}

/* The other ranks may be waiting inside PETSc, so only MPI can end them. They leave the first rank
 * time to speak, since an error often strikes all. */
static void abandon(bool is_first) {
    sleep(is_first ? 0 : 2);
    fprintf(stderr, "%s\n", complaint);
    MPI_Abort(PETSC_COMM_WORLD, LYRIC_SOLVER_FAILED);
}

/* Without a launcher this waits for the first large system, because starting MPI takes a while. */
static bool start_petsc(void) {
    return PetscInitializeCalled ||
           (PetscOptionsSetValue(NULL, "-no_signal_handler", "true") == 0 &&
            PetscInitializeNoArguments() == 0 && PetscPushErrorHandler(note_error, NULL) == 0);
}

static lyric_status give(order o, payload *data, lyric_error *error) {
    if (!start_petsc()) {
        return BAD_INPUT(error, "PETSc cannot start; check PETSC_OPTIONS");
    }
    MPI_Bcast(&o, sizeof o, MPI_BYTE, 0, PETSC_COMM_WORLD);
    if (o.kind == ORDER_STOP || carry_out(&o, data) == 0) {
        return LYRIC_OK;
    }
    if (rank_count > 1) {
        abandon(true);
    }
    return BAD_INPUT(error, "%s", complaint);
}

static void serve(void) {
    signal(SIGINT, SIG_DFL); /* the launcher then stops the first rank, which says so */
    for (order o;;) {
        MPI_Bcast(&o, sizeof o, MPI_BYTE, 0, PETSC_COMM_WORLD);
        if (o.kind == ORDER_STOP) {
            return;
        }
        if (carry_out(&o, &(payload){0}) != 0) {
            abandon(false);
        }
    }
}

/* A sweep that is started as one job would run only its first case. */
static void warn_of_other_arguments(int rank, int argc, char **argv) {
    uint64_t hash = 0;
    for (int k = 1; k < argc; k++) {
        for (size_t i = 0; i <= strlen(argv[k]); i++) {
            hash = random_bits(hash ^ (unsigned char)argv[k][i]);
        }
    }
    uint64_t first = hash;
    int others = 0;
    MPI_Bcast(&first, 1, MPI_UINT64_T, 0, PETSC_COMM_WORLD);
    MPI_Reduce(&(int){first != hash}, &others, 1, MPI_INT, MPI_SUM, 0, PETSC_COMM_WORLD);
    if (rank == 0 && others > 0) {
        fprintf(stderr,
                "warning: %d of the %d ranks got other arguments than the first, which alone "
                "count: the ranks of one job solve one problem; start a job for each\n",
                others, rank_count);
    }
}

int run_on_first_rank(int (*program)(int, char **), int argc, char **argv) {
    int rank = 0, status = 0;
    if (getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_SIZE") || getenv("PMIX_RANK")) {
        if (!start_petsc()) {
            return LYRIC_BAD_INPUT;
        }
        MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
        MPI_Comm_size(PETSC_COMM_WORLD, &rank_count);
        warn_of_other_arguments(rank, argc, argv);
    }
    if (rank > 0) {
        serve();
    } else {
        status = program(argc, argv);
    }
    if (PetscInitializeCalled && rank == 0) {
        give((order){.kind = ORDER_STOP}, NULL, NULL);
    }
    return PetscInitializeCalled && PetscFinalize() != 0 && status == 0 ? LYRIC_SOLVER_FAILED
                                                                        : status;
}

static bool takes_all(void) {
    const char *options = getenv("PETSC_OPTIONS");
    return rank_count > 1 ||
           (options && (strstr(options, "-pc_type") || strstr(options, "-ksp_type")));
}

static lyric_status set(int *system, sparse rows, backend_way way, lyric_error *error) {
    for (int k = 1; k < MOST_SYSTEMS && *system == 0; k++) {
        *system = is_taken[k] ? 0 : k;
    }
    if (*system == 0 || sparse_count(rows) > PETSC_MAX_INT) {
        return BAD_INPUT(error, "the matrix needs a PETSc with 64-bit indices");
    }
    is_taken[*system] = true;
    pool memory = {0};
    PetscInt *start = POOL_NEW(&memory, PetscInt, rows.cols + 1);
    PetscInt *column = POOL_NEW(&memory, PetscInt, sparse_count(rows));
    lyric_status status = pool_status(&memory, error);
    if (status == LYRIC_OK) {
        for (int j = 0; j <= rows.cols; j++) {
            start[j] = (PetscInt)rows.start[j];
        }
        for (int64_t k = 0; k < sparse_count(rows); k++) {
            column[k] = (PetscInt)rows.row[k];
        }
        status = give((order){ORDER_SET, *system, rows.cols, .way = way},
                      &(payload){start, column, .values = rows.value}, error);
    }
    pool_free(&memory);
    return status;
}

static lyric_status solve(int system, double *x, const double *b, orientation how, double rtol,
                          lyric_error *error) {
    payload data = {.values = b};
    data.solution = x;
    TRY(give((order){ORDER_SOLVE, system, .how = how, .rtol = rtol}, &data, error));
    /* A method that only counts its iterations, such as preonly, vouches for nothing. */
    return data.outcome > 0 && data.outcome != KSP_CONVERGED_ITS
               ? LYRIC_OK
               : SOLVER_FAILED(error, "PETSc's solve did not reach %.0e (%s)", rtol,
                               KSPConvergedReasons[data.outcome]);
}

static void release(int system) {
    is_taken[system] = false;
    give((order){ORDER_RELEASE, .system = system}, &(payload){0}, NULL);
}

const backend linked_backend = {takes_all, set, solve, release};
