/* Threads, signals and the environment: what belongs to the process, and so not to the library. */
#include "cli/cli.h"

#include <cblas.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int allowed_threads = 1;

/* OpenBLAS takes every core that the process may use. In a sweep those belong to other runs too. */
lyric_status set_threads(const char *option, lyric_error *error) {
    int threads = 0;
    TRY(option_count(&threads, option, "threads", 1, 4096, error));
    if (!option && !getenv("OPENBLAS_NUM_THREADS") && !getenv("OMP_NUM_THREADS")) {
        const char *allocation = getenv("SLURM_CPUS_PER_TASK");
        if (getenv("PARALLEL_SEQ") || (!allocation && getenv("SLURM_ARRAY_TASK_ID"))) {
            threads = 1;
        } else if (option_count(&threads, allocation, "threads", 1, 4096, NULL) == LYRIC_OK) {
            threads = min_int(threads, openblas_get_num_threads());
        }
    }
    if (threads > 0) {
        openblas_set_num_threads(
            threads <= openblas_get_num_threads()
                ? threads
                : max_int(threads_that_fit(threads), openblas_get_num_threads()));
    }
    allowed_threads = openblas_get_num_threads();
    return LYRIC_OK;
}

/* This setting would override ours. HDF5's lock then collides with our own on NFS. */
void keep_hdf5_from_locking(void) {
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", true);
}

int thread_count(void) {
    return allowed_threads;
}

static const staged *_Atomic pending_file;
static const char *_Atomic pending_advice;

static void stop(int signal_number) {
    const staged *file = pending_file;
    const char *advice = pending_advice;
    const char *text = advice ? advice : "\ninterrupted\n";
    if (file && file->file >= 0 && !file->published) {
        unlink(file->part);
    }
    const ssize_t written = write(STDERR_FILENO, text, strlen(text));
    (void)written;
    _exit(128 + signal_number);
}

void handle_signals(void) {
    struct sigaction action = {.sa_handler = stop}, before;
    sigfillset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &before) == 0 && before.sa_handler != SIG_IGN) { /* nohup */
        sigaction(SIGHUP, &action, NULL);
    }
    signal(SIGXFSZ, SIG_IGN); /* a file size limit then fails the write, which is reported */
}

void on_interrupt(const staged *unfinished, const char *advice) {
    pending_file = unfinished;
    pending_advice = advice;
}

bool same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}
