/* Living under `ulimit -v`. OpenBLAS maps a large buffer for each of its threads, and tries for
 * ever if that fails. So it gets no more threads than fit, and its first buffer before anything
 * else can take the room. */
#include "cli/cli.h"
#include "platform/platform.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define BLAS_BUFFER ((size_t)130 << 20U)
/* Its buffer, its stack and its arena of malloc, and as much again for the problem. */
#define ROOM_PER_THREAD ((size_t)420 << 20U)

static const char no_room[] = "out of memory: the limit on the address space (ulimit -v) leaves no "
                              "room for the 128 MB that OpenBLAS maps";

static bool is_limited(void) {
    struct rlimit all, data;
    return getrlimit(RLIMIT_AS, &all) == 0 && getrlimit(RLIMIT_DATA, &data) == 0 &&
           (all.rlim_cur != RLIM_INFINITY || data.rlim_cur != RLIM_INFINITY);
}

static bool has_room(size_t size) {
    void *trial = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, size) == 0;
}

int threads_that_fit(int wanted) {
    while (wanted > 1 && is_limited() && !has_room((size_t)wanted * ROOM_PER_THREAD)) {
        wanted--;
    }
    return wanted;
}

static long count_in(char *const *environment, const char *prefix) {
    for (; *environment; environment++) {
        if (strncmp(*environment, prefix, strlen(prefix)) == 0) {
            return strtol(*environment + strlen(prefix), NULL, 10);
        }
    }
    return 0;
}

void restart_with_fewer_threads(int argc, char **argv, char **environment) {
    static const char key[] = "OPENBLAS_NUM_THREADS=";
    (void)argc;
    if (!is_limited()) {
        return;
    }
    if (!has_room(BLAS_BUFFER)) { /* newer releases of OpenBLAS map it as they are loaded */
        dprintf(STDERR_FILENO, "%s\n", no_room);
        _exit(LYRIC_SOLVER_FAILED);
    }
    long wanted = count_in(environment, key);
    wanted = wanted > 0 ? wanted : count_in(environment, "OMP_NUM_THREADS=");
    const long cores = sysconf(_SC_NPROCESSORS_CONF);
    wanted = wanted > 0 && wanted < cores ? wanted : cores;
    const int threads = threads_that_fit((int)wanted);
    size_t count = 0;
    while (environment[count]) {
        count++;
    }
    char setting[64], **changed = threads < wanted ? calloc(count + 2, sizeof(char *)) : NULL;
    if (changed) {
        snprintf(setting, sizeof setting, "%s%d", key, threads);
        changed[0] = setting; /* the first of a name counts */
        memcpy(changed + 1, environment, count * sizeof(char *));
        execve(OWN_PROGRAM, argv, changed);
        free(changed);
    }
}

lyric_status reserve_blas_buffer(lyric_error *error) {
    if (!is_limited()) {
        return LYRIC_OK;
    }
    if (!has_room(BLAS_BUFFER)) {
        error_set(error, "%s", no_room);
        return LYRIC_NO_MEMORY;
    }
    double x = 1;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasUnit, 1, 1, 1,
                &(double){1}, 1, &x, 1);
    return LYRIC_OK;
}
